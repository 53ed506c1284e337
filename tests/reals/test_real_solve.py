"""Real data, against exact fractions (NetworkX's simplex on Python's integers) and against HiGHS."""

import pickle
from decimal import Decimal
from fractions import Fraction
from math import inf

import numpy as np
import pytest
from exact import as_decimal, cost_of, exact_flow
from helpers import changed, describe, random_network
from scipy.optimize import linprog
from scipy.sparse import coo_array

import pdflow
from pdflow import InfeasibleError, InputError, Network, UnboundedError
from pdflow._solver.call import Call

SERIAL = ("pd", "simplex", "scaling")


def solved(network, method="auto", **options):
    try:
        solution = pdflow.solve(network, method, **options)
        pdflow.verify(network, solution)
    except pdflow.Error as error:
        error.add_note(describe(network) if network.arcs < 60 else "")
        raise
    return solution


def rescaled(base, cost_unit, amount_unit):
    """An integer network in other units."""
    capacity = np.where(base.capacity == 2**63 - 1, inf, base.capacity / amount_unit)
    supply, lower = base.supply / amount_unit, base.lower / amount_unit
    return Network(base.tail, base.head, base.cost / cost_unit, supply, capacity, lower)


def seeds(count):
    """A seed, its generator, and a method."""
    return ((seed, np.random.default_rng(seed), SERIAL[seed % 3]) for seed in range(count))


def test_short_decimals_are_exact():
    for seed, random, method in seeds(60):
        network = rescaled(random_network(seed, 7, 20), 10.0 ** random.integers(1, 9), 10.0 ** random.integers(0, 9))
        solution = solved(network, method)
        assert solution.cost == float(cost_of(network, exact_flow(network, as_decimal), as_decimal))
        assert sum(as_decimal(x) for x in solution.flow[network.tail == 0].tolist()) - sum(
            as_decimal(x) for x in solution.flow[network.head == 0].tolist()
        ) == as_decimal(network.supply[0].item())


def test_other_units_give_the_same_verdict():
    """These networks are full of ties and tight cuts, which round-off breaks either way."""
    verdicts = set()
    for seed, random, method in seeds(120):
        base = random_network(seed, 6, 14, least_cost=-4, largest_cost=4, unlimited=0.3, moved=seed % 4 * 3)
        cost_unit, amount_unit = random.random(2) * 10.0 ** random.integers(-30, 30, 2)
        network = rescaled(base, cost_unit, amount_unit)
        try:
            expected = pdflow.solve(base).cost
        except (InfeasibleError, UnboundedError) as error:
            verdicts.add(type(error))
            with pytest.raises(type(error)):
                solved(network, method)
        else:
            assert solved(network, method).cost * cost_unit * amount_unit == pytest.approx(expected, 1e-9, 1e-9)
    assert verdicts == {InfeasibleError, UnboundedError}


@pytest.mark.parametrize("spread", [0, 8, 40, 290])
def test_costs_of_any_range(spread):
    for seed, random, method in seeds(24):
        base = random_network(seed, 7, 22, least_cost=-5 * (seed % 2))
        cost = base.cost * random.random(22) * 10.0 ** random.integers(-spread, spread + 1, 22)
        network = changed(base, cost=cost)
        solution = solved(network, method)
        assert solution.flow.dtype == np.int64
        assert solution.cost == pytest.approx(float(cost_of(network, exact_flow(network))), rel=1e-9, abs=0)


@pytest.mark.parametrize("penalty", [1e9, 1e15, 1e18, 1e30, 1e300, -1e30])
def test_small_costs_count_beside_penalties(penalty):
    """Whether or not a penalty has to be paid, the rest of the flow is optimal too."""
    for seed, random, method in seeds(30):
        base = random_network(seed, 7, 22, least_cost=0)
        small, penalized = random.random(22), random.random(22) < 0.3
        base = base if seed % 2 else changed(base, lower=0, capacity=30, supply=[3, 2, 0, 0, 0, -1, -4])
        network = changed(base, cost=np.where(penalized, penalty, small))
        if (best := exact_flow(network)) is not None:
            excess = cost_of(network, solved(network, method).flow.tolist()) - cost_of(network, best)
            assert 0 <= excess < 1e-6


