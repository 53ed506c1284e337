"""Price refinement: turn nearly optimal whole prices into exact ones, cancelling the negative cycles in the way.

The idea is from Goldberg (1997), but the search here is Bellman-Ford on the working network. `scratch.current` holds
the slot that last raised each node's price, and any cycle of such slots has negative cost. `scratch.rank` holds a mark
for each node, with _QUEUED in its low bit.
"""

from typing import Any

import numpy as np

from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import slots_of
from pdflow.kernels.scaling.graph import NONE, Working, push
from pdflow.kernels.scaling.phase import PRICE_LIMIT, STUCK, WAITING, Scratch, dequeue, enqueue, reset_queue

_QUEUED = 1


def begin_price_refinement(working: Working, scratch: Scratch) -> None:
    reset_queue(scratch, np.arange(working.price.size))
    scratch.current[:] = NONE
    scratch.rank[:] = _QUEUED
    working.price[:] = 0


@inline
def _parent(working: Working, scratch: Scratch, node: int) -> int:
    return working.slots[working.slots[scratch.current[node]]["reverse"]]["head"]


@inline
def _cancel(working: Working, scratch: Scratch, start: int) -> None:
    """Push as much as possible round the cycle of parents through `start`, and clear its nodes' parents."""
    amount, node = working.slots[scratch.current[start]]["residual"], _parent(working, scratch, start)
    while node != start:
        amount = min(amount, working.slots[scratch.current[node]]["residual"])
        node = _parent(working, scratch, node)
    while scratch.current[node] != NONE:
        push(working, scratch.current[node], amount)
        parent = _parent(working, scratch, node)
        scratch.current[node] = NONE
        node = parent


@inline
def _cancel_cycles(working: Working, scratch: Scratch) -> int:
    """Follow parents from each node, marking the way. A walk that meets its own mark has found a cycle."""
    mark, cycles = scratch.rank, 0
    for start in range(mark.size):
        mark[start] &= _QUEUED
    for start in range(mark.size):
        node: Any = Index(start)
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
            if needed * (record["residual"] > 0) > price[head]:
                if needed > PRICE_LIMIT:
                    return STUCK
                price[head], scratch.current[head] = needed, slot
                if not scratch.rank[head] & _QUEUED:
                    scratch.rank[head] = _QUEUED
                    enqueue(scratch, head)
    return _cancel_cycles(working, scratch)
