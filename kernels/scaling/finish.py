"""Price refinement: turn nearly optimal whole prices into exact ones, cancelling the negative cycles in the way.

This is Bellman-Ford on the working network. `scratch.current` holds the slot that last raised each node, and any cycle
of such slots has negative cost. `scratch.rank` holds a mark for each node, with _QUEUED in its low bit.
"""

import numpy as np

from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.scaling.graph import NONE, Index, Working, push, slots_of
from pdflow.kernels.scaling.phase import PRICE_LIMIT, STUCK, WAITING, Scratch, dequeue, enqueue

_QUEUED = 1


def begin_refinement(working: Working, scratch: Scratch) -> None:
    nodes = working.price.size
    scratch.queue[:nodes] = np.arange(nodes)
    scratch.cursor[:] = 0, nodes, 0
    scratch.current[:] = NONE
    scratch.rank[:] = _QUEUED
    working.price[:] = 0


@inline
def _parent(working: Working, scratch: Scratch, node: int) -> int:
    return working.slots[working.slots[scratch.current[node]]["twin"]]["head"]


@inline
def _cancel(working: Working, scratch: Scratch, start: int) -> None:
    amount, node = working.slots[scratch.current[start]]["room"], _parent(working, scratch, start)
    while node != start:
        amount = min(amount, working.slots[scratch.current[node]]["room"])
        node = _parent(working, scratch, node)
    while scratch.current[node] != NONE:
        push(working, scratch.current[node], amount)
        parent = _parent(working, scratch, node)
        scratch.current[node] = NONE
        node = parent


@inline
def _cancel_cycles(working: Working, scratch: Scratch) -> int:
    mark, cycles = scratch.rank, 0
    for start in range(mark.size):
        mark[start] &= _QUEUED
    for start in range(mark.size):
        node = Index(start)
        while mark[node] <= _QUEUED and scratch.current[node] != NONE:
            mark[node] += 2 * (start + 1)
            node = _parent(working, scratch, node)
        if mark[node] >> 1 == start + 1:
            _cancel(working, scratch, node)
            cycles += 1
    return cycles


@kernel
def refine_prices(working: Working, scratch: Scratch, scans: int) -> int:
    """Scan at most `scans` nodes, then cancel the cycles found. Returns how many, or STUCK."""
    price = working.price
    for _ in range(scans):
        if scratch.cursor[WAITING] == 0:
            return 0
        node = dequeue(scratch)
        scratch.rank[node] = 0
        for slot in slots_of(working, node):
            record = working.slots[slot]
            head, needed = record["head"], price[node] - record["cost"]
            if needed * (record["room"] > 0) > price[head]:
                if needed > PRICE_LIMIT:
                    return STUCK
                price[head], scratch.current[head] = needed, slot
                if not scratch.rank[head] & _QUEUED:
                    scratch.rank[head] = _QUEUED
                    enqueue(scratch, head)
    return _cancel_cycles(working, scratch)
