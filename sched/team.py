"""A team of threads that shares out the passes of one solve."""

import contextlib
import os
import queue
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pdflow._arrays import Amounts, Indices, Numbers
from pdflow.kernels.base.cache import KernelCache
from pdflow.sched.crowding import CROWDING
from pdflow.sched.host import other_cores
from pdflow.sched.threads import Task, Thread, start_thread

# In arcs: a shorter part is done before a sleeping thread can wake. `python -m bench cores` measures it.
LEAST_PART = 50_000

Result = TypeVar("Result")


class _Moment(NamedTuple):
    wall: float
    processor: float  # the time for which the thread that read it has run
    lookups: int

    @classmethod
    def now(cls) -> "_Moment":
        return cls(wall=time.perf_counter(), processor=time.thread_time(), lookups=KernelCache.lookups)

    def lost_since(self, earlier: "_Moment") -> float:
        """For how long the thread was kept from running. Waiting for a kernel to load doesn't count."""
        lost = (self.wall - earlier.wall) - (self.processor - earlier.processor)
        return lost if self.lookups == earlier.lookups else 0.0


class Team:
    """The thread that made it, which leads, and up to `most - 1` helpers, which start when first needed.

    With `cores`, it uses no more threads than that function allows at the time, and reports to CROWDING.
    """

    def __init__(self, most: int = 1, cores: Callable[[], int] | None = None, least_part: int = LEAST_PART) -> None:
        self.most = most
        self._worked = [0.0] * most  # by rank, in seconds; the leader's holds only what it has waited, negated
        self._cores, self._least_part = cores, least_part
        self._helpers: list[Thread] = []
        self._helpers_cores: set[int] = set()
        self._tasks: queue.SimpleQueue[Task[Any] | None] = queue.SimpleQueue()

    @property
    def size(self) -> int:
        """How many threads may work now."""
        return self.most if self._cores is None else max(min(self.most, self._cores()), 1)

    def close(self) -> None:
        helpers, self._helpers = self._helpers, []
        for _ in range(self.most - 1):  # Ctrl-C may have kept a helper off the list
            self._tasks.put(None)
        for helper in helpers:
            helper.join()

    def run(
        self, function: Callable[[int], Result], count: int, stop: Callable[[], object] = lambda: None
    ) -> list[Result]:
        """`function(rank)` for each rank below `count`, side by side.

        The leader has rank 0, and afterwards takes any rank that no helper has begun. If anything raises, `stop` is
        called. No function is still running afterwards, unless Ctrl-C cuts the wait short; then `close` waits.
        """
        if count == 1:
            return [function(0)]
        self._start_helpers(min(count, self.most) - 1)
        self._keep_helpers_away()
        posted, lost = _Moment.now(), [0.0] * count

        def timed(rank: int) -> Result:
            began = _Moment.now()
            result = function(rank)
            ended = _Moment.now()
            lost[rank] = ended.lost_since(posted._replace(processor=began.processor))
            if rank:
                self._worked[rank] += ended.wall - began.wall
            return result

        tasks = [Task(partial(timed, rank), stop) for rank in range(1, count)]
        try:
            for task in tasks if self._helpers else ():  # or they would stay in the queue, and hold their arrays
                self._tasks.put(task)
            first = timed(0)
            freed = time.perf_counter()
            for task in tasks:
                task.run()
        except BaseException:
            stop()
            raise
        finally:
            for task in tasks:
                task.join()
        ended = time.perf_counter()
        self._worked[0] -= ended - freed
        if self._cores is not None:
            CROWDING.note(self.size, count * (ended - posted.wall), sum(lost))
        return [first, *(task.result() for task in tasks)]

    def discount(self, waits: Sequence[float]) -> None:
        """Note for how many seconds each function of the last run waited for the others."""
        for rank, seconds in enumerate(waits):
            self._worked[rank] -= seconds

    def take_work(self, seconds: float) -> list[float]:
        """How many of the last `seconds` each thread spent at work. The count then starts again."""
        worked, self._worked = self._worked, [0.0] * self.most
        return [min(max(each, 0.0), seconds) for each in (seconds + worked[0], *worked[1:])]

    def parts(self, length: int, most: int | None = None) -> list[tuple[int, int]]:
        """The begin and end of equal parts of a range: one for each thread, but none too short, and at most `most`."""
        count = 1 if length < 2 * self._least_part else min(self.size, length // self._least_part, most or self.most)
        return [(length * rank // count, length * (rank + 1) // count) for rank in range(count)]

    def split(self, kernel: Callable[..., Result], length: int, *arguments: Any) -> list[Result]:
        """`kernel(*arguments, begin, end)` for each part of a range."""
        if length < 2 * self._least_part:  # a tiny solve notices any more than this
            return [kernel(*arguments, 0, length)]
        parts = self.parts(length)
        return self.run(lambda rank: kernel(*arguments, *parts[rank]), len(parts))

    def apply(self, function: Callable[..., Amounts], values: Numbers, other: object) -> Amounts:
        """`function(values, other)`, which must treat each value by itself and take `out`, as a ufunc does."""
        if values.size < 2 * self._least_part:
            return function(values, other)
        result = np.empty(values.size, np.int64)
        self.split(lambda begin, end: function(values[begin:end], other, out=result[begin:end]), values.size)
        return result

    def _start_helpers(self, count: int) -> None:
        with contextlib.suppress(RuntimeError):  # the system has no thread to give, so the leader does more
            while len(self._helpers) < count:
                self._helpers.append(start_thread(self._serve))
                self._helpers_cores = set()

    def _keep_helpers_away(self) -> None:
        """Linux often wakes a thread on its waker's core, and a short pass is over before it has moved it."""
        cores = other_cores()
        if cores != self._helpers_cores and len(cores) >= len(self._helpers):
            self._helpers_cores = cores
            with contextlib.suppress(OSError):
                for helper in self._helpers:
                    os.sched_setaffinity(helper.native_id or -1, cores)

    def _serve(self) -> None:
        while task := self._tasks.get():
            task.run()
            del task  # or its arrays would live until the next one


def close_up(chosen: Indices, lists: Sequence[tuple[int, int]]) -> int:
    """Join lists that lie apart in `chosen`, each from a begin up to an end, at its front. Returns their length."""
    total = 0
    for begin, end in lists:
        if begin > total:
            chosen[total : total + end - begin] = chosen[begin:end]
        total += end - begin
    return total


ALONE = Team()
