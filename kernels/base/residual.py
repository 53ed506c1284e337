"""The residual network that the primal-dual methods work on.

Lower bounds are 0 here. Each arc gives two residual arcs, whose places in the adjacency arrays are its *slots*. The
forward slot, at the tail, has the arc's cost, and its residual capacity is the capacity less the flow. The backward
slot, at the head, has the negated cost, and its residual capacity is the flow.

Complementary slackness then has one form: `price[node] <= cost[slot] + price[head[slot]]` for each of the node's
slots that has residual capacity.
"""

from typing import NamedTuple, Protocol

from pdflow._arrays import Amounts, Indices, Money
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index

CLOSED = 2**62  # the length of a slot with no residual capacity, so long that no search takes it


class Adjacency(Protocol):
    """Any record that lists slots by node."""

    @property
    def first(self) -> Indices: ...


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
    price: Money  # by node
    surplus: Amounts  # by node: supply plus inflow minus outflow. A negative surplus is a deficit


@inline
def slots_of(graph: Adjacency, node: int) -> range:
    return range(graph.first[node], graph.first[Index(node + 1)])


@inline
def tail_of(graph: Graph, slot: int) -> int:
    return graph.head[graph.reverse[slot]]


@inline
def set_residual(graph: Graph, pair: Pair, slot: int, residual: int) -> None:
    pair.residual[slot] = residual
    pair.length[slot] = graph.cost[slot] if residual > 0 else CLOSED


@inline
def augment(graph: Graph, pair: Pair, path: Indices, amount: int) -> None:
    """Send `amount` along the slots of `path`."""
    for slot in path:
        reverse = graph.reverse[slot]
        set_residual(graph, pair, slot, pair.residual[slot] - amount)
        set_residual(graph, pair, reverse, pair.residual[reverse] + amount)
    pair.surplus[tail_of(graph, path[0])] -= amount
    pair.surplus[graph.head[path[-1]]] += amount


@inline
def path_capacity(graph: Graph, pair: Pair, path: Indices) -> int:
    """The most that can leave the path's first node along it."""
    amount = pair.surplus[tail_of(graph, path[0])]
    for slot in path:
        amount = min(amount, pair.residual[slot])
    return amount


@kernel
def build_graph(graph: Graph, tail: Indices, head: Indices, cost: Money) -> None:
    """Fill `graph`, with each node's forward slots before its backward ones."""
    first = graph.first
    for node in range(first.size):
        first[node] = 0
    for arc in range(tail.size):
        first[Index(tail[arc])] += 1
        first[Index(head[arc])] += 1
    for node in range(1, first.size):
        first[node] += first[node - 1]
    for arc in range(tail.size - 1, -1, -1):
        first[Index(head[arc])] -= 1
        graph.forward[arc] = first[Index(head[arc])]  # the backward slot, until the next pass
    for arc in range(tail.size - 1, -1, -1):
        first[Index(tail[arc])] -= 1
        forward, backward = first[Index(tail[arc])], graph.forward[arc]
        graph.head[forward], graph.reverse[forward], graph.cost[forward] = head[arc], backward, cost[arc]
        graph.head[backward], graph.reverse[backward], graph.cost[backward] = tail[arc], forward, -cost[arc]
        graph.forward[arc] = forward


@kernel
def load_flow(graph: Graph, pair: Pair, capacity: Amounts, flow: Amounts) -> bool:
    """Take the flow nearest to `flow` that satisfies slackness with `pair.price`.

    `pair.surplus` holds the supplies on entry. False if the surpluses would be too large to work with.
    """
    surplus = pair.surplus
    for arc in range(capacity.size):
        forward = graph.forward[arc]
        backward = graph.reverse[forward]
        tail, head = graph.head[backward], graph.head[forward]
        reduced_cost = graph.cost[forward] + pair.price[head] - pair.price[tail]
        amount = 0
        if reduced_cost <= 0:
            amount = capacity[arc] if reduced_cost < 0 else min(max(flow[arc], 0), capacity[arc])
            surplus[tail] -= amount
            surplus[head] += amount
            if max(-surplus[tail], surplus[head]) > 2 * FLOW_LIMIT:
                return False
        set_residual(graph, pair, forward, capacity[arc] - amount)
        set_residual(graph, pair, backward, amount)
    total = 0
    for amount in surplus:
        total += max(amount, 0)
        if total > FLOW_LIMIT:
            return False
    return True


@kernel
def read_flow(graph: Graph, pair: Pair, flow: Amounts) -> None:
    """Fill `flow`, by arc."""
    for arc in range(flow.size):
        flow[arc] = pair.residual[graph.reverse[graph.forward[arc]]]
