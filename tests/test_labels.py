"""pandas data is aligned by label, or refused."""

import numpy as np
import pandas as pd
import pytest

import pdflow

COST = pd.DataFrame([[1, 9], [9, 1]], index=["P", "Q"], columns=["Y", "X"])
ARCS = pd.DataFrame({"tail": [0, 0], "head": [1, 1], "cost": [1, 5], "capacity": [3, 9]})


def test_supplies_and_demands_follow_the_matrix():
    assert pdflow.transport(pd.Series({"Q": 2, "P": 8}), pd.Series({"X": 2, "Y": 8}), COST).cost == 10
    assert pdflow.transport(pd.Series([8, 2]), [8, 2], COST).cost == 10
    with pytest.raises(pdflow.InputError, match="demand has the label 'Z' at position 1, where a row of cost has 'X'"):
        pdflow.transport([8, 2], pd.Series({"Y": 8, "Z": 2}), COST)


def test_supplies_follow_the_names():
    supply = pd.Series({"shop": -4, "mill": 4})
    assert pdflow.Network([0], [1], [1], supply, names=["mill", "shop"]).supply.tolist() == [4, -4]
    for wrong, names in ((supply, ["mill", "cafe"]), (pd.Series({1: -4, 0: 4}), None)):
        with pytest.raises(pdflow.InputError, match="supply has the label"):
            pdflow.Network([0], [1], [1], wrong, names=names)


@pytest.mark.parametrize(
    "call",
    [
        lambda tail, head, cost, capacity: pdflow.solve(pdflow.Network(tail, head, cost, [4, -4], capacity)),
        lambda tail, head, cost, capacity: pdflow.max_flow(tail, head, capacity, 0, 1),
        lambda tail, head, cost, capacity: pdflow.cheapest_max_flow(tail, head, cost, capacity, 0, 1),
        lambda tail, head, cost, capacity: pdflow.expand_network(tail, head, capacity, 1, cost, 0, 1, target=13),
    ],
)
def test_columns_of_arcs_must_be_in_one_order(call):
    turned = ARCS[::-1]
    call(*(turned[name] for name in ARCS))
    with pytest.raises(pdflow.InputError, match="capacity has the label 1 at position 0, where tail has 0"):
        call(ARCS["tail"], ARCS["head"], ARCS["cost"], turned["capacity"])


def test_items_and_users_follow_their_matrix():
    profit = pd.DataFrame([[0, 5], [3, 0]], index=["a", "b"], columns=["b", "a"])
    assert pdflow.quadratic_knapsack(profit, pd.Series({"b": 9, "a": 1}), 1).chosen.tolist() == [True, False]
    correlation = pd.DataFrame(np.eye(2)[::-1], index=["a", "b"], columns=["b", "a"])
    assert pdflow.detect_bits(pd.Series({"b": -1, "a": 1}), correlation).bits.tolist() == [1, -1]


def test_a_meshs_demands_follow_its_positions():
    position = pd.DataFrame({"x": [0, 1, 2], "y": 0}, index=["gate", "near", "far"])
    demand = pd.Series({"far": 1, "near": 0, "gate": 0})
    assert pdflow.route_mesh(position, [(0, 1), (1, 2)], 1, demand, 0, 0).routes[0].nodes == (2, 1, 0)
