import itertools
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import pdflow
from pdflow import expand_network
from pdflow.problems.expansion import UnreachableError, _extended, expansion_curve

inf = math.inf
ONE_ARC = {"tail": [0], "head": [1], "capacity": [4], "max_extra": [5], "unit_cost": [2], "source": 0, "sink": 1}


def random_problem(seed):
    """Loops, parallel arcs, free and empty tiers, and in turn whole, decimal and irrational amounts and prices."""
    random = np.random.default_rng(seed)
    nodes, arcs, tiers = random.integers(5, 10), random.integers(15, 45), random.integers(1, 4)
    amount, money = np.array([1, 10, math.pi])[[seed % 3, seed // 3 % 3]]
    tail, head = random.integers(0, nodes, (2, arcs))
    return SimpleNamespace(
        tail=tail,
        head=head,
        capacity=random.integers(-3, 6, arcs).clip(0) / amount,
        max_extra=random.integers(-2, 9, (arcs, tiers)).clip(0) / amount,
        unit_cost=np.sort(random.integers(0, 12, (arcs, tiers))) / money,
        source=[0, 1][: 1 + seed % 2],
        sink=[2, 3][: 1 + seed // 2 % 2],
    )


def outflows(problem):
    """The matrix from flows to each node's net outflow, and a mask of the nodes that must balance."""
    nodes = np.arange(10)[:, None]
    return (problem.tail == nodes) * 1.0 - (problem.head == nodes), ~np.isin(nodes[:, 0], problem.source + problem.sink)


def linear_program(problem, target=None, budget=None):
    """The paper's problem (4) as it stands, with a variable for each flow and each purchase."""
    arcs, tiers = problem.max_extra.shape
    out, inner = outflows(problem)
    out = np.hstack([out, np.zeros((len(out), arcs * tiers))])
    value, cost = out[problem.source].sum(axis=0), np.concatenate([np.zeros(arcs), problem.unit_cost.ravel()])
    within = np.hstack([np.eye(arcs), -np.repeat(np.eye(arcs), tiers, axis=1)])
    objective, row, most = (-value, cost, budget) if target is None else (cost, -value, -target)
    bounds = [(0, None)] * arcs + [(0, extra) for extra in problem.max_extra.ravel()]
    rows, limits = np.vstack([within, row]), np.append(problem.capacity, most)
    return abs(linprog(objective, rows, limits, out[inner], np.zeros(inner.sum()), bounds).fun)


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-9)


def check_plan(problem, plan):
    out, inner = outflows(problem)
    assert out[inner] @ plan.flow == close(0) and (out @ plan.flow)[problem.source].sum() == close(plan.value)
    assert plan.flow.min() >= 0 and plan.added == close((plan.flow - problem.capacity).clip(0))
    bought = (plan.added[:, None] - problem.max_extra.cumsum(axis=1) + problem.max_extra).clip(0, problem.max_extra)
    spent = (bought * problem.unit_cost).sum(axis=1)
    assert bought.sum(axis=1) == close(plan.added) and spent.sum() == close(plan.cost)
    assert [step.arc for step in plan.steps] == np.flatnonzero(plan.added).tolist()
    for step in plan.steps:
        assert (step.added, step.cost) == close((plan.added[step.arc], spent[step.arc])) and step.added > 1e-9
        assert (step.tail, step.head) == (problem.tail[step.arc], problem.head[step.arc])
        assert step.action == ("widen" if problem.capacity[step.arc] else "build")


@pytest.mark.parametrize("seed", range(45))
def test_targets_and_budgets_agree_with_the_linear_program(seed):
    problem = random_problem(seed)
    most = linear_program(problem, budget=10**6)
    with pytest.raises(UnreachableError) as caught:
        expand_network(**vars(problem), target=most + 1)
    error = pickle.loads(pickle.dumps(caught.value))
    widest = problem.capacity + problem.max_extra.sum(axis=1)
    leaving = np.isin(problem.tail, error.nodes) & ~np.isin(problem.head, error.nodes)
    assert error.cut == np.flatnonzero(leaving).tolist() and set(problem.source) <= set(error.nodes)
    assert (error.value, widest[error.cut].sum(), error.shortfall) == close((most, most, 1))
    for target in (most * 0.3, most * 0.8, error.value):
        plan = expand_network(**vars(problem), target=target)
        assert plan.cost == close(linear_program(problem, target))
        check_plan(problem, plan)
    for budget in (0, plan.cost * 0.07, round(plan.cost * 0.6), plan.cost + 1):
        spent, expected = expand_network(**vars(problem), budget=budget), linear_program(problem, budget=budget)
        assert spent.value == (math.floor(expected + 1e-9) if seed % 3 == 0 else close(expected))
        assert spent.cost <= budget
        check_plan(problem, spent)


@pytest.mark.parametrize("seed", range(27))
def test_the_curve_agrees_with_the_linear_program(seed):
    problem = random_problem(seed)
    curve = expansion_curve(**vars(problem))
    assert (curve[0].value, curve[-1].unit_cost) == (0, inf)
    assert curve[-1].value == close(linear_program(problem, budget=10**6))
    for left, right in itertools.pairwise(curve):
        assert left.unit_cost + 1e-3 < right.unit_cost
        assert right.cost == close(left.cost + left.unit_cost * (right.value - left.value))
        # A convex curve that meets a chord in its middle is that chord.
        assert (left.cost + right.cost) / 2 == close(linear_program(problem, (left.value + right.value) / 2))
        assert right.cost == close(linear_program(problem, right.value))


def test_a_rough_curve_has_fewer_points_and_keeps_its_tolerance():
    problem = [0] * 200, [1] * 200, 0, 10, np.arange(1, 201), 0, 1
    rough = expansion_curve(*problem, tolerance=0.02)
    values, costs = np.arange(0, 2001, 10), 10 * np.arange(201).cumsum()
    estimate = np.interp(values, [point.value for point in rough], [point.cost for point in rough])
    assert len(rough) < 50 and (costs <= estimate).all() and (costs >= 0.98 * estimate).all()


@pytest.mark.parametrize("unit", [1, 0.5])
def test_unlimited_arcs(unit):
    problem = [0, 0], [1, 1], [3 * unit, 0], [2 * unit, inf], [1, 4], 0, 1
    curve = [(point.value / unit, point.cost / unit, point.unit_cost) for point in expansion_curve(*problem)]
    assert curve == [(0, 0, 0), (3, 0, 1), (5, 2, 4)]
    assert expand_network(*problem, budget=402 * unit).value == 105 * unit
    with pytest.raises(pdflow.UnboundedError) as caught:
        expand_network(*problem, budget=inf)
    assert caught.value.cycle == [1]
    with pytest.raises(pdflow.UnboundedError):
        expand_network([0], [1], [unit], [inf], [0], 0, 1, budget=0)


def test_the_solves_for_a_budget_do_not_grow_with_the_units(monkeypatch):
    solves, solve = [], _extended.solve_network
    monkeypatch.setattr(_extended, "solve_network", lambda *arguments: solves.append(1) or solve(*arguments))
    problem = random_problem(9)
    budget = expand_network(**vars(problem), budget=inf).cost // 3
    for scale in (1, 10**14):
        solves.clear()
        larger = {name: getattr(problem, name).astype(int) * scale for name in ("capacity", "max_extra")}
        plan = expand_network(**vars(problem) | larger, budget=budget * scale)
        assert 0 < len(solves) <= 8
        assert plan.cost <= budget * scale < expand_network(**vars(problem) | larger, target=plan.value + 1).cost


def test_nothing_is_built_that_is_not_needed_even_for_free():
    plan = expand_network([0, 0, 2], [1, 2, 1], [0, 5, 5], 9, 0, 0, 1, target=5)
    assert (plan.steps, str(plan)) == ((), "Nothing needs building to carry 5.")
    assert expand_network([0, 0, 2], [1, 2, 1], [0, 5, 5], 9, 0, 0, 1, target=6).added.tolist() == [1, 0, 0]


def test_decimal_prices_are_exact():
    assert expand_network([0], [1], [0], [9], [0.1], 0, 1, budget=0.3).value == 3
    assert expand_network([0], [1], [0.5], [9], [0.1], 0, 1, budget=0.3).value == 3.5


@pytest.mark.parametrize("huge", [1e30, 2**62])
@pytest.mark.parametrize("have", [1, 1.5])
def test_huge_numbers_stand_for_unlimited_and_forbidden(have, huge):
    problem = [0, 0], [1, 1], [have, 0], [huge, 2], [huge, 3], 0, 1
    assert expand_network(*problem, target=have + 1).cost == 3
    assert expand_network(*problem, budget=100).value == have + 2


@pytest.mark.parametrize("wide", [1e9, 1e15, 1e17, 1e30])
def test_a_very_wide_tier_hides_no_breakpoint(wide):
    curve = expansion_curve([0], [1], [1.5], [[1, 2, wide]], [[1 / 7, 1 / 3, 0.9]], 0, 1)
    assert [point.value for point in curve[:4]] == close([0, 1.5, 2.5, 4.5])
    assert [point.unit_cost for point in curve[:4]] == close([0, 1 / 7, 1 / 3, 0.9])


def test_round_off_in_a_target_builds_nothing():
    assert not expand_network([0], [1], [0.3], [9], [1], 0, 1, target=0.1 + 0.2).steps


def test_sparse_node_numbers_and_a_sink_without_arcs():
    with pytest.raises(UnreachableError, match="at most 0") as caught:
        expand_network([10**15], [7], [1], [1], [1], 10**15, 3, target=1)
    assert (caught.value.nodes, caught.value.cut) == ([7, 10**15], [])
    assert expand_network([], [], [], [], [], 0, 1, budget=5).value == 0


@pytest.mark.parametrize("method", ["pd", "simplex", "scaling", "aspd1"])
def test_every_kind_of_method(method):
    problem = random_problem(9)
    plan = expand_network(**vars(problem), budget=60, method=method, workers=2)
    assert plan.value == math.floor(linear_program(problem, budget=60) + 1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": None}, "either a target or a budget"),
        ({"budget": 3}, "either a target or a budget"),
        ({"target": -1}, "target is -1"),
        ({"target": [1]}, "one number"),
        ({"target": None, "budget": math.nan}, "budget is nan"),
        ({"target": None, "budget": 1e40, "max_extra": inf}, "larger units"),
        ({"head": [1, 2]}, "head has length 2"),
        ({"tail": [-1]}, "tail of arc 0 is -1"),
        ({"sink": 0.5}, "sink is 0.5"),
        ({"sink": [1, 0]}, "node 0 is both"),
        ({"source": []}, "at least one source"),
        ({"capacity": [1, 2]}, "capacity has shape"),
        ({"unit_cost": [-2]}, "unit_cost of arc 0 is -2"),
        ({"max_extra": [[1, 1]]}, "2 tiers"),
        ({"max_extra": [[1, -1]], "unit_cost": [[1, 2]]}, "arc 0, tier 1, is -1"),
        ({"max_extra": [[1, 1]], "unit_cost": [[3, 2]]}, "falls from one tier"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(pdflow.InputError, match=message):
        expand_network(**ONE_ARC | {"target": 5} | change)


def test_a_mask_is_not_read_as_node_numbers():
    with pytest.raises(pdflow.InputError, match="not a mask"):
        pdflow.expand_network([0, 1, 2], [3, 3, 3], 1, 5, [1, 2, 9], np.arange(4) == 2, 3, target=2)


@pytest.mark.parametrize("price", [3, 2.5])
def test_an_infinite_price_offers_nothing(price):
    data = [0, 0], [1, 1], [1, 0], [[9, 9], [2, 9]], [[np.inf, np.inf], [price, np.inf]], 0, 1
    assert pdflow.expand_network(*data, target=3).cost == 2 * price
    assert pdflow.expand_network(*data, budget=np.inf).value == 3
