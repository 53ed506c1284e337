"""The only module that starts a thread. Kernels release the GIL, so threads compute side by side on shared arrays."""

import contextlib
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


class _Task(Generic[Result]):
    """A function to run on a thread of its own. If it raises, `stop` is called."""

    def __init__(self, function: Callable[[], Result], stop: Callable[[], object]) -> None:
        self.ended = threading.Event()
        self._function, self._stop = function, stop
        self._claim = threading.Lock()  # taken by its thread, or by `join` if that comes first
        self._error: BaseException | None = None

    def start(self) -> None:
        start_thread(self._run)

    def _run(self) -> None:
        self._thread = threading.current_thread()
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
    tasks = [_Task(function, stop) for function in functions]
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


def race(
    favourite: Callable[[KeepGoing], Result], rival: Callable[[KeepGoing], Result], keep_going: KeepGoing
) -> tuple[bool, Result]:
    """Whether the favourite won, and the winner's result. Each must return soon after it is told to stop.

    The favourite runs in this thread, so it alone reports progress and hears Ctrl-C. If time runs out, it wins. It
    goes on alone if the rival lacks memory or a thread. Any other error of the rival's ends the race, and is raised.
    """
    over = threading.Event()
    won: list[Result] = []  # the rival's result, if it came first

    def run_rival() -> None:
        with contextlib.suppress(MemoryError):
            result = rival(lambda _: not over.is_set())
            if not over.is_set():
                won.append(result)

    task = _Task(run_rival, over.set)
    try:
        with contextlib.suppress(RuntimeError):
            task.start()
        result = favourite(lambda done: keep_going(done) and not won and not over.is_set())
    finally:
        over.set()
        task.join()
    task.raise_if_failed()
    return (False, won[0]) if won else (True, result)
