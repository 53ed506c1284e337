"""The residual network that the primal-dual methods work on.

Lower bounds are 0 here. Each arc has two *slots*: a forward one at its tail, with the room left on the arc, and a
backward one at its head, with its flow and the negated cost. Complementary slackness then has one form:
`price[node] <= cost[slot] + price[head[slot]]` for every slot of the node that has room.
"""

from typing import NamedTuple

from pdflow.kernels.base.jit import Array, inline, kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index

CLOSED = 2**62  # the length of a slot with no room: no label can be improved through it


class Graph(NamedTuple):
    """What never changes during a solve."""

    first: Array  # a node's slots are first[node] up to first[node + 1]
    head: Array
    reverse: Array  # the same arc's slot at the other end
    cost: Array
    forward: Array  # by arc: its forward slot


class Pair(NamedTuple):
    """The paper's flow-price pair. It always satisfies complementary slackness."""

    residual: Array
    length: Array  # the slot's cost if it has room, else CLOSED; this spares the search a branch
    price: Array
    surplus: Array


@inline
def slots_of(graph: Graph, node: int) -> range:
    return range(graph.first[node], graph.first[Index(node + 1)])


@inline
def tail_of(graph: Graph, slot: int) -> int:
    return graph.head[graph.reverse[slot]]


@inline
def set_residual(graph: Graph, pair: Pair, slot: int, residual: int) -> None:
    pair.residual[slot] = residual
    pair.length[slot] = graph.cost[slot] if residual > 0 else CLOSED


@inline
def augment(graph: Graph, pair: Pair, path: Array, amount: int) -> None:
    """Send `amount` along the slots of `path`."""
    for slot in path:
        reverse = graph.reverse[slot]
        set_residual(graph, pair, slot, pair.residual[slot] - amount)
        set_residual(graph, pair, reverse, pair.residual[reverse] + amount)
    pair.surplus[tail_of(graph, path[0])] -= amount
    pair.surplus[graph.head[path[-1]]] += amount


@inline
def path_capacity(graph: Graph, pair: Pair, path: Array) -> int:
    """The most that can leave the path's first node along it."""
    amount = pair.surplus[tail_of(graph, path[0])]
    for slot in path:
        amount = min(amount, pair.residual[slot])
    return amount


@kernel
def build_graph(graph: Graph, tail: Array, head: Array, cost: Array) -> None:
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
        ahead, back = first[Index(tail[arc])], graph.forward[arc]
        graph.head[ahead], graph.reverse[ahead], graph.cost[ahead] = head[arc], back, cost[arc]
        graph.head[back], graph.reverse[back], graph.cost[back] = tail[arc], ahead, -cost[arc]
        graph.forward[arc] = ahead


@kernel
def load_flow(graph: Graph, pair: Pair, capacity: Array, flow: Array) -> bool:
    """Take the flow nearest to `flow` that satisfies slackness with `pair.price`.

    `pair.surplus` holds the supplies on entry. False if the surpluses would be too large to work with.
    """
    surplus = pair.surplus
    for arc in range(capacity.size):
        ahead = graph.forward[arc]
        back = graph.reverse[ahead]
        tail, head = graph.head[back], graph.head[ahead]
        reduced_cost = graph.cost[ahead] + pair.price[head] - pair.price[tail]
        amount = 0
        if reduced_cost <= 0:
            amount = capacity[arc] if reduced_cost < 0 else min(max(flow[arc], 0), capacity[arc])
            surplus[tail] -= amount
            surplus[head] += amount
            if max(-surplus[tail], surplus[head]) > 2 * FLOW_LIMIT:
                return False
        set_residual(graph, pair, ahead, capacity[arc] - amount)
        set_residual(graph, pair, back, amount)
    total = 0
    for amount in surplus:
        total += max(amount, 0)
        if total > FLOW_LIMIT:
            return False
    return True


@kernel
def read_flow(graph: Graph, pair: Pair, flow: Array) -> None:
    for arc in range(flow.size):
        flow[arc] = pair.residual[graph.reverse[graph.forward[arc]]]
