"""Several solves on behalf of one call, which share its workers and its time limit."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from pdflow._errors import TimeLimitError
from pdflow._network import Network
from pdflow._solution import Solution
from pdflow._solver import Solver
from pdflow._watch import Watch
from pdflow.kernels.jit import Array
from pdflow.problems.max_flow import MaxFlow, max_flow


@dataclass(frozen=True)
class Series:
    solver: Solver
    method: str
    time_limit: float | None
    watch: Watch

    def solve(self, network: Network, start: Solution | None = None) -> Solution:
        return self.solver.solve(network, self.method, time_limit=self._time_left(), start=start)

    def max_flow(self, tail: Array, head: Array, capacity: Array, source: Array, sink: Array, nodes: int) -> MaxFlow:
        ends = source, sink
        return max_flow(
            tail, head, capacity, *ends, self.method, None, self._time_left(), nodes=nodes, solver=self.solver
        )

    def _time_left(self) -> float | None:
        return None if self.time_limit is None else max(self.time_limit - self.watch.seconds, 0)


@contextlib.contextmanager
def open_series(method: str, workers: int | None, time_limit: float | None, solver: Solver | None) -> Iterator[Series]:
    watch = Watch(time_limit, None)
    with Solver(workers) if solver is None else contextlib.nullcontext(solver) as solver:
        try:
            yield Series(solver, method, time_limit, watch)
        except TimeLimitError:  # its partial flow is of a network that the caller never sees
            raise TimeLimitError(f"no optimum was found within the time limit of {time_limit:g} s") from None
