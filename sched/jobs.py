"""Futures that can be cancelled while they run, and the queue in which they wait for a thread."""

import collections
import contextlib
import itertools
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, wait
from typing import Any

from pdflow.sched.threads import POLL_SECONDS, Thread, start_thread


class Job(Future[Any]):
    """To its base class a job is pending until it ends, because `Future.cancel` refuses one that is running."""

    def __init__(self, number: int, while_pending: Callable[[], object]) -> None:
        """`while_pending` is called now and then by a thread that waits for the job to start, and may raise."""
        super().__init__()
        self._while_pending = while_pending
        self.number = number  # in order of arrival
        self.started = False
        self.add_done_callback(_announce_cancellation)

    def running(self) -> bool:
        return self.started and not self.done()

    def result(self, timeout: float | None = None) -> Any:
        return super().result(self._await_start(timeout))

    def exception(self, timeout: float | None = None) -> BaseException | None:
        return super().exception(self._await_start(timeout))

    def _await_start(self, timeout: float | None) -> float | None:
        """Returns what is left of the timeout."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not (self.started or self.done()) and (left := deadline - time.monotonic()) > 0:
            self._while_pending()
            wait([self], min(left, POLL_SECONDS))
        return None if timeout is None else max(deadline - time.monotonic(), 0)

    def settle(self, work: Callable[["Job"], object]) -> None:
        with contextlib.suppress(InvalidStateError):  # it was cancelled meanwhile
            try:
                result = work(self)
            except BaseException as error:
                self.set_exception(error)
            else:
                self.set_result(result)


def _announce_cancellation(job: Future[Any]) -> None:
    if job.cancelled():
        job.set_running_or_notify_cancel()  # only this wakes `wait` and `as_completed`


class Runner:
    """Runs jobs in order, on up to `size` threads that last only while there is work."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._numbers = itertools.count()
        self._lock = threading.RLock()  # the garbage collector may cancel a job at any moment
        self._queue: collections.OrderedDict[Job, Callable[[Job], object]] = collections.OrderedDict()
        self._threads: dict[Thread, Job | None] = {}  # with the job that each is on

    @property
    def backlog(self) -> int:
        return len(self._queue)

    def submit(self, work: Callable[[Job], object], while_pending: Callable[[], object]) -> Job:
        with self._lock:
            job = Job(next(self._numbers), while_pending)
            job.add_done_callback(self._withdraw)
            if len(self._threads) < self._size:
                self._threads[start_thread(self._serve)] = None
            self._queue[job] = work
        return job

    def _withdraw(self, job: Any) -> None:
        if job.cancelled():
            with self._lock:
                self._queue.pop(job, None)

    def _serve(self) -> None:
        thread = threading.current_thread()
        while True:
            with self._lock:
                try:
                    job, work = self._queue.popitem(last=False)
                except KeyError:
                    self._threads.pop(thread, None)
                    return
                self._threads[thread] = job
            with contextlib.suppress(BaseException):  # from a callback; Future itself catches only Exception
                job.settle(work)

    def cancel(self) -> None:
        with self._lock:
            jobs = [*self._queue, *filter(None, self._threads.values())]
        for job in jobs:
            job.cancel()

    def join(self) -> None:
        """Wait for the jobs so far, as later ones may never stop coming. A callback can't: they may need its thread."""
        if threading.current_thread() not in self._threads:
            now = next(self._numbers)
            while thread := self._thread_behind(now):
                thread.join(POLL_SECONDS)

    def _thread_behind(self, number: int) -> Thread | None:
        """One that has yet to reach job `number`. Jobs start in order, so if there is none, all before it are done."""
        with self._lock:
            return next((thread for thread, job in self._threads.items() if not job or job.number < number), None)
