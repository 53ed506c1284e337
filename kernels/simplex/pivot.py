"""The pivots of the network simplex: price a block of arcs, push flow round a cycle, exchange two arcs.

The entering arc is chosen by block search (Grigoriadis, 1986), and the leaving arc by the rule of Cunningham (1976).
"""

from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Indices, Money, Words
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Unsigned
from pdflow.kernels.simplex.tree import ARTIFICIAL, Tree, attach, detach, reroot, shift_prices

INFINITE = 2**62  # the capacity of artificial arcs, which carry at most 2**61
OPTIMAL, PAUSED, SCATTERED = range(3)  # why `pivot_many` returned
# Its counters, which last between calls.
(
    CURSOR,  # the next arc to price
    JUMPS,  # since the nodes were renumbered
    PIVOTS,
    PIVOTING_WORK,
    WORK,  # of pivots and pricing
    COUNTERS,
) = range(6)

# The unit of work is pricing one arc. These weights estimate the rest of a pivot, and so decide when a crossover from
# cost scaling gives up. `python -m bench methods` measures them, in its column for scaling.
_WORK_PER_PIVOT = 64
_WORK_PER_CYCLE_ARC = 8
_WORK_PER_JUMP = 4
_PRICES_PER_WORK = 4  # prices shifted for one unit


class Arcs(NamedTuple):
    """The arcs being priced. A full arc is stored reversed, so every arc outside the tree is empty as stored."""

    tail: Indices
    head: Indices
    cost: Money
    capacity: Amounts
    name: Indices  # the arc's number in the input, or its complement while reversed


class Side(NamedTuple):
    """The tree path from one end of the entering arc up to, but without, the apex of its cycle."""

    path: Indices
    length: int
    residual: int  # the least residual capacity on the path
    blocked: int  # the place on the path of the arc that would leave


@inline
def _reduced_cost(arcs: Arcs, price: Money, arc: Unsigned) -> Any:
    """In the prices' own width, so that it is right even if they have wrapped around."""
    return price.dtype.type(arcs.cost[arc] + price[arcs.head[arc]] - price[arcs.tail[arc]])


@inline
def _reverse(arcs: Arcs, arc: Unsigned) -> None:
    arcs.tail[arc], arcs.head[arc] = arcs.head[arc], arcs.tail[arc]
    arcs.cost[arc] = -arcs.cost[arc]
    arcs.name[arc] = ~arcs.name[arc]


@inline
def _best_in_block(arcs: Arcs, price: Money, start: int, stop: int) -> Unsigned:
    """The arc with the least reduced cost, if any is negative. Otherwise any arc of the block."""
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
def _trace_cycle(tree: Tree, tail: Unsigned, head: Unsigned, falling: Indices, rising: Indices) -> tuple[Side, Side]:
    """Find the two sides of the entering arc's cycle. Flow falls from the apex to `tail`, and rises from `head`.

    On each side, the blocking arc is the last one, in the flow's direction, that has the least residual capacity.
    """
    fallen = risen = fall_blocked = rise_blocked = 0
    fall_residual: Any = INFINITE + 1
    rise_residual: Any = INFINITE + 1
    while tail != head:
        if tree.size[tail] < tree.size[head]:
            if tree.down[tail] < fall_residual:
                fall_residual, fall_blocked = tree.down[tail], fallen
            falling[np.uint32(fallen)] = tail
            fallen += 1
            tail = tree.parent[tail]
        else:
            if tree.up[head] <= rise_residual:
                rise_residual, rise_blocked = tree.up[head], risen
            rising[np.uint32(risen)] = head
            risen += 1
            head = tree.parent[head]
    fall = Side(path=falling, length=fallen, residual=fall_residual, blocked=fall_blocked)
    rise = Side(path=rising, length=risen, residual=rise_residual, blocked=rise_blocked)
    return fall, rise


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
    """Remove the blocking arc of `losing`, and reroot the subtree below it at that side's end of the entering arc."""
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
def _pivot(tree: Tree, arcs: Arcs, arc: Unsigned, falling: Indices, rising: Indices) -> tuple[int, int]:
    """Bring an arc into the tree. Return the work done and the jumps on the thread."""
    tail, head, capacity = arcs.tail[arc], arcs.head[arc], arcs.capacity[arc]
    reduced = _reduced_cost(arcs, tree.price, arc)
    fall, rise = _trace_cycle(tree, tail, head, falling, rising)
    amount: Any = min(fall.residual, capacity, rise.residual)
    work = _WORK_PER_CYCLE_ARC * (fall.length + rise.length) + _WORK_PER_PIVOT
    if amount > 0:
        _push_up(tree, fall, -amount)
        _push_up(tree, rise, amount)
    # Of the arcs that block, the last one met from the apex leaves: that keeps the tree strongly feasible.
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
    return work + int(tree.size[top] // _PRICES_PER_WORK) + _WORK_PER_JUMP * jumps, jumps


@kernel
def pivot_many(
    tree: Tree, arcs: Arcs, count: int, block: int, work: int, jump_limit: int, counters: Words, scratch: Indices
) -> int:
    """Pivot on the first `count` arcs until none improves, the work is spent or the nodes need renumbering."""
    falling, rising = scratch[0], scratch[1]
    start, jumps, since_pivot = counters[CURSOR], counters[JUMPS], 0
    counters[WORK] += work
    while since_pivot < count:
        stop = min(start + block, count)
        arc = _best_in_block(arcs, tree.price, start, stop)
        since_pivot += stop - start
        work -= stop - start
        start = stop if stop < count else 0
        if _reduced_cost(arcs, tree.price, arc) < 0:
            spent, jumped = _pivot(tree, arcs, arc, falling, rising)
            work, jumps, since_pivot = work - spent, jumps + jumped, 0
            counters[PIVOTS] += 1
            counters[PIVOTING_WORK] += spent
            if work < 0 or jumps > jump_limit:
                break
    counters[CURSOR], counters[JUMPS] = start, jumps
    counters[WORK] -= work
    if since_pivot >= count:
        return OPTIMAL
    return SCATTERED if jumps > jump_limit else PAUSED
