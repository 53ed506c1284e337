"""`precompile`: fill the cache of kernels ahead of time, in as many processes as there are cores."""

from pdflow._errors import InputError, WorkerError
from pdflow._precompile.exercises import EXERCISES
from pdflow._solver import Call, Progress
from pdflow.kernels.base.cache import PORTABLE, KernelCache
from pdflow.sched.errands import run_errands
from pdflow.sched.lifeline import can_start_children


def precompile(*, portable: bool = False, workers: int | None = None, progress: Progress | None = None) -> None:
    """Compile every kernel now, so that no later call has to, in this process or another.

    It takes a few minutes, or seconds if all is compiled already.

    Parameters
    ----------
    portable : bool, default False
        Compile for any processor of this architecture, as a container image needs. The code may be a little slower.
    workers : int, optional
        The number of processes that compile. By default, one for each usable core.
    progress : callable, optional
        As in `solve`.

    Raises
    ------
    InputError
        If there is no folder in which the kernels can be saved, or `portable` needs a process that can't be started.
    WorkerError
        If a compiling process fails.

    Examples
    --------
    >>> import pdflow
    >>> pdflow.precompile()
    """
    call = Call(workers=workers, progress=progress)
    if portable and not can_start_children():
        raise InputError("this system can't compile portable kernels in a new process: set NUMBA_CPU_NAME=generic")
    numbers = range(len(EXERCISES))
    if can_start_children():
        saved = run_errands(run_exercise, numbers, call.keep_going, call.workers, PORTABLE if portable else None)
    else:
        saved = (run_exercise(number) for number in numbers)
    try:
        for done, was_saved in enumerate(saved, 1):
            if not was_saved:
                raise InputError("the kernels can't be saved: set NUMBA_CACHE_DIR to a folder that is writable")
            call.keep_going(done / len(numbers))
    except ChildProcessError as error:
        raise WorkerError(f"the kernels could not be compiled: {error}") from None
    finally:
        saved.close()


def run_exercise(number: int) -> bool:
    """Returns whether all that has been compiled was saved."""
    EXERCISES[number]()
    return not KernelCache.has_dropped
