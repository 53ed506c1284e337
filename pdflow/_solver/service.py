"""`solve`, and `Solver`, the service that shares its workers among any number of solves."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable, Iterator, Sized
from functools import partial
from types import TracebackType
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._errors import Error, InputError
from pdflow._network import Network, check_network
from pdflow._solution import Partial, Solution
from pdflow._solver.call import Call, Progress, read_workers, refuse_deadlock, refuse_reentry
from pdflow._solver.core import solve_network
from pdflow._solver.starts import GivenStart, fit_start
from pdflow.sched.cores import Cores
from pdflow.sched.host import usable_cores

if TYPE_CHECKING:
    from concurrent.futures import Future

    from pdflow.sched.jobs import Job

# Networks for each worker, when `map` is given an iterator. It bounds memory, and no benchmark measures it.
_READ_AHEAD = 8


class Solver:
    """A resident service, safe to share among threads. docs/embedding.md describes it.

    >>> network = Network(tail=[0], head=[1], cost=[3], supply=[2, -2])
    >>> with Solver(workers=2) as solver:
    ...     solver.submit(network).result().cost
    6

    It keeps at most `workers` cores busy: by default, all that are usable. "spd", "aspd1" and "aspd2" take them all,
    as processes that start when first needed and last until `close`. "parallel-scaling" takes them all as threads.
    Other solves take one each, side by side, and "auto" also uses any that are free.
    """

    def __init__(self, workers: int | None = None) -> None:
        self._cores = Cores(read_workers(workers) or usable_cores())

    @property
    def workers(self) -> int:
        """How many cores it may keep busy."""
        return self._cores.count

    def __repr__(self) -> str:
        return f"Solver(workers={self.workers})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.workers,)

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close(cancel=error is not None)

    def close(self, *, cancel: bool = False) -> None:
        """Wait for the calls made so far, or `cancel` them, and end the workers. A later solve would start new ones."""
        refuse_reentry(self._cores)
        self._cores.close(cancel)

    def solve(
        self,
        network: Network,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        start: GivenStart = None,
        progress: Progress | None = None,
        relax: bool = False,
        price_updates: bool = True,
    ) -> Solution:
        """As `pdflow.solve`, in the calling thread. `time_limit` includes any wait for other solves."""
        check_network(network)
        return _solve_in_turn(
            new_call(method, None, time_limit, progress, self, relax=relax, price_updates=price_updates), network, start
        )

    def submit(
        self,
        network: Network,
        method: str = "auto",
        *,
        time_limit: float | None = None,
        start: GivenStart = None,
        progress: Progress | None = None,
        relax: bool = False,
        price_updates: bool = True,
    ) -> Future[Solution]:
        """Solve in the background. The future can be cancelled until it is done, even while it runs.

        `time_limit` counts from when the job starts. `progress` is called on the job's thread.
        """
        check_network(network)
        return self._submit(
            new_call(method, None, time_limit, progress, self, relax=relax, price_updates=price_updates), network, start
        )

    def map(
        self,
        networks: Iterable[Network],
        method: str = "auto",
        *,
        time_limit: float | None = None,
        relax: bool = False,
        price_updates: bool = True,
        return_errors: bool = False,
    ) -> Iterator[Any]:
        """Solve `networks` side by side, each within `time_limit`, and yield their solutions in order.

        A problem's error is raised in its turn, and cancels the rest, as does dropping the iterator. With
        `return_errors` it is yielded instead. An iterator of networks is read only a few ahead of the results.
        """
        check_batch(networks, method, time_limit)
        refuse_reentry(self._cores)
        jobs = (
            self._submit(
                new_call(method, None, time_limit, None, self, relax=relax, price_updates=price_updates), each, None
            )
            for each in networks
        )
        results = _in_order(jobs, None if isinstance(networks, Sized) else _READ_AHEAD * self.workers, return_errors)
        next(results)
        return results

    def _submit(self, call: Call, network: Network, start: GivenStart) -> Job:
        def work(job: Job) -> Solution:
            check_network(network)
            call.run_as(job)
            return _solve_in_turn(call, network, start)

        return self._cores.runner.submit(work, partial(refuse_deadlock, self._cores))


def check_batch(networks: object, method: str, time_limit: float | None) -> None:
    if not isinstance(networks, Iterable) or isinstance(networks, str | bytes):
        raise InputError(f"networks must be a list or an iterator of networks, not {type(networks).__name__}")
    Call(method, time_limit=time_limit)  # checks both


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


def solve(
    network: Network,
    method: str = "auto",
    workers: int | None = None,
    time_limit: float | None = None,
    start: GivenStart = None,
    progress: Progress | None = None,
    *,
    relax: bool = False,
    price_updates: bool = True,
    solver: Solver | None = None,
) -> Solution:
    """Return an optimal flow, and prices that prove it.

    >>> solve(Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])).cost
    11

    `method` is "auto"; the serial "simplex", "scaling" or "pd" (primal-dual); "parallel-scaling" on `workers` threads;
    or "spd", "aspd1" or "aspd2" on `workers` processes. In the primal-dual methods, `relax` mixes in single-node
    relaxation, and `price_updates=False` leaves out global price updates. `start` is an earlier solution or a
    `TimeLimitError.partial`, even if arcs or nodes have been appended since; or a flow alone. `progress` is called now
    and then with the fraction done. With `solver`, its workers do the work.

    Raises InfeasibleError, UnboundedError, InputError, TimeLimitError after `time_limit` seconds, or WorkerError.
    """
    check_network(network)
    if solver is None:
        return _solve_in_turn(
            Call(method, workers, time_limit, progress, relax=relax, price_updates=price_updates), network, start
        )
    check_solver(solver, workers)
    options = updates_option(price_updates)
    return solver.solve(network, method, time_limit=time_limit, start=start, progress=progress, relax=relax, **options)


def updates_option(price_updates: bool) -> dict[str, Any]:
    """Passed to a Solver only if it is not the default, since a subclass's methods may not take it."""
    return {} if price_updates else {"price_updates": False}


def new_call(
    method: str,
    workers: int | None,
    time_limit: float | None,
    progress: Progress | None,
    solver: Solver | None,
    *,
    relax: bool = False,
    price_updates: bool = True,
) -> Call:
    """The `Call` for the options that every public function takes. Raises InputError if one is wrong."""
    if solver is None:
        return Call(method, workers, time_limit, progress, relax=relax, price_updates=price_updates)
    check_solver(solver, workers)
    return Call(method, None, time_limit, progress, relax=relax, price_updates=price_updates, shared=solver._cores)


def check_solver(solver: Solver, workers: int | None) -> None:
    if not isinstance(solver, Solver):
        raise InputError(f"solver must be a pdflow.Solver, not {type(solver).__name__}")
    if read_workers(workers) not in (None, solver.workers):
        raise InputError(f"workers is {workers}, but the solver has {solver.workers}: give only one of the two")


def _solve_in_turn(call: Call, network: Network, start: GivenStart) -> Solution:
    fitted = fit_start(network, start)
    with call.turn(starting_point=lambda: _starting_point(network, fitted)):
        return solve_network(call, network, fitted)


def _starting_point(network: Network, start: Solution | Partial | None) -> Partial:
    if isinstance(start, Solution | Partial):
        return start if isinstance(start, Partial) else Partial(start.flow, start.price)
    return Partial(network.lower.copy(), np.zeros(network.nodes, network.cost.dtype))
