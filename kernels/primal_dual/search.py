"""Dijkstra's search (1959) from a surplus node to the nearest deficit node, by reduced cost: O(m log m) for m arcs.

A node's label is the plain cost of the best path to it, so scanning a slot reads no price. Its key, label plus
price, is its distance plus the source's price.

Most of a search runs over slots of zero reduced cost, so nodes at the current distance are settled without entering
the heap. The others wait, and enter it only when no such node is left. By then many of them have been settled.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Money
from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.atomics import prefetch
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import Graph, Pair, length_of

UNREACHED = 2**61  # above every label and key, and below every label plus CLOSED
NO_SINK = -1
_AHEAD = 3  # settled nodes: how early their slots are asked for. `python -m bench methods --methods pd` measures it


class Search(NamedTuple):
    """One process's scratch space."""

    label: Money  # by node; UNREACHED between searches
    parent: Indices  # by node: the slot by which it was reached, if it is labelled
    settled: Indices  # nodes, in order of distance
    labelled: Indices  # nodes whose label must be reset
    heap_key: Money  # a binary heap, followed by the entries that wait to enter it
    heap_node: Indices  # each entry's node. An entry is stale once its node has a smaller key


def new_search(nodes: int, slots: int) -> Search:
    parent, settled, labelled = np.empty((3, nodes + 1), Index)
    label = np.full(nodes, UNREACHED, np.int64)
    heap_key, heap_node = np.empty(slots + 2, np.int64), np.empty(slots + 2, Index)
    return Search(
        label=label, parent=parent, settled=settled, labelled=labelled, heap_key=heap_key, heap_node=heap_node
    )


@inline
def _sift_up(search: Search, place: int, key: int, node: int) -> None:
    keys, nodes = search.heap_key, search.heap_node
    while place > 0:
        above = Index((place - 1) >> 1)
        if keys[above] <= key:
            break
        keys[Index(place)], nodes[Index(place)] = keys[above], nodes[above]
        place = (place - 1) >> 1
    keys[Index(place)], nodes[Index(place)] = key, node


@inline
def drop_top(search: Search, size: int) -> None:
    """Remove the least entry, leaving `size`. Moving the gap down to a leaf first avoids an unpredictable branch."""
    keys, nodes = search.heap_key, search.heap_node
    place, below = 0, 1
    while below < size:
        below += keys[Index(below + 1)] < keys[Index(below)]
        keys[Index(place)], nodes[Index(place)] = keys[Index(below)], nodes[Index(below)]
        place, below = below, 2 * below + 1
    _sift_up(search, place, keys[Index(size)], nodes[Index(size)])


@inline
def admit(search: Search, price: Money, sign: int, size: int, end: int, bound: int) -> int:
    """Move into the heap the waiting entries that are below `bound` and not stale. Returns its new size.

    A node's key is its label plus `sign` times its price.
    """
    for place in range(size, end):
        key, node = search.heap_key[Index(place)], search.heap_node[Index(place)]
        if (key < bound) & (key == search.label[node] + sign * price[node]):
            _sift_up(search, size, key, node)
            size += 1
    return size


@inline
def _prefetch_slots(graph: Graph, pair: Pair, node: int) -> None:
    begin, last = graph.first[node], graph.first[Index(node + 1)] - 1
    prefetch(graph.head, begin)
    prefetch(graph.cost, begin)
    prefetch(graph.cost, last)
    prefetch(pair.closed, begin)


@inline
def prefetch_queue(graph: Graph, pair: Pair, settled: Indices, scanned: int, count: int) -> None:
    """Ask early for the memory of the settled nodes that are soon to be scanned."""
    prefetch(graph.first, settled[Index(min(scanned + 2 * _AHEAD, count - 1))])
    _prefetch_slots(graph, pair, settled[Index(min(scanned + _AHEAD, count - 1))])


@inline
def prefetch_top(graph: Graph, pair: Pair, search: Search, size: int) -> None:
    """Likewise for the node that is likely to leave the heap next."""
    if size:
        _prefetch_slots(graph, pair, search.heap_node[0])


@step
def find_sink(graph: Graph, pair: Pair, search: Search, source: int) -> tuple[int, int, int]:
    """Return the nearest deficit node or NO_SINK, and how many nodes were settled and labelled.

    With NO_SINK the settled nodes prove infeasibility: they hold a surplus, and no residual arc leaves them.
    """
    label, price, settled = search.label, pair.price, search.settled
    label[source] = 0
    settled[0] = search.labelled[0] = source
    scanned, settled_count, labelled_count, heap_size, heap_end = 0, 1, 1, 0, 0
    level, sink, sink_key = price[source], NO_SINK, UNREACHED
    while True:
        while scanned < settled_count:
            node = settled[Index(scanned)]
            scanned += 1
            prefetch_queue(graph, pair, settled, scanned, settled_count)
            base = label[node]
            for slot in slots_of(graph, node):
                head = graph.head[slot]
                candidate = base + length_of(graph, pair, slot)
                if candidate >= label[head]:
                    continue
                key = candidate + price[head]
                if key >= sink_key:
                    continue
                search.labelled[Index(labelled_count)] = head
                labelled_count += label[head] == UNREACHED
                label[head], search.parent[head] = candidate, slot
                if pair.surplus[head] < 0:
                    sink, sink_key = head, key
                    if key == level:
                        return sink, settled_count, labelled_count
                else:  # written to both lists and counted in one, to save a branch
                    settled[Index(settled_count)] = head
                    search.heap_key[Index(heap_end)], search.heap_node[Index(heap_end)] = key, head
                    settled_count += key == level
                    heap_end += key != level
        heap_size = admit(search, price, 1, heap_size, heap_end, sink_key)
        while scanned == settled_count:
            if heap_size == 0 or search.heap_key[0] >= sink_key:
                return sink, settled_count, labelled_count
            level, node = search.heap_key[0], search.heap_node[0]
            heap_size -= 1
            prefetch(graph.first, node)
            drop_top(search, heap_size)
            prefetch_top(graph, pair, search, heap_size)
            settled[Index(settled_count)] = node
            settled_count += level == label[node] + price[node]
        heap_end = heap_size


@inline
def clear_labels(search: Search, labelled_count: int) -> None:
    for node in search.labelled[:labelled_count]:
        search.label[node] = UNREACHED
