"""The pivots of the dual simplex: choose a fault, cut its tree there, and join the lighter part to the nearest tree.

The search for that tree is Dijkstra's, through the idle nodes. The textbook method keeps those nodes in its basis, and
spends a degenerate pivot on each one that it passes.
"""

from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Indices, Money, Words
from pdflow.kernels.base.adjacency import WORK_PER_NODE
from pdflow.kernels.base.atomics import prefetch
from pdflow.kernels.base.heap import pop_least, sift_up
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, PATH_COST_LIMIT, Index, Unsigned, Word
from pdflow.kernels.base.trees import NONE
from pdflow.kernels.dual_simplex.arcs import Arcs, open_slots, prefetch_open_slots, refresh_copies
from pdflow.kernels.dual_simplex.forest import FAULTS, IDLE, WORK, Forest, cut, join

OPTIMAL, PAUSED, STUCK = range(3)  # why `pivot_many` returned
_UNREACHED = 2**62
_AHEAD = 3  # places in the queue: how early slots are asked for. `python -m bench core warm` measures it
_FLOW_MOVED, _PRICE_MOVED = range(2)  # the places in `Search.totals`


class Search(NamedTuple):
    distance: Money  # by node; _UNREACHED between searches
    via: Indices  # by idle node: the slot by which it was reached
    heap_key: Money
    heap_node: Indices
    totals: Words  # of all the pivots. No flow has changed by more than twice the first, and no price by the second


def new_search(nodes: int, arcs: int) -> Search:
    return Search(
        distance=np.full(nodes, _UNREACHED),
        via=np.empty(nodes, Index),
        heap_key=np.empty(2 * arcs + 1, np.int64),
        heap_node=np.empty(2 * arcs + 1, Index),
        totals=np.zeros(2, np.int64),
    )


@inline
def _choose_fault(arcs: Arcs, forest: Forest) -> Unsigned:
    """Unlist the faults that have gone, and return the best of the others, or NONE.

    That is the lightest root, or failing that the arc with the most excess for the weight of its lighter side.
    """
    nodes, kept, chosen = forest.nodes, 0, Index(NONE)
    best: Any = 0.0
    for node in forest.faults[: forest.counters[FAULTS]]:
        place = nodes[node]
        if place.parent == NONE:
            score = (arcs.surplus[node] != 0) * 2.0**128 / place.weight
        else:
            lighter = min(place.weight, nodes[forest.root[forest.tree[node]]].weight - place.weight)
            score = -min(place.rising, place.falling) / lighter
        forest.faults[Index(kept)], place.is_listed = node, score > 0
        kept += score > 0
        if score > best:
            best, chosen = score, node
    forest.counters[WORK] += forest.counters[FAULTS]
    forest.counters[FAULTS] = kept
    return chosen


@inline
def _list_members(forest: Forest, search: Search, root: Unsigned) -> int:
    queue, found, done = forest.queue, 1, 0
    queue[0] = root
    while done < found:
        search.distance[queue[Index(done)]], child = 0, forest.nodes[queue[Index(done)]].child
        while child != NONE:
            queue[Index(found)], child, found = child, forest.nodes[child].next, found + 1
        done += 1
    return found


@inline
def _find_nearest_tree(arcs: Arcs, forest: Forest, search: Search, members: int, sign: int) -> tuple[Unsigned, int]:
    """Search from the members: forwards if `sign` is 1, or else backwards. Then move the nearer nodes' prices.

    Returns the last slot of the path, or NONE if there is no path; and its length.
    """
    queue, distance, price = forest.queue, search.distance, arcs.price
    scanned, settled, size, work, last_slot = 0, members, 0, 0, Index(NONE)
    nearest: Any = _UNREACHED
    while nearest > 0 and (scanned < settled or (size and search.heap_key[0] < nearest)):
        if scanned == settled:
            key, queue[Index(settled)], size = search.heap_key[0], search.heap_node[0], size - 1
            pop_least(search.heap_key, search.heap_node, size)
            settled += key == distance[queue[Index(settled)]]
            continue
        node, scanned = queue[Index(scanned)], scanned + 1
        prefetch(arcs.runs, queue[Index(min(scanned + 2 * _AHEAD, settled - 1))])
        prefetch_open_slots(arcs, queue[Index(min(scanned + _AHEAD, settled - 1))], sign)
        refresh_copies(arcs, node)
        base, (begin, end) = distance[node] - sign * price[node], open_slots(arcs, node, sign)
        work += WORK_PER_NODE + 2 * Word(end - begin)
        for copy in arcs.copies[begin:end]:
            other = copy.far_end
            length = base + sign * (copy.cost + price[other])
            if length >= nearest or length >= distance[other]:
                continue
            if forest.tree[other] != IDLE:
                nearest, last_slot = length, copy.slot
            else:
                distance[other], search.via[other] = length, copy.slot
                sift_up(search.heap_key, search.heap_node, size, length, other)
                size += 1
    for node in queue[:settled]:
        price[node] += sign * (nearest - distance[node])
        distance[node] = _UNREACHED
    for node in search.heap_node[:size]:
        distance[node] = _UNREACHED
    forest.counters[WORK] += work + settled
    return last_slot, nearest


@kernel
def pivot_many(arcs: Arcs, forest: Forest, search: Search, work: int) -> int:
    """Pivot until no fault is left, or until the forest's count of work has passed `work`.

    It is STUCK, and its state means nothing, if the problem is infeasible or if numbers might overflow.
    """
    totals = search.totals
    while forest.counters[WORK] <= work:
        root = _choose_fault(arcs, forest)
        if root == NONE:
            return OPTIMAL
        if forest.nodes[root].parent != NONE:
            root = cut(arcs, forest, root)
        members, surplus = _list_members(forest, search, root), arcs.surplus[root]
        slot, length = _find_nearest_tree(arcs, forest, search, members, 1 if surplus > 0 else -1)
        totals[_FLOW_MOVED] += abs(surplus)
        totals[_PRICE_MOVED] += length
        if totals[_FLOW_MOVED] > FLOW_LIMIT // 2 or totals[_PRICE_MOVED] > PATH_COST_LIMIT:
            return STUCK
        join(arcs, forest, root, forest.queue[:members], search.via, slot)
    return PAUSED
