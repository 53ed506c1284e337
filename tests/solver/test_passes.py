"""Passes that threads share give the same result as one thread's, bit for bit."""

import contextlib
import functools

import numpy as np
import pytest
from helpers import as_problem, changed, random_network

import pdflow
from pdflow._solver import call
from pdflow._solver.call import Call
from pdflow._solver.core import run_method, solve_by
from pdflow._solver.methods.phases import Phases
from pdflow._solver.passes import is_optimal
from pdflow.sched.team import ALONE, Team


@pytest.fixture(params=[2, 3])
def team(request):
    with contextlib.closing(Team(request.param, least_part=5)) as made:
        yield made


def solve_with(team, network, method, start=None):
    the_call = Call()
    the_call.team = team
    return solve_by(functools.partial(run_method, the_call, method), the_call, network, start)


@pytest.mark.parametrize("method", ["pd", "simplex"])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("warm", [False, True])
def test_a_solve_is_the_same(team, method, real, warm):
    network = random_network(0, 30, 2000)
    start = pdflow.solve(changed(network, cost=network.cost[::-1])) if warm else None
    network = changed(network, cost=network.cost * np.pi, capacity=network.capacity + 0.5) if real else network
    alone, shared = (solve_with(each, network, method, start) for each in (ALONE, team))
    pdflow.verify(network, shared)
    assert (alone.cost, alone.flow.tolist(), alone.price.tolist()) == (
        shared.cost,
        shared.flow.tolist(),
        shared.price.tolist(),
    )


def test_the_working_network_is_the_same(team):
    network = random_network(0, 30, 500)
    problem = as_problem(network.tail, network.head, network.cost, network.capacity - network.lower, network.supply)

    def built_by(team):
        phases = Phases(problem, team, lanes=1)
        phases.fix_arcs(phases.price, 10.0)
        phases.build(phases.price, 1.0, saturate=True)
        working, arcs = phases.working, phases.unfixed
        return [each.tolist() for each in (working.first, working.slots[: 2 * arcs], working.surplus)]

    assert built_by(team) == built_by(ALONE)


@pytest.mark.parametrize("arc", [0, 19, 39])
@pytest.mark.parametrize(("cost", "flow"), [(1, 1), (-1, 1), (0, 0), (0, 3)])
def test_the_proof_finds_a_fault_in_any_part(team, arc, cost, flow):
    """One unit goes round a ring of free arcs, until one arc's cost or flow is changed."""
    ring, costs, flows, price = np.arange(40), np.zeros(40, int), np.ones(40, int), np.zeros(40, int)

    def is_proved():
        return is_optimal(as_problem(ring, np.roll(ring, -1), costs.copy(), [2] * 40, [0] * 40), flows, price, team)

    assert is_proved()
    costs[arc], flows[arc] = cost, flow
    assert not is_proved()


def test_a_matrix_is_sifted_the_same(monkeypatch):
    cost = np.random.default_rng(0).integers(0, 30, (90, 90))
    alone = pdflow.assignment(cost, workers=1)
    monkeypatch.setattr(call, "Team", lambda *_: Team(3, least_part=5))
    assert pdflow.assignment(cost).cols.tolist() == alone.cols.tolist()
