"""Hochbaum's pseudoflow method: a maximum flow and the smallest minimum cut, for integer capacities."""

import itertools
from typing import NamedTuple

import numpy as np

from pdflow._errors import InputError
from pdflow._solution import Partial, WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.cuts import joined, value_bound
from pdflow._solver.prepare import frozen
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.limits import FLOW_LIMIT
from pdflow.kernels.base.residual import Graph
from pdflow.kernels.cut.pseudoflow import Preflow, mark_side, new_graph, new_preflow, push_round
from pdflow.kernels.cut.terminals import (
    INNER,
    SINK,
    SOURCE,
    Arcs,
    fold_terminals,
    load_arcs,
    mirror,
    new_waiting,
    read_flow,
)

COLD = np.empty(0, np.int64)
VALUE_LIMIT = FLOW_LIMIT // 2 - 1  # the core's limit counts both the supply and the demand


class Answer(NamedTuple):
    value: int | float
    flow: Array
    source_side: Array


def run_pseudoflow(arcs: Arcs, start: Array, call: Call) -> Answer:
    """Solve from the flow `start`, which need not be feasible, or from COLD."""
    began = call.seconds
    answer = _solve_folded(arcs, start, call)
    if answer is None:
        ample = int(value_bound(arcs, VALUE_LIMIT)) + 1
        arcs = arcs._replace(capacity=frozen(np.minimum(arcs.capacity, ample)))
        answer = _solve_folded(arcs, start, call) or _solve_throttled(arcs, ample, start, call)
    if answer is None or answer.value > VALUE_LIMIT:
        raise InputError("the maximum flow is 2^60 or more: use larger units for the capacities")
    call.record("pseudoflow", (WorkerStats(searching=call.seconds - began),))
    return answer


def _solve_folded(arcs: Arcs, start: Array, call: Call) -> Answer | None:
    """None if the arcs from the sources, or those to the sinks, are too wide to fill all at once."""
    nodes, count = arcs.role.size, arcs.tail.size
    graph, preflow = new_graph(nodes, count), new_preflow(nodes, count)
    supply, demand = np.zeros((2, nodes), np.int64)
    if not fold_terminals(arcs, graph, new_waiting(nodes), supply, demand):
        return None
    np.subtract(supply, demand, out=preflow.surplus, where=arcs.role == INNER)
    load_arcs(arcs, graph, preflow, within_capacity(start, arcs.capacity))
    flow, side = np.empty(count, np.int64), np.empty(nodes, np.bool_)
    # After a start most of the surplus is known to be stuck, which exact labels show at once.
    for rounds in itertools.count(1 if start.size else 0):
        if push_round(graph, preflow, rounds):
            break
        if not call.keep_going(1 - 0.5 ** (rounds + 1)):  # most networks take a few rounds
            read_flow(arcs, graph, preflow, flow)
            raise call.time_limit_error(Partial(flow, np.zeros(nodes, np.int64)))
    mark_side(graph, preflow, side)
    _give_back(graph, preflow, supply, call)
    if (-preflow.surplus > demand).any():  # only a start leaves such deficits
        mirror(graph, preflow)
        _give_back(graph, preflow, demand, call)
        mirror(graph, preflow)
    return Answer(read_flow(arcs, graph, preflow, flow), flow, side | (arcs.role == SOURCE))


def within_capacity(start: Array, capacity: Array) -> Array:
    """`start` cut to the capacities, or COLD if its surpluses might overflow."""
    flow = np.clip(start, 0, capacity) if start.size else COLD
    return flow if flow.sum(dtype=float) < FLOW_LIMIT else COLD


def _give_back(graph: Graph, preflow: Preflow, supply: Array, call: Call) -> None:
    """Return the surplus that is stuck to the nodes that supplied it, so that none holds more than its own supply."""
    surplus = preflow.surplus
    if (surplus > supply).any():
        kept = np.where(surplus < 0, surplus, supply)
        surplus -= kept
        for rounds in itertools.count():
            if push_round(graph, preflow, rounds):
                break
            call.keep_going()  # the cut is known, so only a cancellation stops this
        surplus += kept


def _solve_throttled(arcs: Arcs, width: int, start: Array, call: Call) -> Answer | None:
    """Feed all the sources through one new arc of this `width`, and drain all the sinks through another."""
    (tail, head, capacity, role), source, sink = joined(arcs)
    nodes = role.size
    longer = (
        np.append(tail, (nodes, sink)),
        np.append(head, (source, nodes + 1)),
        np.append(capacity, (width, width)),
        np.append(np.full_like(role, INNER), np.array([SOURCE, SINK], role.dtype)),
    )
    answer = _solve_folded(Arcs(*map(frozen, longer)), np.append(start, (0, 0)) if start.size else COLD, call)
    return answer and Answer(answer.value, answer.flow[:-2], answer.source_side[:-2] | (role == SOURCE))
