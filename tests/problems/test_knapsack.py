"""The quadratic knapsack against brute force, dynamic programming, linear programs and published values."""

import csv
import functools
import signal
import threading
from fractions import Fraction

import numpy as np
import pytest
from helpers import PUBLIC_DATA, needs_public_data
from scipy import sparse
from scipy.optimize import linprog

import pdflow
from pdflow.problems.knapsack import (
    _run,
    _search,
    _solve,
    branch_and_bound,
    greedy_selection,
    lagrangean_bound,
    random_knapsack,
    read_knapsack,
)


@functools.cache
def all_selections(size):
    return np.arange(2**size)[:, None] >> np.arange(size) & 1


def brute_force(profit, weight, budget):
    x = all_selections(len(weight))
    x = x[x @ weight <= budget]
    return ((x @ profit) * x).sum(axis=1).max().item()


def awkward(seed, most=13):
    """Ties, zero weights, items that cannot fit, negative own profits, and numbers near the limit."""
    random = np.random.default_rng(seed)
    size = random.integers(1, most + 1)
    profit = random.integers(0, random.choice([2, 100, 2**52]), (size, size))
    profit *= random.random((size, size)) < random.choice([0.1, 0.4, 1])
    if seed % 3 == 0:
        profit[np.diag_indices(size)] -= random.integers(0, profit.max() + 1, size)
    weight = random.integers(seed % 2, random.choice([3, 50, 2**55]), size)
    return profit, weight, int(random.integers(0, weight.sum() * 1.1 + 1))


def check_selection(selection, profit, weight, budget):
    x = selection.chosen.astype(np.int64)
    assert selection.chosen.dtype == bool
    assert weight @ x <= budget
    assert type(selection.value) is int
    assert selection.value == x @ profit @ x <= selection.bound
    assert selection.optimal == (selection.value == selection.bound)


def check_optimal(selection, problem, value):
    check_selection(selection, *problem)
    assert (selection.status, selection.value, selection.gap) == ("optimal", value, 0)


@pytest.fixture(params=["planes", "cuts"])
def bare_search(request, monkeypatch):
    """One of the two searches, with no heuristic to hide a bound that prunes the optimum."""
    monkeypatch.setattr(_solve, "_suits_planes", lambda items: request.param == "planes" and items.weight.size)
    monkeypatch.setattr(_solve, "_MOVES_PER_ITEM", 0)
    monkeypatch.setattr(_solve, "drop_worst", lambda run, items, incumbent: np.zeros(items.weight.size, np.int8))


@pytest.mark.parametrize("solve", [pdflow.quadratic_knapsack, branch_and_bound])
def test_matches_brute_force(solve):
    for problem in map(awkward, range(150)):
        check_optimal(solve(*problem), problem, brute_force(*problem))