def wide_network(random, spread, nodes=8, arcs=24):
    """Each node is a source or a sink of any size. Supplies come in equal pairs, so they balance exactly."""

    def sizes(count):
        return random.random(count) * 10.0 ** random.integers(-spread, spread + 1, count)

    ends, half = random.integers(0, nodes, (2, arcs)), sizes(nodes // 2)
    capacity = np.where(random.random(arcs) < 0.7, inf, sizes(arcs))
    cost = sizes(arcs) * np.where((capacity < inf) & (random.random(arcs) < 0.2), -1, 1)
    lower = -sizes(arcs) * (random.random(arcs) < 0.05)
    return Network(*ends, cost, np.concatenate([half, -half]), capacity, lower)


@pytest.mark.parametrize("spread", [0, 4, 12, 30])
def test_everything_of_any_range(spread):
    for _, random, method in seeds(30):
        network = wide_network(random, spread)
        best = exact_flow(network)
        try:
            solution = solved(network, method)
        except InfeasibleError as error:
            assert best is None and error.shortfall > 0
            continue
        if best is not None:  # or else it is feasible up to round-off, as verify has just shown
            gross = float(cost_of(changed(network, cost=np.abs(network.cost)), map(abs, best)))
            assert abs(solution.cost - float(cost_of(network, best))) <= 1e-9 * gross, describe(network)


@pytest.mark.parametrize("huge", [1e9, 1e18, 1e30, 1e300])
def test_huge_bounds_stand_for_no_limit(huge):
    for seed, _, method in seeds(30):
        base = random_network(seed, 7, 20, unlimited=0.3)
        unlimited = rescaled(base, 7, 3 if seed % 2 else 100)
        network = changed(unlimited, capacity=np.minimum(unlimited.capacity, huge))
        try:
            expected = pdflow.solve(base).cost / 7 / (3 if seed % 2 else 100)
        except UnboundedError:
            assert solved(network, method).cost < -huge / 8
        else:
            assert solved(network, method).cost == pytest.approx(expected, 1e-9, 1e-9)
    free = Network([0, 1], [1, 2], [0.5, 0.25], [-1 / 3, 0, 1 / 3], capacity=huge, lower=-huge)
    assert solved(free).flow == pytest.approx([-1 / 3, -1 / 3], rel=1e-14)


def transport(supply, demand, cost):
    rows, columns = np.indices(cost.shape).reshape(2, -1)
    return Network(rows, len(supply) + columns, cost.ravel(), np.concatenate([supply, -demand]))


@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-9), (np.float32, 1e-5)])
def test_round_off_is_not_sent_over_forbidden_arcs(dtype, error):
    """Each of two blocks balances only up to round-off, and only forbidden arcs join them."""
    for _, random, method in seeds(24):
        weights = random.random((4, 5)).astype(dtype)
        weights /= weights.sum(axis=1, keepdims=True)
        cost, blocks = np.full((10, 10), 1e30), random.random((2, 5, 5))
        cost[:5, :5], cost[5:, 5:] = blocks
        apart = sum(solved(transport(weights[k], weights[2 + k], blocks[k])).cost for k in range(2))
        network = transport(weights[:2].ravel(), weights[2:].ravel(), cost)
        assert solved(network, method).cost == pytest.approx(apart, rel=error)


def test_forbidden_arcs_beside_tight_cuts():
    """In other units the other arcs just suffice, or fall short by round-off."""
    for seed, random, method in seeds(45):
        base = random_network(seed, 12, 24, least_cost=-2 * (seed % 2), largest_cost=3)
        ends = random.integers(0, 12, (2, 24))
        cost_unit, amount_unit = random.random(2) * 10.0 ** random.integers(-5, 5, 2)
        real = rescaled(base, cost_unit, amount_unit)
        extra = {"tail": ends[0], "head": ends[1], "cost": [1e30] * 24, "capacity": [inf] * 24, "lower": [0] * 24}
        network = changed(real, **{name: np.append(getattr(real, name), extra[name]) for name in extra})
        found = solved(network, method).cost * cost_unit * amount_unit
        assert found == pytest.approx(pdflow.solve(base).cost, 1e-9, 1e-9)


def test_a_reward_is_not_paid_on_round_off():
    network = Network([0, 0, 1], [2, 3, 3], [1, -1e30, 1], [1 / 3, 1, -1 / 3, -1 - 1e-13])
    with pytest.raises(InputError, match=r"0 -> 3 costs -1e\+30, so the total turns on its flow of"):
        pdflow.solve(network)


def test_float32_against_float64():
    cost = np.abs(np.subtract.outer(np.arange(5.0), np.arange(5) + 0.5))
    assert solved(transport(np.full(5, 0.2, np.float32), np.full(5, 0.2), cost)).cost == pytest.approx(0.5, rel=1e-6)


def test_weights_with_vanishing_tails():
    """On a line, the cost is the area between the cumulative weights."""
    line = np.arange(40.0)
    first, second = (np.exp(-((line - centre) ** 2) / 3) for centre in (9.3, 25))
    first, second = first / first.sum(), second / second.sum()
    solution = solved(transport(first, second, np.abs(np.subtract.outer(line, line))))
    assert solution.cost == pytest.approx(np.abs(np.cumsum(first - second)).sum(), rel=1e-9)
    assert solution.flow.reshape(40, 40).sum(axis=1) == pytest.approx(first, rel=1e-9, abs=0)


