"""The working network of one phase of cost scaling: the arcs that are not fixed, in compact slots.

A slot holds its arc's reduced cost at the start of the phase, rounded to a unit that the phase chooses, and prices
restart from 0. So both fit in 32 bits whatever the input is, and epsilon is a constant.
"""

from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Floats, Indices, Money, Numbers, Records
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index

Word: Any = np.int64
NONE = 2**32 - 1  # in place of a slot, a rank or an entry of a bucket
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
    first: Indices  # a node's slots are first[node] up to first[node + 1]
    slots: Records  # head, reverse slot, cost and residual capacity
    capacity: Numbers  # by slot: its residual capacity plus its reverse's. It saves a backward search a cache miss
    chosen: Indices  # the arcs that are not fixed
    forward: Indices  # by chosen arc: its forward slot
    price: Money  # how far each price has risen in this phase, in the phase's unit
    surplus: Amounts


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
    )


@inline
def push(working: Working, slot: int, amount: int) -> None:
    record = working.slots[Index(slot)]
    record["residual"] -= amount
    working.slots[record["reverse"]]["residual"] += amount


@kernel
def choose_arcs(arcs: Arcs, working: Working, price: Floats, threshold: float) -> tuple[int, float]:
    """Fix each arc whose reduced cost holds it at its bound by more than `threshold`.

    Lists the other arcs in `working.chosen`. Returns their number, and the worst violation of slackness on any arc.
    """
    count, worst = 0, 0.0
    for arc in range(arcs.tail.size):
        tail, head, flow = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.flow[arc]
        reduced = arcs.cost[arc] + (price[head] - price[tail])
        rises, falls = (flow < arcs.capacity[arc]) & (flow < arcs.ceiling), flow > 0
        working.chosen[Index(count)] = arc
        count += ((rises & (reduced <= threshold)) | (falls & (reduced >= -threshold))) & (tail != head)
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
def _fill_slot(working: Working, slot: int, head: Index, reverse: int, cost: int, residual: int, capacity: int) -> None:
    record = working.slots[slot]
    record["head"], record["reverse"], record["cost"], record["residual"] = head, reverse, cost, residual
    working.capacity[slot] = capacity


@kernel
def build(arcs: Arcs, working: Working, count: int, price: Floats, scale: float, saturate: bool) -> None:
    """Lay out the chosen arcs, with their reduced costs times `scale`.

    With `saturate`, fill each arc whose cost is then negative, and empty each whose cost is positive.
    """
    _count_slots(arcs, working, count)
    first = working.first
    for index in range(count - 1, -1, -1):
        arc = working.chosen[index]
        tail, head, flow = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.flow[arc]
        reduced = np.rint((arcs.cost[arc] + (price[head] - price[tail])) * scale)
        cost = Word(min(max(reduced, -float(_COST_LIMIT)), float(_COST_LIMIT)))
        capacity = min(arcs.capacity[arc], arcs.ceiling)
        if saturate:
            change = (capacity - flow) * (cost < 0) - flow * (cost > 0)
            flow += change
            working.surplus[tail] -= change
            working.surplus[head] += change
        first[tail] -= 1
        first[head] -= 1
        ahead, back = first[tail], first[head]
        working.forward[index] = ahead
        _fill_slot(working, ahead, head, back, cost, capacity - flow, capacity)
        _fill_slot(working, back, tail, ahead, -cost, flow, capacity)


@kernel
def store_flow(arcs: Arcs, working: Working, count: int) -> None:
    """Copy the flows of the chosen arcs back to `arcs.flow`."""
    for index in range(count):
        slot = working.forward[index]
        arcs.flow[working.chosen[index]] = working.capacity[slot] - working.slots[slot]["residual"]
