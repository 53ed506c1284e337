"""Price refinement: turn nearly optimal whole prices into exact ones, cancelling the negative cycles in the way.

The idea is from Goldberg (1997), but the search here is Bellman-Ford on the working network. `working.current` holds
the slot that last raised each node's price, and any cycle of such slots has negative cost. `working.key` holds a mark
for each node, with _QUEUED in its low bit.
"""

from typing import Any

import numpy as np

from pdflow.kernels.base.adjacency import slots_of
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.rows import row
from pdflow.kernels.scaling.graph import NONE, PRICE_LIMIT, STUCK, Working
from pdflow.kernels.scaling.lanes import Queue, dequeue, enqueue, length_of, queue_only

_QUEUED = 1


def begin_price_refinement(working: Working, queues: Queue) -> None:
    queue_only(queues, np.arange(working.price.size))
    working.current[:] = NONE
    working.key[:] = _QUEUED
    working.price[:] = 0


@inline
def _parent(working: Working, node: int) -> int:
    return working.slots[working.slots[working.current[node]]["reverse"]]["head"]


@inline
def _cancel(working: Working, start: int) -> None:
    """Push as much as possible round the cycle of parents through `start`, and clear its nodes' parents."""
    amount, node = working.slots[working.current[start]]["residual"], _parent(working, start)
    while node != start:
        amount = min(amount, working.slots[working.current[node]]["residual"])
        node = _parent(working, node)
    while working.current[node] != NONE:
        record = working.slots[working.current[node]]
        record["residual"] -= amount
        working.slots[record["reverse"]]["residual"] += amount
        parent = _parent(working, node)
        working.current[node] = NONE
        node = parent


@inline
def _cancel_cycles(working: Working) -> None:
    """Follow parents from each node, marking the way. A walk that meets its own mark has found a cycle."""
    mark = working.key
    for start in range(mark.size):
        mark[start] &= _QUEUED
    for start in range(mark.size):
        node: Any = Index(start)
        while mark[node] <= _QUEUED and working.current[node] != NONE:
            mark[node] += 2 * (start + 1)
            node = _parent(working, node)
        if mark[node] >> 1 == start + 1:
            _cancel(working, node)


@kernel
def refine_prices(working: Working, queues: Queue, scans: int) -> int:
    """Scan at most `scans` nodes, then cancel the cycles found. Returns how many nodes still wait, or STUCK."""
    price, queue = working.price, row(queues, 0)
    for _ in range(scans):
        if length_of(queue) == 0:
            return 0
        node = dequeue(queue)
        working.key[node] = 0
        for slot in slots_of(working, node):
            record = working.slots[slot]
            head, needed = record["head"], price[node] - record["cost"]
            if needed * (record["residual"] > 0) > price[head]:
                if needed > PRICE_LIMIT:
                    return STUCK
                price[head], working.current[head] = needed, slot
                if not working.key[head] & _QUEUED:
                    working.key[head] = _QUEUED
                    enqueue(queue, head)
    _cancel_cycles(working)
    return length_of(queue)
