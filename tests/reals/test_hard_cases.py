"""Real data on which an error could hide: long paths, penalties, loops, and numbers that look like others."""

import math
from math import inf

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

import pdflow
from pdflow import InfeasibleError, InputError, Network, Solution, VerificationError
from pdflow.problems.expansion import expansion_curve


def path_beside_a_direct_arc(length, share):
    path = np.random.default_rng(0).random(length) + 0.5
    path *= share / math.fsum(path)
    ends = np.r_[:length, 0, length], np.r_[1 : length + 1, length, 0]
    return Network(*ends, np.r_[path, 1.0, 100.0], np.r_[1, np.zeros(length - 1, int), -1])


@pytest.mark.parametrize(("length", "share"), [(1000, 1 - 5e-9), (100_000, 0.999999)])
def test_a_long_path_is_not_rounded_out_of_the_optimum(length, share):
    network = path_beside_a_direct_arc(length, share)
    solution = pdflow.solve(network)
    assert solution.cost == pytest.approx(share, rel=1e-12)
    pdflow.verify(network, solution)


def test_verify_adds_up_the_errors_along_a_path():
    network = path_beside_a_direct_arc(10_000, 0.999999)
    price = 1 - np.r_[0, np.cumsum(network.cost[:10_000] + 1e-10)]
    with pytest.raises(VerificationError, match="not optimal"):
        pdflow.verify(network, Solution(1.0, np.arange(network.arcs) == 10_000, price))


@pytest.mark.parametrize("size", [64, 65, 150])
@pytest.mark.parametrize("penalty", [1e7, 1e14, 1e40, -1e14])
def test_a_row_of_penalties_leaves_the_rest_optimal(size, penalty):
    random = np.random.default_rng(size)
    rest = np.outer(random.random(size), random.random(size))
    rest[0] = 0
    cost = np.where(np.arange(size)[:, None] == 0, penalty, rest)
    right = pytest.approx(rest[linear_sum_assignment(rest)].sum(), rel=1e-9)
    for given in (cost, csr_array(cost)):
        best = pdflow.assignment(given)
        assert rest[best.rows, best.cols].sum() == right
    assert (pdflow.transport(np.ones(size), np.ones(size), cost).plan * rest).sum() == right


@pytest.mark.parametrize(
    ("network", "solution"),
    [
        (Network([0, 0, 1], [1, 0, 1], [7, 0, 0], [1.5, -1.5]), Solution(0.0, [0, 1e10, 1e10], [0, 0])),
        (
            Network([0, 0, 2, 1, 3], [1, 2, 0, 3, 1], [7, 0, 0, 0, 0], [1.5, -1.5, 0, 0]),
            Solution(0.0, [0, *[1e30] * 4], [0] * 4),
        ),
        (
            Network([0, 0, 2], [1, 1, 3], [1.5, 1000.5, -1e30], [1, -1, 0, 0], 1),
            Solution(1000.5, [0, 1, 0], [0, 0, 0, 1e30]),
        ),
        (
            Network([0, 0, 2, 3], [1, 1, 3, 2], [1.5, 9.5, 1e15, -1e15], [1, -1, 0, 0], 1),
            Solution(9.5, [0, 1, 1, 1], [1.5, 0, 1e15, 0]),
        ),
    ],
    ids=["free loops", "free cycles", "an unusable reward", "a cycle whose costs cancel"],
)
def test_verify_refuses_what_large_numbers_could_hide(network, solution):
    with pytest.raises(VerificationError):
        pdflow.verify(network, solution)


def test_verify_accepts_an_optimum_that_no_float_prices_can_prove():
    network = Network([0, 0, 2, 2, 1], [1, 1, 3, 3, 2], [0.7, 0.9, 0.1, 0.3, -1e30], [1, -1, 2, -2], [1, 1, 1, 9, 1])
    solution = pdflow.solve(network)
    assert solution.flow.tolist() == [1, 0, 1, 1, 0]
    pdflow.verify(network, solution)


@pytest.mark.parametrize("extra", [0.03125, 0.015625, 0.0078125])
def test_a_short_decimal_is_not_taken_for_a_float32(extra):
    with pytest.raises(InfeasibleError) as raised:
        pdflow.solve(Network([0], [1], [1], [1e5 + extra, -1e5 - extra], [1e5]))
    assert raised.value.shortfall == extra
    with pytest.raises(InfeasibleError):
        pdflow.transport([1e5 + extra], [1e5], [[1]])