def test_a_small_supply_beside_a_huge_one():
    network = Network([0, 2, 2], [1, 3, 3], [1, 1, 2], [1e20, -1e20, 0.003, -0.003], [inf, 0.001, inf])
    assert solved(network).flow == pytest.approx([1e20, 0.001, 0.002], rel=1e-12)
    with pytest.raises(InfeasibleError, match="must (ship|receive) 0.003 but its arcs carry 0.002"):
        pdflow.solve(changed(network, capacity=[inf, 0.001, 0.001]))


def highs_example(seed, nodes=40, arcs=300):
    random = np.random.default_rng(seed)
    ends, capacity, cost = random.integers(0, nodes, (2, arcs)), random.random(arcs), random.random(arcs) - 0.1
    incidence = coo_array((np.repeat([1.0, -1.0], arcs), (ends.ravel(), np.tile(np.arange(arcs), 2))), (nodes, arcs))
    supply = incidence @ (capacity * random.random(arcs))
    best = linprog(cost, A_eq=incidence.tocsr(), b_eq=supply, bounds=np.column_stack([0 * capacity, capacity]))
    return Network(*ends, cost, supply, capacity), best.fun


def test_every_method_agrees_with_highs(solve):
    network, expected = highs_example(0)
    solution = solve(network)
    pdflow.verify(network, solution)
    assert solution.cost == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", SERIAL)
def test_any_start_gives_the_optimum(method):
    network, expected = highs_example(1)
    wild = pdflow.Partial(np.resize([np.nan, inf, -1e300, 0.5], 300), np.resize([inf, np.nan, 1e-9, -1e30], 40))
    for start in (solved(network), solved(highs_example(2)[0]), solved(random_network(0, 40, 300)), wild):
        assert solved(network, method, start=start).cost == pytest.approx(expected, rel=1e-9)


def test_a_start_at_the_optimum_saves_work():
    network = rescaled(random_network(0, 60, 400), 10, 100)
    cold = solved(network, "pd")
    assert solved(network, "pd", start=cold).stats.augmentations == 0 < cold.stats.augmentations


def test_resuming_gets_through_every_stage(monkeypatch):
    """Each solve has time for a few steps."""
    network = wide_network(np.random.default_rng(6), 12, arcs=40)
    expected, start, solves = solved(network).cost, None, 0
    while True:
        solves, polls = solves + 1, iter([True] * 3)
        monkeypatch.setattr(Call, "keep_going", lambda self, *_, polls=polls: not self.has_limit or next(polls, False))
        try:
            solution = pdflow.solve(network, "pd", time_limit=1, start=start)
            break
        except pdflow.TimeLimitError as error:
            start = pickle.loads(pickle.dumps(error.partial))
        assert solves < 100 and start.flow.shape == (40,) and start.price.shape == (8,)
    assert solves > 2 and solution.cost == pytest.approx(expected, rel=1e-9)


def test_progress_ends_once():
    reports = []
    solved(wide_network(np.random.default_rng(6), 12, arcs=40), progress=reports.append)
    assert reports == sorted(reports) and reports[-1] == 1


def test_decimals_and_fractions():
    network = Network([0, 0], [1, 1], [Decimal("0.1"), Decimal("0.2")], [1, -1], [Fraction(1, 3), inf])
    assert solved(network).cost == pytest.approx(1 / 30 + 4 / 30, rel=1e-14)


def test_errors_are_in_the_users_units_and_names():
    names = ["Oslo", "Bergen"]
    with pytest.raises(InfeasibleError, match="node 'Oslo' must ship 0.3 but its arcs carry 0.1$") as caught:
        pdflow.solve(Network([0], [1], [1], [0.3, -0.3], 0.1, names=names))
    assert (caught.value.nodes, caught.value.shortfall) == ([0], 0.2)
    with pytest.raises(InfeasibleError, match="supplies total 1000000000000.5 but the demands total 1000000000000$"):
        pdflow.solve(Network([0], [1], [1], [1e12 + 0.5, -1e12]))
    with pytest.raises(UnboundedError, match=r"0 \('Oslo' -> 'Bergen'\).* lowers the cost by 0.1,"):
        pdflow.solve(Network([0, 1], [1, 0], [0.2, -0.3], [0, 0], names=names))


def test_a_tiny_negative_cycle_beside_a_huge_cost():
    with pytest.raises(UnboundedError) as caught:
        pdflow.solve(Network([0, 0, 1], [1, 1, 0], [1e30, 1e-20, -2e-20], [1, -1]))
    assert sorted(caught.value.cycle) == [1, 2]


@pytest.mark.parametrize(("cost", "supply"), [(1e300, 1e10), (0.5, 1e308)])
def test_overflow_is_refused(cost, supply):
    with pytest.raises(InputError, match="largest float"):
        pdflow.solve(Network([0], [1], [cost], [supply, -supply]))
