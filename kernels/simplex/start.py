"""The first tree of the network simplex: a forest of short paths to the demands, hung from the root.

Pivots would build the same forest one node at a time, without moving any flow. Dijkstra's method builds it in
O(m log m) time for m arcs. From a warm start, lengths are reduced costs, so the search finds the forest that gave the
start's prices, or one that is as good.
"""

from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Money, Words
from pdflow.kernels.base.jit import inline, kernel, step
from pdflow.kernels.base.limits import Unsigned
from pdflow.kernels.simplex.pivot import INFINITE, Arcs
from pdflow.kernels.simplex.tree import ARTIFICIAL, ONE, ROOT, Tree, link

NONE = np.uint32(2**32 - 1)
QUEUED, JOINED, UNREACHED = range(3)  # places in `Search.cursor`
DISTANCE_BITS = 30  # so that a distance, a flag and an arc fit in one entry of the heap
_FARTHEST_DISTANCE = 2**DISTANCE_BITS - 1


class Search(NamedTuple):
    """The state of Dijkstra's method. A key is 2 * distance, plus 1 unless the arc is between its bounds."""

    first_in: Indices  # for each node, the start of the list of arcs that enter it; NONE at first
    next_in: Indices  # for each arc, the next in that list
    heap: Words  # entries of key << 32 | arc
    distance: Money  # each node's least key so far: INFINITE at first, and -1 once the node is settled
    order: Indices  # the nodes that joined the forest, parents first
    price: Money  # at the start, by input node
    farthest: int  # only keys below this are queued
    shift: int  # bits dropped from each length
    cursor: Words  # the heap's size, the length of `order`, and the next node to start a tree from


@kernel
def init_tree(tree: Tree, supply: Amounts, price: Money, penalty: int, place: Indices) -> None:
    """Hang every node from the root by an artificial arc, at its price. Meeting a demand costs `penalty` more."""
    nodes = len(supply)
    for node in range(nodes + 1):
        net = supply[node - 1] if node else 0
        tree.parent[node], tree.arc[node], tree.name[node] = ROOT, ARTIFICIAL, max(node - 1, 0)
        tree.size[node], tree.last[node] = 1, node
        tree.up[node] = -net if net < 0 else INFINITE - net
        tree.down[node] = INFINITE - tree.up[node]
        tree.price[node] = price[node - 1] - penalty * (net < 0) if node else 0
        place[max(node - 1, 0)] = node
        link(tree, np.uint32(node), np.uint32(node + 1 if node < nodes else 0))
    tree.size[ROOT], tree.last[ROOT] = nodes + 1, nodes
    tree.parent[ROOT] = tree.last[nodes + 1] = nodes + 1


@inline
def _sift_up(heap: Words, place: int, key: int) -> None:
    while place > 0 and heap[np.uint64((place - 1) >> 1)] > key:
        heap[np.uint64(place)] = heap[np.uint64((place - 1) >> 1)]
        place = (place - 1) >> 1
    heap[np.uint64(place)] = key


@inline
def _pop_least(heap: Words, left: int) -> None:
    """Remove the least entry, so that `left` remain. The hole sinks without branches, and the last entry fills it."""
    place, child = 0, 1
    while child < left:
        child += heap[np.uint64(child + 1)] < heap[np.uint64(child)]
        heap[np.uint64(place)] = heap[np.uint64(child)]
        place, child = child, 2 * child + 1
    _sift_up(heap, place, heap[np.uint64(left)])


@inline
def _other_half(arcs: Arcs, count: int, arc: Unsigned) -> Unsigned:
    """The other half of an arc that was loaded between its bounds, or NONE."""
    other = np.uint32(arc + 1 if arcs.name[arc] >= 0 else arc - 1)
    return other if other < count and arcs.name[other] == ~arcs.name[arc] else NONE


