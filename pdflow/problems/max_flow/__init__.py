"""Maximum flow and minimum cut."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import psutil

from pdflow._errors import InputError
from pdflow._network import Network, _integers
from pdflow._prepare import frozen
from pdflow._solution import Partial
from pdflow._solver import Solver, solve
from pdflow._watch import Watch
from pdflow.kernels.jit import Array
from pdflow.kernels.max_flow_arcs import INNER, SINK, SOURCE, Arcs
from pdflow.problems.max_flow._integer import COLD, minimum_cost, pseudoflow

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["MaxFlow", "max_flow"]


@dataclass(frozen=True, eq=False)
class MaxFlow:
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
    watch = Watch(time_limit, None)
    tail, head = _integers(tail, "tail"), _integers(head, "head")
    source, sink = _integers(np.atleast_1d(source), "source"), _integers(np.atleast_1d(sink), "sink")
    nodes = nodes or 1 + max(int(each.max(initial=0)) for each in (tail, head, source, sink))
    network = Network(tail, head, np.zeros_like(tail), np.zeros(nodes, np.int64), capacity)
    role = np.full(nodes, INNER, np.uint8)
    role[source], role[sink] = SOURCE, SINK
    arcs = Arcs(network.tail, network.head, network.capacity, frozen(role))
    flow = COLD if start is None else start.flow
    if method != "auto":
        flow = minimum_cost(arcs, None, lambda network, warm: solve(network, method, workers, time_limit, warm, solver=solver))
    value, flow, side = pseudoflow(arcs, flow, watch)
    return MaxFlow(value, flow, side, np.flatnonzero(side[tail] & ~side[head]))
