"""Several solves on behalf of one call, which share its workers and its time limit."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pdflow._errors import TimeLimitError
from pdflow._network import Network
from pdflow._solution import Solution
from pdflow._solver.call import Watch
from pdflow._solver.methods.primal_dual import PARALLEL_METHODS
from pdflow._solver.service import Solver, solve
from pdflow.problems._options import check_options
from pdflow.problems.max_flow import MaxFlow, max_flow


@dataclass(frozen=True)
class Series:
    method: str
    workers: int | None
    solver: Solver | None
    watch: Watch

    def solve(self, network: Network, start: Solution | None = None) -> Solution:
        return solve(network, self.method, self.workers, self.watch.seconds_left, start, solver=self.solver)

    def max_flow(self, tail: Any, head: Any, capacity: Any, source: Any, sink: Any, nodes: int | None) -> MaxFlow:
        options = self.method, self.workers, self.watch.seconds_left
        return max_flow(tail, head, capacity, source, sink, *options, nodes=nodes, solver=self.solver)


@contextlib.contextmanager
def open_series(method: str, workers: int | None, time_limit: float | None, solver: Solver | None) -> Iterator[Series]:
    watch = Watch(time_limit, None)
    check_options(method, workers, solver)
    with Solver(workers) if solver is None and method in PARALLEL_METHODS else contextlib.nullcontext(solver) as solver:
        try:
            yield Series(method, workers, solver, watch)
        except TimeLimitError:  # its partial flow is of a network that the caller never sees
            seconds = float(time_limit or 0)
            raise TimeLimitError(f"no optimum was found within the time limit of {seconds:g} s") from None
