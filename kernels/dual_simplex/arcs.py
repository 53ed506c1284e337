"""The arcs of the dual simplex, with their flows and the prices.

Slots are those of kernels/base/incidence.py. A node's open slots are copied, with their far ends and costs, when a
search comes to it. Most nodes are never reached, and the others are reached many times.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Codes, Indices, Money, Records
from pdflow.kernels.base.adjacency import AHEAD, slots_of
from pdflow.kernels.base.atomics import prefetch
from pdflow.kernels.base.checks import move_surplus
from pdflow.kernels.base.incidence import Incidence, far_end
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import Index, Unsigned, Word
from pdflow.kernels.base.problem import Problem

CAN_RISE, CAN_FALL = 1, 2  # of an arc's flow
FREE = CAN_RISE | CAN_FALL
_COPY = np.dtype((np.record, [("slot", Index), ("far_end", Index), ("cost", np.int64)]))
# A node's copies are in three runs: the slots that are open only outwards, both ways, and only inwards.
_RUNS = np.dtype((np.record, [(name, Index) for name in ("outwards", "both_ways", "inwards", "end")]))
_STALE = 0  # as the end of a node's runs


class Arcs(NamedTuple):
    """Outside the forest, the flow is within its bounds and satisfies slackness. Within it, reduced costs are 0."""

    problem: Problem
    first: Indices  # these two are an Incidence
    slots: Indices
    copies: Records  # at the same places
    runs: Records  # by node: where each begins
    flow: Amounts  # by arc. That of an arc in the forest is out of date
    moves: Codes  # by arc: the bits CAN_RISE and CAN_FALL, or 0 while it is in the forest
    price: Money
    surplus: Amounts  # by node


def new_arcs(problem: Problem, incidence: Incidence, price: Money) -> Arcs:
    count = problem.tail.size
    return Arcs(
        problem=problem,
        first=incidence.first,
        slots=incidence.slots,
        copies=np.empty(2 * count, _COPY),
        runs=np.zeros(price.size, _RUNS),
        flow=np.empty(count, np.int64),
        moves=np.empty(count, np.uint8),
        price=price,
        surplus=problem.supply.copy(),
    )


@inline
def residual(arcs: Arcs, slot: Unsigned) -> int:
    arc = Index(slot >> 1)
    return Word(arcs.flow[arc] if slot & 1 else arcs.problem.capacity[arc] - arcs.flow[arc])


@inline
def _moves_at(arcs: Arcs, arc: int, flow: int) -> int:
    return CAN_RISE * (flow < arcs.problem.capacity[arc]) + CAN_FALL * (flow > 0)


@inline
def _set_moves(arcs: Arcs, arc: Unsigned, moves: int) -> None:
    arcs.moves[arc] = moves
    arcs.runs[Index(arcs.problem.tail[arc])].end = arcs.runs[Index(arcs.problem.head[arc])].end = _STALE


@inline
def take_arc(arcs: Arcs, slot: Unsigned) -> None:
    """The slot's arc enters the forest."""
    _set_moves(arcs, Index(slot >> 1), 0)


@inline
def return_arc(arcs: Arcs, slot: Unsigned, flow: int) -> None:
    """The slot's arc leaves the forest, with this flow."""
    arc = Index(slot >> 1)
    arcs.flow[arc] = flow
    _set_moves(arcs, arc, _moves_at(arcs, arc, flow))


@inline
def _copy_run(arcs: Arcs, node: Unsigned, end: int, forward_moves: int, backward_moves: int) -> int:
    for place in slots_of(arcs, node):
        slot = arcs.slots[place]
        if arcs.moves[Index(slot >> 1)] == (backward_moves if slot & 1 else forward_moves):
            copy, end = arcs.copies[Index(end)], end + 1
            copy.slot, copy.far_end = slot, far_end(arcs.problem, slot)
            copy.cost = (1 - 2 * Word(slot & 1)) * arcs.problem.cost[Index(slot >> 1)]
    return end


@inline
def refresh_copies(arcs: Arcs, node: Unsigned) -> None:
    runs = arcs.runs[node]
    if runs.end == _STALE:
        for place in slots_of(arcs, node):
            arc = arcs.slots[place] >> 1
            prefetch(arcs.problem.tail if arcs.slots[place] & 1 else arcs.problem.head, arc)
            prefetch(arcs.problem.cost, arc)
        runs.outwards = arcs.first[node]
        runs.both_ways = _copy_run(arcs, node, Word(runs.outwards), CAN_RISE, CAN_FALL)
        runs.inwards = _copy_run(arcs, node, Word(runs.both_ways), FREE, FREE)
        runs.end = _copy_run(arcs, node, Word(runs.inwards), CAN_FALL, CAN_RISE)


@inline
def open_slots(arcs: Arcs, node: Unsigned, sign: int) -> tuple[Unsigned, Unsigned]:
    """The begin and end of the copies by which flow can leave the node; or enter it, if `sign` is -1."""
    runs = arcs.runs[node]
    return (runs.outwards, runs.inwards) if sign > 0 else (runs.both_ways, runs.end)


@inline
def prefetch_open_slots(arcs: Arcs, node: Unsigned, sign: int) -> None:
    begin, end = open_slots(arcs, node, sign)
    prefetch(arcs.copies, begin)
    prefetch(arcs.copies, (begin + end) >> 1)
    prefetch(arcs.copies, end - 1)


@kernel
def load_flow(arcs: Arcs, flow: Amounts, begin: int, end: int) -> bool:
    """Give some arcs the flow nearest to `flow` that satisfies slackness. False if a surplus would overflow."""
    problem, racing = arcs.problem, end - begin < flow.size
    for arc in range(Index(begin), Index(end)):
        prefetch(arcs.price, problem.head[Index(min(arc + 2 * AHEAD, end - 1))])
        tail, head, capacity = Index(problem.tail[arc]), Index(problem.head[arc]), problem.capacity[arc]
        reduced_cost = problem.cost[arc] + arcs.price[head] - arcs.price[tail]
        amount = capacity if reduced_cost < 0 else min(max(flow[arc], 0), capacity) * (reduced_cost == 0)
        arcs.flow[arc], arcs.moves[arc] = amount, _moves_at(arcs, arc, amount)
        if not move_surplus(arcs.surplus, tail, head, amount, racing):
            return False
    return True
