"""The merge, in interleavings chosen by hand. tests/stress/ has the random and the exhaustive ones."""

import pytest

import pdflow
from pdflow._solver.methods.primal_dual import unload_state
from pdflow._stress.case import Case, Failure
from pdflow._stress.machine import Machine, solve_exhaustively
from pdflow.sched.methods import DISCARDED

A, B, C = range(3)
# The counterexample in docs/methods.md to the merge in Section 4 of Bertsekas and Castañón (1993). The costly arc C->A
# gives C a price to rise to, without which pdflow's relaxation would not push to B.
NETWORK = pdflow.Network([B, B, C, C], [A, C, B, A], [3, 0, 1, 9], [-3, 2, 1], [3, 3, 1, 1])


def overtake_a_path(case):
    """One worker relaxes C while the other holds a path from B, which it then merges."""
    machine = Machine(case)
    machine.step(0)
    machine.step(1)
    sources = machine.crew.own.sources[:, 0].tolist()
    searcher, relaxer = sources.index(B), sources.index(C)
    machine.crew.own.journal.relaxations_left[searcher] = 0
    machine.step(searcher)
    assert machine.crew.own.replica.pair.price[searcher].tolist() == [0, 3, 3]
    while machine.shared.pair.surplus[C]:
        machine.step(relaxer)
    reached = unload_state(machine.shared)
    assert (reached.flow.tolist(), reached.price.tolist()) == ([0, 0, 1, 0], [0, 0, 1])
    case.check_invariants(machine.shared)
    machine.step(searcher)
    return machine


def test_a_path_from_before_a_relaxation_is_discarded():
    case = Case(NETWORK, "aspd1", 2, relax=True, batch=1)
    machine = overtake_a_path(case)
    assert machine.shared.tallies[:, DISCARDED].sum() == 1
    assert not machine.run(1000, spread=1)
    case.check_ending(machine.shared)
    assert unload_state(machine.shared).flow.tolist() == [3, 0, 1, 0]


def test_the_merge_as_printed_accepts_it_and_loses_slackness():
    case = Case(NETWORK, "aspd1", 2, relax=True, fault="as-printed")
    machine = overtake_a_path(case)
    assert machine.shared.pair.price.tolist() == [0, 3, 3]
    with pytest.raises(Failure, match="arc 2 lost complementary slackness"):
        case.check_invariants(machine.shared)


@pytest.mark.parametrize("method", ["spd", "aspd1", "aspd2"])
def test_no_interleaving_of_the_counterexample_breaks_the_merge(method):
    counts = solve_exhaustively(Case(NETWORK, method, 2, relax=True, batch=1))
    assert counts.interleavings > 1 and not counts.cut_short
