"""The working network of one phase of cost scaling: the arcs that are not fixed, in compact slots.

A slot holds its arc's reduced cost at the start of the phase, rounded to a unit that the phase chooses, and prices
restart from 0. So both fit in 32 bits whatever the input is, and epsilon is a constant.

A kernel with a `begin` and an `end` does that part of a pass, while other threads may be doing the rest.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Floats, Indices, Money, Numbers, Records
from pdflow.kernels.base.adjacency import AHEAD, Part, next_slot, nth_of
from pdflow.kernels.base.atomics import add, prefetch, prefetch_to_write
from pdflow.kernels.base.hubs import count_blocks
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Word

# `python -m bench methods` measures this, in its column for scaling.
EPSILON_BITS = 4  # a phase rounds its costs to epsilon / 2**bits

EPSILON = 1 << EPSILON_BITS
PRICE_LIMIT = 2**31 - 1
NONE = 2**32 - 1  # in place of a slot or a key
STUCK = -1  # some surplus has no way to a deficit, or a price would overflow
SLOTS_PER_LINE = 4  # of the cache, as a rule
_COST_LIMIT = 2**30  # a slot's cost is clipped to this, either way


class Arcs(NamedTuple):
    """The whole problem, and the flow between phases."""

    tail: Indices
    head: Indices
    cost: Money
    capacity: Amounts
    flow: Amounts
    ceiling: int  # the most flow that any arc is given, except a loop


class Working(NamedTuple):
    """During a phase every thread may write residual capacities and the last five arrays, by atomic operations."""

    first: Indices  # a node's slots are first[node] up to first[node + 1]
    slots: Records  # head, reverse slot, cost and residual capacity
    capacity: Numbers  # by slot: its residual capacity plus its reverse's. It saves a backward search a cache miss
    chosen: Indices  # the arcs that are not fixed
    forward: Indices  # by chosen arc: its forward slot
    price: Money  # how far each price has risen in this phase, in the phase's unit
    surplus: Amounts
    current: Indices  # by node: where the search for an admissible slot begins
    key: Indices  # by node, in a global update: its price plus the least distance to a deficit found so far, or NONE
    floor: Money  # by block of slots: see kernels/base/hubs.py


def new_working(supply: Amounts, arcs: int, ceiling: int) -> Working:
    amount = np.int32 if ceiling < 2**31 else np.int64
    slot = np.dtype([("head", Index), ("reverse", Index), ("cost", np.int32), ("residual", amount)], align=True)
    return Working(
        first=np.empty(supply.size + 1, Index),
        slots=np.empty(2 * arcs, slot),
        capacity=np.empty(2 * arcs, amount),
        chosen=np.empty(arcs, Index),
        forward=np.empty(arcs, Index),
        price=np.empty(supply.size, np.int32),
        surplus=supply.copy(),
        current=np.empty(supply.size, Index),
        key=np.empty(supply.size, Index),
        floor=np.empty(count_blocks(2 * arcs), np.int64),
    )


@kernel
def choose_arcs(
    arcs: Arcs, price: Floats, threshold: float, chosen: Indices, begin: int, end: int
) -> tuple[tuple[int, int], float]:
    """Fix each arc whose reduced cost holds it at its bound by more than `threshold`.

    Returns where in `chosen` it has listed the other arcs, and the worst violation of slackness on any arc.
    """
    place, worst = begin, 0.0
    for arc in range(Index(begin), Index(end)):
        prefetch(price, arcs.head[Index(min(arc + 2 * AHEAD, end - 1))])
        tail, head, flow = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.flow[arc]
        reduced = arcs.cost[arc] + (price[head] - price[tail])
        rises, falls = (flow < arcs.capacity[arc]) & (flow < arcs.ceiling), flow > 0
        chosen[Index(place)] = arc
        place += ((rises & (reduced <= threshold)) | (falls & (reduced >= -threshold))) & (tail != head)
        worst = max(worst, max(-reduced * rises, reduced * falls))
    return (begin, place), worst


@kernel
def count_slots(arcs: Arcs, chosen: Indices, counts: Indices, part: Part) -> None:
    for arc in chosen[part.begin : part.end]:
        counts[Index(arcs.tail[arc])] += 1
        counts[Index(arcs.head[arc])] += 1


@inline
def _fill_slot(working: Working, slot: int, head: Index, reverse: int, cost: int, residual: int, capacity: int) -> None:
    record = working.slots[slot]
    record["head"], record["reverse"], record["cost"], record["residual"] = head, reverse, cost, residual
    working.capacity[slot] = capacity


@inline
def _prefetch_ends(arcs: Arcs, working: Working, price: Floats, places: Indices, part: Part, steps: int) -> None:
    """Ask for the nodes of a later arc, and for the slots of a nearer one, whose nodes have arrived by now."""
    later, nearer = working.chosen[nth_of(part, steps + 2 * AHEAD)], working.chosen[nth_of(part, steps + AHEAD)]
    for ends in (arcs.tail, arcs.head):
        prefetch(price, ends[later])
        prefetch_to_write(places, ends[later])
        slot = places[Index(ends[nearer])]
        prefetch_to_write(working.slots, slot)
        prefetch_to_write(working.capacity, slot)


@kernel
def fill_slots(
    arcs: Arcs, working: Working, price: Floats, scale: float, saturate: bool, places: Indices, part: Part
) -> None:
    """Lay out the chosen arcs, with their reduced costs times `scale`, at the `places` that `place_slots` gave.

    With `saturate`, fill each arc whose cost is then negative, and empty each whose cost is positive.
    """
    racing = 2 * (part.end - part.begin) < working.first[-1]  # other threads have the other arcs
    for steps in range(part.end - part.begin):
        _prefetch_ends(arcs, working, price, places, part, steps)
        index: int = nth_of(part, steps)
        arc = working.chosen[index]
        tail, head, flow = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.flow[arc]
        reduced = np.rint((arcs.cost[arc] + (price[head] - price[tail])) * scale)
        cost = Word(min(max(reduced, -float(_COST_LIMIT)), float(_COST_LIMIT)))
        capacity = min(arcs.capacity[arc], arcs.ceiling)
        change = ((capacity - flow) * (cost < 0) - flow * (cost > 0)) * saturate
        if change:
            flow += change
            add(working.surplus, tail, -change, racing)
            add(working.surplus, head, change, racing)
        ahead, back = next_slot(part, places, tail), next_slot(part, places, head)
        working.forward[index] = ahead
        _fill_slot(working, ahead, head, back, cost, capacity - flow, capacity)
        _fill_slot(working, back, tail, ahead, -cost, flow, capacity)


@kernel
def store_flow(arcs: Arcs, working: Working, begin: int, end: int) -> None:
    """Copy the flows of the chosen arcs back to `arcs.flow`."""
    for index in range(Index(begin), Index(end)):
        slot = working.forward[index]
        arcs.flow[working.chosen[index]] = working.capacity[slot] - working.slots[slot]["residual"]
