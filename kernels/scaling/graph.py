"""The working network of one phase of cost scaling: the arcs that are not fixed, in compact slots.

A slot holds its arc's reduced cost at the start of the phase, rounded to a unit that the phase chooses, and prices
restart from 0. So both fit in 32 bits whatever the input is, and epsilon is a constant.
"""

from typing import Any, NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel

Index: Any = np.uint32  # unsigned, because Numba tests every signed index for wrap-around
Word: Any = np.int64
NONE = 2**32 - 1
COST_LIMIT = 2**30


class Arcs(NamedTuple):
    """The whole problem, and the flow between phases."""

    tail: Array
    head: Array
    cost: Array
    capacity: Array
    flow: Array
    ceiling: int  # no arc but a loop is given more flow than this


class Working(NamedTuple):
    first: Array  # a node's slots are first[node] up to first[node + 1]
    slots: Array  # records of head, twin, cost and room
    span: Array  # by slot: its room plus its twin's, which spares a backward search a cache miss
    chosen: Array  # the arcs that are not fixed
    forward: Array  # by chosen arc: its forward slot
    price: Array  # the rise in this phase, in its unit
    surplus: Array


def new_working(supply: Array, arcs: int, ceiling: int) -> Working:
    amount = np.int32 if ceiling < 2**31 else np.int64
    slot = np.dtype([("head", Index), ("twin", Index), ("cost", np.int32), ("room", amount)], align=True)
    first, price = np.empty(supply.size + 1, Index), np.empty(supply.size, np.int32)
    slots, span = np.empty(2 * arcs, slot), np.empty(2 * arcs, amount)
    return Working(first, slots, span, np.empty(arcs, Index), np.empty(arcs, Index), price, supply.copy())


@inline
def slots_of(working: Working, node: int) -> range:
    return range(working.first[Index(node)], working.first[Index(node + 1)])


@inline
def push(working: Working, slot: int, amount: int) -> None:
    record = working.slots[Index(slot)]
    record["room"] -= amount
    working.slots[record["twin"]]["room"] += amount


@kernel
def choose_arcs(arcs: Arcs, working: Working, price: Array, reach: float) -> tuple[int, float]:
    """Fix each arc whose reduced cost holds it at its bound by more than `reach`.

    Returns how many arcs are left, and the worst violation of slackness.
    """
    count, worst = 0, 0.0
    for arc in range(arcs.tail.size):
        tail, head, flow = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.flow[arc]
        reduced = arcs.cost[arc] + (price[head] - price[tail])
        rises, falls = (flow < arcs.capacity[arc]) & (flow < arcs.ceiling), flow > 0
        working.chosen[Index(count)] = arc
        count += ((rises & (reduced <= reach)) | (falls & (reduced >= -reach))) & (tail != head)
        worst = max(worst, max(-reduced * rises, reduced * falls))
    return count, worst


@inline
def _count_slots(arcs: Arcs, working: Working, count: int) -> None:
    """Leave in `first` the end of each node's slots."""
    first = working.first
    for node in range(first.size):
        first[node] = 0
    for index in range(count):
        arc = working.chosen[index]
        first[Index(arcs.tail[arc])] += 1
        first[Index(arcs.head[arc])] += 1
    for node in range(1, first.size):
        first[node] += first[node - 1]


@inline
def _fill_slot(working: Working, slot: int, head: int, reverse: int, cost: int, residual: int, span: int) -> None:
    record = working.slots[slot]
    record["head"], record["twin"], record["cost"], record["room"] = head, reverse, cost, residual
    working.span[slot] = span


@kernel
def build(arcs: Arcs, working: Working, count: int, price: Array, scale: float, saturate: bool) -> None:
    """Lay out the chosen arcs with their reduced costs times `scale`, and perhaps move them to their bounds."""
    _count_slots(arcs, working, count)
    first = working.first
    for index in range(count - 1, -1, -1):
        arc = working.chosen[index]
        tail, head, flow = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.flow[arc]
        reduced = np.rint((arcs.cost[arc] + (price[head] - price[tail])) * scale)
        cost = Word(min(max(reduced, -float(COST_LIMIT)), float(COST_LIMIT)))
        span = min(arcs.capacity[arc], arcs.ceiling)
        if saturate:
            change = (span - flow) * (cost < 0) - flow * (cost > 0)
            flow += change
            working.surplus[tail] -= change
            working.surplus[head] += change
        first[tail] -= 1
        first[head] -= 1
        ahead, back = first[tail], first[head]
        working.forward[index] = ahead
        _fill_slot(working, ahead, head, back, cost, span - flow, span)
        _fill_slot(working, back, tail, ahead, -cost, flow, span)


@kernel
def store_flow(arcs: Arcs, working: Working, count: int) -> None:
    for index in range(count):
        slot = working.forward[index]
        arcs.flow[working.chosen[index]] = working.span[slot] - working.slots[slot]["room"]
