"""Bellman-Ford over the arcs with no limit: prices that none of them violates, or a negative cycle of them."""

from pdflow.kernels.base.jit import Array, kernel, step
from pdflow.kernels.base.limits import PATH_COST_LIMIT, Index
from pdflow.kernels.base.residual import Graph, slots_of, tail_of

NO_CYCLE, UNFINISHED = -1, -2
ROOT = _UNSEEN = -1
_QUICK_SWEEPS = 6


@step
def _node_on_cycle(graph: Graph, parent: Array, visitor: Array) -> int:
    for node in range(parent.size):
        visitor[node] = ROOT
    for start in range(parent.size):
        node = start
        while visitor[node] == ROOT and parent[node] != ROOT:
            visitor[node] = start
            node = tail_of(graph, parent[node])
        if visitor[node] == start:
            return node
    return NO_CYCLE


@kernel
def depth_first_order(graph: Graph, usable: Array, order: Array, cursor: Array, stack: Array) -> None:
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
    graph: Graph, usable: Array, order: Array, price: Array, parent: Array, pending: Array, stack: Array
) -> int:
    """One pass over the nodes in `order`, which raises heads until no usable slot has a negative reduced cost.

    Returns NO_CYCLE when that holds, a node on a cycle of `parent` slots, which is negative, or UNFINISHED.
    `pending` marks the nodes to scan. A node that the pass has left behind is scanned in the next.
    """
    outcome = NO_CYCLE
    budget = price.size  # scans out of turn, which follow long chains whatever their order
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
                    if price[head] > PATH_COST_LIMIT:  # dearer than any simple path, so its parents run in a cycle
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
def close_quickly(tail: Array, head: Array, cost: Array, price: Array) -> bool:
    """Raise prices from 0 in a few sweeps of the arcs. True if that leaves no reduced cost, so no cycle, negative."""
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
