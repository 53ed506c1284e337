"""The only module that starts a thread. Kernels release the GIL, so threads compute side by side on shared arrays."""

import threading
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

# Between a waiting thread's looks at the clock and for a cancellation. `python -m bench service stops` measures it.
POLL_SECONDS = 0.02

Result = TypeVar("Result")
Thread = threading.Thread  # for annotations
KeepGoing = Callable[[float], bool]  # takes the fraction done, and says whether to go on


def start_thread(function: Callable[[], object]) -> Thread:
    """Raises RuntimeError if the system has no thread to give."""
    # The interpreter would wait for any other kind of thread before its exit could cancel the unfinished solves.
    thread = threading.Thread(target=function, name="pdflow", daemon=True)
    thread.start()
    return thread


class Task(Generic[Result]):
    """A function that runs once, on whichever thread claims it first. If it raises, `stop` is called."""

    def __init__(self, function: Callable[[], Result], stop: Callable[[], object]) -> None:
        self.ended = threading.Event()
        self._function, self._stop = function, stop
        self._claim = threading.RLock()  # by `run` or `join`. Ctrl-C in `run` must not make its thread wait in `join`
        self._error: BaseException | None = None
        self._thread: Thread | None = None  # if it has one of its own

    def start(self) -> None:
        """Run it on a thread of its own."""
        start_thread(self._run_on_own_thread)

    def _run_on_own_thread(self) -> None:
        self._thread = threading.current_thread()
        self.run()

    def run(self) -> None:
        """Run it in this thread, unless another has claimed it."""
        if not self._claim.acquire(blocking=False):
            return
        try:
            self._result = self._function()
        except BaseException as error:
            self._error = error
            self._stop()
        finally:
            self.ended.set()

    def join(self) -> None:
        """Afterwards the function has ended or will never begin, even if Ctrl-C came in the middle of `start`."""
        if not self._claim.acquire(blocking=False):
            self.ended.wait()  # Ctrl-C during `Thread.join` can leave a running thread marked as stopped
            if self._thread is not None:
                self._thread.join()

    def raise_if_failed(self) -> None:
        if self._error is not None:
            raise self._error

    def result(self) -> Result:
        self.raise_if_failed()
        return self._result


def run_on_threads(
    functions: Iterable[Callable[[], Result]], stop: Callable[[], object], keep_going: Callable[[], bool]
) -> list[Result]:
    """Run each function on a thread of its own, and return their results.

    Meanwhile the calling thread hears Ctrl-C and polls `keep_going`. It calls `stop` if that says no, or if anything
    raises. The functions must then return soon: as a rule, `stop` sets a word that their kernels read. No
    thread outlives the call, unless a second Ctrl-C cuts the wait for them short.
    """
    tasks = [Task(function, stop) for function in functions]
    try:
        for task in tasks:
            task.start()
        for task in tasks:
            while not task.ended.wait(POLL_SECONDS):
                if not keep_going():
                    stop()
    except BaseException:
        stop()
        raise
    finally:
        for task in tasks:
            task.join()
    return [task.result() for task in tasks]
