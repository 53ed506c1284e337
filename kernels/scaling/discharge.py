"""Discharging: remove surplus by partial augment-relabel, on one thread or on several at once.

This is the refine step of Goldberg and Tarjan (1990), with the partial augmentations of Király and Kovács (2012).

A slot with residual capacity is *admissible* if `price[node] > cost + price[head]`. On one thread the flow stays
epsilon-optimal: no such slot has `price[node] > cost + price[head] + EPSILON`. Admissible slots then form no cycle.

Threads that race read prices and residual capacities without locks, and move flow by atomic operations. So bounds
and conservation hold exactly. But a push that meets a relabel may leave a slot beyond epsilon, and of two relabels
the lower may be the one that stays. The next phase, or the finish, puts that right.
"""

from pdflow._arrays import Words
from pdflow.kernels.base.adjacency import WORK_PER_NODE
from pdflow.kernels.base.atomics import (
    add,
    compare_and_swap,
    fetch_add,
    load_relaxed,
    prefetch,
    prefetch_to_write,
    store_relaxed,
)
from pdflow.kernels.base.hubs import BLOCK_BITS, BLOCK_SLOTS, HUB_SLOTS, NO_FLOOR, next_block
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Index, Word
from pdflow.kernels.scaling.graph import EPSILON, PRICE_LIMIT, SLOTS_PER_LINE, STUCK, Working
from pdflow.kernels.scaling.lanes import (
    ADVANCES,
    PATH_SLOTS,
    PLAIN_PUSH,
    RELABELS,
    Lane,
    dequeue,
    enqueue,
    length_of,
    pause,
    peek,
)

# `python -m bench methods` measures these, in its column for scaling.
_FEW_SLOTS = 24  # a node with no more is scanned whole, without a current slot. At most 2**_OFFSET_BITS
_AHEAD = 2  # places in the queue: how early a node's slots are asked for

_CLOSED = 2**40  # added for a slot with no residual capacity, so that no branch is needed to skip it
_OFFSET_BITS = 8  # hold a slot's place among its node's slots
_OFFSET_MASK = 2**_OFFSET_BITS - 1


@inline
def _value(working: Working, slot: int) -> int:
    """The slot's cost plus its head's price; far above any price if it has no residual capacity."""
    record = working.slots[slot]
    closed = load_relaxed(record, "residual") == 0
    return record["cost"] + load_relaxed(working.price, record["head"]) + _CLOSED * closed


@inline
def _cheapest(working: Working, begin: int, end: int) -> tuple[int, Index]:
    """The least value among a few slots, and its slot. The two are packed in one word, so the loop has no branch."""
    best = _CLOSED << _OFFSET_BITS
    for slot in range(begin, end):
        best = min(best, (_value(working, slot) << _OFFSET_BITS) + Word(slot - begin))
    return best >> _OFFSET_BITS, Index(begin + (best & _OFFSET_MASK))


@inline
def _first_admissible(working: Working, node: int, price: int, begin: int, end: int) -> tuple[int, Index, int]:
    """Among these slots, the first whose value is below `price`, which becomes current; or else the least value."""
    best = _CLOSED
    for slot in range(Index(begin), Index(end)):
        value = _value(working, slot)
        if value < price:
            store_relaxed(working.current, node, slot)
            return value, Index(slot), Word(slot) - Word(begin) + 1
        best = min(best, value)
    return best, Index(begin), Word(end) - Word(begin)


@step
def _search_blocks(working: Working, hub: int, price: int, current: int, work: int) -> tuple[int, Index, int]:
    """Go once round a hub's blocks, from the one after `current`, and skip those that their floors rule out."""
    begin, end = Word(working.first[hub]), Word(working.first[Index(hub + 1)])
    first, beyond, block, best = next_block(begin), next_block(end), next_block(current + 1), _CLOSED
    for _ in range(first, beyond):
        block = block if block < beyond else first
        floor, start, work = load_relaxed(working.floor, block), block << BLOCK_BITS, work + 1
        if floor < price:
            floor, slot, seen = _first_admissible(working, hub, price, start, min(start + BLOCK_SLOTS, end))
            work += seen
            if floor < price:
                return floor, slot, work
            store_relaxed(working.floor, block, floor)
        best, block = min(best, floor), block + 1
    value, slot, seen = _first_admissible(working, hub, price, begin, first << BLOCK_BITS)
    return min(best, value), slot, work + seen


