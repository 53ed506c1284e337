"""Finds prices at which no arc of a given set has a negative reduced cost, or else a negative cycle of those arcs.

The method is Bellman-Ford (Bellman, "On a routing problem", 1958), with a search for a cycle among the parents after
each pass. Without a negative cycle, n nodes need at most n passes. A pass scans each node in its turn, and makes at
most n scans out of turn. With m arcs and a largest degree of d it takes O(m + n d) time, not the textbook's O(m).
"""

from pdflow._arrays import Indices, Mask, Money
from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.jit import kernel, step
from pdflow.kernels.base.limits import PATH_COST_LIMIT, Index
from pdflow.kernels.base.residual import Graph, tail_of

NO_CYCLE, UNFINISHED = -1, -2
ROOT = -1  # the parent of a node whose price has not been raised
_UNSEEN = -1
_QUICK_SWEEPS = 6  # before `close_quickly` gives up; `python -m bench core` measures it, on its circulations


@step
def _node_on_cycle(graph: Graph, parent: Indices, visitor: Indices) -> int:
    """A node on a cycle of `parent` slots, or NO_CYCLE. `visitor` is scratch space."""
    for node in range(parent.size):
        visitor[node] = _UNSEEN
    for start in range(parent.size):
        node = start
        while visitor[node] == _UNSEEN and parent[node] != ROOT:
            visitor[node] = start
            node = tail_of(graph, parent[node])
        if visitor[node] == start:
            return node
    return NO_CYCLE


@kernel
def depth_first_order(graph: Graph, usable: Mask, order: Indices, cursor: Indices, stack: Indices) -> None:
    """Fill `order` with the nodes in reverse postorder, in which only slots that close a cycle lead backwards."""
    for node in range(order.size):
        cursor[node] = _UNSEEN
    left = order.size
    for root in range(order.size):
        if cursor[root] != _UNSEEN:
            continue
        stack[0], cursor[root], depth = root, graph.first[root], 1
        while depth > 0:
            node = stack[depth - 1]
            slot = cursor[node]
            if slot == graph.first[node + 1]:
                depth, left = depth - 1, left - 1
                order[left] = node
                continue
            cursor[node], head = slot + 1, graph.head[slot]
            if usable[slot] and cursor[head] == _UNSEEN:
                stack[depth], cursor[head] = head, graph.first[head]
                depth += 1


@kernel
def raise_heads(
    graph: Graph, usable: Mask, order: Indices, price: Money, parent: Indices, pending: Mask, stack: Indices
) -> int:
    """One pass over the nodes in `order`, raising the head's price wherever a usable slot's reduced cost is negative.

    Returns NO_CYCLE if no price had to rise. Otherwise returns a node on a negative cycle of `parent` slots, or
    UNFINISHED. `pending` marks the nodes still to scan, in this pass or the next.
    """
    outcome = NO_CYCLE
    budget = price.size  # of scans out of turn, which let one pass follow a long chain that runs against `order`
    for turn in order:
        stack[0], depth = turn, int(pending[turn])
        while depth > 0:
            depth -= 1
            node = stack[depth]
            pending[node] = False
            for slot in slots_of(graph, node):
                head = graph.head[slot]
                if usable[slot] and price[node] - graph.cost[slot] > price[head]:
                    price[head], parent[head] = price[node] - graph.cost[slot], slot
                    if price[head] > PATH_COST_LIMIT:  # no simple path gives such a price, so there is a cycle
                        return _node_on_cycle(graph, parent, stack)
                    if not pending[head] and budget > 0:
                        stack[depth] = head
                        depth += 1
                        budget -= 1
                    pending[head] = True
                    outcome = UNFINISHED
    node = _node_on_cycle(graph, parent, stack)
    return outcome if node == NO_CYCLE else node


@kernel
def close_quickly(tail: Indices, head: Indices, cost: Money, price: Money) -> bool:
    """Raise prices from 0 in a few sweeps of the arcs. True if no reduced cost is then negative, and so no cycle is."""
    for _ in range(_QUICK_SWEEPS):
        raised = False
        for arc in range(cost.size):
            needed = price[Index(tail[arc])] - cost[arc]
            if needed > price[Index(head[arc])]:
                if needed > PATH_COST_LIMIT:
                    return False
                price[Index(head[arc])], raised = needed, True
        if not raised:
            return True
    return False
