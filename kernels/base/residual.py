"""The residual network that the primal-dual methods work on.

Lower bounds are 0 here. Each arc has two *slots*: a forward one at its tail, with the room left on the arc, and a
backward one at its head, with its flow and the negated cost. Complementary slackness then has one form:
`price[node] <= cost[slot] + price[head[slot]]` for every slot of the node that has room.

Why nothing overflows. Preparation ensures that a simple path costs at most PATH_COST_LIMIT either way, and that
starting prices lie within START_PRICE_LIMIT. A node in deficit has always been in deficit, so it has its starting
price; a search prices nodes within two paths of such a node; relaxation stops at PRICE_LIMIT. So all prices lie
within PRICE_LIMIT. The total absolute surplus starts at no more than 2 * FLOW_LIMIT and never grows.
"""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel

FLOW_LIMIT = 2**61
PATH_COST_LIMIT = 2**58
START_PRICE_LIMIT = 2**60
PRICE_LIMIT = START_PRICE_LIMIT + 2 * PATH_COST_LIMIT
CLOSED = 2**62  # the length of a slot with no room: no label can be improved through it

Index = np.uint32  # unsigned, because Numba tests every signed index for wrap-around
INDEX_LIMIT = 2**31 - 1


class Graph(NamedTuple):
    """What never changes during a solve."""

    first: Array  # a node's slots are first[node] up to first[node + 1]
    head: Array
    twin: Array  # the same arc's slot at the other end
    cost: Array
    forward: Array  # by arc: its forward slot


class Pair(NamedTuple):
    """The paper's flow-price pair. It always satisfies complementary slackness."""

    room: Array
    length: Array  # the slot's cost if it has room, else CLOSED; this spares the search a branch
    price: Array
    surplus: Array


@inline
def slots_of(graph: Graph, node: int) -> range:
    return range(graph.first[node], graph.first[Index(node + 1)])


@inline
def tail_of(graph: Graph, slot: int) -> int:
    return graph.head[graph.twin[slot]]


@inline
def set_room(graph: Graph, pair: Pair, slot: int, room: int) -> None:
    pair.room[slot] = room
    pair.length[slot] = graph.cost[slot] if room > 0 else CLOSED


@inline
def augment(graph: Graph, pair: Pair, path: Array, amount: int) -> None:
    """Send `amount` along the slots of `path`."""
    for slot in path:
        twin = graph.twin[slot]
        set_room(graph, pair, slot, pair.room[slot] - amount)
        set_room(graph, pair, twin, pair.room[twin] + amount)
    pair.surplus[tail_of(graph, path[0])] -= amount
    pair.surplus[graph.head[path[-1]]] += amount


@inline
def path_room(graph: Graph, pair: Pair, path: Array) -> int:
    """The most that can leave the path's first node along it."""
    amount = pair.surplus[tail_of(graph, path[0])]
    for slot in path:
        amount = min(amount, pair.room[slot])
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
        graph.head[ahead], graph.twin[ahead], graph.cost[ahead] = head[arc], back, cost[arc]
        graph.head[back], graph.twin[back], graph.cost[back] = tail[arc], ahead, -cost[arc]
        graph.forward[arc] = ahead


@kernel
def load_flow(graph: Graph, pair: Pair, capacity: Array, flow: Array) -> bool:
    """Take the flow nearest to `flow` that satisfies slackness with `pair.price`.

    `pair.surplus` holds the supplies on entry. False if the surpluses would be too large to work with.
    """
    surplus = pair.surplus
    for arc in range(capacity.size):
        ahead = graph.forward[arc]
        back = graph.twin[ahead]
        tail, head = graph.head[back], graph.head[ahead]
        reduced_cost = graph.cost[ahead] + pair.price[head] - pair.price[tail]
        amount = 0
        if reduced_cost <= 0:
            amount = capacity[arc] if reduced_cost < 0 else min(max(flow[arc], 0), capacity[arc])
            surplus[tail] -= amount
            surplus[head] += amount
            if max(-surplus[tail], surplus[head]) > 2 * FLOW_LIMIT:
                return False
        set_room(graph, pair, ahead, capacity[arc] - amount)
        set_room(graph, pair, back, amount)
    total = 0
    for amount in surplus:
        total += max(amount, 0)
        if total > FLOW_LIMIT:
            return False
    return True


@kernel
def read_flow(graph: Graph, pair: Pair, flow: Array) -> None:
    for arc in range(flow.size):
        flow[arc] = pair.room[graph.twin[graph.forward[arc]]]
