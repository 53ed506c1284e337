"""`solve` and `Solver`: validate, run a method, package the answer."""

import contextlib
import numbers
import os
import threading
from types import TracebackType

from pdflow._errors import InputError
from pdflow._network import Network
from pdflow._pipeline import solve_with
from pdflow._portfolio import COLD_METHODS, solve_in_process
from pdflow._prepare import Problem
from pdflow._primal_dual import PARALLEL_METHODS, Outcome, Start, solve_on_pool
from pdflow._solution import Partial, Solution
from pdflow._watch import Progress, Watch
from pdflow.sched.cores import usable_cores
from pdflow.sched.pool import Pool

METHODS = ("auto", "pd", *PARALLEL_METHODS, *COLD_METHODS)
_MOST_WORKERS = 1024


class Solver:
    """Solves networks one after another, and keeps its worker processes between solves.

    `workers` is how many the parallel methods use: by default, one for each usable core. They start when first
    needed, and end with `close` or the `with` block.
    """

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and not (isinstance(workers, numbers.Integral) and 1 <= workers <= _MOST_WORKERS):
            raise InputError(f"workers must be a whole number from 1 to {_MOST_WORKERS}, not {workers!r}")
        self._workers = workers
        self._pool: Pool | None = None
        self._pool_lock = threading.Lock()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        """End the workers. A later solve would start new ones."""
        with self._pool_lock:
            if self._pool is not None:
                self._pool.close()

    def solve(
        self,
        network: Network,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        start: Solution | Partial | None = None,
        progress: Progress | None = None,
        relax: bool = False,
    ) -> Solution:
        """As `pdflow.solve`, on this solver's workers."""
        if not isinstance(network, Network):
            raise InputError(f"network must be a pdflow.Network, not {type(network).__name__}")
        if method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        watch = Watch(time_limit, progress, lambda: int(self._workers or usable_cores()))
        return solve_with(
            lambda problem, warm: self._run(problem, warm, method, bool(relax), watch), network, start, watch
        )

    def _run(
        self, problem: Problem, start: Start | None, method: str, relax: bool, watch: Watch
    ) -> tuple[str, Outcome]:
        if method not in PARALLEL_METHODS:
            return solve_in_process(problem, start, method, relax, watch)
        with self._pool_lock:
            if self._pool is None or self._pool.owner != os.getpid():
                self._pool = Pool(int(self._workers or usable_cores()))
            return method, solve_on_pool(self._pool, problem, start, method, relax, watch)


def solve(
    network: Network,
    method: str = "auto",
    workers: int | None = None,
    time_limit: float | None = None,
    start: Solution | Partial | None = None,
    progress: Progress | None = None,
    *,
    relax: bool = False,
    solver: Solver | None = None,
) -> Solution:
    """Return an optimal flow, and prices that prove it.

    >>> solve(Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])).cost
    11

    `method` is "auto", "simplex", "scaling", "pd" (serial primal-dual), or "spd", "aspd1" or "aspd2" on `workers`
    processes. `relax` mixes single-node relaxation into the last four. `start` is an earlier solution or a
    `TimeLimitError.partial`, for a network with as many nodes and arcs. `progress` is called now and then with the
    fraction done. With `solver`, its workers do the work.

    Raises InfeasibleError, UnboundedError, InputError, TimeLimitError after `time_limit` seconds, or WorkerError.
    """
    with Solver(workers) if solver is None else contextlib.nullcontext(solver) as solver:
        return solver.solve(network, method, time_limit=time_limit, start=start, progress=progress, relax=relax)
