"""The first tree of the network simplex: a forest of short paths to the demands, hung from the root.

Pivots would build the same forest one node at a time, without moving any flow. Dijkstra's method builds it in
O(m log m) time for m arcs. From a warm start, lengths are reduced costs, so the search finds the forest that gave the
start's prices, or one that is as good.

Any forest is a valid start. So lengths may be rounded, and a node is settled only once, though some are negative.
"""

from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Money, Records, Words
from pdflow.kernels.base.adjacency import AHEAD, Part, next_slot, nth_of, slots_of
from pdflow.kernels.base.atomics import prefetch, prefetch_to_write
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Unsigned
from pdflow.kernels.simplex.pivot import Arcs
from pdflow.kernels.simplex.tree import ONE, ROOT, Tree

DISTANCE_BITS = 30  # so that a distance and an index fit in one word
FARTHEST = 2**DISTANCE_BITS - 1
_NONE = 2**32 - 1  # in place of an arc
_SETTLED = -(2**63)  # plus an arc, this is below every label that has a distance
_QUEUED, _JOINED, _SCANNED, _NEXT_ROOT = range(4)  # the places in `Search.cursor`
_SLOT = np.dtype([("tail", Index), ("arc", Index), ("length", np.int32)])


class Search(NamedTuple):
    """The state of Dijkstra's method. An *entry* is a distance << 32 | a node."""

    first: Indices  # the arcs into a node are slots first[node] up to first[node + 1]
    slots: Records  # each has twice its arc's length, plus 1 if the arc is between its bounds
    label: Words  # by node: its least distance so far << 32, or _SETTLED; plus the arc by which it has that distance
    heap: Words  # of entries
    order: Words  # the entries of the settled nodes, parents first
    cursor: Words  # the sizes of `heap` and `order`, how much of `order` is scanned, and the next root to try


def new_search(surplus: Amounts, arcs: int, farthest: int, spans_all: bool) -> Search:
    """A search backwards from the nodes in deficit, as far as `farthest`. With `spans_all`, other trees follow."""
    nodes, deficits = surplus.size + 1, np.flatnonzero(surplus < 0) + 1
    label, order = np.full(nodes, farthest << 32 | _NONE), np.empty(nodes, np.int64)
    label[1:][surplus != 0], order[: deficits.size] = _SETTLED + _NONE, deficits
    return Search(
        first=np.empty(nodes + 1, Index),
        slots=np.empty(arcs, _SLOT),
        label=label,
        heap=np.empty(arcs + 1, np.int64),
        order=order,
        cursor=np.array([0, deficits.size, 0, 1 if spans_all else nodes]),
    )


@inline
def _other_half(arcs: Arcs, count: int, arc: Unsigned) -> Unsigned:
    """The other half of an arc that was loaded between its bounds, or _NONE."""
    other = Index(arc + 1 if arcs.name[arc] >= 0 else arc - 1)
    return other if other < count and arcs.name[other] == ~arcs.name[arc] else Index(_NONE)


@kernel
def count_slots(arcs: Arcs, counts: Indices, part: Part) -> None:
    for head in arcs.head[part.begin : part.end]:
        counts[head] += 1


@kernel
def fill_slots(arcs: Arcs, search: Search, price: Money, shift: int, places: Indices, part: Part) -> None:
    """A length is a reduced cost at `price`, which is by input node, less its last `shift` bits."""
    for steps in range(part.end - part.begin):
        later = arcs.head[nth_of(part, steps + 2 * AHEAD)]
        prefetch_to_write(places, later)
        prefetch(price, later)
        prefetch_to_write(search.slots, places[arcs.head[nth_of(part, steps + AHEAD)]])
        arc = nth_of(part, steps)
        tail, head = arcs.tail[arc], arcs.head[arc]
        length = min(max((arcs.cost[arc] + price[head - ONE] - price[tail - ONE]) >> shift, -FARTHEST), FARTHEST)
        slot = search.slots[next_slot(part, places, head)]
        slot["tail"], slot["arc"] = tail, arc
        slot["length"] = 2 * length + (_other_half(arcs, search.slots.size, arc) != _NONE)


@inline
def _sift_up(heap: Words, place: int, entry: int) -> None:
    while place > 0 and heap[np.uint64((place - 1) >> 1)] > entry:
        heap[np.uint64(place)] = heap[np.uint64((place - 1) >> 1)]
        place = (place - 1) >> 1
    heap[np.uint64(place)] = entry


