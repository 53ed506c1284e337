"""`solve_many`: independent problems, on this machine or on any executor."""

from collections.abc import Iterable, Sized
from concurrent.futures import Executor, Future
from typing import Any

from pdflow._errors import Error, InputError, WorkerError
from pdflow._network import Network, check_network
from pdflow._solution import Solution
from pdflow._solver.call import PARALLEL_METHODS, read_workers
from pdflow._solver.service import Solver, check_batch, check_solver, solve, updates_option


def _solve_remotely(network: Network, workers: int | None, options: dict[str, Any]) -> Solution | Error:
    """An error is returned, not raised, so that the executor neither logs it nor tries again."""
    try:
        return solve(network, workers=workers, **options)
    except Error as error:
        return error


def _failure(error: Exception) -> Error:
    if isinstance(error, Error):
        return error
    failure = WorkerError(f"the executor could not solve this problem: {error!r}")
    failure.__cause__ = error
    return failure


def _send(
    executor: Executor, network: Network, workers: int | None, options: dict[str, Any]
) -> Future[Solution | Error]:
    try:
        check_network(network)
        return executor.submit(_solve_remotely, network, workers, options)
    except Exception as error:  # an executor that breaks in mid-batch may already have solved some
        refused: Future[Solution | Error] = Future()
        refused.set_exception(error)
        return refused


def _collect(future: Future[Solution | Error]) -> Solution | Error:
    try:
        return future.result()
    except Exception as error:
        return _failure(error)


def solve_many(
    networks: Iterable[Network],
    executor: Executor | Solver | None = None,
    *,
    method: str = "auto",
    workers: int | None = None,
    time_limit: float | None = None,
    relax: bool = False,
    price_updates: bool = True,
) -> list[Solution | Error]:
    """Solve independent problems side by side, on this machine or on a cluster.

    Parameters
    ----------
    networks : iterable of Network
        The problems.
    executor : concurrent.futures.Executor, dask Client or Solver, optional
        What runs them. By default, a new `Solver`.
    method, relax, price_updates
        As in `solve`.
    workers : int, optional
        The cores of that new `Solver`. On an executor, it is instead the workers for each problem, and is 1 by default
        unless the method is a parallel one.
    time_limit : float, optional
        Seconds for each problem.

    Returns
    -------
    list of Solution or Error
        For each problem in order, its solution or the error that it raised. One that the executor loses gives a
        `WorkerError`.

    Raises
    ------
    InputError
        Only for an argument that is wrong for the whole batch.

    Examples
    --------
    >>> import pdflow
    >>> networks = [pdflow.Network([0], [1], [3], [2, -2], capacity) for capacity in (2, 1)]
    >>> solved, failed = pdflow.solve_many(networks)
    >>> solved.cost, failed.shortfall
    (6, 1)
    """
    check_batch(networks, method, time_limit)
    workers = read_workers(workers)
    options = {"method": method, "time_limit": time_limit, "relax": relax, **updates_option(price_updates)}
    if executor is None:
        with Solver(workers) as solver:
            results = solver.map(networks, return_errors=True, **options)
            if isinstance(networks, Sized):  # all are queued: wait once, as waking for each would interrupt a worker
                solver.close()
            return list(results)
    if isinstance(executor, Solver):
        check_solver(executor, workers)
        return list(executor.map(networks, return_errors=True, **options))
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor or a pdflow.Solver, not {executor!r}")
    if method not in PARALLEL_METHODS:
        workers = workers or 1  # the executor is what fills the cores
    futures = []
    try:
        for network in networks:
            futures.append(_send(executor, network, workers, options))
        return [_collect(future) for future in futures]
    except BaseException:
        for future in reversed(futures):
            future.cancel()
        raise
