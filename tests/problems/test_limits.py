from math import inf

import networkx as nx
import numpy as np
import pytest
from helpers import changed, random_network
from scipy.optimize import linprog

import pdflow
from pdflow import InfeasibleError, InputError, Network, cheapest_max_flow, solve_with_limits

DEPOTS = Network([0, 1, 1], [2, 2, 3], [1, 3, 2], [4, 9, -6, -5], [9, 9, 3], names=["a", "b", "x", "y"])


def by_highs(network, limits):
    """The least cost, or None. The supplies are variables, after the flows."""
    incidence = np.zeros((network.nodes, network.arcs))
    np.add.at(incidence, (network.tail, np.arange(network.arcs)), 1)
    np.add.at(incidence, (network.head, np.arange(network.arcs)), -1)
    rows, sides, supply = np.hstack([incidence, -np.eye(network.nodes)]), np.zeros(network.nodes), network.supply
    least = supply if limits == "demand" else supply.clip(max=0)
    most = supply if limits == "supply" else supply.clip(min=0)
    bounds = np.column_stack([np.append(network.lower, least), np.append(network.capacity, most)])
    if limits == "both":
        shipped = np.append(np.zeros(network.arcs), supply > 0)
        if (largest := linprog(-shipped, A_eq=rows, b_eq=sides, bounds=bounds).fun) is None:
            return None
        rows, sides = np.vstack([rows, shipped]), np.append(sides, -largest)
    return linprog(np.append(network.cost, 0 * supply), A_eq=rows, b_eq=sides, bounds=bounds).fun


def check_certificate(network, limits, error):
    inside = np.isin(np.arange(network.nodes), error.nodes)
    leaving, entering = inside[network.tail] & ~inside[network.head], ~inside[network.tail] & inside[network.head]
    supply = network.supply[inside]
    least = (supply if limits == "demand" else supply.clip(max=0)).sum()
    most = (supply if limits == "supply" else supply.clip(min=0)).sum()
    stranded = least + network.lower[entering].sum() - network.capacity[leaving].sum()
    unmet = network.lower[leaving].sum() - most - network.capacity[entering].sum()
    assert 0 < error.shortfall == pytest.approx(max(stranded, unmet))


@pytest.mark.parametrize("unit", [1, 7])
@pytest.mark.parametrize("limits", ["supply", "demand", "both"])
def test_limits_agree_with_highs(limits, unit):
    outcomes = set()
    for seed in range(25):
        base = random_network(seed, 6, 10)
        supply = base.supply + np.random.default_rng(seed).integers(-2, 3, 6)
        supply = np.where(supply > 0 if limits == "supply" else supply < 0, 2 * supply, supply)
        supply = supply // 8 if limits == "both" and seed % 2 else supply  # too little for some lower bounds
        network = changed(base, supply=supply / unit, capacity=base.capacity / unit, lower=base.lower / unit)
        expected = by_highs(network, limits)
        outcomes.add(expected is None)
        if expected is None:
            with pytest.raises(InfeasibleError) as caught:
                solve_with_limits(network, limits)
            check_certificate(network, limits, caught.value)
        else:
            shipment = solve_with_limits(network, limits)
            assert shipment.cost == pytest.approx(expected, abs=1e-7)
            pdflow.verify(changed(network, supply=shipment.supply), shipment)
    assert outcomes == {True, False}


def test_the_larger_total_is_the_limit():
    assert solve_with_limits(changed(DEPOTS, capacity=9)).supply.tolist() == [4, 7, -6, -5]
    assert solve_with_limits(changed(DEPOTS, supply=[4, 3, -6, -5])).supply.tolist() == [4, 3, -4, -3]


@pytest.mark.parametrize("huge", [2**63 - 1, 1e30])
def test_a_huge_limit_is_none(huge):
    assert solve_with_limits(changed(DEPOTS, supply=[huge, huge, -6, -3])).cost == 12


def test_errors_use_the_users_names():
    with pytest.raises(InfeasibleError, match="node 'y' must receive 5 but its arcs carry 3"):
        solve_with_limits(DEPOTS)
    with pytest.raises(InfeasibleError, match="supplies total 13 but the demands total 11"):
        solve_with_limits(Network([0, 1], [1, 0], [1, 1], [13, -11]), "demand")
    with pytest.raises(pdflow.UnboundedError, match=r"arc 1 \('b' -> 'b'\)"):
        solve_with_limits(Network([0, 1], [1, 1], [1, -1], [2, -1], names=["a", "b"]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((DEPOTS, "simplex"), "limits must be one of"),
        ((DEPOTS, "both", "fast"), "method must be one of"),
        (([1], "both"), "must be a pdflow.Network"),
        ((Network([0], [1], [1], [2**63 - 1, 1 - 2**63]), "both"), "use larger units"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        solve_with_limits(*arguments)


def test_time_limit():
    with pytest.raises(pdflow.TimeLimitError, match="time limit of 0 s"):
        solve_with_limits(DEPOTS, "both", "pd", time_limit=0)


@pytest.mark.parametrize("unit", [1, 10, 7])
def test_cheapest_max_flow_agrees_with_networkx(unit):
    for seed in range(15):
        random, graph = np.random.default_rng(seed), nx.gnm_random_graph(9, 35, seed, directed=True)
        (tail, head), cost, capacity = np.array(graph.edges).T, random.integers(-3, 9, 35), random.integers(0, 9, 35)
        for arc, (_, _, data) in enumerate(graph.edges(data=True)):
            data.update(weight=int(cost[arc]), capacity=int(capacity[arc]))
        graph.add_edges_from([("s", 0), ("s", 1), (7, "t"), (8, "t")])
        flow = nx.max_flow_min_cost(graph, "s", "t")
        method = ("auto", "pd", "scaling")[seed % 3]
        best = cheapest_max_flow(tail, head, cost, capacity / unit, [0, 1], {7, 8}, method, nodes=9)
        assert best.value * unit == pytest.approx(sum(flow["s"].values()), rel=1e-9)
        assert best.cost * unit == pytest.approx(nx.cost_of_flow(graph, flow), abs=1e-8)
        assert best.flow[best.cut] == pytest.approx(capacity[best.cut] / unit)


def test_cheapest_max_flow_must_be_bounded():
    with pytest.raises(pdflow.UnboundedError):
        cheapest_max_flow([0], [1], [1], inf, 0, 1)
    with pytest.raises(pdflow.UnboundedError) as caught:
        cheapest_max_flow([0, 1], [1, 1], [1, -1], [3, inf], 0, 1)
    assert caught.value.cycle == [1]
