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
    """A service that shares a fixed number of cores among solves. Any number of threads may call it at once.

    "spd", "aspd1" and "aspd2" take all its cores, as processes that start when first needed and last until `close`.
    "parallel-scaling" takes them all as threads. Other solves take one each, side by side, and "auto" also borrows any
    that are idle. A ``with`` block closes the solver at its end, and cancels its solves if the block raises.

    Parameters
    ----------
    workers : int, optional
        The most cores that it keeps busy. By default, all that are usable.

    Raises
    ------
    InputError
        If `workers` is not a positive integer.

    Examples
    --------
    >>> import pdflow
    >>> network = pdflow.Network(tail=[0], head=[1], cost=[3], supply=[2, -2])
    >>> with pdflow.Solver(workers=2) as solver:
    ...     [solver.solve(network, method).cost for method in ("auto", "pd")]
    [6, 6]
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
        """Wait for the solves so far, and end the workers. A later solve would start new ones.

        Parameters
        ----------
        cancel : bool, default False
            Cancel the solves instead of waiting. Calls in other threads then raise `concurrent.futures.CancelledError`.

        Raises
        ------
        InputError
            If it is called from the `progress` function of one of its own solves, which would deadlock.

        Examples
        --------
        >>> import pdflow
        >>> solver = pdflow.Solver(workers=2)
        >>> future = solver.submit(pdflow.Network(tail=[0], head=[1], cost=[3], supply=[2, -2]))
        >>> solver.close()
        >>> future.done()
        True
        """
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
        """Solve a network in the calling thread, once cores are free.

        Parameters
        ----------
        network, method, start, progress, relax, price_updates
            As in `pdflow.solve`.
        time_limit : float, optional
            Seconds after which to give up, including any wait for other solves.

        Returns
        -------
        Solution
            An optimal flow, its cost and the prices.

        Raises
        ------
        Error
            As `pdflow.solve` does.
        concurrent.futures.CancelledError
            If another thread closes the solver with ``cancel=True``.

        Examples
        --------
        >>> import pdflow
        >>> network = pdflow.Network(tail=[0], head=[1], cost=[3], supply=[2, -2])
        >>> with pdflow.Solver(workers=2) as solver:
        ...     solver.solve(network).cost
        6
        """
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
        """Start to solve a network in the background.

        Parameters
        ----------
        network, method, start, relax, price_updates
            As in `pdflow.solve`.
        time_limit : float, optional
            Seconds after which to give up, counted from when the job starts.
        progress : callable, optional
            As in `pdflow.solve`. It is called on the job's thread.

        Returns
        -------
        concurrent.futures.Future
            Its result is the `Solution`, or else it raises as `pdflow.solve` does. It can be cancelled even while it
            runs.

        Raises
        ------
        InputError
            If the network or an option is wrong.

        Examples
        --------
        >>> import pdflow
        >>> network = pdflow.Network(tail=[0], head=[1], cost=[3], supply=[2, -2])
        >>> with pdflow.Solver(workers=2) as solver:
        ...     solver.submit(network).result().cost
        6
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
        """Solve networks side by side, and yield their solutions in order.

        Parameters
        ----------
        networks : iterable of Network
            The problems. An iterator is read only a few networks ahead of the results.
        method, relax, price_updates
            As in `pdflow.solve`.
        time_limit : float, optional
            Seconds for each problem, counted from when it starts.
        return_errors : bool, default False
            Yield a problem's error in place of its solution, instead of raising it.

        Returns
        -------
        iterator of Solution
            Dropping it cancels the problems that are left.

        Raises
        ------
        InputError
            If an argument is wrong.
        Error
            From the iterator, when the turn comes of a problem that failed. That cancels the rest.

        Examples
        --------
        >>> import pdflow
        >>> network = pdflow.Network(tail=[0], head=[1], cost=[3], supply=[2, -2])
        >>> with pdflow.Solver(workers=2) as solver:
        ...     [each.cost for each in solver.map(network.replace(cost=[cost]) for cost in (1, 2, 3))]
        [2, 4, 6]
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
    """Find a minimum cost flow, and node prices that prove it optimal.

    Parameters
    ----------
    network : Network
        The problem.
    method : str, default "auto"
        "auto" chooses a method to suit the network. "simplex", "scaling" and "pd" (primal-dual) run on one thread.
        "parallel-scaling" runs on threads. "spd", "aspd1" and "aspd2" are primal-dual methods that run on processes.
    workers : int, optional
        The number of threads or processes for a parallel method, or the most cores that "auto" may use. By default, one
        for each usable core.
    time_limit : float, optional
        Seconds after which to give up. By default there is no time limit.
    start : Solution, Partial or array_like of shape (arcs,), optional
        Where to start from: an earlier solution, the `partial` of a `TimeLimitError`, or a flow alone. Costs, bounds
        and supplies may have changed since, and arcs and nodes may have been appended. It never changes the optimal
        cost.
    progress : callable, optional
        Called from time to time with an estimate of the fraction done, which rises from 0 to 1.
    relax : bool, default False
        Whether the primal-dual methods mix in single-node relaxation.
    price_updates : bool, default True
        Whether the primal-dual methods use global price updates. Bertsekas and Castañon's paper has none.
    solver : Solver, optional
        The solver whose workers to use. `workers` must then be left out, or equal its number.

    Returns
    -------
    Solution
        An optimal flow, its cost and the prices. If several flows are optimal, any of them may be returned.

    Raises
    ------
    InfeasibleError
        If no flow meets the supplies, or they don't sum to 0.
    UnboundedError
        If the cost has no minimum.
    InputError
        If an argument is wrong, the numbers could overflow 64 bits, or the solve would not fit in memory.
    TimeLimitError
        If the time limit passes.
    WorkerError
        If worker processes can't be started, or keep dying.

    See Also
    --------
    Solver : Keeps its workers between solves.
    verify : Checks a solution independently.

    Notes
    -----
    Integers are solved exactly, and floats to a relative 1e-9. The manual's guide gives that tolerance and the numeric
    range in full.

    With negative or real costs, a solve may begin or end with a search for shortest paths that can't be resumed. A
    solve that starts from a `partial` finishes that search even if it is late.

    References
    ----------
    - Bertsekas and Castañon, "Parallel Primal-Dual Methods for the Minimum Cost Flow Problem" (1993).
    - Cunningham, "A network simplex method" (1976).
    - Goldberg and Tarjan, "Finding minimum-cost circulations by successive approximation" (1990).

    Examples
    --------
    Four units cross two parallel arcs. The cheaper arc carries only three.

    >>> import pdflow
    >>> network = pdflow.Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])
    >>> solution = pdflow.solve(network)
    >>> solution.cost, solution.flow.tolist()
    (11, [3, 1])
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
