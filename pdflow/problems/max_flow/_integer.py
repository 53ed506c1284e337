"""Maximum flow with integer capacities, by the kernel for zero costs or as a minimum cost flow."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdflow._errors import InputError, TimeLimitError, UnboundedError
from pdflow._network import UNLIMITED, Network
from pdflow._prepare import frozen
from pdflow._solution import Partial, Solution
from pdflow._watch import Watch
from pdflow.kernels.jit import Array
from pdflow.kernels.max_flow import mark_side, new_graph, new_preflow, push_round
from pdflow.kernels.max_flow_arcs import INNER, SINK, SOURCE, Arcs, fold_terminals, load_arcs, mirror, read_arcs
from pdflow.kernels.residual import FLOW_LIMIT

VALUE_LIMIT = FLOW_LIMIT // 2 - 1  # the core counts both the supply and the demand
COLD = np.empty(0, np.int64)


class Answer(NamedTuple):
    value: int
    flow: Array
    source_side: Array


def pseudoflow(arcs: Arcs, start: Array, watch: Watch) -> Answer:
    """Solve from the flow `start`, which need not be feasible, or from COLD."""
    if answer := _solve_folded(arcs, start, watch):
        return answer
    most = value_bound(arcs)
    arcs = arcs._replace(capacity=frozen(np.minimum(arcs.capacity, most + 1)))
    return _solve_folded(arcs, start, watch) or _solve_throttled(arcs, most, start, watch)


def _solve_folded(arcs: Arcs, start: Array, watch: Watch) -> Answer | None:
    """None if the arcs from the sources, or those to the sinks, are too wide to fill at once."""
    nodes, count = arcs.role.size, arcs.tail.size
    graph, preflow = new_graph(nodes, count), new_preflow(nodes, count)
    supply, demand = np.zeros((2, nodes), np.int64)
    if not fold_terminals(arcs, graph.first, supply, demand):
        return None
    surplus, flow, side = preflow.surplus, np.empty(count, np.int64), np.empty(nodes, np.bool_)
    np.subtract(supply, demand, out=surplus, where=arcs.role == INNER)
    load_arcs(arcs, graph, preflow, _within(start, arcs.capacity))

    def push_all() -> None:
        for rounds in itertools.count():
            if push_round(graph, preflow, rounds):
                return
            if not watch.keep_going():
                read_arcs(arcs, graph, preflow, flow)
                raise watch.time_limit_error(flow, np.zeros(nodes, np.int64))

    def give_back(allowed: Array) -> None:
        """Send back to the nodes that it came from whatever surplus exceeds what is `allowed`."""
        if (surplus > allowed).any():
            kept = np.where(surplus < 0, surplus, allowed)
            np.subtract(surplus, kept, out=surplus)
            push_all()
            np.add(surplus, kept, out=surplus)

    push_all()
    mark_side(graph, preflow, 1, side)
    give_back(supply)
    if (-surplus > demand).any():  # only a start leaves such deficits
        mirror(graph, preflow)
        give_back(demand)
        mirror(graph, preflow)
    return Answer(read_arcs(arcs, graph, preflow, flow), flow, side | (arcs.role == SOURCE))


def _within(start: Array, capacity: Array) -> Array:
    """`start` cut to the capacities, or COLD if its surpluses might overflow."""
    flow = np.clip(start, 0, capacity) if start.size else COLD
    return flow if flow.sum(dtype=float) < FLOW_LIMIT else COLD


def _joined(arcs: Arcs) -> tuple[Arcs, int, int]:
    """The arcs with all sources made one node and all sinks another, and those two. None enters or leaves them."""
    source, sink = int(np.argmax(arcs.role == SOURCE)), int(np.argmax(arcs.role == SINK))
    node = np.choose(arcs.role, (np.arange(arcs.role.size), source, sink))
    tail, head = node[arcs.tail], node[arcs.head]
    return Arcs(tail, head, np.where((head == source) | (tail == sink), 0, arcs.capacity), arcs.role), source, sink


def _solve_throttled(arcs: Arcs, most: int, start: Array, watch: Watch) -> Answer:
    """Feed the sources through one new arc, and drain the sinks through another, each just wider than `most`."""
    (tail, head, capacity, role), source, sink = _joined(arcs)
    nodes, count = role.size, tail.size
    added = np.append(tail, (nodes, sink)), np.append(head, (source, nodes + 1)), np.append(capacity, [most + 1] * 2)
    roles = np.append(np.full_like(role, INNER), np.array([SOURCE, SINK], role.dtype))
    try:
        answer = _solve_folded(
            Arcs(*map(frozen, (*added, roles))), np.append(start, (0, 0)) if start.size else COLD, watch
        )
    except TimeLimitError as late:
        raise _without_added(late, arcs) from None
    if answer is None or answer.value > most:
        raise InputError("the maximum flow is 2^60 or more: use larger units for the capacities")
    return Answer(answer.value, answer.flow[:count], answer.source_side[:nodes] | (role == SOURCE))


def _without_added(late: TimeLimitError, arcs: Arcs) -> TimeLimitError:
    if late.partial is not None:
        late.partial = Partial(late.partial.flow[: arcs.tail.size], late.partial.price[: arcs.role.size])
    return late


def minimum_cost(arcs: Arcs, start: Partial | None, solve: Callable[[Network, Partial | None], Solution]) -> Array:
    """A maximum flow by the core: send more than can pass, with a bypass that is the only arc to cost anything."""
    offered = value_bound(arcs) + 1
    (tail, head, capacity, role), source, sink = _joined(arcs)
    cost, supply = np.append(np.zeros_like(tail), 1), np.zeros(role.size, np.int64)
    supply[[source, sink]] = offered, -offered
    network = Network(np.append(tail, source), np.append(head, sink), cost, supply, np.append(capacity, UNLIMITED))
    if start is not None:
        start = Partial(np.append(start.flow, max(offered - sum(start.flow[tail == source].tolist()), 0)), start.price)
    try:
        return solve(network, start).flow[:-1]
    except TimeLimitError as late:
        raise _without_added(late, arcs) from None


def value_bound(arcs: Arcs) -> int:
    """The capacity of some cut, or VALUE_LIMIT if that is less. Raises UnboundedError if no cut is finite."""
    leaves, enters = arcs.role[arcs.tail], arcs.role[arcs.head]
    cuts = [(leaves == SOURCE) & (enters != SOURCE), (leaves != SINK) & (enters == SINK)]
    wide = arcs.capacity > VALUE_LIMIT // (arcs.tail.size + 1)
    if all(wide[cut].any() for cut in cuts):
        side, path = search(arcs, wide)
        if path:
            side = bounded_side(arcs, arcs.capacity == UNLIMITED)
        cuts.append(side[arcs.tail] & ~side[arcs.head])
    return min(VALUE_LIMIT, *(sum(arcs.capacity[cut].tolist()) for cut in cuts))


def bounded_side(arcs: Arcs, unlimited: Array) -> Array:
    """The source side of a cut that has no `unlimited` arc. Raises UnboundedError if there is none."""
    side, path = search(arcs, unlimited)
    if path:
        shown = ", ".join(map(str, path[:8])) + (", ..." if len(path) > 8 else "")
        ends = f"from node {arcs.tail[path[0]]} to node {arcs.head[path[-1]]}"
        raise UnboundedError(f"nothing limits the flow {ends} along arc{'s' * (len(path) > 1)} {shown}", path)
    return side


def search(arcs: Arcs, usable: Array) -> tuple[Array, list[int]]:
    """The nodes that the sources reach by `usable` arcs, and the arcs of a path to a sink if there is one."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    (tail, head, _, role), source, sink = _joined(arcs)
    chosen = np.flatnonzero(usable)
    tail, head = tail[chosen], head[chosen]
    _, parent = breadth_first_order(csr_array((np.ones(chosen.size), (tail, head)), (role.size, role.size)), source)
    in_tree = parent[head] == tail
    arc_into = np.empty(role.size, np.int64)
    arc_into[head[in_tree]] = chosen[in_tree]
    path, node = [], sink
    while parent[node] >= 0:
        path.append(int(arc_into[node]))
        node = parent[node]
    return (parent >= 0) | (role == SOURCE), path[::-1]
