"""The backend gives what NetworkX gives. It is found through entry points, so pdflow must be installed."""

import pickle
import subprocess
import sys
from math import inf

import networkx as nx
import numpy as np
import pytest

from pdflow._networkx import backend

pytestmark = pytest.mark.filterwarnings("error")
NAMES = [0, "a", (1, 2), frozenset("b"), 2.5, -1, "t"]


def random_graph(seed, kind):
    """Loops, missing attributes, a few negative capacities, and nodes that can't be sorted."""
    random, graph = np.random.default_rng(seed), kind()
    graph.add_nodes_from(NAMES)
    for tail, head in random.integers(0, 7, (24, 2)):
        data = {"weight": int(random.integers(-2, 9)), "capacity": int(random.integers(-(seed % 9 == 0), 6))}
        graph.add_edge(NAMES[tail], NAMES[head], **{key: data[key] for key in data if random.random() < 0.85})
    graph.nodes[0]["demand"], graph.nodes["t"]["demand"] = -4, 4 + (seed % 11 == 0)
    return graph


def outcome(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except nx.NetworkXException as error:
        return type(error)


def shape(flows):
    return {key: shape(value) for key, value in flows.items()} if isinstance(flows, dict) else type(flows)


def check_flow(graph, flows, demand):
    edges = graph.to_directed().edges(data=True, **({"keys": True} if graph.is_multigraph() else {}))
    received, cost = dict.fromkeys(graph, 0), 0
    for tail, head, *key, data in edges:
        flow = flows[tail][head][key[0]] if key else flows[tail][head]
        assert 0 <= flow <= max(data.get("capacity", inf), 0)
        received[tail] -= flow
        received[head] += flow
        cost += flow * data.get("weight", 0)
    assert received == {node: demand.get(node, 0) for node in graph}
    return cost


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph, nx.Graph])
@pytest.mark.parametrize("function", [nx.network_simplex, nx.capacity_scaling])
def test_minimum_cost(function, kind):
    for seed in range(40):
        graph = random_graph(seed, kind)
        expected, found = outcome(function, graph), outcome(function, graph, backend="pdflow")
        if isinstance(expected, type):
            assert found is expected, seed
            continue
        assert type(found[0]) is int and shape(found[1]) == shape(expected[1])
        assert found[0] == expected[0] == check_flow(graph, found[1], {0: -4, "t": 4})


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph, nx.MultiDiGraph])
def test_maximum_flow_and_the_same_cut(kind):
    for seed in range(40):
        graph = random_graph(seed, kind)
        for function in (nx.minimum_cut, nx.minimum_cut_value, nx.maximum_flow_value):
            assert outcome(function, graph, 0, "t", backend="pdflow") == outcome(function, graph, 0, "t"), seed
        if not isinstance(expected := outcome(nx.maximum_flow, graph, 0, "t"), type):
            value, flows = nx.maximum_flow(graph, 0, "t", backend="pdflow")
            assert type(value) is int and value == expected[0] and shape(flows) == shape(expected[1])
            check_flow(graph, flows, {0: -value, "t": value})
            assert not any(flows[tail][head] and flows[head].get(tail) for tail, head in graph.edges)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_cheapest_maximum_flow(kind):
    for seed in range(40):
        graph = random_graph(seed, kind)
        expected, found = (outcome(nx.max_flow_min_cost, graph, 0, "t", backend=name) for name in (None, "pdflow"))
        if isinstance(expected, type):
            assert found is expected, seed
        else:
            value = nx.maximum_flow_value(graph, 0, "t")
            assert check_flow(graph, found, {0: -value, "t": value}) == nx.cost_of_flow(graph.to_directed(), expected)


@pytest.fixture
def pipe():
    graph = nx.DiGraph([("s", "t", {"weight": 2, "capacity": 5})])
    nx.set_node_attributes(graph, {"s": -3, "t": 3}, "demand")
    return graph


