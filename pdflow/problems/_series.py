"""Several solves on behalf of one call, which share its workers and its time limit."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from pdflow._errors import TimeLimitError
from pdflow._network import Network
from pdflow._solution import Solution
from pdflow._solver import Solver
from pdflow._watch import Watch


@dataclass(frozen=True)
class Series:
    solver: Solver
    method: str
    time_limit: float | None
    watch: Watch

    def solve(self, network: Network, start: Solution | None = None) -> Solution:
        left = None if self.time_limit is None else max(self.time_limit - self.watch.seconds, 0)
        try:
            return self.solver.solve(network, self.method, time_limit=left, start=start)
        except TimeLimitError:  # its partial flow is of a network that the caller never sees
            raise TimeLimitError(f"no optimum was found within the time limit of {self.time_limit:g} s") from None


@contextlib.contextmanager
def open_series(method: str, workers: int | None, time_limit: float | None, solver: Solver | None) -> Iterator[Series]:
    watch = Watch(time_limit, None)
    with Solver(workers) if solver is None else contextlib.nullcontext(solver) as solver:
        yield Series(solver, method, time_limit, watch)
