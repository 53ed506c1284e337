"""For problems that run a kernel of their own, and so can't leave the checks to `solve`."""

from pdflow._request import check_method, check_workers
from pdflow._solver import Solver, check_solver


def check_options(method: str, workers: int | None, solver: Solver | None) -> None:
    check_method(method)
    check_workers(workers)
    if solver is not None:
        check_solver(solver, workers)