@inline
def _pop_least(search: Search, left: int) -> int:
    """Remove the least entry, so that `left` remain. The hole sinks without branches, and the last entry fills it."""
    heap = search.heap
    least, place, child = heap[0], 0, 1
    prefetch(search.slots, search.first[Index(least)])
    while child < left:
        child += heap[np.uint64(child + 1)] < heap[np.uint64(child)]
        heap[np.uint64(place)] = heap[np.uint64(child)]
        place, child = child, 2 * child + 1
    _sift_up(heap, place, heap[np.uint64(left)])
    prefetch(search.first, Index(heap[0]))
    prefetch(search.label, Index(heap[0]))
    return least


@inline
def _is_settled(search: Search, node: Unsigned) -> bool:
    return bool(search.label[node] <= _SETTLED + _NONE)


@inline
def _settle(search: Search, entry: int, arc: Unsigned, joined: int) -> int:
    search.label[Index(entry)], search.order[Index(joined)] = _SETTLED + np.int64(arc), entry
    return joined + 1


@inline
def _scan(search: Search, entry: int, queued: int, joined: int) -> tuple[int, int]:
    """Queue the nodes that this one brings nearer. An arc between its bounds belongs in the tree, so joins at once."""
    node: Unsigned = Index(entry)
    for place in slots_of(search, node):
        slot = search.slots[place]
        tail = slot["tail"]
        distance: Any = min(max((entry >> 32) + (slot["length"] >> 1), -FARTHEST), FARTHEST)
        if slot["length"] & 1 and not _is_settled(search, tail):
            joined = _settle(search, distance << 32 | tail, slot["arc"], joined)
        elif distance < search.label[tail] >> 32:
            search.label[tail] = distance << 32 | slot["arc"]
            _sift_up(search.heap, queued, distance << 32 | tail)
            queued += 1
    return queued, joined


@kernel
def grow_forest(search: Search, steps: int) -> bool:
    """Take some steps of Dijkstra's method. Return whether any are left."""
    cursor = search.cursor
    queued, joined, scanned, root = cursor[_QUEUED], cursor[_JOINED], cursor[_SCANNED], cursor[_NEXT_ROOT]
    while steps and (scanned < joined or queued or root < search.label.size):
        steps -= 1
        if scanned < joined:
            queued, joined = _scan(search, search.order[Index(scanned)], queued, joined)
            scanned += 1
            continue
        if queued:
            queued -= 1
            entry = _pop_least(search, queued)
        else:
            entry, root = root, root + 1
        if not _is_settled(search, Index(entry)):
            joined = _settle(search, entry, Index(search.label[Index(entry)]), joined)
    cursor[_QUEUED], cursor[_JOINED], cursor[_SCANNED], cursor[_NEXT_ROOT] = queued, joined, scanned, root
    return not steps


@inline
def _hang(tree: Tree, arcs: Arcs, count: int, node: Unsigned, arc: Unsigned) -> None:
    """Hang a node from its arc's head. If the arc was loaded as two halves, they become one arc again."""
    tree.parent[node], tree.arc[node], tree.price[node] = arcs.head[arc], arc, arcs.cost[arc]
    tree.up[node], tree.down[node] = arcs.capacity[arc], 0
    other = _other_half(arcs, count, arc)
    if other != _NONE:
        tree.down[node] = arcs.capacity[other]
        arcs.capacity[arc] += arcs.capacity[other]
        arcs.head[other], arcs.cost[other], arcs.capacity[other] = arcs.tail[other], 0, 0  # a loop, which never enters


@kernel
def plant_forest(tree: Tree, arcs: Arcs, search: Search, place: Indices) -> None:
    """Put the forest in a fresh tree, however far it has grown, and write in `place` each node's number in preorder.

    The thread is then wrong, until `move_nodes`.
    """
    nodes, order = search.label.size, search.order[: search.cursor[_JOINED]]
    for node in range(ONE, Index(nodes)):
        if _is_settled(search, node) and Index(search.label[node]) != _NONE:
            _hang(tree, arcs, search.slots.size, node, Index(search.label[node]))
    tree.size[ROOT] = 1
    for entry in order[::-1]:  # for now, a place is counted from the parent's
        child, parent = Index(entry), tree.parent[Index(entry)]
        if parent != ROOT:
            place[child] = tree.size[parent]
            tree.size[parent] += tree.size[child]
    place[ROOT] = 0
    for node in range(ONE, Index(nodes)):
        if tree.parent[node] == ROOT:
            place[node] = tree.size[ROOT]
            tree.size[ROOT] += tree.size[node]
    for entry in order:
        child, parent = Index(entry), tree.parent[Index(entry)]
        if parent != ROOT:
            place[child] += place[parent]
            tree.price[child] += tree.price[parent]
