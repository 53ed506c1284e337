"""Cost scaling alone, without the primal-dual finish."""

import contextlib

import numpy as np
import pytest
from helpers import as_problem

from pdflow._solver.methods import scaling
from pdflow._solver.methods.phases import Phases
from pdflow._solver.methods.scaling import optimise, run_scaling
from pdflow._solver.passes import is_optimal
from pdflow.kernels.scaling.steps import DISTURBED, DONE, Rules
from pdflow.sched.team import ALONE, Team


@pytest.fixture(autouse=True, params=["crossover", "phases"])
def finish(request, monkeypatch):
    """Also make the crossovers give up, so that the later phases and price refinement do the work."""
    if request.param == "phases":
        monkeypatch.setattr(scaling, "_PIVOT_WORK", -1)


def feasible_problem(seed, nodes, arcs, largest_cost=100, largest_capacity=20):
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(0, nodes, (2, arcs))
    capacity = rng.integers(0, largest_capacity + 1, arcs)
    flow = rng.integers(0, capacity + 1) * (rng.random(arcs) < 0.3)
    return (
        tail,
        head,
        rng.integers(-largest_cost // 4, largest_cost + 1, arcs),
        capacity,
        outflow(tail, head, flow, nodes),
    )


def outflow(tail, head, flow, nodes):
    net = np.zeros(nodes, np.int64)
    np.add.at(net, tail, flow)
    np.subtract.at(net, head, flow)
    return net


def run(*columns, keep_going=lambda _: True):
    problem = as_problem(*columns)
    flow, price = run_scaling(problem, keep_going)
    assert flow.dtype == price.dtype == np.int64
    assert ((flow >= 0) & (flow <= problem.capacity)).all()
    assert (np.abs(price) <= 2**60).all()
    return flow, price


def check_ends_optimal(tail, head, cost, capacity, supply):
    flow, price = run(tail, head, cost, capacity, supply)
    reduced = cost + price[head] - price[tail]
    assert (outflow(tail, head, flow, supply.size) == supply).all()
    assert (flow == capacity)[reduced < 0].all()
    assert not flow[reduced > 0].any()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("nodes", "arcs"), [(1, 3), (6, 20), (300, 1500), (50, 4000)])
@pytest.mark.parametrize(("largest_cost", "largest_capacity"), [(0, 5), (3, 1), (10**4, 100), (10**9, 10**12)])
def test_ordinary_problems_end_optimal(seed, nodes, arcs, largest_cost, largest_capacity):
    check_ends_optimal(*feasible_problem(seed, nodes, arcs, largest_cost, largest_capacity))


@pytest.mark.parametrize("widening_limit", [2, 2**12])
def test_a_run_that_fixes_too_much_backs_off_and_ends_optimal(monkeypatch, widening_limit):
    monkeypatch.setattr(scaling, "_FIXING_EPSILONS", 0)
    monkeypatch.setattr(scaling, "_FEWEST_ARCS", 1)
    monkeypatch.setattr(scaling, "_BACK_OFF_EPSILONS", scaling._DIVISOR)
    monkeypatch.setattr(scaling, "_CROSSOVER_EPSILONS", 10**9)  # so that no crossover ends the run first
    monkeypatch.setattr(scaling, "_WIDENING_LIMIT", widening_limit)
    fix_or_back_off, backed_off = scaling._ArcFixing.fix_or_back_off, []

    def watched(fixing, epsilon):
        next_epsilon = fix_or_back_off(fixing, epsilon)
        backed_off.append(next_epsilon > epsilon)
        return next_epsilon

    monkeypatch.setattr(scaling._ArcFixing, "fix_or_back_off", watched)
    check_ends_optimal(*feasible_problem(0, 300, 3000, largest_cost=10**6))
    assert any(backed_off)


@pytest.mark.parametrize("seed", range(10))
def test_infeasible_problems_return(seed):
    *arcs, supply = feasible_problem(seed, 200, 900)
    supply[:2] += 10**6, -(10**6)
    run(*arcs, supply)


@pytest.mark.parametrize("seed", range(10))
def test_the_largest_numbers_stay_within_bounds(seed):
    tail, head, cost, capacity, supply = feasible_problem(seed, 15, 200, largest_cost=2**54 - 1)
    supply[:2] += 2**59, -(2**59)
    run(tail, head, cost, np.full_like(capacity, 2**61), supply)


class AbsentHelpers(Team):
    """The system never runs them, so the leader does every lane's share, and the result is repeatable."""

    def _start_helpers(self, count):
        pass


def run_in_lanes(problem, team, **rules):
    """The lanes and the ending of each phase."""

    class Watched(Phases):
        def run_phase(self, epsilon, lanes):
            endings.append((lanes, super().run_phase(epsilon, lanes)))
            return endings[-1][1]

    endings = []
    with contextlib.closing(team):
        flow, price = optimise(Watched(problem, team, team.most, Rules(**rules)), lambda _: True)
    assert is_optimal(problem, flow, price, ALONE)
    return endings


@pytest.mark.parametrize("team", [Team, AbsentHelpers])
@pytest.mark.parametrize("threads", [2, 5])
def test_any_number_of_threads_end_optimal_even_if_the_helpers_never_come(team, threads):
    problem = as_problem(*feasible_problem(0, 3000, 15_000, 10**4))
    endings = run_in_lanes(problem, team(threads, least_part=100), least_frontier=4, least_nodes=100)
    assert (threads, DONE) in endings


def test_a_disturbed_phase_is_run_again_on_one_thread():
    problem = as_problem(*feasible_problem(0, 300, 1500))
    endings = run_in_lanes(problem, AbsentHelpers(2), advances_per_relabel=0)
    assert endings[:2] == [(2, DISTURBED), (1, DONE)]


def test_no_arcs():
    flow, price = run([], [], [], [], [1, -1])
    assert (flow.size, price.size) == (0, 2)


@pytest.mark.parametrize("polls", range(8))
def test_stops_when_told(polls):
    answers = iter([True] * polls + [False] * 3)
    run(*feasible_problem(0, 300, 1500), keep_going=lambda _: next(answers))
