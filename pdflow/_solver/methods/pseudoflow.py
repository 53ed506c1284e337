"""Hochbaum's (2008) pseudoflow method: a maximum flow and the smallest minimum cut, for integer capacities.

The first phase finds the cut. The second recovers a flow, by returning the surplus that could reach no deficit. Each
is a run of the rounds in kernels/cut/pseudoflow.py, which gives the reference and the cost. Last, any flow round cycles
is taken out.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Mask, Numbers
from pdflow._solution import Partial, WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.cuts import contract_terminals, value_bound
from pdflow._solver.passes import frozen
from pdflow._solver.prepare import TooMuchFlow
from pdflow.kernels.base.limits import FLOW_LIMIT
from pdflow.kernels.base.residual import Graph
from pdflow.kernels.cut.acyclic import cancel_cycles, list_carriers, new_walk
from pdflow.kernels.cut.pseudoflow import Pseudoflow, mark_side, new_graph, new_pseudoflow, push_round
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

COLD = np.empty(0, np.int64)  # in place of a starting flow
VALUE_LIMIT = FLOW_LIMIT // 2 - 1  # the core's limit counts both the supply and the demand
_STEPS_BETWEEN_POLLS = 2_000_000


class Answer(NamedTuple):
    value: int | float
    flow: Numbers
    source_side: Mask


def run_pseudoflow(arcs: Arcs, start: Amounts, call: Call) -> Answer:
    """Solve from the flow `start`, which need not be feasible, or from COLD."""
    began = call.seconds
    answer = _solve_folded(arcs, start, call)
    if answer is None:
        ample = int(value_bound(arcs, VALUE_LIMIT)) + 1  # no arc needs more capacity
        arcs = arcs._replace(capacity=frozen(np.minimum(arcs.capacity, ample)))
        answer = _solve_folded(arcs, start, call) or _solve_with_new_terminals(arcs, ample, start, call)
    if answer is None or answer.value > VALUE_LIMIT:
        raise TooMuchFlow("the maximum flow is 2^60 or more: use larger units for the capacities")
    call.record("pseudoflow", (WorkerStats(searching=call.seconds - began),))
    return answer


def _solve_folded(arcs: Arcs, start: Amounts, call: Call) -> Answer | None:
    """None if the arcs from the sources, or those to the sinks, have too much capacity to saturate all at once."""
    nodes, count = arcs.role.size, arcs.tail.size
    graph, state = new_graph(nodes, count), new_pseudoflow(nodes, count)
    supply, demand = np.zeros((2, nodes), np.int64)
    if not fold_terminals(arcs, graph, new_waiting(nodes), supply, demand):
        return None
    np.subtract(supply, demand, out=state.surplus, where=arcs.role == INNER)
    load_arcs(arcs, graph, state, within_capacity(start, arcs.capacity))
    flow, side = np.empty(count, np.int64), np.empty(nodes, np.bool_)
    call.keep_going()  # only a cancellation prevents the first round, so that resuming always makes progress
    # A warm start skips round 0, which may guess its labels. Exact ones show at once that most surplus is stuck.
    for rounds in itertools.count(1 if start.size else 0):
        if push_round(graph, state, rounds):
            break
        if not call.keep_going(1 - 0.5 ** (rounds + 1)):  # most networks take a few rounds
            read_flow(arcs, graph, state, flow)
            raise call.time_limit_error(Partial(flow=flow, price=np.zeros(nodes, np.int64)))
    mark_side(graph, state, side)
    _return_surplus(graph, state, supply, call)
    if (-state.surplus > demand).any():  # only a warm start leaves such deficits
        mirror(graph, state)
        _return_surplus(graph, state, demand, call)
        mirror(graph, state)
    value = read_flow(arcs, graph, state, flow)
    del graph, state
    remove_cycles(arcs, flow, call)
    return Answer(value=value, flow=flow, source_side=side | (arcs.role == SOURCE))


def within_capacity(start: Amounts, capacity: Amounts) -> Amounts:
    """`start` clipped to the capacities, or COLD if its surpluses might overflow."""
    flow = np.clip(start, 0, capacity) if start.size else COLD
    return flow if flow.sum(dtype=float) < FLOW_LIMIT else COLD


def _return_surplus(graph: Graph, state: Pseudoflow, supply: Amounts, call: Call) -> None:
    """Return the surplus that is stuck to the nodes that supplied it, so that none holds more than its own supply."""
    surplus = state.surplus
    if (surplus > supply).any():
        kept = np.where(surplus < 0, surplus, supply)
        surplus -= kept
        for rounds in itertools.count():
            if push_round(graph, state, rounds):
                break
            call.keep_going()  # the cut is known, so only a cancellation stops this
        surplus += kept


def remove_cycles(arcs: Arcs, flow: Amounts, call: Call) -> None:
    list_carriers(arcs, flow, walk := new_walk(arcs.role.size, flow.size))
    while not cancel_cycles(arcs.head, flow, walk, _STEPS_BETWEEN_POLLS):
        call.keep_going()  # as above


def _solve_with_new_terminals(arcs: Arcs, capacity: int, start: Amounts, call: Call) -> Answer | None:
    """Feed all the sources through one new arc of this `capacity`, and drain all the sinks through another."""
    contracted, source, sink = contract_terminals(arcs)
    role, new_source, new_sink = arcs.role, arcs.role.size, arcs.role.size + 1
    extended = Arcs(
        tail=frozen(np.append(contracted.tail, (new_source, sink))),
        head=frozen(np.append(contracted.head, (source, new_sink))),
        capacity=frozen(np.append(contracted.capacity, (capacity, capacity))),
        role=frozen(np.append(np.full_like(role, INNER), np.array([SOURCE, SINK], role.dtype))),
    )
    answer = _solve_folded(extended, np.append(start, (0, 0)) if start.size else COLD, call)
    if answer is None:
        return None
    return Answer(value=answer.value, flow=answer.flow[:-2], source_side=answer.source_side[:-2] | (role == SOURCE))
