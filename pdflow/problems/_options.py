"""For problems that run a kernel of their own, and so can't leave the checks to `solve`."""

from pdflow._solver.request import check_method, check_workers
from pdflow._solver.service import Solver, check_solver
from pdflow.sched.host import usable_cores


def check_options(method: str, workers: int | None, solver: Solver | None) -> None:
    check_method(method)
    check_workers(workers)
    if solver is not None:
        check_solver(solver, workers)


def thread_count(workers: int | None, solver: Solver | None) -> int:
    """For options that `check_options` has passed."""
    return solver.workers if solver else int(workers or usable_cores())
