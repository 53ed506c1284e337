import math
from fractions import Fraction

import networkx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

import pdflow
from pdflow import transport

inf = math.inf


def check_certificate(supply, demand, cost, best):
    """A feasible plan and feasible duals of the same value are both optimal."""
    plan, scale = best.plan.toarray(), np.sum(supply)
    assert plan.min() >= 0 and np.isfinite(cost[plan > 0]).all()
    assert plan.sum(axis=1) == pytest.approx(supply, rel=1e-9, abs=1e-15 * scale)
    assert plan.sum(axis=0) == pytest.approx(demand, rel=1e-9, abs=1e-15 * scale)
    assert (cost - best.supply_dual[:, None] - best.demand_dual).min() >= 0
    assert plan[plan > 0] @ cost[plan > 0] == pytest.approx(best.cost, rel=1e-9)
    assert best.supply_dual @ supply + best.demand_dual @ demand == pytest.approx(best.cost, rel=1e-9)


def stored(cost):
    allowed = np.nonzero(cost < inf)
    return sparse.csr_array((cost[allowed], allowed), cost.shape)


def highs(supply, demand, cost):
    rows, cols = np.nonzero(cost < inf)
    sums = np.vstack([rows == np.arange(len(supply))[:, None], cols == np.arange(len(demand))[:, None]])
    return linprog(cost[rows, cols], A_eq=sums * 1.0, b_eq=np.concatenate([supply, demand])).fun


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_highs(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 8, 2)
    supply, demand = (random.multinomial(20, np.full(size, 1 / size)) / [1, 10, 7][seed % 3] for size in shape)
    cost = random.normal(size=shape) if seed % 2 else random.integers(-5, 20, shape) * 1.0
    cost.ravel()[1:][random.random(cost.size - 1) < 0.35] = inf
    expected = highs(supply, demand, cost)
    for given in (cost, stored(cost)):
        if expected is not None:
            best = transport(supply, demand, given)
            assert best.cost == pytest.approx(expected)
            check_certificate(supply, demand, cost, best)
            continue
        with pytest.raises(pdflow.InfeasibleError) as caught:
            transport(supply, demand, given)
        rows, cols = np.split(np.isin(np.arange(shape.sum()), caught.value.nodes), shape[:1])
        excess = supply[rows].sum() - demand[cols].sum()
        assert abs(excess) == pytest.approx(caught.value.shortfall) and caught.value.shortfall > 0
        assert np.isinf(cost[np.ix_(rows, ~cols) if excess > 0 else np.ix_(~rows, cols)]).all()


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_exact_fractions(seed):
    random = np.random.default_rng(seed)
    supply, demand = (random.multinomial(1000, np.full(size, 1 / size)) for size in (5, 6))
    cents = random.integers(0, 10**6, (5, 6))
    graph = networkx.DiGraph((row, 5 + col, {"weight": int(value)}) for (row, col), value in np.ndenumerate(cents))
    networkx.set_node_attributes(graph, dict(enumerate([*(-supply).tolist(), *demand.tolist()])), "demand")
    expected = networkx.network_simplex(graph)[0]
    whole = transport(supply, demand, cents)
    assert (whole.cost, type(whole.cost), whole.plan.dtype, whole.supply_dual.dtype) == (expected, int, int, int)
    assert transport(supply / 1000, demand / 1000, cents / 100).cost == float(Fraction(expected, 100_000))


@pytest.mark.parametrize("shape", [(80, 90), (4, 1500), (1500, 4), (5000, 4), (6, 4100), (320, 330)], ids=str)
@pytest.mark.parametrize("family", ["whole", "shifted", "gaps", "forbidden", "huge", "tiny masses"])
def test_sifted_matrices_are_proved_optimal(family, shape):
    random = np.random.default_rng(3)
    cost = cdist(random.random((shape[0], 2)), random.random((shape[1], 2)) / 2 + 0.5, "sqeuclidean")
    supply, demand = (random.dirichlet(np.full(size, 0.1 if family == "tiny masses" else 5)) for size in shape)
    if family in ("whole", "gaps"):
        cost = (1000 * cost).astype(int)
        supply, demand = (random.multinomial(10**5 if family == "whole" else 50, mass) for mass in (supply, demand))
    if family in ("forbidden", "huge"):
        cost[random.random(shape) < 0.03] = inf if family == "forbidden" else 1e30
    check_certificate(supply, demand, cost, transport(supply, demand, cost))


def test_sifting_finds_that_a_matrix_is_infeasible():
    cost = np.random.default_rng(0).random((100, 100))
    cost[:40, 39:] = inf
    with pytest.raises(pdflow.InfeasibleError, match="must ship 40 but can reach only .* demand of 39") as caught:
        transport(np.ones(100, int), np.ones(100, int), cost)
    assert caught.value.shortfall == 1


@pytest.mark.parametrize("size", [5, 350])
def test_single_precision_weights_balance(size):
    single, double = np.full(size, 1 / size, np.float32), np.full(size, 1 / size)
    cost = np.random.default_rng(0).random((size, size))
    check_certificate(double, double, cost, transport(single, double, cost))
    check_certificate(double, double, cost, transport(double, single, cost))


def test_unequal_totals_are_infeasible():
    with pytest.raises(pdflow.InfeasibleError, match="supplies total 5 but the demands total 4") as caught:
        transport([2, 3], [4], [[1], [1]])
    assert caught.value.shortfall == 1
    with pytest.raises(pdflow.InfeasibleError):
        transport([0.5, 0.5], [1.000001], [[1], [1]])


def test_nothing_to_ship():
    assert transport([], [], np.zeros((0, 0))).cost == 0
    cost = np.random.default_rng(0).normal(size=(70, 70))
    check_certificate(np.zeros(70), np.zeros(70), cost, transport(np.zeros(70), np.zeros(70), cost))


@pytest.mark.parametrize(
    ("supply", "demand", "message"),
    [
        ([1], [1, 0], "supply has length 1 but cost has 2 rows"),
        ([2, -1], [1, 0], "supply of row 1 is -1"),
        ([1, 1], [1, math.nan], "demand of column 1 is nan"),
        ([1, inf], [1, 1], "supply of row 1 is inf"),
        ([1e308, 1e308], [1e308, 1e308], "larger units"),
        (1, [1, 0], "one-dimensional"),
    ],
)
def test_bad_input_is_named(supply, demand, message):
    with pytest.raises(pdflow.InputError, match=message):
        transport(supply, demand, [[1, 2], [3, 4]])
