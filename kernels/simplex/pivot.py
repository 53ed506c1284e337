"""The pivots of the network simplex: price a block of arcs, push flow round a cycle, exchange two arcs."""

from typing import Any, NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel
from pdflow.kernels.simplex.tree import ARTIFICIAL, Index, Tree, attach, detach, reroot, shift_prices

ENDLESS = 2**62  # the capacity of artificial arcs, which carry at most 2**61
OPTIMAL, PAUSED, SCATTERED = range(3)  # why `pivot_many` returned
CURSOR, JUMPS, WORK = range(3)  # the counters it keeps between calls


class Arcs(NamedTuple):
    """The arcs being priced. A full arc is stored reversed, so every arc outside the tree is empty as stored."""

    tail: Array
    head: Array
    cost: Array
    capacity: Array
    name: Array  # the arc's number in the input, or its complement while reversed


class Side(NamedTuple):
    """The tree path from one end of the entering arc up to, but without, the top of its cycle."""

    path: Array
    length: int
    residual: int  # the least on the path
    blocked: int  # the place on the path of the arc that would leave


@inline
def _reduced_cost(arcs: Arcs, price: Array, arc: Index) -> int:
    return price.dtype.type(arcs.cost[arc] + price[arcs.head[arc]] - price[arcs.tail[arc]])


@inline
def _reverse(arcs: Arcs, arc: Index) -> None:
    arcs.tail[arc], arcs.head[arc] = arcs.head[arc], arcs.tail[arc]
    arcs.cost[arc] = -arcs.cost[arc]
    arcs.name[arc] = ~arcs.name[arc]


@inline
def _best_in_block(arcs: Arcs, price: Array, start: int, stop: int) -> Index:
    """The arc with the least reduced cost."""
    if price.itemsize == 4:  # cost and arc fit in one word, so the loop is a plain minimum, with no branch
        key: Any = 2**63 - 1
        for arc in range(np.uint64(start), np.uint64(stop)):
            key = min(key, np.int64(_reduced_cost(arcs, price, arc)) << 32 | np.int64(arc))
        return np.uint32(key & 0xFFFFFFFF)
    best, least = np.uint32(start), 0
    for arc in range(np.uint64(start), np.uint64(stop)):
        reduced = _reduced_cost(arcs, price, arc)
        if reduced < least:
            best, least = np.uint32(arc), reduced
    return best


@inline
def _trace_cycle(tree: Tree, tail: Index, head: Index, falling: Array, rising: Array) -> tuple[Side, Side]:
    """Flow falls from the top to `tail` and rises from `head`. On each side the last tightest arc blocks."""
    fallen = risen = fall_blocked = rise_blocked = 0
    fall_room: Any = ENDLESS + 1
    rise_room: Any = ENDLESS + 1
    while tail != head:
        if tree.size[tail] < tree.size[head]:
            if tree.down[tail] < fall_room:
                fall_room, fall_blocked = tree.down[tail], fallen
            falling[np.uint32(fallen)] = tail
            fallen += 1
            tail = tree.parent[tail]
        else:
            if tree.up[head] <= rise_room:
                rise_room, rise_blocked = tree.up[head], risen
            rising[np.uint32(risen)] = head
            risen += 1
            head = tree.parent[head]
    return Side(falling, fallen, fall_room, fall_blocked), Side(rising, risen, rise_room, rise_blocked)


@inline
def _push_up(tree: Tree, side: Side, amount: int) -> None:
    for place in range(side.length):
        node = side.path[np.uint32(place)]
        tree.up[node] -= amount
        tree.down[node] += amount


@inline
def _resize(tree: Tree, side: Side, start: int, change: int) -> None:
    for place in range(start, side.length):
        tree.size[side.path[np.uint32(place)]] += change


@inline
def _cut(tree: Tree, arcs: Arcs, losing: Side, gaining: Side) -> None:
    """Drop the blocking arc, and turn the subtree below it to hang from the start of its path."""
    top = losing.path[np.uint32(losing.blocked)]
    leaving = tree.arc[top]
    if leaving != ARTIFICIAL and (arcs.tail[leaving] == top) == (tree.up[top] == 0):
        _reverse(arcs, leaving)
    moved: Any = np.int64(tree.size[top])
    _resize(tree, losing, losing.blocked + 1, -moved)
    _resize(tree, gaining, 0, moved)
    detach(tree, top)
    reroot(tree, losing.path, losing.blocked + 1)


@inline
def _pivot(tree: Tree, arcs: Arcs, arc: Index, falling: Array, rising: Array) -> tuple[int, int]:
    """Bring an arc into the tree. Return the work done and the jumps on the thread."""
    tail, head, capacity = arcs.tail[arc], arcs.head[arc], arcs.capacity[arc]
    reduced = _reduced_cost(arcs, tree.price, arc)
    fall, rise = _trace_cycle(tree, tail, head, falling, rising)
    amount: Any = min(fall.residual, capacity, rise.residual)
    work = 8 * (fall.length + rise.length) + 64
    if amount > 0:
        _push_up(tree, fall, -amount)
        _push_up(tree, rise, amount)
    # Of the arcs that block, the last one met from the top leaves: that keeps the tree strongly feasible.
    if rise.residual == amount:
        losing, gaining, top, parent, up, change = rise, fall, head, tail, amount, -reduced
    elif capacity == amount:
        _reverse(arcs, arc)
        return work, 0
    else:
        losing, gaining, top, parent, up, change = fall, rise, tail, head, capacity - amount, reduced
    _cut(tree, arcs, losing, gaining)
    attach(tree, top, parent)
    tree.arc[top], tree.up[top], tree.down[top] = arc, up, capacity - up
    jumps = shift_prices(tree, top, change)
    return work + int(tree.size[top] // 4) + 4 * jumps, jumps


@kernel
def pivot_many(
    tree: Tree, arcs: Arcs, count: int, block: int, work: int, jump_limit: int, counters: Array, scratch: Array
) -> int:
    """Pivot on the first `count` arcs until none improves, the work is spent or the nodes need renumbering."""
    falling, rising = scratch[0], scratch[1]
    start, jumps, fruitless = counters[CURSOR], counters[JUMPS], 0
    counters[WORK] += work
    while fruitless < count:
        stop = min(start + block, count)
        arc = _best_in_block(arcs, tree.price, start, stop)
        fruitless += stop - start
        work -= stop - start
        start = stop if stop < count else 0
        if _reduced_cost(arcs, tree.price, arc) < 0:
            spent, jumped = _pivot(tree, arcs, arc, falling, rising)
            work, jumps, fruitless = work - spent, jumps + jumped, 0
            if work < 0 or jumps > jump_limit:
                break
    counters[CURSOR], counters[JUMPS] = start, jumps
    counters[WORK] -= work
    if fruitless >= count:
        return OPTIMAL
    return SCATTERED if jumps > jump_limit else PAUSED
