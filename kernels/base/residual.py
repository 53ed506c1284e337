"""The residual network that the primal-dual methods work on.

Lower bounds are 0 here. Each arc gives two residual arcs, whose places in the adjacency arrays are its *slots*. The
forward slot, at the tail, has the arc's cost, and its residual capacity is the capacity less the flow. The backward
slot, at the head, has the negated cost, and its residual capacity is the flow.

Complementary slackness then has one form: `price[node] <= cost[slot] + price[head[slot]]` for each of the node's
slots that has residual capacity.
"""

from typing import NamedTuple

from pdflow._arrays import Amounts, Codes, Indices, Money
from pdflow.kernels.base.adjacency import AHEAD, Part, next_slot, nth_of, slots_of
from pdflow.kernels.base.atomics import add, prefetch, prefetch_to_write
from pdflow.kernels.base.hubs import BLOCK_BITS, NO_FLOOR
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index

CLOSED = 2**62  # added to the length of a slot with no residual capacity, so that no search takes it
SLOT_CLOSED, REVERSE_CLOSED = 1, 2  # it has no residual capacity; its reverse has none


class Graph(NamedTuple):
    """What never changes during a solve."""

    first: Indices  # a node's slots are first[node] up to first[node + 1]
    head: Indices  # by slot
    reverse: Indices  # by slot: the slot of the reverse arc
    cost: Money  # by slot
    forward: Indices  # by arc: its forward slot


class Pair(NamedTuple):
    """A flow-price pair (Bertsekas and Castañón, 1993). It always satisfies complementary slackness."""

    residual: Amounts  # by slot: the residual capacity
    closed: Codes  # by slot: the bits SLOT_CLOSED and REVERSE_CLOSED. A search reads these, as they take far less cache
    price: Money  # by node
    surplus: Amounts  # by node: supply plus inflow minus outflow. A negative surplus is a deficit
    floor: Money  # by block of slots: see hubs.py


@inline
def tail_of(graph: Graph, slot: int) -> int:
    return graph.head[graph.reverse[slot]]


@inline
def length_of(graph: Graph, pair: Pair, slot: int) -> int:
    """The slot's cost, plus CLOSED if it has no residual capacity. This saves a search a branch."""
    return graph.cost[slot] + CLOSED * (pair.closed[slot] & SLOT_CLOSED)


@inline
def reverse_length_of(graph: Graph, pair: Pair, slot: int) -> int:
    """`length_of` the slot's reverse, without the cache miss of going there."""
    return CLOSED // REVERSE_CLOSED * (pair.closed[slot] & REVERSE_CLOSED) - graph.cost[slot]


@inline
def _set_slot(pair: Pair, slot: int, ahead: int, back: int) -> None:
    pair.residual[slot], pair.closed[slot] = ahead, SLOT_CLOSED * (ahead <= 0) + REVERSE_CLOSED * (back <= 0)


@inline
def set_residuals(graph: Graph, pair: Pair, slot: int, ahead: int, back: int) -> None:
    """Set the residual capacities of a slot and of its reverse."""
    _set_slot(pair, slot, ahead, back)
    _set_slot(pair, graph.reverse[slot], back, ahead)
    pair.floor[Index(slot >> BLOCK_BITS)] = pair.floor[Index(graph.reverse[slot] >> BLOCK_BITS)] = NO_FLOOR


@inline
def augment(graph: Graph, pair: Pair, path: Indices, amount: int) -> None:
    """Send `amount` along the slots of `path`. Workers read the master pair's surpluses without its lock."""
    for slot in path:
        set_residuals(graph, pair, slot, pair.residual[slot] - amount, pair.residual[graph.reverse[slot]] + amount)
    add(pair.surplus, tail_of(graph, path[0]), -amount, False)
    add(pair.surplus, graph.head[path[-1]], amount, False)


@inline
def path_capacity(graph: Graph, pair: Pair, path: Indices) -> int:
    """The most that can leave the path's first node along it."""
    amount = pair.surplus[tail_of(graph, path[0])]
    for slot in path:
        amount = min(amount, pair.residual[slot])
    return amount


class Loading(NamedTuple):
    """What a graph and a pair are made from, by arc."""

    tail: Indices
    head: Indices
    cost: Money
    capacity: Amounts
    flow: Amounts  # any values will do


@kernel
def link_slots(graph: Graph, arcs: Loading, forward: Indices, backward: Indices, part: Part) -> None:
    """Give a part's arcs their slots, from the places that `place_slots` left in `forward` and `backward`.

    These writes are scattered, so they are kept few. For now a slot's `head` is twice its arc, plus 1 if backward.
    """
    for steps in range(part.end - part.begin):
        later = backward[Index(arcs.head[nth_of(part, steps + AHEAD)])]
        prefetch_to_write(graph.head, later)
        prefetch_to_write(graph.reverse, later)
        arc = nth_of(part, steps)
        ahead, back = next_slot(part, forward, Index(arcs.tail[arc])), next_slot(part, backward, Index(arcs.head[arc]))
        graph.head[ahead], graph.reverse[ahead], graph.forward[arc] = 2 * arc, back, ahead
        graph.head[back], graph.reverse[back] = 2 * arc + 1, ahead


@inline
def _fill_slot(graph: Graph, pair: Pair, arcs: Loading, slot: int) -> int:
    """Returns the flow that the slot's arc brings to the slot's node."""
    arc, is_backward = Index(graph.head[slot] >> 1), graph.head[slot] & 1
    tail, head, cost, capacity = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.cost[arc], arcs.capacity[arc]
    reduced_cost, flow = cost + pair.price[head] - pair.price[tail], 0
    if reduced_cost <= 0:
        flow = capacity if reduced_cost < 0 else min(max(arcs.flow[arc], 0), capacity)
    residual = flow if is_backward else capacity - flow
    graph.head[slot], graph.cost[slot] = tail if is_backward else head, -cost if is_backward else cost
    _set_slot(pair, slot, residual, capacity - residual)
    return flow if is_backward else -flow


@kernel
def fill_slots(graph: Graph, pair: Pair, arcs: Loading, begin: int, end: int) -> bool:
    """Fill the slots of these nodes. Each arc gets the flow nearest to its own that satisfies slackness.

    The flows are added to the nodes' surpluses. False if one of those would overflow.
    """
    last = graph.first[end] - 1
    for node in range(Index(begin), Index(end)):
        surplus = pair.surplus[node]
        for slot in slots_of(graph, node):
            later = graph.head[Index(min(slot + 2 * AHEAD, last))] >> 1
            for column in (arcs.tail, arcs.head, arcs.cost, arcs.capacity):
                prefetch(column, later)
            surplus += _fill_slot(graph, pair, arcs, slot)
            if abs(surplus) > 2 * FLOW_LIMIT:
                return False
        pair.surplus[node] = surplus
    return True


@kernel
def read_flow(graph: Graph, pair: Pair, flow: Amounts, begin: int, end: int) -> None:
    """Fill `flow` for the arcs from `begin` up to `end`."""
    for arc in range(Index(begin), Index(end)):
        forward = graph.forward[arc]
        flow[arc] = 0 if pair.closed[forward] & REVERSE_CLOSED else pair.residual[graph.reverse[forward]]
