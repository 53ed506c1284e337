"""One phase of cost scaling: remove every surplus by partial augment-relabel, with global price updates.

Throughout, `price[node] <= cost + price[head] + EPSILON` for every slot with room. A slot with room is *admissible* if
`price[node] > cost + price[head]`; admissible slots form no cycle. Prices only rise, and stay below PRICE_LIMIT.
"""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel
from pdflow.kernels.scaling.graph import NONE, Index, Word, Working, push, slots_of

EPSILON_BITS = 4
EPSILON = 1 << EPSILON_BITS
PRICE_LIMIT = 2**31 - 1
_CLOSED = 2**40
_PATH_SLOTS = 10
_FEW_SLOTS = 24

STUCK = -1  # some surplus has no way to a deficit, or a price would overflow
FRONT, WAITING, RELABELS = range(3)


class Scratch(NamedTuple):
    queue: Array  # a ring of the nodes with surplus
    cursor: Array  # indexed by FRONT, WAITING and RELABELS (since the last global update)
    current: Array  # by node: no earlier slot is admissible
    path: Array
    rank: Array  # by node: the distance to a deficit, in epsilons
    bucket: Array  # by rank: its latest entry; NONE between updates
    entries: Array  # rows of a node and the bucket's previous entry


def new_scratch(nodes: int, arcs: int) -> Scratch:
    queue, current, rank = np.empty(nodes + 1, Index), np.empty(nodes, Index), np.empty(nodes, Index)
    bucket, entries = np.full(2 * nodes + 1024, NONE, Index), np.empty((nodes + 2 * arcs, 2), Index)
    return Scratch(queue, np.zeros(3, np.int64), current, np.empty(_PATH_SLOTS, Index), rank, bucket, entries)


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
    active = np.flatnonzero(working.surplus > 0)
    scratch.queue[: active.size] = active
    scratch.cursor[:] = 0, active.size, 0
    scratch.current[:] = working.first[:-1]
    working.price[:] = 0


@inline
def _file(scratch: Scratch, entry: int, node: int, rank: int) -> None:
    scratch.rank[Index(node)] = rank
    scratch.entries[Index(entry), 0], scratch.entries[Index(entry), 1] = node, scratch.bucket[Index(rank)]
    scratch.bucket[Index(rank)] = entry


@inline
def _rank_nodes(working: Working, scratch: Scratch) -> tuple[int, int]:
    """Search back from the deficits until every surplus is met. Returns that rank or STUCK, and the highest filed."""
    price, rank, bucket = working.price, scratch.rank, scratch.bucket
    filed = level = highest = 0
    for start in range(rank.size):
        rank[start] = NONE
        if working.surplus[start] < 0:
            _file(scratch, filed, start, 0)
            filed += 1
    unmet = scratch.cursor[WAITING]
    while level <= highest:
        entry = bucket[Index(level)]
        if entry == NONE:
            level += 1
            continue
        node, bucket[Index(level)] = scratch.entries[entry, 0], scratch.entries[entry, 1]
        if rank[node] != level:
            continue
        unmet -= working.surplus[node] > 0
        if unmet == 0:
            return level, highest
        base = price[node] + (level + 1) * EPSILON
        for slot in slots_of(working, node):
            record = working.slots[slot]
            other = record["head"]
            offer = min((base - record["cost"] - price[other]) >> EPSILON_BITS, bucket.size - 1)
            if offer + _CLOSED * (record["room"] == working.span[slot]) < rank[other]:
                _file(scratch, filed, other, offer)
                filed += 1
                highest = max(highest, offer)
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
    """The slot's cost plus its head's price; far above any price if it has no room."""
    record = working.slots[slot]
    return record["cost"] + working.price[record["head"]] + _CLOSED * (record["room"] == 0)


@inline
def _cheapest(working: Working, begin: int, end: int) -> tuple[int, int]:
    """The least value among a few slots, and its slot, which rides in the low bits to spare a branch."""
    best = _CLOSED << 8
    for slot in range(begin, end):
        best = min(best, (_value(working, slot) << 8) + Word(slot - begin))
    return best >> 8, Index(begin + (best & 255))


@inline
def _look(working: Working, scratch: Scratch, node: int) -> tuple[int, int]:
    """An admissible slot or else the cheapest, with its cost plus its head's price."""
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
    """Push as much as each slot of the path takes, in turn."""
    surplus, node = working.surplus, start
    for index in range(length):
        slot = scratch.path[index]
        head = working.slots[slot]["head"]
        amount = min(Word(working.slots[slot]["room"]), surplus[node])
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
            value, slot = _look(working, scratch, tip)
            work -= 8 + Word(working.first[Index(tip + 1)] - working.first[tip])
            if value < price[tip]:
                scratch.path[Index(length)] = slot
                length += 1
                tip = working.slots[slot]["head"]
                if length == _PATH_SLOTS or surplus[tip] != 0:
                    break
                continue
            if length > 0:  # the way back counts, so that a dead end gets a finite price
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
