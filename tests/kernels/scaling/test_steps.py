"""The steps of a phase, from states that are set up by hand."""

import contextlib

import numpy as np
import pytest
from helpers import as_problem
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pdflow._solver.methods.phases import Phases
from pdflow.kernels.scaling import steps
from pdflow.kernels.scaling.graph import EPSILON
from pdflow.kernels.scaling.lanes import LONGEST_DELAY, RELABELS
from pdflow.kernels.scaling.steps import DISTURBED, RAISE, STEP, Rules, begin_phase
from pdflow.sched.scaling import advance, new_posts
from pdflow.sched.team import ALONE, Team


def begun(problem, team, saturate=True):
    phases = Phases(problem, team, team.most, Rules(least_active=1, least_frontier=1, least_nodes=1))
    phases.fix_arcs(phases.price, np.inf)
    phases.build(phases.price, 1.0, saturate)
    begin_phase(phases.working, phases.phase)
    return phases


def advance_by(phases, work):
    posts = new_posts(phases.team.most)
    phases.team.run(lambda rank: advance(phases.working, phases.phase, posts, work, rank), len(posts))


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("seed", range(3))
def test_a_global_update_gives_the_ranks_that_scipy_finds(threads, seed):
    random, nodes = np.random.default_rng(seed), 600
    pairs = np.r_[random.integers(0, nodes**2, 3000), np.arange(1, nodes) * nodes, np.arange(1, nodes)]  # 0 is a hub
    tail, head = np.divmod(np.unique(pairs), nodes)
    cost, supply = random.integers(0, 200, tail.size) + 100 * (head == 0), np.zeros(nodes, int)
    supply[:10], supply[10:20] = -1, 1
    distance = dijkstra(csr_array((cost // EPSILON + 1, (head, tail))), indices=range(10), min_only=True)
    with contextlib.closing(Team(threads)) as team:
        phases = begun(as_problem(tail, head, cost, np.ones_like(cost), supply), team)
        phases.phase.lanes.words[0, RELABELS] = phases.phase.most_relabels
        phases.phase.lanes.words[:, LONGEST_DELAY] = threads > 1
        while phases.phase.plan[STEP] != RAISE:
            advance_by(phases, work=1)
    assert (phases.working.price == EPSILON * np.minimum(distance, distance[10:20].max())).all()


def test_a_surplus_that_circles_without_a_relabel_ends_the_phase():
    """A race can leave such a cycle of admissible slots. This one would take 2^40 turns to saturate."""
    problem = as_problem([0, 1, 2, 0], [1, 2, 0, 3], [-1, -1, -1, 99], [2**40] * 4, [1, 0, 0, -1])
    phases = begun(problem, ALONE, saturate=False)
    phases.phase.plan[steps._RACED] = 1
    advance_by(phases, work=10**7)
    assert phases.phase.plan[STEP] == DISTURBED
