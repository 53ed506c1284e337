"""The NetworkX backend. Each public function stands in for NetworkX's of the same name, quirks included.

NetworkX may load this module to ask about any of its functions, so the solvers load only when one of these is called.
"""

import contextlib
import math
from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np
from networkx.algorithms import flow as algorithms

import pdflow
from pdflow._arrays import Numbers
from pdflow._network import with_arrays
from pdflow._networkx.graph import Edges, FlowDict
from pdflow._numbers import UNLIMITED, as_array
from pdflow._text import name_some

Graph = Any

_STOCK_FLOW_FUNCS = (
    algorithms.boykov_kolmogorov,
    algorithms.dinitz,
    algorithms.edmonds_karp,
    algorithms.preflow_push,
    algorithms.shortest_augmenting_path,
)
_HARMLESS_OPTIONS = {"global_relabel_freq", "two_phase"}  # their options that don't change the answer


def convert_from_nx(graph: Graph, **_: Any) -> Graph:
    """Nothing is converted ahead of a call, so nothing can go stale."""
    # NetworkX is about to cache the result in this entry, and would warn of staleness on finding it there.
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("pdflow", None)
    return graph


def convert_to_nx(result: Any, **_: Any) -> Any:
    return result


def network_simplex(
    G: Graph, demand: Hashable = "demand", capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> tuple[float, FlowDict]:
    edges, solution = _simplex(G, demand, capacity, weight)
    return solution.cost, edges.flow_dict(solution.flow)


def min_cost_flow(
    G: Graph, demand: Hashable = "demand", capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> FlowDict:
    return network_simplex(G, demand, capacity, weight)[1]


def min_cost_flow_cost(
    G: Graph, demand: Hashable = "demand", capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> float:
    return _simplex(G, demand, capacity, weight)[1].cost


def capacity_scaling(
    G: Graph,
    demand: Hashable = "demand",
    capacity: Hashable = "capacity",
    weight: Hashable = "weight",
    heap: Any = None,
) -> tuple[float, FlowDict]:
    """Unlike the simplex, it takes an empty graph and negative capacities, and looks for unboundedness first."""
    edges, demands = _directed_edges(G), _demands(G, demand)
    with _as_networkx(edges):
        capacities, weights = np.maximum(edges.capacities(capacity), 0), edges.weights(weight)
        weights = np.where(capacities == 0, 0, weights)
        if {math.inf, -math.inf} & set(demands.values()) or (weights == -math.inf).any():
            raise nx.NetworkXUnfeasible("No flow satisfying all demands: a demand or a weight is infinite.")
        network = _network(edges, demands, capacities, weights)
        try:
            solution = pdflow.solve(network)
        except pdflow.InfeasibleError as error:
            if (weights == math.inf).any():
                raise NotImplementedError("the flow may have to take an edge of infinite weight") from error
            if len(error.nodes) < network.nodes:  # the totals agree, so a negative cycle must be reported first
                pdflow.solve(with_arrays(network, supply=np.zeros_like(network.supply)))
            raise
    return solution.cost, edges.flow_dict(solution.flow)


def max_flow_min_cost(
    G: Graph, s: Hashable, t: Hashable, capacity: Hashable = "capacity", weight: Hashable = "weight"
) -> FlowDict:
    if callable(capacity):
        raise NotImplementedError("NetworkX calls the function for the maximum flow, but not for the costs")
    edges, most = _max_flow(G, s, t, capacity)
    demands = _demands(G, "demand") | {s: -most.value, t: most.value}
    return edges.flow_dict(_min_cost(edges, demands, capacity, weight).flow)


def maximum_flow(
    flowG: Graph, _s: Hashable, _t: Hashable, capacity: Hashable = "capacity", flow_func: Any = None, **kwargs: Any
) -> tuple[float, FlowDict]:
    _check_flow_func(flow_func, kwargs)
    edges, most = _max_flow(flowG, _s, _t, capacity)
    return most.value, edges.flow_dict(most.flow)


def maximum_flow_value(
    flowG: Graph, _s: Hashable, _t: Hashable, capacity: Hashable = "capacity", flow_func: Any = None, **kwargs: Any
) -> float:
    _check_flow_func(flow_func, kwargs)
    return _max_flow(flowG, _s, _t, capacity)[1].value


def minimum_cut(
    flowG: Graph, _s: Hashable, _t: Hashable, capacity: Hashable = "capacity", flow_func: Any = None, **kwargs: Any
) -> tuple[float, tuple[set[Hashable], set[Hashable]]]:
    """NetworkX's cut has the smallest sink side, which is the smallest source side with every arc reversed."""
    _check_flow_func(flow_func, kwargs, cuts=True)
    edges, most = _max_flow(flowG, _s, _t, capacity, backwards=True)
    sink_side = {edges.nodes[node] for node in np.flatnonzero(most.source_side).tolist()}
    return most.value, (set(edges.nodes) - sink_side, sink_side)


def minimum_cut_value(
    flowG: Graph, _s: Hashable, _t: Hashable, capacity: Hashable = "capacity", flow_func: Any = None, **kwargs: Any
) -> float:
    _check_flow_func(flow_func, kwargs, cuts=True)
    return _max_flow(flowG, _s, _t, capacity)[1].value


@contextlib.contextmanager
def _as_networkx(edges: Edges, unbounded: str = "negative cycle with infinite capacity found") -> Iterator[None]:
    """Raises NetworkX's exceptions, in its words and then pdflow's. NotImplementedError lets NetworkX take over."""
    try:
        yield
    except pdflow.InfeasibleError as error:
        everywhere = len(error.nodes) == len(edges.nodes)
        verdict = "total node demand is not zero" if everywhere else "no flow satisfies all node demands"
        raise nx.NetworkXUnfeasible(f"{verdict}: {error}") from error
    except pdflow.UnboundedError as error:
        if edges.has_huge_capacity:
            raise NotImplementedError("the flow may fill a capacity of 2**63 - 1 or more") from error
        raise nx.NetworkXUnbounded(f"{unbounded}: {error}") from error
    except pdflow.InputError as error:
        raise NotImplementedError(str(error)) from error


def _directed_edges(graph: Graph) -> Edges:
    if not graph.is_directed():
        raise nx.NetworkXNotImplemented("not implemented for undirected type")
    return Edges(graph)


def _demands(graph: Graph, name: Hashable) -> dict[Hashable, Any]:
    return {node: data.get(name, 0) for node, data in graph.nodes(data=True)}


def _network(edges: Edges, demands: dict[Hashable, Any], capacity: Numbers, cost: Numbers) -> "pdflow.Network":
    demand = as_array(list(demands.values()), "demand")
    for node in np.flatnonzero((demand == math.inf) | (demand == -math.inf)):
        raise nx.NetworkXError(f"node {edges.nodes[node]!r} has infinite demand")
    if cost.dtype.kind != "f" and (cost == UNLIMITED).any():  # to pdflow it would mean "forbidden"
        raise NotImplementedError("a weight is 2**63 - 1")
    for arc in np.flatnonzero(capacity < 0).tolist():
        raise nx.NetworkXUnfeasible(f"edge {edges.ends(arc)!r} has negative capacity")
    network = pdflow.Network(edges.tail, edges.head, cost, demand, capacity, names=edges.nodes)
    return with_arrays(network, supply=-network.supply)  # negated only now, as the demands may have been unsigned


def _simplex(graph: Graph, demand: Hashable, capacity: Hashable, weight: Hashable) -> tuple[Edges, "pdflow.Solution"]:
    edges = _directed_edges(graph)
    if not edges.nodes:
        raise nx.NetworkXError("graph has no nodes")
    return edges, _min_cost(edges, _demands(graph, demand), capacity, weight)


def _min_cost(edges: Edges, demands: dict[Hashable, Any], capacity: Hashable, weight: Hashable) -> "pdflow.Solution":
    with _as_networkx(edges):
        capacities, weights = edges.capacities(capacity), edges.weights(weight)
        weights = np.where((capacities == 0) & (edges.tail != edges.head), 0, weights)  # NetworkX never reads these
        for arc in np.flatnonzero((weights == math.inf) | (weights == -math.inf)).tolist():
            raise nx.NetworkXError(f"edge {edges.ends(arc)!r} has infinite weight")
        return pdflow.solve(_network(edges, demands, capacities, weights))


def _check_flow_func(flow_func: Any, options: dict[str, Any], cuts: bool = False) -> None:
    """NetworkX's own algorithms all find the same value and cut, so pdflow stands in for any of them."""
    if flow_func is None:
        if options:
            raise nx.NetworkXError("You have to explicitly set a flow_func if you need to pass parameters via kwargs.")
        return
    if not callable(flow_func):
        raise nx.NetworkXError("flow_func has to be callable.")
    given = {name for name, value in options.items() if value is not None}
    if cuts and "cutoff" in given and flow_func is algorithms.preflow_push:
        raise nx.NetworkXError("cutoff should not be specified.")
    if flow_func not in _STOCK_FLOW_FUNCS or given - _HARMLESS_OPTIONS:
        raise NotImplementedError("pdflow takes no cutoff, residual network or flow_func of your own")


def _max_flow(
    graph: Graph, source: Hashable, sink: Hashable, capacity: Hashable, backwards: bool = False
) -> tuple[Edges, Any]:
    for node in (source, sink):
        if node not in graph:
            raise nx.NetworkXError(f"node {node} not in graph")
    if source == sink:
        raise nx.NetworkXError("source and sink are the same node")
    if graph.is_multigraph():
        raise nx.NetworkXError("MultiGraph and MultiDiGraph not supported (yet).")
    edges, direction = Edges(graph), -1 if backwards else 1
    tail, head = (edges.tail, edges.head)[::direction]
    start, end = (edges.index[source], edges.index[sink])[::direction]
    with _as_networkx(edges, unbounded="Infinite capacity path, flow unbounded above"):
        capacities = np.maximum(edges.capacities_for_cuts(capacity), 0)
        try:
            return edges, pdflow.max_flow(tail, head, capacities, start, end, nodes=len(edges.nodes))
        except pdflow.UnboundedError as error:  # it knows the nodes only by number
            path = name_some("edge", error.cycle[::direction], lambda arc: repr(edges.ends(arc)))
            raise pdflow.UnboundedError(f"nothing limits {path}", error.cycle[::direction]) from None
