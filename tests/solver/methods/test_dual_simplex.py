"""The dual simplex, judged by `verify` and by HiGHS."""

import numpy as np
import pytest
from helpers import as_problem, changed, check_optimal, random_network, reference

import pdflow
from pdflow._solver.methods import dual_simplex, scaling
from pdflow._solver.passes import warm_start
from pdflow._solver.prepare import prepare
from pdflow.sched.team import ALONE


@pytest.fixture
def ample_budget(monkeypatch):
    monkeypatch.setattr(dual_simplex, "_SWEEPS", 10_000)


def run(problem, flow, price, keep_going=lambda _: True):
    return dual_simplex.run_dual_simplex(problem, keep_going, warm_start(problem, flow, price), ALONE)


def solve(network, flow, price):
    flow, price = run(prepare(network, None), flow - network.lower, price)
    flow = flow + network.lower
    solution = pdflow.Solution(sum(map(int.__mul__, flow.tolist(), network.cost.tolist())), flow, price)
    pdflow.verify(network, solution)
    return solution


@pytest.mark.parametrize("costs", [(-5, 20), (0, 0), (0, 2), (0, 1000), (-(2**45), 2**45)])
@pytest.mark.parametrize(("nodes", "arcs"), [(1, 3), (2, 5), (8, 20), (40, 60), (60, 400), (300, 700)])
def test_any_start_leads_to_an_optimum(ample_budget, nodes, arcs, costs):
    for seed in range(20):
        random = np.random.default_rng(seed)
        network = random_network(seed, nodes, arcs, least_cost=costs[0], largest_cost=costs[1])
        solution = solve(network, random.integers(-20, 20, arcs), random.integers(0, costs[1] + 1, nodes) * (seed % 2))
        cost = np.where(random.random(arcs) < 0.1, random.permutation(network.cost), network.cost)
        solve(changed(network, cost=cost), solution.flow, solution.price)


def test_it_agrees_with_highs_on_paths_through_idle_nodes(ample_budget):
    network = pdflow.generate("ng31-sized")
    assert solve(network, 0 * network.cost, 0 * network.supply).cost == reference(network)


def test_it_gives_up_on_an_infeasible_problem():
    problem = as_problem([0, 1], [1, 2], [1, 1], [5, 2], [3, 0, -3])
    assert run(problem, np.zeros(2, np.int64), problem.price) is None


@pytest.mark.parametrize("arcs", [1, 2, 8])
def test_it_gives_up_before_flows_overflow(arcs):
    problem = as_problem([0] * arcs + [1], [1] * arcs + [0], [-1] * arcs + [0], [2**61] * arcs + [1], [0, 0])
    assert run(problem, np.zeros(arcs + 1, np.int64), problem.price) is None


def test_it_gives_up_when_told_to_or_when_its_budget_is_spent(monkeypatch):
    problem = prepare(pdflow.generate("ng31-sized"), None)
    assert run(problem, 0 * problem.cost, problem.price, lambda _: False) is None
    monkeypatch.setattr(dual_simplex, "_SWEEPS", 1)
    assert run(problem, 0 * problem.cost, problem.price) is None


def test_a_few_changes_need_no_phase(monkeypatch):
    old = pdflow.generate("netgen", nodes=7000)
    start, cost = pdflow.solve(old), old.cost.copy()
    cost[np.flatnonzero(start.flow)[::100]] *= 2
    network = changed(old, cost=cost)
    expected = pdflow.solve(network).cost
    monkeypatch.delattr(scaling.Phases, "refine")
    check_optimal(network, pdflow.solve(network, start=start), expected)
