"""The residual network that the primal-dual methods work on.

Lower bounds are 0 here. Each arc gives two residual arcs, whose places in the adjacency arrays are its *slots*. The
forward slot, at the tail, has the arc's cost, and its residual capacity is the capacity less the flow. The backward
slot, at the head, has the negated cost, and its residual capacity is the flow.

Complementary slackness then has one form: `price[node] <= cost[slot] + price[head[slot]]` for each of the node's
slots that has residual capacity.
"""

from typing import NamedTuple

from pdflow._arrays import Amounts, Indices, Mask, Money
from pdflow.kernels.base.adjacency import AHEAD, Part, next_slot, nth_of
from pdflow.kernels.base.atomics import add, prefetch_to_write
from pdflow.kernels.base.checks import move_surplus
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index

CLOSED = 2**62  # the length of a slot with no residual capacity, so long that no search takes it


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
    length: Money  # by slot: its cost, or CLOSED if `residual` is 0. This saves the search a branch
    entered: Mask  # by slot: whether its reverse has residual capacity. This saves a backward search a cache miss
    price: Money  # by node
    surplus: Amounts  # by node: supply plus inflow minus outflow. A negative surplus is a deficit


@inline
def tail_of(graph: Graph, slot: int) -> int:
    return graph.head[graph.reverse[slot]]


@inline
def set_residuals(graph: Graph, pair: Pair, slot: int, ahead: int, back: int) -> None:
    """Set the residual capacities of a slot and of its reverse."""
    reverse, cost = graph.reverse[slot], graph.cost[slot]
    pair.residual[slot], pair.residual[reverse] = ahead, back
    pair.length[slot], pair.length[reverse] = cost if ahead > 0 else CLOSED, -cost if back > 0 else CLOSED
    pair.entered[slot], pair.entered[reverse] = back > 0, ahead > 0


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
def count_slots(arcs: Loading, forward: Indices, backward: Indices, part: Part) -> None:
    for arc in range(Index(part.begin), Index(part.end)):
        forward[Index(arcs.tail[arc])] += 1
        backward[Index(arcs.head[arc])] += 1


@inline
def _prefetch_slot(graph: Graph, pair: Pair, slot: int) -> None:
    prefetch_to_write(graph.head, slot)
    prefetch_to_write(graph.reverse, slot)
    prefetch_to_write(graph.cost, slot)
    prefetch_to_write(pair.residual, slot)
    prefetch_to_write(pair.length, slot)


@kernel
def fill_slots(graph: Graph, pair: Pair, arcs: Loading, forward: Indices, backward: Indices, part: Part) -> bool:
    """Lay out a part's arcs, each with the flow nearest to its own that satisfies slackness with `pair.price`.

    `forward` and `backward` hold the places that `place_slots` gave. The flows are added to the surpluses. False if
    one of those would overflow.
    """
    racing = part.end - part.begin < arcs.tail.size
    for steps in range(part.end - part.begin):
        _prefetch_slot(graph, pair, backward[Index(arcs.head[nth_of(part, steps + AHEAD)])])
        arc: int = nth_of(part, steps)
        tail, head, cost, capacity = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.cost[arc], arcs.capacity[arc]
        ahead, back = next_slot(part, forward, tail), next_slot(part, backward, head)
        graph.head[ahead], graph.reverse[ahead], graph.cost[ahead] = head, back, cost
        graph.head[back], graph.reverse[back], graph.cost[back] = tail, ahead, -cost
        graph.forward[arc] = ahead
        reduced_cost, amount = cost + pair.price[head] - pair.price[tail], 0
        if reduced_cost <= 0:
            amount = capacity if reduced_cost < 0 else min(max(arcs.flow[arc], 0), capacity)
            if not move_surplus(pair.surplus, tail, head, amount, racing):
                return False
        set_residuals(graph, pair, ahead, capacity - amount, amount)
    return True


@kernel
def read_flow(graph: Graph, pair: Pair, flow: Amounts, begin: int, end: int) -> None:
    """Fill `flow` for the arcs from `begin` up to `end`."""
    for arc in range(Index(begin), Index(end)):
        forward = graph.forward[arc]
        flow[arc] = pair.residual[graph.reverse[forward]] if pair.entered[forward] else 0
