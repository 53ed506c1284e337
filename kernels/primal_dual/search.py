"""Dijkstra's search (1959) from a surplus node to the nearest deficit node, by reduced cost: O(m log m) for m arcs.

A node's label is the plain cost of the best path to it, so scanning a slot reads no price. Its key, label plus
price, is its distance plus the source's price.

Most of a search runs over slots of zero reduced cost, so nodes at the current distance are settled without entering
the heap. The others wait, and enter it only when no such node is left. By then many of them have been settled.

A hub's slots enter the heap in blocks, by their floors, and a block is scanned only if the search gets that far.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Money
from pdflow.kernels.base.atomics import prefetch
from pdflow.kernels.base.heap import pop_least, sift_up
from pdflow.kernels.base.hubs import BLOCK_BITS, BLOCK_SLOTS, HUB_SLOTS, count_blocks, next_block
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Index, Unsigned, Word
from pdflow.kernels.base.residual import Graph, Pair, length_of, tail_of

UNREACHED = 2**61  # above every label and key, and below every label plus CLOSED
NO_SINK = -1
_AHEAD = 3  # settled nodes: how early their slots are asked for. `python -m bench methods --methods pd` measures it


class Found(NamedTuple):
    """With NO_SINK the settled nodes prove infeasibility: they hold a surplus, and no residual arc leaves them."""

    sink: int
    settled: int  # how many nodes
    labelled: int
    slots: int  # how many were scanned


class Search(NamedTuple):
    """One process's scratch space."""

    label: Money  # by node; UNREACHED between searches
    parent: Indices  # by node: the slot by which it was reached, if it is labelled
    settled: Indices  # nodes, in order of distance
    labelled: Indices  # nodes whose label must be reset
    heap_key: Money  # a binary heap, followed by the entries that wait to enter it
    heap_node: Indices  # a node, which is stale once it has a smaller key; or a block plus the number of nodes


def new_search(nodes: int, slots: int) -> Search:
    parent, settled, labelled = np.empty((3, nodes + 1), Index)
    label = np.full(nodes, UNREACHED, np.int64)
    entries = slots + count_blocks(slots) + 1
    heap_key, heap_node = np.empty(entries, np.int64), np.empty(entries, Index)
    return Search(
        label=label, parent=parent, settled=settled, labelled=labelled, heap_key=heap_key, heap_node=heap_node
    )


@inline
def admit(search: Search, price: Money, sign: int, size: int, end: int, bound: int) -> int:
    """Move into the heap the waiting entries that are below `bound` and not stale. Returns its new size.

    A node's key is its label plus `sign` times its price.
    """
    for place in range(size, end):
        key, node = search.heap_key[Index(place)], search.heap_node[Index(place)]
        if (key < bound) & (node >= price.size or key == search.label[node] + sign * price[node]):
            sift_up(search.heap_key, search.heap_node, size, key, node)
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
    if size and search.heap_node[0] < pair.price.size:
        _prefetch_slots(graph, pair, search.heap_node[0])


@inline
def enqueue(search: Search, node: int, key: int, level: int, settled_count: int, heap_end: int) -> tuple[int, int]:
    """Settle the node if it is at the present `level`, or else let it wait. Writing it in both lists saves a branch."""
    search.settled[Index(settled_count)] = node
    search.heap_key[Index(heap_end)], search.heap_node[Index(heap_end)] = key, node
    return settled_count + (key == level), heap_end + (key != level)


@step
def _defer_blocks(pair: Pair, search: Search, begin: int, end: int, base: int, level: int, heap_end: int) -> int:
    """Let each block of a hub's slots, from `begin` up to `end`, wait with the least key that it could give."""
    for block in range(next_block(begin), next_block(end)):
        key = max(base + pair.floor[Index(block)], level)
        search.heap_key[Index(heap_end)], search.heap_node[Index(heap_end)] = key, pair.price.size + block
        heap_end += 1
    return heap_end


@step
def _open_block(graph: Graph, pair: Pair, block: int) -> tuple[Unsigned, int, int]:
    """Bring the block's floor up to date. Returns its hub, and the begin and end of its slots."""
    begin = block << BLOCK_BITS
    hub, floor = tail_of(graph, begin), UNREACHED
    end = min(begin + BLOCK_SLOTS, Word(graph.first[Index(hub + 1)]))
    for slot in range(Index(begin), Index(end)):
        floor = min(floor, length_of(graph, pair, slot) + pair.price[graph.head[slot]])
    pair.floor[Index(block)] = floor
    return hub, begin, end


@step
def find_sink(graph: Graph, pair: Pair, search: Search, source: int) -> Found:
    """Search until no node can be nearer than the nearest deficit."""
    label, price, settled = search.label, pair.price, search.settled
    label[source] = 0
    settled[0] = search.labelled[0] = source
    scanned, settled_count, labelled_count, heap_size, heap_end, slots = 0, 1, 1, 0, 0, 0
    level, sink, sink_key = price[source], NO_SINK, UNREACHED
    while True:
        if scanned < settled_count:
            node = settled[Index(scanned)]
            scanned += 1
            prefetch_queue(graph, pair, settled, scanned, settled_count)
            begin, end = Word(graph.first[node]), Word(graph.first[Index(node + 1)])
            if end - begin > HUB_SLOTS:
                last, end = end, next_block(begin) << BLOCK_BITS
                heap_end = _defer_blocks(pair, search, end, last, label[node], level, heap_end)
                slots += (last - end) >> BLOCK_BITS
        else:
            if heap_end > heap_size:
                heap_size = admit(search, price, 1, heap_size, heap_end, sink_key)
            if heap_size == 0 or search.heap_key[0] >= sink_key:
                return Found(sink, settled_count, labelled_count, slots)
            level, node = search.heap_key[0], search.heap_node[0]
            heap_size = heap_end = heap_size - 1
            prefetch(graph.first, node)
            pop_least(search.heap_key, search.heap_node, heap_size)
            prefetch_top(graph, pair, search, heap_size)
            if node < price.size:
                settled[Index(settled_count)] = node
                settled_count += level == label[node] + price[node]
                continue
            node, begin, end = _open_block(graph, pair, Word(node) - price.size)
        base, slots = label[node], slots + end - begin
        for slot in range(Index(begin), Index(end)):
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
            if pair.surplus[head] >= 0:
                settled_count, heap_end = enqueue(search, head, key, level, settled_count, heap_end)
            elif key == level:
                return Found(Word(head), settled_count, labelled_count, slots)
            else:
                sink, sink_key = head, key


@inline
def clear_labels(search: Search, labelled_count: int) -> None:
    for node in search.labelled[:labelled_count]:
        search.label[node] = UNREACHED
