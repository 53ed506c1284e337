"""Maximum flow and minimum cut."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pdflow._errors import InputError, TimeLimitError
from pdflow._network import Network
from pdflow._scale import Scale
from pdflow._solution import Partial, Solution
from pdflow._solver.call import Watch
from pdflow._solver.cuts import leaving
from pdflow._solver.methods.pseudoflow import COLD, Answer, by_minimum_cost, by_pseudoflow
from pdflow._solver.service import Solver, solve
from pdflow.kernels.base.jit import Array
from pdflow.kernels.cut.terminals import Arcs
from pdflow.problems._options import check_options
from pdflow.problems.max_flow._read import read_arcs
from pdflow.problems.max_flow._real import solve_real

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["MaxFlow", "max_flow"]


@dataclass(frozen=True, eq=False)
class MaxFlow:
    """A maximum `flow` in the input's arc order, its `value`, and the minimum cut that proves it.

    `source_side` is a mask of the nodes: the smallest source side of any minimum cut. `cut` holds the indices of all
    the arcs that leave it. They are full, and their capacities add up to the value.
    """

    value: int | float
    flow: Array
    source_side: Array
    cut: Array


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
    solver: Solver | None = None,
) -> MaxFlow:
    """Send as much as possible from `source` to `sink`, each a node or a list of nodes.

    >>> best = max_flow(tail=[0, 1, 2], head=[1, 2, 3], capacity=[3, 2, 2], source=0, sink=3)
    >>> best.value, best.cut.tolist()
    (2, [1])

    Nodes count from 0, and `nodes` is their number if that is more than the arguments show. A capacity may be a float
    or `inf`, and one number applies to every arc. "auto" runs a kernel for zero costs in this process; any other
    `method` of `pdflow.solve` solves a minimum cost flow, with `workers` or `solver`. `start` is an earlier result or a
    `TimeLimitError.partial` for the same arcs, whatever their capacities were.

    Raises UnboundedError, whose `cycle` is a path of unlimited arcs from a source to a sink; InputError, also for an
    integer value of 2**60 or more; TimeLimitError after `time_limit` seconds; or WorkerError.
    """
    watch = Watch(time_limit, None)
    check_options(method, workers, solver)
    arcs = read_arcs(tail, head, capacity, source, sink, nodes)
    first_flow, first_price = _read_start(start, arcs)

    def run_core(network: Network, warm: Partial | None) -> Solution:
        return solve(network, method, workers, watch.seconds_left, warm, solver=solver)

    def solve_integers(whole: Arcs, flow: Array) -> Answer:
        if method != "auto":  # the kernel will have nothing left to push, and reads off the cut
            flow = by_minimum_cost(whole, flow, first_price, run_core)
        return by_pseudoflow(whole, flow, watch)

    try:
        if arcs.capacity.dtype.kind == "f":
            value, flow, side = solve_real(arcs, first_flow, solve_integers)
        else:
            value, flow, side = solve_integers(arcs, Scale().to_integers(first_flow))
    except TimeLimitError as late:
        if late.partial is None:
            raise
        # Leave out the arcs and nodes that were added.
        raise watch.time_limit_error(
            late.partial.flow[: arcs.tail.size], late.partial.price[: arcs.role.size]
        ) from None
    return MaxFlow(value, flow, side, leaving(arcs, side))


def _read_start(start: MaxFlow | Partial | None, arcs: Arcs) -> tuple[Array, Array]:
    """The flow, as int64 or float64, and prices for the core: a cut is worth 1."""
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
