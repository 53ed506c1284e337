"""The global price update: raise every price by its node's distance to the nearest deficit, in reduced costs.

Afterwards each surplus has a path of zero reduced cost to a deficit, so searches are short for a while. It is one
search by Dijkstra's method, backwards from all the deficits at once: O(m log m) for m arcs. The search stops when it
has reached every surplus, and the nodes beyond rise by the distance at which it stopped.

Here a node's label is the price that it would get, and its key, label less price, is its distance.
"""

from pdflow._arrays import Words
from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.atomics import load_relaxed
from pdflow.kernels.base.heap import pop_least
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import PRICE_LIMIT, Index
from pdflow.kernels.base.residual import Graph, Pair, reverse_length_of
from pdflow.kernels.primal_dual.iteration import SCANNED, Journal, close_entry
from pdflow.kernels.primal_dual.search import UNREACHED, Search, admit, enqueue, prefetch_queue, prefetch_top
from pdflow.kernels.primal_dual.surplus_queue import SurplusQueue, is_finished

_NODES_BETWEEN_LOOKS = 256  # at the queue, which other workers keep writing


@inline
def _is_needless(queue: SurplusQueue, stop: Words) -> bool:
    return is_finished(queue) or (stop.size > 0 and load_relaxed(stop, 0) != 0)


@inline
def _settle_deficits(pair: Pair, search: Search) -> tuple[int, int, int]:
    """Returns the numbers of nodes in deficit and with a surplus, and the most by which any price may rise."""
    deficits = sources = highest = 0
    for node in range(pair.price.size):
        if pair.surplus[node] < 0:
            search.label[node], search.settled[Index(deficits)] = pair.price[node], node
            deficits += 1
        sources += pair.surplus[node] > 0
        highest = max(highest, pair.price[node])
    return deficits, sources, PRICE_LIMIT - highest


@inline
def _search_backwards(graph: Graph, pair: Pair, search: Search, queue: SurplusQueue, stop: Words) -> tuple[int, int]:
    """Returns the distance at which the search stopped, and how many nodes it scanned."""
    label, price, settled = search.label, pair.price, search.settled
    settled_count, unreached, farthest = _settle_deficits(pair, search)
    scanned = level = heap_size = heap_end = 0
    while True:
        while scanned < settled_count:
            node = settled[Index(scanned)]
            unreached -= pair.surplus[node] > 0
            if unreached == 0 or (scanned % _NODES_BETWEEN_LOOKS == 0 and _is_needless(queue, stop)):
                return level, scanned
            scanned += 1
            prefetch_queue(graph, pair, settled, scanned, settled_count)
            base = label[node]
            for slot in slots_of(graph, node):
                tail = graph.head[slot]
                candidate = base + reverse_length_of(graph, pair, slot)
                if candidate < label[tail]:
                    label[tail], key = candidate, candidate - price[tail]
                    settled_count, heap_end = enqueue(search, tail, key, level, settled_count, heap_end)
        heap_size = admit(search, price, -1, heap_size, heap_end, farthest)
        while scanned == settled_count:
            if heap_size == 0:
                return level, scanned
            key, node = search.heap_key[0], search.heap_node[0]
            heap_size -= 1
            pop_least(search.heap_key, search.heap_node, heap_size)
            prefetch_top(graph, pair, search, heap_size)
            if key == label[node] - price[node]:
                level, settled[Index(settled_count)] = key, node
                settled_count += 1
        heap_end = heap_size


@step
def update_prices(graph: Graph, pair: Pair, search: Search, journal: Journal, queue: SurplusQueue, stop: Words) -> None:
    """Update `pair`, and write the rises in the empty `journal`, as one entry with no path.

    If the solve is finished meanwhile, or `stop` has a first word that is set, it returns soon and changes nothing.
    """
    level, scanned = _search_backwards(graph, pair, search, queue, stop)
    rises, level = 0, 0 if _is_needless(queue, stop) else level
    for node in range(pair.price.size):
        price = min(search.label[node], pair.price[node] + level)
        journal.node[Index(rises)], journal.price[Index(rises)] = node, price
        rises += price > pair.price[node]
        pair.price[node], search.label[node] = price, UNREACHED
    close_entry(journal, rises, 0, 0, False, scanned)
    journal.totals[SCANNED] += int(pair.residual.size * (scanned / pair.price.size))