@step
def _scan(arcs: Arcs, count: int, search: Search, node: Unsigned, distance: Any, queued: Any) -> Any:
    """Queue the arcs into `node` that bring their tails nearer. Return the heap's new size.

    Any forest is a valid start, so lengths may be rounded, and negative ones count as 0.
    """
    arc = search.first_in[node]
    while arc != NONE:
        tail = arcs.tail[arc]
        length: Any = max(arcs.cost[arc] + search.price[node - ONE] - search.price[tail - ONE], 0)
        key: Any = 2 * min(distance + (length >> search.shift), _FARTHEST_DISTANCE) + 1
        if _other_half(arcs, count, arc) != NONE:
            key = 2 * distance
        if key < min(search.distance[tail], search.farthest):
            search.distance[tail] = key
            _sift_up(search.heap, queued, key << 32 | arc)
            queued += 1
        arc = search.next_in[arc]
    return queued


@inline
def _hang(tree: Tree, arcs: Arcs, count: int, arc: Unsigned) -> None:
    """Move the arc's tail, a leaf of the root, to hang from the arc's head. `size_forest` corrects the sizes later.

    If the arc was loaded as two halves, they become one arc again.
    """
    node, parent = arcs.tail[arc], arcs.head[arc]
    tree.parent[node], tree.arc[node] = parent, arc
    tree.up[node], tree.down[node] = arcs.capacity[arc], 0
    other = _other_half(arcs, count, arc)
    if other != NONE:
        tree.down[node] = arcs.capacity[other]
        arcs.capacity[arc] += arcs.capacity[other]
        arcs.head[other], arcs.cost[other], arcs.capacity[other] = parent, 0, 0  # a loop, which never enters
    tree.price[node] = tree.price[parent] + arcs.cost[arc]
    link(tree, tree.before[node], tree.after[node])
    link(tree, node, tree.after[parent])
    link(tree, parent, node)


@kernel
def seed_forest(arcs: Arcs, count: int, surplus: Amounts, search: Search) -> None:
    """Begin a search backwards from the nodes in deficit."""
    for arc in range(count):
        search.next_in[arc], search.first_in[arcs.head[arc]] = search.first_in[arcs.head[arc]], arc
    for index in range(len(surplus)):
        search.distance[index + 1] = -1 if surplus[index] else INFINITE
    queued = search.cursor[QUEUED]
    for index in range(len(surplus)):
        if surplus[index] < 0:
            queued = _scan(arcs, count, search, np.uint32(index + 1), np.int64(0), queued)
    search.cursor[QUEUED] = queued


@kernel
def grow_forest(tree: Tree, arcs: Arcs, count: int, search: Search, steps: int) -> bool:
    """Join balanced nodes to a fresh tree by some steps of Dijkstra's method. Return whether any are left."""
    queued, joined, unreached = search.cursor[QUEUED], search.cursor[JOINED], search.cursor[UNREACHED]
    while steps and (queued or unreached <= len(search.price)):
        steps -= 1
        if queued:
            key = search.heap[0]
            queued -= 1
            _pop_least(search.heap, queued)
            best = np.uint32(key & 0xFFFFFFFF)
            node = arcs.tail[best]
        else:
            key, best, node = np.int64(0), NONE, np.uint32(unreached)
            unreached += 1
        if search.distance[node] >= 0:
            search.distance[node] = -1
            if best != NONE:
                search.order[joined] = node
                joined += 1
                _hang(tree, arcs, count, best)
            queued = _scan(arcs, count, search, node, key >> 33, queued)
    search.cursor[QUEUED], search.cursor[JOINED], search.cursor[UNREACHED] = queued, joined, unreached
    return not steps


@kernel
def size_forest(tree: Tree, search: Search) -> None:
    """Set the subtrees' sizes, however far the forest has grown. Only `last` is then wrong, until `renumber`."""
    for index in range(search.cursor[JOINED] - 1, -1, -1):
        node = search.order[index]
        tree.size[tree.parent[node]] += tree.size[node]
