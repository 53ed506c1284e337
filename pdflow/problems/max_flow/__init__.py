"""Maximum flow and minimum cut, by Hochbaum's (2008) pseudoflow method or as a minimum cost flow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pdflow._arrays import Amounts, Indices, Mask, Money, Numbers
from pdflow._errors import InputError, TimeLimitError
from pdflow._scale import Scale
from pdflow._solution import Partial
from pdflow._solver import Call, Progress, Solver, new_call
from pdflow._solver.cuts import leaving
from pdflow._solver.methods.pseudoflow import COLD, Answer, run_pseudoflow
from pdflow.kernels.cut.terminals import Arcs
from pdflow.problems.max_flow._minimum_cost import by_minimum_cost
from pdflow.problems.max_flow._read import read_arcs
from pdflow.problems.max_flow._real import solve_real

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["MaxFlow", "max_flow"]


@dataclass(frozen=True, eq=False)
class MaxFlow:
    """A maximum `flow` in the input's arc order, its `value`, and the minimum cut that proves it.

    `source_side` is a mask of the nodes: the smallest source side of any minimum cut. `cut` holds the indices of all
    the arcs that leave it. They are saturated, and their capacities add up to the value.
    """

    value: int | float
    flow: Numbers
    source_side: Mask
    cut: Indices


def max_flow(
    tail: ArrayLike,
    head: ArrayLike,
    capacity: ArrayLike | None,
    source: ArrayLike,
    sink: ArrayLike,
    method: str = "auto",
    workers: int | None = None,
    time_limit: float | None = None,
    start: MaxFlow | Partial | None = None,
    *,
    nodes: int | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> MaxFlow:
    """Send as much as possible from `source` to `sink`, each a node or a list of nodes.

    >>> best = max_flow(tail=[0, 1, 2], head=[1, 2, 3], capacity=[3, 2, 2], source=0, sink=3)
    >>> best.value, best.cut.tolist()
    (2, [1])

    Nodes count from 0, and `nodes` is their number if that is more than the arguments show. A capacity may be a float
    or `inf`, and one number applies to every arc. "auto" runs Hochbaum's pseudoflow method, and any other `method`
    solves a minimum cost flow. `start` is an earlier result or a `TimeLimitError.partial` for the same arcs, whatever
    their capacities were. The other options are those of `pdflow.solve`.

    Raises UnboundedError, whose `cycle` is a path of unlimited arcs from a source to a sink; InputError, also for an
    integer value of 2**60 or more; TimeLimitError after `time_limit` seconds; or WorkerError.
    """
    call = new_call(method, workers, time_limit, progress, solver)
    arcs = read_arcs(tail, head, capacity, source, sink, nodes)
    flow, price = _read_start(start, arcs)
    with call.turn(starting_point=lambda: _starting_point(arcs, flow, price)):
        return _solve(call, arcs, flow, price)


def find_max_flow(
    call: Call,
    tail: ArrayLike,
    head: ArrayLike,
    capacity: ArrayLike | None,
    source: ArrayLike,
    sink: ArrayLike,
    nodes: int | None = None,
) -> MaxFlow:
    """As `max_flow`, during the turn of another function's call."""
    return _solve(call, read_arcs(tail, head, capacity, source, sink, nodes), COLD, COLD)


def _solve(call: Call, arcs: Arcs, first_flow: Numbers, first_price: Money) -> MaxFlow:
    def solve_integers(whole: Arcs, flow: Amounts) -> Answer:
        if call.method != "auto":  # pseudoflow will have nothing left to push, and reads off the cut
            flow = by_minimum_cost(call, whole, flow, first_price)
        return run_pseudoflow(whole, flow, call)

    try:
        if arcs.capacity.dtype.kind == "f":
            answer = solve_real(arcs, first_flow, solve_integers)
        else:
            answer = solve_integers(arcs, Scale().to_integers(first_flow))
    except TimeLimitError as late:
        if late.partial is not None:  # leave out the arcs and nodes that were added
            late.partial = Partial(flow=late.partial.flow[: arcs.tail.size], price=late.partial.price[: arcs.role.size])
        raise
    cut = leaving(arcs, answer.source_side)
    return MaxFlow(value=answer.value, flow=answer.flow, source_side=answer.source_side, cut=cut)


def _starting_point(arcs: Arcs, flow: Numbers, price: Money) -> Partial:
    if flow is COLD:
        return Partial(flow=np.zeros_like(arcs.capacity), price=np.zeros(arcs.role.size, np.int64))
    return Partial(flow=flow.copy(), price=price)


def _read_start(start: MaxFlow | Partial | None, arcs: Arcs) -> tuple[Numbers, Money]:
    """The flow, as int64 or float64, and prices for the core. A cut's prices are 1 on its source side, else 0."""
    if start is None:
        return COLD, COLD
    if not isinstance(start, MaxFlow | Partial):
        raise InputError(f"start must be a MaxFlow or a TimeLimitError's partial, not {type(start).__name__}")
    flow, price = np.asarray(start.flow), np.asarray(start.source_side if isinstance(start, MaxFlow) else start.price)
    if flow.shape != arcs.tail.shape or price.shape != arcs.role.shape:
        raise InputError(
            f"start has {flow.size} arcs and {price.size} nodes, "
            f"but the network has {arcs.tail.size} arcs and {arcs.role.size} nodes"
        )
    if not all(values.dtype.kind in "biuf" and np.isfinite(values).all() for values in (flow, price)):
        raise InputError("start must hold finite numbers")
    return flow.astype(float if flow.dtype.kind == "f" else np.int64, copy=False), price.astype(np.int64)
