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
    """A maximum flow, and the minimum cut that proves it. `max_flow` returns one.

    Attributes
    ----------
    value : int or float
        The total flow from the sources to the sinks. It is an exact int if the capacities are whole numbers.
    flow : ndarray of shape (arcs,)
        The flow on each arc, in the input's order. No flow enters a source, leaves a sink or goes round a cycle.
    source_side : ndarray of bool, shape (nodes,)
        True for the nodes on the source side of the cut. This is the smallest source side of any minimum cut.
    cut : ndarray of int
        The indices of all the arcs that leave `source_side`, including those of capacity 0. These arcs are full, and
        their capacities add up to `value`.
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
    """Find a maximum flow from a source to a sink, and a minimum cut.

    Parameters
    ----------
    tail, head : array_like of int, shape (arcs,)
        The node that each arc leaves and the node that it enters, counted from 0. Parallel arcs and loops are allowed.
        For an undirected link, give one arc in each direction.
    capacity : array_like of shape (arcs,), scalar or None
        The most that each arc can carry, 0 or more. One number applies to every arc. ``inf`` or None means unlimited.
    source, sink : int, or list or set of int
        Where the flow starts and ends: one node or several. A boolean mask is refused.
    method : str, default "auto"
        "auto" runs the pseudoflow method on one core. Any other method of `pdflow.solve` solves the problem as a
        minimum cost flow.
    workers, time_limit
        As in `pdflow.solve`.
    start : MaxFlow or Partial, optional
        An earlier result, or the `partial` of a `TimeLimitError`, to continue from. The arcs must be the same, but any
        capacity may have changed. By default the solve starts from no flow.
    nodes : int, optional
        The number of nodes. By default it is one more than the highest node in the other arguments.
    progress, solver
        As in `pdflow.solve`.

    Returns
    -------
    MaxFlow
        The flow, its value and a minimum cut.

    Raises
    ------
    UnboundedError
        If a path of unlimited arcs leads from a source to a sink. Its `cycle` lists the path's arcs in order.
    InputError
        If an argument is invalid, a node is both a source and a sink, `start` does not fit the network, or the network
        does not fit in memory. Also if the flow's value is 2**60 or more with integers, or above about 1e306 with
        floats.
    TimeLimitError
        If the time limit passes. Give its `partial` as `start` to resume.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    cheapest_max_flow : The maximum flow that costs least.

    Notes
    -----
    Integers and short decimals, such as 0.25, are solved exactly. Other floats are scaled to integers and rounded down,
    so the flow never exceeds a capacity, and the value is within a relative 1e-9 of the cut's true capacity. Cuts that
    differ by less than that count as tied. The scale depends on the flow's value and not on the largest capacity, so
    writing 1e30 for "unlimited" does not make the small capacities less precise.

    References
    ----------
    - Hochbaum, "The pseudoflow algorithm: a new algorithm for the maximum-flow problem" (2008).

    Examples
    --------
    >>> import pdflow
    >>> best = pdflow.max_flow(tail=[0, 1, 2], head=[1, 2, 3], capacity=[3, 2, 4], source=0, sink=3)
    >>> best.value, best.flow.tolist(), best.cut.tolist()
    (2, [2, 2, 2], [1])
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