def test_an_edit_in_place_is_seen_without_a_warning(pipe):
    assert nx.min_cost_flow_cost(pipe, backend="pdflow") == 6
    pipe["s"]["t"]["weight"] = 0.7
    assert repr(nx.min_cost_flow_cost(pipe, backend="pdflow")) == "2.1"
    assert b"pdflow" not in pickle.dumps(pipe)


def test_views_and_other_attribute_names(pipe):
    pipe.add_edge("t", "s", price=np.float32(0.5), room=np.uint8(9))
    nx.set_node_attributes(pipe, {"s": -1.5, "t": 1.5}, "need")
    found = nx.network_simplex(pipe.reverse(copy=False), "need", "room", "price", backend="pdflow")
    assert found == (0.75, {"s": {"t": 1.5}, "t": {"s": 0}})


@pytest.mark.parametrize("huge", [sys.maxsize, 2**63, 10**30])
def test_huge_integers(pipe, huge):
    pipe["s"]["t"]["capacity"] = huge
    assert nx.min_cost_flow(pipe, backend="pdflow") == {"s": {"t": 3}, "t": {}}
    with pytest.raises(NotImplementedError):
        nx.maximum_flow_value(pipe, "s", "t", backend="pdflow")
    pipe["s"]["t"]["weight"] = huge
    with nx.config(backend_priority=["pdflow"]):
        assert nx.maximum_flow_value(pipe, "s", "t") == huge
        assert nx.min_cost_flow_cost(pipe) == 3 * huge


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_a_capacity_may_be_a_function_or_none(kind):
    """So it may in NetworkX 3.7. The backend is called directly, so that earlier versions test it too."""
    graph = kind([("s", "a", {"lanes": 9}), ("a", "t", {"lanes": 7}), ("s", "t", {"lanes": None})])
    assert backend.maximum_flow_value(graph, "s", "t", capacity="lanes") == 7
    assert backend.minimum_cut(graph, "s", "t", lambda *edge: edge[2]["lanes"] and 5 * edge[2]["lanes"])[0] == 35
    if tuple(map(int, nx.__version__.split(".")[:2])) >= (3, 7):

        def by_tail(tail, head, data):
            return {"s": 2, "a": 1, "t": 50}[tail]

        assert nx.maximum_flow_value(graph, "t", "s", by_tail, backend="pdflow") == nx.maximum_flow_value(
            graph, "t", "s", by_tail
        )


@pytest.mark.parametrize(("function", "closed"), [(nx.capacity_scaling, {}), (nx.network_simplex, {"capacity": 0})])
def test_an_unused_edge_may_have_an_infinite_weight(pipe, function, closed):
    pipe.add_edge("s", "x", weight=inf, **closed)
    pipe.add_edge("x", "t", weight=0)
    assert function(pipe, backend="pdflow") == function(pipe)


@pytest.mark.parametrize("value", ["5", None, [1, 2], 1j])
def test_what_is_no_number_is_declined(pipe, value):
    pipe["s"]["t"]["weight"] = value
    for function in (nx.network_simplex, nx.capacity_scaling):
        with pytest.raises(NotImplementedError):
            function(pipe, backend="pdflow")


def test_errors_name_the_nodes(pipe):
    pipe["s"]["t"]["capacity"] = 1
    with pytest.raises(nx.NetworkXUnfeasible, match="node 's' must ship 3 but its arcs carry 1"):
        nx.min_cost_flow(pipe, backend="pdflow")


def test_importing_networkx_loads_no_numba():
    script = (
        "import sys, networkx as nx; assert 'pdflow' in nx.min_cost_flow.backends;"
        "nx.config.backend_priority = ['pdflow']; nx.shortest_path(nx.path_graph(3), 0, 2);"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


@pytest.mark.parametrize("function", [nx.maximum_flow, nx.minimum_cut])
def test_an_unlimited_path_is_named_by_its_edges(function):
    with pytest.raises(nx.NetworkXUnbounded, match=r"edges \('a', 'b'\) and \('b', 'c'\)"):
        function(nx.DiGraph(["ab", "bc"]), "a", "c", backend="pdflow")
