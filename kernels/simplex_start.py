"""The first tree of the network simplex: a forest of short paths to the demands, hung from the root.

Pivots would grow the same forest a node at a time, without moving any flow.
"""

from typing import Any, NamedTuple

import numpy as np

from pdflow.kernels.jit import Array, inline, kernel
from pdflow.kernels.simplex_pivot import ENDLESS, Arcs
from pdflow.kernels.simplex_tree import ARTIFICIAL, ROOT, Index, Tree, link

NONE = np.uint32(2**32 - 1)


class Search(NamedTuple):
    first_in: Array  # for each node, the start of the list of arcs that enter it; NONE at first
    next_in: Array  # for each arc
    heap: Array  # distance << 32 | arc
    distance: Array  # the least offered so far: ENDLESS at first, -1 once the node has its place
    order: Array  # the nodes that joined the forest, parents first


@kernel
def plant(tree: Tree, supply: Array, penalty: int) -> None:
    """Hang every node from the root by an artificial arc. Those that meet a demand cost `penalty`."""
    nodes = len(supply)
    for node in range(nodes + 1):
        net = supply[node - 1] if node else 0
        tree.parent[node], tree.arc[node], tree.name[node] = ROOT, ARTIFICIAL, max(node - 1, 0)
        tree.size[node], tree.last[node] = 1, node
        tree.up[node] = -net if net < 0 else ENDLESS - net
        tree.down[node] = ENDLESS - tree.up[node]
        tree.price[node] = -penalty if net < 0 else 0
        link(tree, np.uint32(node), np.uint32(node + 1 if node < nodes else 0))
    tree.size[ROOT], tree.last[ROOT] = nodes + 1, nodes
    tree.parent[ROOT] = tree.last[nodes + 1] = nodes + 1


@inline
def _lift(heap: Array, place: int, key: int) -> None:
    while place > 0 and heap[np.uint64((place - 1) >> 1)] > key:
        heap[np.uint64(place)] = heap[np.uint64((place - 1) >> 1)]
        place = (place - 1) >> 1
    heap[np.uint64(place)] = key


@inline
def _drop_least(heap: Array, left: int) -> None:
    """Sink the hole to the bottom without branching, then fill it with the last key."""
    place, child = 0, 1
    while child < left:
        child += heap[np.uint64(child + 1)] < heap[np.uint64(child)]
        heap[np.uint64(place)] = heap[np.uint64(child)]
        place, child = child, 2 * child + 1
    _lift(heap, place, heap[np.uint64(left)])


@inline
def _offer(arcs: Arcs, search: Search, node: Index, distance: Any, shift: int, queued: int) -> int:
    """Any forest is a valid start, so lengths may be rounded, and negative ones count as 0."""
    arc = search.first_in[node]
    while arc != NONE:
        length: Any = max(arcs.cost[arc], 0)
        further: Any = min(distance + (length >> shift), 2**31 - 1)
        if further < search.distance[arcs.tail[arc]]:
            search.distance[arcs.tail[arc]] = further
            _lift(search.heap, queued, further << 32 | arc)
            queued += 1
        arc = search.next_in[arc]
    return queued


@inline
def _hang(tree: Tree, arcs: Arcs, arc: Index) -> None:
    """Move a childless node from the root to the head of its empty arc. Sizes are left for later."""
    node, parent = arcs.tail[arc], arcs.head[arc]
    tree.parent[node], tree.arc[node] = parent, arc
    tree.up[node], tree.down[node] = arcs.capacity[arc], 0
    tree.price[node] = tree.price[parent] + arcs.cost[arc]
    link(tree, tree.before[node], tree.after[node])
    link(tree, node, tree.after[parent])
    link(tree, parent, node)


@kernel
def grow_forest(tree: Tree, arcs: Arcs, count: int, supply: Array, search: Search, shift: int) -> None:
    """Join nodes without supply to a fresh tree by Dijkstra's method. Renumber afterwards, to restore `last`."""
    for arc in range(count):
        search.next_in[arc], search.first_in[arcs.head[arc]] = search.first_in[arcs.head[arc]], arc
    for index in range(len(supply)):
        search.distance[index + 1] = -1 if supply[index] else ENDLESS
    queued = joined = 0
    for index in range(len(supply)):
        if supply[index] < 0:
            queued = _offer(arcs, search, np.uint32(index + 1), np.int64(0), shift, queued)
    while queued:
        key = search.heap[0]
        queued -= 1
        _drop_least(search.heap, queued)
        best = np.uint32(key & 0xFFFFFFFF)
        node = arcs.tail[best]
        if search.distance[node] >= 0:
            search.distance[node], search.order[joined] = -1, node
            joined += 1
            _hang(tree, arcs, best)
            queued = _offer(arcs, search, node, key >> 32, shift, queued)
    for index in range(joined - 1, -1, -1):
        node = search.order[index]
        tree.size[tree.parent[node]] += tree.size[node]