@inline
def _find_admissible(working: Working, node: int, price: int) -> tuple[int, Index, int]:
    """A value below the node's `price` and its slot, or else a floor on all, which a relabel needs; and the work."""
    begin, end = working.first[node], working.first[Index(node + 1)]
    if end - begin <= _FEW_SLOTS:
        value, cheapest = _cheapest(working, begin, end)
        return value, cheapest, Word(end - begin)
    current, is_hub = Word(load_relaxed(working.current, node)), end - begin > HUB_SLOTS
    stop = min(next_block(current + 1) << BLOCK_BITS, Word(end)) if is_hub else Word(end)
    value, slot, seen = _first_admissible(working, node, price, current, stop)
    if value < price:
        return value, slot, seen
    store_relaxed(working.current, node, begin)
    if is_hub:
        return _search_blocks(working, node, price, current, seen)
    earlier, slot, more = _first_admissible(working, node, price, begin, current)
    return min(value, earlier), slot, seen + more


@inline
def _push(working: Working, lane: Lane, slot: int, most: int, racing: bool) -> int:
    """Send as much as the slot takes, up to `most`, and return that amount."""
    record = working.slots[slot]
    reverse, head = working.slots[record["reverse"]], record["head"]
    if working.first[Index(head + 1)] - working.first[head] > HUB_SLOTS:
        store_relaxed(working.floor, record["reverse"] >> BLOCK_BITS, NO_FLOOR)
    while True:
        residual = load_relaxed(record, "residual")
        amount = min(Word(residual), most)
        pause(lane)
        if not racing or lane.words[PLAIN_PUSH]:
            store_relaxed(record, "residual", residual - amount)
            store_relaxed(reverse, "residual", load_relaxed(reverse, "residual") + amount)
            return amount
        if compare_and_swap(record, "residual", residual, residual - amount):
            fetch_add(reverse, "residual", amount)
            return amount


@inline
def _deposit(working: Working, lane: Lane, node: int, amount: int, racing: bool) -> None:
    """Add to a node's surplus. Whoever makes it positive queues the node."""
    if -amount < add(working.surplus, node, amount, racing) <= 0:
        enqueue(lane.active, node)


@inline
def _augment(working: Working, lane: Lane, start: int, length: int, racing: bool) -> None:
    """Carry the surplus of `start` along the path, and leave at each node what the next slot can't take."""
    carried = _push(working, lane, lane.path[0], load_relaxed(working.surplus, start), racing)
    if add(working.surplus, start, -carried, racing) == carried:
        dequeue(lane.active)
    node = working.slots[lane.path[0]]["head"]
    for slot in lane.path[1:length]:
        if racing and _value(working, slot) >= load_relaxed(working.price, node):
            break  # another thread has been here since
        amount = _push(working, lane, slot, carried, racing)
        if amount < carried:
            _deposit(working, lane, node, carried - amount, racing)
        node, carried = working.slots[slot]["head"], amount
    _deposit(working, lane, node, carried, racing)


@inline
def _prefetch_queue(working: Working, lane: Lane) -> None:
    later, nearer = peek(lane.active, 2 * _AHEAD), peek(lane.active, _AHEAD)
    prefetch(working.first, later)
    prefetch(working.price, later)
    prefetch_to_write(working.surplus, nearer)
    prefetch(working.slots, working.first[nearer])
    prefetch(working.slots, working.first[nearer] + SLOTS_PER_LINE)


@inline
def discharge(working: Working, lane: Lane, work: int, relabels: int, halt: Words, racing: bool) -> int:
    """Move the lane's surplus until none is left, it has done so much `work` or so many `relabels`, or `halt` is set.

    Returns the work done, or STUCK if a node has no slot with residual capacity, or its price would overflow.
    """
    price = working.price
    worked = relabelled = advanced = length = 0
    start = tip = peek(lane.active, 0)
    while length_of(lane.active) and relabelled < relabels:
        own = load_relaxed(price, tip)
        value, slot, seen = _find_admissible(working, tip, own)
        worked += WORK_PER_NODE + seen
        if value < own:
            lane.path[Index(length)] = slot
            length, advanced, tip = length + 1, advanced + 1, working.slots[slot]["head"]
            prefetch_to_write(working.slots, working.slots[slot]["reverse"])
            if length < PATH_SLOTS and load_relaxed(working.surplus, tip) == 0:
                continue
            _augment(working, lane, start, length, racing)
            _prefetch_queue(working, lane)
            start = tip = peek(lane.active, 0)
            length = 0
            if load_relaxed(halt, 0):
                break
        else:
            # Relabel the tip and retreat. The path's reverse slot counts too, so that a dead end gets a finite price.
            before = start
            if length > 0:
                length -= 1
                before = working.slots[lane.path[Index(length - 1)]]["head"] if length > 0 else start
                value = min(value, load_relaxed(price, before) - working.slots[lane.path[Index(length)]]["cost"])
            if value + EPSILON > PRICE_LIMIT:
                return STUCK
            pause(lane)
            if value >= load_relaxed(price, tip):  # or else another thread has raised it
                store_relaxed(price, tip, value + EPSILON)
                relabelled += 1
            tip = before
        if worked >= work:
            break
    lane.words[RELABELS] += relabelled
    lane.words[ADVANCES] += advanced
    return worked
