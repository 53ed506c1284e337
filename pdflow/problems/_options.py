"""For problems that run a kernel of their own, and so can't leave the checks to `solve`."""

from pdflow._errors import InputError
from pdflow._solver.request import check_method, check_workers
from pdflow._solver.service import Solver, check_solver
from pdflow.sched.cores import usable_cores

_TRIFLE = 64 << 20  # not worth asking the system about


def check_options(method: str, workers: int | None, solver: Solver | None) -> None:
    check_method(method)
    check_workers(workers)
    if solver is not None:
        check_solver(solver, workers)


def thread_count(workers: int | None, solver: Solver | None) -> int:
    """For options that `check_options` has passed."""
    return solver.workers if solver else int(workers or usable_cores())


def check_memory(needed: int, what: str) -> None:
    """Refuse `what` if it needs more bytes than there are: the system would let it start, and then kill it."""
    if needed > _TRIFLE:
        from pdflow.sched.memory import available_memory

        if needed > (available := available_memory()):
            raise InputError(f"{what} need about {needed / 1e6:,.0f} MB, and {available / 1e6:,.0f} MB is available")
