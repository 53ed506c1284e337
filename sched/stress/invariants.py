"""The invariants of Bertsekas and Castañón (1993), checked over the whole network by code that the merge does not use.

Each check returns what is violated and at which node or arc, or NO_VIOLATION.
"""

from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.residual import REVERSE_CLOSED, SLOT_CLOSED, Graph, Pair

NO_VIOLATION, BOUNDS, CONSERVATION, PRICE_FELL, SLACKNESS, DEFICIT_PRICE, WRONG_COPY = range(7)


@inline
def _closed(residual: int, reverse: int) -> int:
    return (0 if residual else SLOT_CLOSED) | (0 if reverse else REVERSE_CLOSED)


@inline
def _arc_violation(graph: Graph, before: Pair, after: Pair, forward: int) -> int:
    backward = graph.reverse[forward]
    residual, flow = after.residual[forward], after.residual[backward]
    if residual < 0 or flow < 0 or residual + flow != before.residual[forward] + before.residual[backward]:
        return BOUNDS
    cost = graph.cost[forward]
    if (after.closed[forward], after.closed[backward]) != (_closed(residual, flow), _closed(flow, residual)):
        return BOUNDS  # a search would cross a bound, or stop short of one
    reduced_cost = cost + after.price[graph.head[forward]] - after.price[graph.head[backward]]
    return SLACKNESS if (reduced_cost < 0 and residual > 0) or (reduced_cost > 0 and flow > 0) else NO_VIOLATION


@inline
def _node_violation(graph: Graph, before: Pair, after: Pair, node: int) -> int:
    inflow = 0
    for slot in slots_of(graph, node):
        inflow += after.residual[slot] - before.residual[slot]
    if after.surplus[node] - before.surplus[node] != inflow:
        return CONSERVATION
    if after.price[node] < before.price[node]:
        return PRICE_FELL
    stays_in_deficit = before.surplus[node] < 0 and after.surplus[node] < 0
    return DEFICIT_PRICE if stays_in_deficit and after.price[node] != before.price[node] else NO_VIOLATION


@step
def check_merge(graph: Graph, before: Pair, after: Pair) -> tuple[int, int]:
    for node in range(after.price.size):
        violation = _node_violation(graph, before, after, node)
        if violation != NO_VIOLATION:
            return violation, node
    for arc in range(graph.forward.size):
        violation = _arc_violation(graph, before, after, graph.forward[arc])
        if violation != NO_VIOLATION:
            return violation, arc
    return NO_VIOLATION, 0


@step
def check_copy(graph: Graph, master: Pair, copy: Pair) -> tuple[int, int]:
    for node in range(master.price.size):
        same = copy.price[node] == master.price[node] and copy.surplus[node] == master.surplus[node]
        for slot in slots_of(graph, node):
            same &= copy.residual[slot] == master.residual[slot] and copy.closed[slot] == master.closed[slot]
        if not same:
            return WRONG_COPY, node
    return NO_VIOLATION, 0
