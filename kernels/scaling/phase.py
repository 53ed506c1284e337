"""One phase of cost scaling: remove every surplus by partial augment-relabel, with global price updates.

This is the refine step of Goldberg and Tarjan (1990). The global updates are from Goldberg (1997), and the use of
partial augmentation is from Király and Kovács (2012).

Throughout, `price[node] <= cost + price[head] + EPSILON` for every slot with residual capacity. Such a slot is
*admissible* if `price[node] > cost + price[head]`. Admissible slots form no cycle. Prices only rise, and never exceed
PRICE_LIMIT.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Words
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.residual import slots_of
from pdflow.kernels.scaling.graph import NONE, Word, Working, push

# `python -m bench methods` measures these, in its column for scaling.
_EPSILON_BITS = 4  # a phase rounds its costs to epsilon / 2**bits
_PATH_SLOTS = 10  # the longest path of a partial augmentation
_FEW_SLOTS = 24  # a node with no more is scanned whole, without a current slot. At most 2**_OFFSET_BITS
_RANKS_PER_NODE, _EXTRA_RANKS = 2, 1024  # give the number of buckets. Greater distances share the last bucket
WORK_PER_NODE = 8  # visiting a node counts as much as scanning this many slots

EPSILON = 1 << _EPSILON_BITS
PRICE_LIMIT = 2**31 - 1
_CLOSED = 2**40  # added for a slot with no residual capacity, so that no branch is needed to skip it
_OFFSET_BITS = 8  # hold a slot's place among its node's slots
_OFFSET_MASK = 2**_OFFSET_BITS - 1

STUCK = -1  # some surplus has no way to a deficit, or a price would overflow
FRONT, WAITING, RELABELS = range(3)  # places in `Scratch.cursor`
_NODE, _PREVIOUS = range(2)  # the columns of `Scratch.entries`


class Scratch(NamedTuple):
    queue: Indices  # a ring of the nodes with surplus
    cursor: Words  # the queue's front, its length, and the relabels since the last global update
    current: Indices  # by node: no earlier slot is admissible
    path: Indices  # the slots of the partial augmentation
    rank: Indices  # by node: the distance to a deficit, in epsilons
    bucket: Indices  # by rank: its latest entry; NONE between updates
    entries: Indices  # rows of a node and the bucket's previous entry


def new_scratch(nodes: int, arcs: int) -> Scratch:
    return Scratch(
        queue=np.empty(nodes + 1, Index),
        cursor=np.zeros(3, np.int64),
        current=np.empty(nodes, Index),
        path=np.empty(_PATH_SLOTS, Index),
        rank=np.empty(nodes, Index),
        bucket=np.full(_RANKS_PER_NODE * nodes + _EXTRA_RANKS, NONE, Index),
        entries=np.empty((nodes + 2 * arcs, 2), Index),
    )


def reset_queue(scratch: Scratch, nodes: Indices) -> None:
    """Queue just these nodes, and count relabels from 0."""
    scratch.queue[: nodes.size] = nodes
    scratch.cursor[FRONT], scratch.cursor[WAITING], scratch.cursor[RELABELS] = 0, nodes.size, 0


@inline
def enqueue(scratch: Scratch, node: int) -> None:
    place, size = scratch.cursor[FRONT] + scratch.cursor[WAITING], scratch.queue.size
    scratch.queue[Index(place - size if place >= size else place)] = node
    scratch.cursor[WAITING] += 1


@inline
def dequeue(scratch: Scratch) -> int:
    front = scratch.cursor[FRONT]
    scratch.cursor[FRONT] = front + 1 if front + 1 < scratch.queue.size else 0
    scratch.cursor[WAITING] -= 1
    return scratch.queue[Index(front)]


def begin_phase(working: Working, scratch: Scratch) -> None:
    reset_queue(scratch, np.flatnonzero(working.surplus > 0))
    scratch.current[:] = working.first[:-1]
    working.price[:] = 0


@inline
def _add_to_bucket(scratch: Scratch, entry: int, node: int, rank: int) -> None:
    scratch.rank[Index(node)] = rank
    scratch.entries[Index(entry), _NODE], scratch.entries[Index(entry), _PREVIOUS] = node, scratch.bucket[Index(rank)]
    scratch.bucket[Index(rank)] = entry


@inline
def _rank_nodes(working: Working, scratch: Scratch) -> tuple[int, int]:
    """Search backwards from the deficits, in order of rank, until every node with surplus is reached.

    Returns the rank of the last such node, or STUCK, and the highest bucket that was used.
    """
    price, rank, bucket = working.price, scratch.rank, scratch.bucket
    used = level = highest = 0
    for start in range(rank.size):
        rank[start] = NONE
        if working.surplus[start] < 0:
            _add_to_bucket(scratch, used, start, 0)
            used += 1
    unreached = scratch.cursor[WAITING]
    while level <= highest:
        entry = bucket[Index(level)]
        if entry == NONE:
            level += 1
            continue
        node, bucket[Index(level)] = scratch.entries[entry, _NODE], scratch.entries[entry, _PREVIOUS]
        if rank[node] != level:
            continue
        unreached -= working.surplus[node] > 0
        if unreached == 0:
            return level, highest
        base = price[node] + (level + 1) * EPSILON
        for slot in slots_of(working, node):
            record = working.slots[slot]
            other = record["head"]
            new_rank = min((base - record["cost"] - price[other]) >> _EPSILON_BITS, bucket.size - 1)
            if new_rank + _CLOSED * (record["residual"] == working.capacity[slot]) < rank[other]:
                _add_to_bucket(scratch, used, other, new_rank)
                used += 1
                highest = max(highest, new_rank)
    return STUCK, highest


@kernel
def update_prices(working: Working, scratch: Scratch) -> int:
    """Raise prices so that every surplus has an admissible path to a deficit. Returns 0 or STUCK."""
    level, highest = _rank_nodes(working, scratch)
    for rank in range(highest + 1):
        scratch.bucket[rank] = NONE
    scratch.cursor[RELABELS] = 0
    if level == STUCK:
        return STUCK
    for node in range(working.price.size):
        raised = working.price[node] + min(Word(scratch.rank[node]), level) * EPSILON
        if raised > PRICE_LIMIT:
            return STUCK
        working.price[node] = raised
        scratch.current[node] = working.first[node]
    return 0


@inline
def _value(working: Working, slot: int) -> int:
    """The slot's cost plus its head's price; far above any price if it has no residual capacity."""
    record = working.slots[slot]
    return record["cost"] + working.price[record["head"]] + _CLOSED * (record["residual"] == 0)


@inline
def _cheapest(working: Working, begin: int, end: int) -> tuple[int, Index]:
    """The least value among a few slots, and its slot. The two are packed in one word, so the loop has no branch."""
    best = _CLOSED << _OFFSET_BITS
    for slot in range(begin, end):
        best = min(best, (_value(working, slot) << _OFFSET_BITS) + Word(slot - begin))
    return best >> _OFFSET_BITS, Index(begin + (best & _OFFSET_MASK))


@inline
def _find_admissible(working: Working, scratch: Scratch, node: int) -> tuple[int, Index]:
    """The value of an admissible slot, and that slot. If there is none, the least value, which a relabel needs."""
    begin, end = working.first[node], working.first[Index(node + 1)]
    if end - begin <= _FEW_SLOTS:
        return _cheapest(working, begin, end)
    own, best, current = working.price[node], _CLOSED, scratch.current[node]
    for slot in range(current, end):
        value = _value(working, slot)
        if value < own:
            scratch.current[node] = slot
            return value, Index(slot)
        best = min(best, value)
    for slot in range(begin, current):
        best = min(best, _value(working, slot))
    scratch.current[node] = begin
    return best, begin


@inline
def _augment(working: Working, scratch: Scratch, start: int, length: int) -> None:
    """Push as much as possible along each slot of the path in turn, and queue the nodes that gain a surplus."""
    surplus, node = working.surplus, start
    for index in range(length):
        slot = scratch.path[index]
        head = working.slots[slot]["head"]
        amount = min(Word(working.slots[slot]["residual"]), surplus[node])
        push(working, slot, amount)
        surplus[node] -= amount
        if index > 0 and surplus[node] > 0:
            enqueue(scratch, node)
        surplus[head] += amount
        node = head
    if 0 < surplus[node] <= amount:
        enqueue(scratch, node)


@kernel
def discharge(working: Working, scratch: Scratch, work: int, most_relabels: int) -> int:
    """Move surplus until none is left, `work` slots have been seen or an update is due. Returns 0 or STUCK."""
    price, surplus, cursor = working.price, working.surplus, scratch.cursor
    while cursor[WAITING] > 0 and work > 0 and cursor[RELABELS] < most_relabels:
        start = tip = scratch.queue[Index(cursor[FRONT])]
        length = 0
        while True:
            value, slot = _find_admissible(working, scratch, tip)
            work -= WORK_PER_NODE + Word(working.first[Index(tip + 1)] - working.first[tip])
            if value < price[tip]:
                scratch.path[Index(length)] = slot
                length += 1
                tip = working.slots[slot]["head"]
                if length == _PATH_SLOTS or surplus[tip] != 0:
                    break
                continue
            # Relabel the tip and retreat. The path's reverse slot counts too, so that a dead end gets a finite price.
            if length > 0:
                last = working.slots[scratch.path[Index(length - 1)]]
                length -= 1
                before = working.slots[scratch.path[Index(length - 1)]]["head"] if length > 0 else start
                value = min(value, price[before] - last["cost"])
            else:
                before = start
            if value + EPSILON > PRICE_LIMIT:
                return STUCK
            price[tip] = value + EPSILON
            cursor[RELABELS] += 1
            tip = before
            if work <= 0 or cursor[RELABELS] >= most_relabels:
                return 0
        _augment(working, scratch, start, length)
        if surplus[start] == 0:
            dequeue(scratch)
    return 0