def test_a_maximum_value_stays_exact_past_2_to_the_53():
    best = pdflow.cheapest_max_flow([0, 0], [1, 1], [1, 1], [1e16, 3.0], 0, 1)
    assert best.value == best.cost == 10**16 + 3


def test_whole_floats_whose_flows_outgrow_the_integers():
    network = Network([0, 1, 0], [1, 0, 1], [-1, 0, 2], [3.0, -3.0], [5e18, 6e18, 9])
    solution = pdflow.solve(network)
    assert solution.cost == pytest.approx(-5e18)
    pdflow.verify(network, solution)


def test_shipping_the_most_over_ample_arcs():
    random, (tail, head) = np.random.default_rng(0), np.divmod(np.arange(3600), 60)
    supply = np.r_[2 + random.random(60), -1 - random.random(60)]
    best = pdflow.solve_with_limits(Network(tail, 60 + head, np.ones(3600, int), supply, 1000), "both")
    assert best.cost == pytest.approx(-supply[60:].sum(), rel=1e-12)


def test_an_item_that_weighs_exactly_the_budget_fits():
    for weight in np.arange(1, 100) / 100:
        assert pdflow.quadratic_knapsack([[5]], [weight], weight, workers=1).value == 5


@pytest.mark.parametrize(("cheap", "total"), [(2, 11), (0.25, 5.75)])
def test_a_cost_of_inf_forbids_an_arc(tmp_path, cheap, total):
    arcs = [0, 0, 0], [1, 1, 1], [inf, cheap, 5]
    network = Network(*arcs, [4, -4], [9, 3, 1])
    solution = pdflow.solve(network)
    assert repr((solution.cost, solution.flow.tolist())) == repr((total, [0, 3, 1]))
    pdflow.verify(network, solution)
    with pytest.raises(VerificationError, match="arc 0"):
        pdflow.verify(network, Solution(0, [4, 0, 0], [0, 0]))
    with pytest.raises(InfeasibleError, match="carry 4"):
        pdflow.solve(Network(*arcs, [5, -5], [9, 3, 1]))
    assert pdflow.cheapest_max_flow(*arcs, [inf, 3, 1], 0, 1).cost == total
    assert pdflow.solve_with_limits(Network(*arcs, [9, -9], [9, 3, 1]), "both").cost == total
    pdflow.write(network, tmp_path / "network.min")
    assert pdflow.solve(pdflow.read(tmp_path / "network.min")).cost == total
    pdflow.write_solution(network, solution, tmp_path / "flow.csv")
    assert ",inf," in (tmp_path / "flow.csv").read_text()
    pdflow.verify(network, pdflow.read_solution(network, tmp_path / "flow.csv"))
    table = dict(zip(("from", "to", "cost"), arcs, strict=True), capacity=[9, 3, 1])
    assert pdflow.solve(pdflow.from_tables(table, {0: 4, 1: -4})).cost == total


def test_a_forbidden_arc_can_have_no_flow_forced_on_it():
    with pytest.raises(InputError, match="arc 0 has an infinite cost"):
        Network([0], [1], [inf], [1, -1], lower=1)


@pytest.mark.parametrize("capacity", [2.0**52, [2.0**52] * 1024], ids=["one", "each"])
def test_whole_floats_that_outgrow_integers_only_together(capacity):
    tail, head, most = [0] * 1024, [1] * 1024, 2.0**62
    assert pdflow.max_flow(tail, head, capacity, 0, 1).value == most
    assert pdflow.cheapest_max_flow(tail, head, head, capacity, 0, 1).cost == most
    assert pdflow.expand_network(tail, head, 0, capacity, 1, 0, 1, budget=np.inf).value == most
    assert expansion_curve([*tail, 1], [*head, 2], 0, [2.0**52] * 1024 + [1], 1, 0, 1)[-1].value == most
    network = pdflow.Network([*tail, 1], [*head, 0], [0] * 1024 + [-1], [0, 0], [2.0**52] * 1024 + [np.inf])
    pdflow.verify(network, solution := pdflow.solve(network))
    assert solution.cost == -most