def test_each_search_matches_brute_force(bare_search):
    nodes = 0
    for seed in range(150, 400):
        problem = awkward(seed)
        best = pdflow.quadratic_knapsack(*problem, workers=1 + seed % 4 // 3)
        check_optimal(best, problem, brute_force(*problem))
        nodes += best.stats.nodes
    assert nodes > 100


@pytest.mark.parametrize("workers", [1, 5])
def test_each_search_matches_the_papers(bare_search, workers):
    for seed in range(8):
        problem = random_knapsack(40, (0.1, 0.25, 0.5, 1)[seed % 4], seed)
        check_optimal(pdflow.quadratic_knapsack(*problem, workers=workers), problem, branch_and_bound(*problem).value)


def test_linear_knapsack_matches_dynamic_programming():
    random = np.random.default_rng(0)
    value, weight = random.integers(1, 1000, (2, 2000))
    best = np.zeros(20_001, np.int64)
    for each, size in zip(value, weight, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + each)
    problem = sparse.diags(value, dtype=np.int64), weight, 20_000
    check_optimal(pdflow.quadratic_knapsack(*problem), problem, best[-1])


@pytest.mark.parametrize("method", ["pd", "simplex", "scaling", "aspd2"])
def test_named_methods_find_the_cuts(method):
    with pdflow.Solver(2) as solver:
        for problem in map(awkward, range(12)):
            best = pdflow.quadratic_knapsack(*problem, method=method, solver=solver)
            check_optimal(best, problem, brute_force(*problem))


@pytest.mark.parametrize("form", [np.ndarray.tolist, np.asfortranarray, sparse.csc_matrix, sparse.coo_array])
def test_forms_of_profit(form):
    profit, weight, budget = problem = random_knapsack(12, 0.5, seed=3)
    check_optimal(pdflow.quadratic_knapsack(form(profit), list(weight), budget), problem, brute_force(*problem))


def test_narrow_integers_do_not_wrap():
    assert pdflow.quadratic_knapsack(np.full((3, 3), 200, np.uint8), np.full(3, 200, np.uint8), 400).value == 800


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_floats_match_brute_force(scale):
    random = np.random.default_rng(1)
    for _ in range(20):
        profit, weight = random.random((11, 11)) ** 4 * scale, random.random(11) / scale
        budget = random.random() * weight.sum()
        best = pdflow.quadratic_knapsack(profit, weight, budget)
        assert best.optimal and best.bound == best.value and weight @ best.chosen <= budget
        assert best.value == pytest.approx(brute_force(profit, weight, budget), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("profit", "weight", "budget", "chosen"),
    [
        ([], [], 5, []),
        ([[3]], [0], 0, [1]),
        ([[3, 1], [1, 3]], [4, 5], 3, [0, 0]),
        ([[3, 1], [1, 3]], [4, 5], np.inf, [1, 1]),
        ([[3, 1], [1, 4]], [4, 5], 8.9, [0, 1]),
        ([[1, 5], [-2, 1]], [1, 1], 2, [1, 1]),
        ([[1, 0], [0, 2]], [0.1, 0.2], 0.3, [1, 1]),
        ([[1, 0], [0, 2]], [0.1, 0.2], 0.2999999, [0, 1]),
        (np.eye(3), [1 / 3, 1 / 7, 1 / 11], 1 / 3 + 1 / 7 + 1 / 11, [1, 1, 1]),
        (np.diag([1e30, 1 / 3, 0.334]), [1e300, 1 / 3, 1 / 3], 0.5, [0, 0, 1]),
        (np.diag([9, 1, 2]), [2**63 - 1, 2**58, 2**58 + 1], 2**59, [0, 0, 1]),
    ],
)
def test_edge_cases(profit, weight, budget, chosen):
    best = pdflow.quadratic_knapsack(profit, weight, budget)
    assert best.optimal and best.chosen.tolist() == chosen


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profit": [[1, -3], [1, 1]]}, "items 0 and 1 have a negative pair profit, -2"),
        ({"profit": sparse.csr_array([[1, 0], [-0.5, 1]])}, "negative pair profit"),
        ({"profit": [[1, np.nan], [0, 1]]}, r"profit\[0, 1\] is nan"),
        ({"profit": [[1, "2"], [0, 1]]}, r"profit\[0, 1\] is '2'"),
        ({"profit": [[1, 2], [0]]}, "profit must be a 2 x 2 matrix"),
        ({"profit": [1, 2]}, "2 x 2 matrix"),
        ({"profit": np.full((2, 2), 2**62)}, "profits add up to"),
        ({"profit": np.full((2, 2), 1e308)}, "profits add up to"),
        ({"weight": [1, -1]}, "weight of item 1 is -1"),
        ({"weight": [2**62, 2**62], "budget": 2**62}, "weights add up to"),
        ({"budget": -1}, "budget is -1"),
        ({"budget": np.nan}, "budget is nan"),
        ({"budget": [1, 2]}, "one number"),
        ({"time_limit": -1}, "time_limit"),
        ({"workers": 0}, "workers"),
        ({"method": "best"}, "method"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(pdflow.InputError, match=message):
        pdflow.quadratic_knapsack(**{"profit": np.eye(2), "weight": [1, 1], "budget": 1} | change)


def densest_subgraph():
    """Far too hard to prove: the 75 nodes of a random graph that have the most edges among them."""
    return np.triu(np.random.default_rng(0).integers(0, 2, (300, 300)), 1), np.ones(300, np.int64), 75


@pytest.mark.parametrize("time_limit", [0, 0.2])
@pytest.mark.parametrize(
    "solve", [pdflow.quadratic_knapsack, functools.partial(pdflow.quadratic_knapsack, method="pd"), branch_and_bound]
)
def test_time_limit_gives_the_best_so_far(solve, time_limit):
    best = solve(*densest_subgraph(), time_limit)
    check_selection(best, *densest_subgraph())
    assert best.status == "time_limit" and 0 < best.gap < 1


@pytest.mark.parametrize("workers", [1, 3])
def test_bound_holds_wherever_the_search_stops(bare_search, workers):
    problem = random_knapsack(60, 0.25, seed=4)
    full = pdflow.quadratic_knapsack(*problem, workers=workers)
    for share in np.linspace(0.1, 0.9, 7):
        stopped = pdflow.quadratic_knapsack(*problem, share * full.stats.seconds, workers=workers)
        check_selection(stopped, *problem)
        assert stopped.value <= full.value <= stopped.bound


def test_ctrl_c_gives_the_best_so_far_and_leaves_no_thread():
    threads, reports = set(threading.enumerate()), []

    def press_once(done):
        reports.append(done)
        if len(reports) == 1:
            signal.raise_signal(signal.SIGINT)

    best = pdflow.quadratic_knapsack(*densest_subgraph(), time_limit=60, workers=3, progress=press_once)
    check_selection(best, *densest_subgraph())
    assert best.status == "interrupted" and best.value > 0
    assert set(threading.enumerate()) <= threads


def test_ctrl_c_during_algorithm_2_keeps_its_selection(monkeypatch):
    def interrupted(functions, stop, keep_going):
        functions[0]()
        raise KeyboardInterrupt

    greedy = greedy_selection(*densest_subgraph())
    monkeypatch.setattr(_run, "run_on_threads", interrupted)
    best = pdflow.quadratic_knapsack(*densest_subgraph())
    check_selection(best, *densest_subgraph())
    assert (best.status, best.value) == ("interrupted", greedy.value)


def test_a_second_ctrl_c_does_not_lose_the_node_that_a_worker_holds(bare_search, monkeypatch):
    def interrupted_twice(functions, stop, keep_going):
        """The worker has taken the root, and the second Ctrl-C ends the wait for it."""
        functions[0].func.__self__._take()
        stop()
        raise KeyboardInterrupt

    problem = random_knapsack(60, 0.25, seed=4)
    full = pdflow.quadratic_knapsack(*problem, workers=1)
    monkeypatch.setattr(_search, "run_on_threads", interrupted_twice)
    stopped = pdflow.quadratic_knapsack(*problem, workers=1)
    check_selection(stopped, *problem)
    assert stopped.status == "interrupted" and stopped.value <= full.value <= stopped.bound


def test_a_small_problem_needs_no_thread_before_the_search(monkeypatch):
    monkeypatch.setattr(_run, "run_on_threads", None)
    problem = random_knapsack(12, 0.5, seed=3)
    check_optimal(pdflow.quadratic_knapsack(*problem), problem, brute_force(*problem))


def linear_relaxation(profit, weight, budget):
    """It equals the best Lagrangean bound, because the cut's polytope is integral."""
    pairs, size = sparse.coo_array(np.triu(profit + profit.T, 1)), len(weight)
    ends, each = np.eye(size), np.eye(pairs.nnz)
    rows = np.block([[-ends[pairs.row], each], [-ends[pairs.col], each], [weight, np.zeros(pairs.nnz)]])
    bounds = [(0, int(each <= budget)) for each in weight] + [(0, 1)] * pairs.nnz
    limits = np.append(np.zeros(2 * pairs.nnz), budget)
    return -linprog(-np.append(profit.diagonal(), pairs.data), rows, limits, bounds=bounds).fun


def test_algorithm_1_is_exact():
    for profit, weight, budget in map(awkward, range(200)):
        relaxed, x = lagrangean_bound(profit, weight, budget), all_selections(len(weight))
        assert relaxed.bound >= brute_force(profit, weight, budget) and weight @ relaxed.chosen <= budget
        assert relaxed.cuts <= len(weight) - 1 + (profit.diagonal() < 0).any()
        if max(np.abs(profit).max(), weight.max()) < 1000:
            rise, run = relaxed.multiplier.as_integer_ratio()
            x = x[x @ (weight > budget) == 0]
            lagrangean = run * ((x @ profit) * x).sum(axis=1) + rise * (budget - x @ weight)
            assert Fraction(int(lagrangean.max()), run) == relaxed.bound
            assert lagrangean[(x == relaxed.chosen).all(axis=1)] == lagrangean.max()
            assert float(relaxed.bound) == pytest.approx(linear_relaxation(profit, weight, budget))


def test_algorithm_2_follows_the_paper():
    for seed in range(40):
        profit, weight, budget = problem = random_knapsack(1 + seed, 0.6, seed)
        weight[0] *= seed % 2
        x = np.ones(len(weight), np.int64)
        while weight @ x > budget:
            x[min(np.flatnonzero(x * weight), key=lambda j: Fraction((profit[j] + profit[:, j]) @ x, weight[j]))] = 0
        greedy = greedy_selection(*problem)
        check_selection(greedy, *problem)
        assert greedy.chosen.tolist() == x.tolist()


@pytest.mark.parametrize("solve", [pdflow.quadratic_knapsack, branch_and_bound])
def test_huge_floats_that_nothing_earns_cost_no_precision(solve):
    profit, weight, budget = random_knapsack(12, 0.5, seed=3)
    profit = profit / 3
    profit[0, 0], profit[1, 2], profit[2, 1] = -1e30, 0, 0
    expected = brute_force(profit, weight, budget)
    profit[1, 2], profit[2, 1] = 1e25, -1e25
    best = solve(profit, weight, budget)
    assert best.optimal and best.value == pytest.approx(expected, rel=1e-12)


def test_budget_that_no_selection_can_use_costs_no_search():
    _, weight, budget = random_knapsack(40, seed=5)
    profit = np.outer(weight, weight)
    tight, loose = (
        pdflow.quadratic_knapsack(profit, 100 * weight, 100 * budget + odd, 20, workers=1) for odd in (0, 99)
    )
    assert loose.optimal and (loose.value, loose.stats.nodes) == (budget**2, tight.stats.nodes)


def test_algorithm_3_counts_its_work():
    stats = branch_and_bound(*random_knapsack(30, 1, seed=0)).stats
    assert 0 < stats.fixed < 30
    assert 0 < stats.backtracks <= stats.nodes < stats.bounds <= stats.nodes + 31


@needs_public_data
def test_published_values():
    folder = PUBLIC_DATA
    with open(folder / "answers.csv", newline="") as answers:
        rows = [row for row in csv.DictReader(answers) if "jeu_100_" in row["file"] or "IMDB" in row["file"]]
    assert rows
    for row in rows:
        profit, weight, budgets = read_knapsack(folder / row["file"])
        for budget, value in zip(budgets, row["value"].split("/"), strict=True):
            best = pdflow.quadratic_knapsack(profit, weight, budget)
            assert best.optimal and round(best.value, 1) == float(value), row["file"]


@pytest.mark.parametrize("seed", [-1, "one"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(pdflow.InputError, match=f"the seed {seed!r}"):
        random_knapsack(3, seed=seed)
