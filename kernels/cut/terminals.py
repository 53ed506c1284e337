"""Turns a list of arcs, with sources and sinks, into the residual graph of pseudoflow.py, and reads the flow back.

Only arcs between inner nodes get slots. Those from a source add up to a node's `supply`, and those to a sink to its
`demand`. Both start saturated, so a node's surplus is `supply - demand + inflow - outflow`. The slots hold a true flow
once every surplus lies between `-demand` and `supply`, since less flow on the node's own terminal arcs then cancels it.

Two opposite arcs share one pair of slots if they are cheap to match, and only their net flow is kept. This halves the
number of slots in a grid.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Codes, Indices, Mask, Numbers
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index
from pdflow.kernels.base.residual import Graph
from pdflow.kernels.base.trees import NONE
from pdflow.kernels.cut.pseudoflow import Pseudoflow

INNER, SOURCE, SINK = range(3)

# `python -m bench max-flow` measures this, on its grid and its layered network.
_MOST_WAITING = 4  # unmatched arcs kept for each node: enough for a grid with eight neighbours
_HEAD, _ARC = range(2)  # what is kept of each


class Arcs(NamedTuple):
    tail: Indices
    head: Indices
    capacity: Numbers  # the kernels take only whole ones
    role: Codes  # by node: INNER, SOURCE or SINK


@inline
def _has_slots(arcs: Arcs, tail: int, head: int) -> bool:
    return arcs.role[tail] | arcs.role[head] == INNER and tail != head


def new_waiting(nodes: int) -> Indices:
    """For each node, the heads and then the numbers of a few arcs from it that have no opposite yet."""
    return np.full((nodes, 2, _MOST_WAITING), NONE, Index)


@inline
def _opposite(waiting: Indices, arc: int, tail: int, head: int) -> int:
    """Take a waiting arc from `head` to `tail`. If there is none, let `arc` wait if it can, and return NONE."""
    for place in range(_MOST_WAITING):
        if waiting[head, _HEAD, place] == tail:
            waiting[head, _HEAD, place] = NONE
            return waiting[head, _ARC, place]
    for place in range(_MOST_WAITING):
        if waiting[tail, _HEAD, place] == NONE:
            waiting[tail, _HEAD, place], waiting[tail, _ARC, place] = head, arc
            break
    return NONE


@kernel
def fold_terminals(arcs: Arcs, graph: Graph, waiting: Indices, supply: Amounts, demand: Amounts) -> bool:
    """Count each node's slots, supply and demand, into zeroed arrays. False if a total reaches FLOW_LIMIT.

    Until `load_arcs`, `graph.forward` holds the earlier arc whose slots an arc shares, or NONE.
    """
    first, supplied, demanded = graph.first, 0, 0
    for arc in range(arcs.tail.size):
        tail, head = Index(arcs.tail[arc]), Index(arcs.head[arc])
        capacity = min(arcs.capacity[arc], FLOW_LIMIT)
        if _has_slots(arcs, tail, head):
            # Shared slots hold the sum of two capacities, which must fit.
            graph.forward[arc] = _opposite(waiting, arc, tail, head) if capacity < FLOW_LIMIT else NONE
            if graph.forward[arc] == NONE:
                first[tail] += 1
                first[head] += 1
        elif arcs.role[tail] == SOURCE and arcs.role[head] != SOURCE:
            supply[head] += capacity
            supplied += capacity
        elif arcs.role[tail] == INNER and arcs.role[head] == SINK:
            demand[tail] += capacity
            demanded += capacity
        if max(supplied, demanded) >= FLOW_LIMIT:
            return False
    for node in range(1, first.size):
        first[node] += first[node - 1]
    return True


@inline
def link(graph: Graph, arc: int, tail: int, head: int) -> tuple[int, int]:
    """Give an arc the last free slots of its ends, which `graph.first` points past, and return them."""
    graph.first[tail] -= 1
    graph.first[head] -= 1
    ahead, back = graph.first[tail], graph.first[head]
    graph.head[ahead], graph.reverse[ahead] = head, back
    graph.head[back], graph.reverse[back] = tail, ahead
    graph.forward[arc] = ahead
    return ahead, back


@kernel
def load_arcs(arcs: Arcs, graph: Graph, state: Pseudoflow, flow: Amounts) -> None:
    """Fill the slots that `fold_terminals` counted, with `flow` on them, or none if it is empty."""
    residual = state.residual
    for arc in range(arcs.tail.size):
        tail, head = Index(arcs.tail[arc]), Index(arcs.head[arc])
        if _has_slots(arcs, tail, head):
            if graph.forward[arc] == NONE:
                ahead, back = link(graph, arc, tail, head)
                residual[ahead] = residual[back] = 0
            else:
                back = graph.forward[graph.forward[arc]]
                ahead = graph.forward[arc] = graph.reverse[back]
            amount = 0
            if flow.size:
                amount = flow[arc]
                state.surplus[tail] -= amount
                state.surplus[head] += amount
            residual[ahead] += arcs.capacity[arc] - amount
            residual[back] += amount


@kernel
def mirror(graph: Graph, state: Pseudoflow) -> None:
    """Reverse every arc, so that deficits move as surpluses do."""
    residual = state.residual
    for slot in range(graph.first[-1]):
        reverse = graph.reverse[slot]
        if slot < reverse:
            residual[slot], residual[reverse] = residual[reverse], residual[slot]
    for node in range(state.surplus.size):
        state.surplus[node] = -state.surplus[node]


@kernel
def read_flow(arcs: Arcs, graph: Graph, state: Pseudoflow, flow: Amounts) -> int:
    """Fill `flow` and return its value. Each surplus or deficit comes off the flow on its terminal arcs."""
    surplus, value = state.surplus, 0
    for arc in range(flow.size):
        tail, head, amount = Index(arcs.tail[arc]), Index(arcs.head[arc]), arcs.capacity[arc]
        if _has_slots(arcs, tail, head):
            amount = max(amount - state.residual[graph.forward[arc]], 0)
        elif arcs.role[tail] == SOURCE and arcs.role[head] != SOURCE:
            unused = min(max(surplus[head], 0), amount)
            surplus[head] -= unused
            amount -= unused
            value += amount
        elif arcs.role[tail] == INNER and arcs.role[head] == SINK:
            unused = min(max(-surplus[tail], 0), amount)
            surplus[tail] += unused
            amount -= unused
        else:
            amount = 0
        flow[arc] = amount
    return value


@kernel
def list_leaving(tail: Indices, head: Indices, side: Mask, listed: Indices) -> int:
    """List the arcs from the nodes of `side` to the others, and return how many they are."""
    count = 0
    for arc in range(Index(tail.size)):
        listed[Index(count)] = arc
        count += side[Index(tail[arc])] > side[Index(head[arc])]
    return count
