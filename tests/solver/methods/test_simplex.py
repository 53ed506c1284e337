"""The network simplex, judged by its own certificate: bounds, conservation and complementary slackness."""

import numpy as np
import pytest
from helpers import as_problem

from pdflow._solver.methods import simplex
from pdflow._solver.methods.simplex import run_simplex
from pdflow._solver.passes import warm_start
from pdflow.sched.team import ALONE


@pytest.fixture(autouse=True, params=["small", "large"])
def tuning(request, monkeypatch):
    """Also send small problems down the paths meant for large ones."""
    if request.param == "large":
        monkeypatch.setattr(simplex, "_FOREST_NODES", 0)
        monkeypatch.setattr(simplex, "_FOREST_STEPS_BETWEEN_POLLS", 7)
        monkeypatch.setattr(simplex, "_COLD_ARCS_PER_NODE", 1)
        monkeypatch.setattr(simplex, "_SIFTING_ROUNDS", 2)


def frozen(*columns):
    problem = as_problem(*columns)
    return problem.tail, problem.head, problem.cost, problem.capacity, problem.supply


def net_outflow(tail, head, flow, nodes):
    net = np.zeros(nodes, np.int64)
    np.add.at(net, tail, flow)
    np.subtract.at(net, head, flow)
    return net


def feasible_problem(seed, nodes, arcs, costs=(-20, 50), most=6):
    random = np.random.default_rng(seed)
    tail, head = random.integers(0, nodes, (2, arcs))
    capacity = random.integers(0, most + 1, arcs)
    flow = random.integers(0, capacity + 1) * (random.random(arcs) < random.random() ** 3)
    return frozen(tail, head, random.integers(*costs, arcs), capacity, net_outflow(tail, head, flow, nodes))


def unmet_supply(problem, warm=None, keep_going=lambda _: True):
    """Solve, check everything but conservation, and return what is left at each node."""
    tail, head, cost, capacity, supply = problem
    flow, price = run_simplex(as_problem(*problem), keep_going, warm)
    assert flow.dtype == price.dtype == np.int64
    assert ((flow >= 0) & (flow <= capacity)).all()
    assert (np.abs(price) <= (2**59 if warm is None else 2**61)).all()
    reduced = cost + price[head] - price[tail]
    assert (flow == capacity)[reduced < 0].all()
    assert (flow == 0)[reduced > 0].all()
    return supply - net_outflow(tail, head, flow, len(supply))


@pytest.mark.parametrize("costs", [(-20, 50), (0, 1), (0, 3), (0, 1000), (-(2**45), 2**45)])
@pytest.mark.parametrize(("nodes", "arcs"), [(1, 3), (2, 5), (8, 20), (40, 60), (60, 400), (30, 2500)])
def test_random_problems_are_solved(nodes, arcs, costs):
    for seed in range(40):
        assert not unmet_supply(feasible_problem(seed, nodes, arcs, costs)).any()


@pytest.mark.parametrize("costs", [(-20, 50), (0, 2), (-(2**45), 2**45)])
@pytest.mark.parametrize(("nodes", "arcs"), [(1, 3), (8, 20), (40, 60), (60, 400)])
@pytest.mark.parametrize("kind", ["wild", "other costs", "other supplies"])
def test_any_start_is_repaired(nodes, arcs, costs, kind):
    for seed in range(40):
        random = np.random.default_rng(seed)
        columns = feasible_problem(seed, nodes, arcs, costs)
        tail, head, cost, capacity, supply = columns
        problem = as_problem(*columns)
        if kind == "wild":
            start = random.integers(-2, 9, arcs), random.integers(-(2**62), 2**62, nodes) >> seed
        elif kind == "other costs":
            other_cost = np.where(random.random(arcs) < 0.2, random.integers(*costs, arcs), cost)
            start = run_simplex(as_problem(tail, head, other_cost, capacity, supply), lambda _: True)
        else:
            start = run_simplex(as_problem(tail, head, cost, capacity, random.permutation(supply)), lambda _: True)
        assert not unmet_supply(columns, warm_start(problem, *start)).any()


def test_an_optimal_start_needs_little_work():
    problem = as_problem(*feasible_problem(3, 2000, 16_000, most=1000))
    optimum = run_simplex(problem, lambda _: True)
    budget = 20 * problem.cost.size

    def gives_up(warm):
        return not simplex.Simplex(problem, warm, ALONE).run(budget, lambda _: True)

    assert not gives_up(warm_start(problem, *optimum))
    assert gives_up(None)


def test_a_problem_large_enough_to_be_renumbered_and_paused(monkeypatch):
    monkeypatch.setattr(simplex, "_WORK_BETWEEN_POLLS", 10_000)
    assert not unmet_supply(feasible_problem(1, 5000, 30_000, most=1000)).any()


@pytest.mark.parametrize("limit", [2**30 - 1, 2**30 + 200, 2**31, 2**58])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_path_at_the_limits_of_each_price_width(limit, sign):
    nodes = 100
    cost = sign * (limit // (nodes + 1) - 1)
    supply = [2**60] + [0] * (nodes - 2) + [-(2**60)]
    ring = np.arange(nodes)
    assert not unmet_supply(frozen(ring, np.roll(ring, -1), [cost] * nodes, [2**61] * nodes, supply)).any()


@pytest.mark.parametrize("arcs", [10, 60, 1000])
def test_infeasible_problems_keep_complementary_slackness(arcs):
    for seed in range(40):
        *network, supply = feasible_problem(seed, 20, arcs)
        excess = np.zeros(20, np.int64)
        excess[:2] = 10**6, -(10**6)
        assert unmet_supply(frozen(*network, supply + excess)).any()


@pytest.mark.parametrize("supply", [[], [0], [3, -3]])
def test_no_arcs(supply):
    assert unmet_supply(frozen([], [], [], [], supply)).tolist() == supply


def test_only_closed_arcs():
    assert unmet_supply(frozen([0], [1], [-4], [0], [1, -1])).tolist() == [1, -1]


def test_stopping_early_leaves_a_flow_within_its_bounds(monkeypatch):
    monkeypatch.setattr(simplex, "_WORK_BETWEEN_POLLS", 1000)
    tail, head, _, capacity, supply = problem = feasible_problem(2, 500, 3000)
    monkeypatch.setattr(simplex, "_FOREST_STEPS_BETWEEN_POLLS", 10**6)  # so that the answers go to the pivots
    answers = iter([True, True, True, False])
    flow, _ = run_simplex(as_problem(*problem), lambda _: next(answers))
    assert ((flow >= 0) & (flow <= capacity)).all()
    assert (net_outflow(tail, head, flow, len(supply)) != supply).any()


def test_a_forest_that_is_cut_short_is_still_a_valid_start(monkeypatch):
    monkeypatch.setattr(simplex, "_FOREST_NODES", 0)
    monkeypatch.setattr(simplex, "_FOREST_STEPS_BETWEEN_POLLS", 20)
    tail, head, cost, capacity, _ = feasible_problem(4, 500, 3000)
    supply = net_outflow(tail, head, capacity * (np.arange(3000) < 20), 500)
    answers = [False, True]
    problem = frozen(tail, head, cost, capacity, supply)
    assert not unmet_supply(problem, keep_going=lambda _: answers.pop() if answers else True).any()
