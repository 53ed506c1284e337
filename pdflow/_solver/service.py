"""`solve`, and `Solver`, the service that shares its workers among any number of solves."""

from __future__ import annotations

import atexit
import collections
import itertools
import os
import weakref
from collections.abc import Callable, Iterable, Iterator, Sized
from types import TracebackType
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._errors import Error, InputError
from pdflow._network import Network, check_network
from pdflow._solution import Partial, Solution
from pdflow._solver.call import Progress, Watch
from pdflow._solver.methods.primal_dual import PARALLEL_METHODS, solve_on_pool
from pdflow._solver.request import Request, check_method, check_workers
from pdflow.sched.host import usable_cores

if TYPE_CHECKING:
    from concurrent.futures import Future

    from pdflow.sched.jobs import Job
    from pdflow.sched.pool import Pool

_READ_AHEAD = 8  # networks for each worker, when `map` is given an iterator


class Solver:
    """A resident service, safe to share among threads. docs/embedding.md describes it.

    >>> network = Network(tail=[0], head=[1], cost=[3], supply=[2, -2])
    >>> with Solver(workers=2) as solver:
    ...     solver.submit(network).result().cost
    6

    It keeps at most `workers` cores busy: by default, all that are usable. "spd", "aspd1" and "aspd2" take them all,
    as processes that start when first needed and last until `close`. Other solves take one each, side by side.
    """

    def __init__(self, workers: int | None = None) -> None:
        check_workers(workers)
        self._workers = int(workers or usable_cores())
        self._closings = 0  # that cancelled; a solve notes the count when it is asked for
        self._start_afresh()
        _SOLVERS.add(self)

    def _start_afresh(self) -> None:
        from pdflow.sched.jobs import Runner  # a plain `solve` needs neither
        from pdflow.sched.line import Line

        self._line, self._runner = Line(self._workers), Runner(self._workers)
        self._pool: Pool | None = None  # for whoever holds all the cores

    @property
    def workers(self) -> int:
        """How many cores it may keep busy."""
        return self._workers

    def __repr__(self) -> str:
        return f"Solver(workers={self._workers})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self._workers,)

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close(cancel=error is not None)

    def close(self, *, cancel: bool = False) -> None:
        """Wait for the solves in hand, or `cancel` them, and end the workers. A later solve would start new ones."""
        self._refuse_reentry()
        try:
            if cancel:
                self._runner.cancel()
                self._closings += 1
            self._runner.join()
            with self._line.turn(self._workers, lambda: None):
                if self._pool is not None:
                    self._pool.close()
        except KeyboardInterrupt:
            if not cancel:
                self.close(cancel=True)
            raise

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
        """As `pdflow.solve`, in the calling thread. `time_limit` includes any wait for other solves."""
        check_network(network)
        request = self._request(network, method, time_limit, start, progress, relax)
        self._refuse_reentry()
        with self._line.turn(self._cores_taken(method), lambda: _give_up_if_late(request)):
            return self._run(request)

    def submit(
        self,
        network: Network,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        start: Solution | Partial | None = None,
        progress: Progress | None = None,
        relax: bool = False,
    ) -> Future[Solution]:
        """Solve in the background. The future can be cancelled until it is done, even while it runs.

        `time_limit` counts from when the job starts. `progress` is called on the job's thread.
        """
        check_network(network)
        return self._submit(self._request(network, method, time_limit, start, progress, relax))

    def map(
        self,
        networks: Iterable[Network],
        method: str = "auto",
        *,
        time_limit: float | None = None,
        relax: bool = False,
        return_errors: bool = False,
    ) -> Iterator[Any]:
        """Solve `networks` side by side, each within `time_limit`, and yield their solutions in order.

        A problem's error is raised in its turn, and cancels the rest, as does dropping the iterator. With
        `return_errors` it is yielded instead. An iterator of networks is read only a few ahead of the results.
        """
        check_batch(networks, method, time_limit)
        self._refuse_reentry()
        jobs = (self._submit(self._request(each, method, time_limit, None, None, relax)) for each in networks)
        results = _in_order(jobs, None if isinstance(networks, Sized) else _READ_AHEAD * self._workers, return_errors)
        next(results)
        return results

    def _request(
        self,
        network: Network,
        method: str,
        time_limit: float | None,
        start: Solution | Partial | None,
        progress: Progress | None,
        relax: bool,
    ) -> Request:
        check_method(method)
        watch, closings = Watch(time_limit, progress, self._fair_share), self._closings
        watch.is_cancelled = lambda: self._closings != closings
        return Request(network, method, start, relax, watch)

    def _fair_share(self) -> int:
        return max(self._workers // max(len(self._line) + self._runner.backlog, 1), 1)

    def _cores_taken(self, method: str) -> int:
        return self._workers if method in PARALLEL_METHODS else 1

    def _refuse_reentry(self) -> None:
        if self._line.holds_this_thread:
            raise InputError("a solve would wait for itself: its progress function can't solve on or close its Solver")

    def _submit(self, request: Request) -> Job:
        def work(job: Job) -> Solution:
            check_network(request.network)
            request.watch.is_cancelled = job.cancelled
            with self._line.turn(self._cores_taken(request.method), request.watch.keep_going):
                job.started = True
                request.watch.restart()
                return self._run(request)

        return self._runner.submit(work)

    def _run(self, request: Request) -> Solution:
        _, method, _, relax, watch = request
        if method not in PARALLEL_METHODS:
            return request.solve()
        from pdflow.sched.pool import Pool

        pool = self._pool = self._pool or Pool(self._workers)
        return request.solve(
            lambda problem, start: (method, solve_on_pool(pool, problem, start, method, bool(relax), watch)),
            pool.size,
            unstarted=pool.size - len(pool.pids),
        )


def _give_up_if_late(request: Request) -> None:
    """A solve that never got its turn stops where it would have started."""
    network, _, start, _, watch = request
    if watch.keep_going():
        return
    error = watch.time_limit_error(network.lower, np.zeros(network.nodes, network.cost.dtype))
    if isinstance(start, Solution | Partial):
        error.partial = start if isinstance(start, Partial) else Partial(start.flow, start.price)
    raise error


def check_batch(networks: object, method: str, time_limit: float | None) -> None:
    if not isinstance(networks, Iterable) or isinstance(networks, str | bytes):
        raise InputError(f"networks must be a list or an iterator of networks, not {type(networks).__name__}")
    check_method(method)
    Watch(time_limit, None)


def _in_order(jobs: Iterator[Job], ahead: int | None, return_errors: bool) -> Iterator[Any]:
    """First yields None, so that the caller can start the jobs and arm their cancellation at once."""
    waiting: collections.deque[Job] = collections.deque()
    try:
        waiting.extend(itertools.islice(jobs, ahead))
        yield None
        while waiting:
            error = waiting[0].exception()
            outcome = error if return_errors and isinstance(error, Error) else waiting[0].result()
            waiting.popleft()
            yield outcome
            waiting.extend(itertools.islice(jobs, 1))
    finally:
        for job in reversed(waiting):
            job.cancel()


_SOLVERS: weakref.WeakSet[Solver] = weakref.WeakSet()


@atexit.register
def _close_all() -> None:
    """No kernel may be running while the interpreter frees its arrays."""
    for solver in list(_SOLVERS):
        solver.close(cancel=True)


def _disown_all() -> None:
    """A forked child has copies of its parent's locks and descriptors, but neither its threads nor its workers."""
    for solver in list(_SOLVERS):
        if solver._pool is not None:
            solver._pool.close()
        solver._start_afresh()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)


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
    check_network(network)
    check_method(method)
    check_workers(workers)
    if solver is not None:
        check_solver(solver, workers)
        return solver.solve(network, method, time_limit=time_limit, start=start, progress=progress, relax=relax)
    if method in PARALLEL_METHODS:
        with Solver(workers) as solver:
            return solver.solve(network, method, time_limit=time_limit, start=start, progress=progress, relax=relax)
    cores: Callable[[], int] = usable_cores if workers is None else lambda: int(workers)
    return Request(network, method, start, relax, Watch(time_limit, progress, cores)).solve()


def check_solver(solver: Solver, workers: int | None) -> None:
    if not isinstance(solver, Solver):
        raise InputError(f"solver must be a pdflow.Solver, not {type(solver).__name__}")
    if workers not in (None, solver.workers):
        raise InputError(f"workers is {workers}, but the solver has {solver.workers}: give only one of the two")
