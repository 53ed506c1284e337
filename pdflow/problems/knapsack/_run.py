"""What the stages of one solve share: the threads, the clock, the incumbents and the bound."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from pdflow._errors import TimeLimitError
from pdflow._solver.call import Progress
from pdflow.kernels.base.jit import Array
from pdflow.kernels.knapsack.items import BEST, DEADLINE, IN, SHARED_WORDS, Incumbent, Items

Result = TypeVar("Result")
_NEVER = 2**62


def clock() -> int:
    """The one that the kernels read."""
    return time.clock_gettime_ns(time.CLOCK_MONOTONIC)


class Run:
    """Kernels run on threads and watch the deadline, so the caller's thread is free to notice Ctrl-C."""

    def __init__(
        self,
        items: Items,
        workers: int = 1,
        time_limit: float | None = None,
        spent: float = 0.0,
        progress: Progress | None = None,
    ) -> None:
        self.workers = workers
        self.bound = int(np.maximum(items.linear, 0).sum() + items.profit.sum() // 2)
        self.fixed = self.early_bounds = self.nodes = self.backtracks = 0
        self.interrupted = False
        self._progress, self._done, self._time_limit = progress, 0.0, time_limit
        self._threads = ThreadPoolExecutor(workers, "pdflow-knapsack")
        self._size = items.weight.size
        self._incumbents: list[tuple[Incumbent, Array, Array]] = []
        self._started = clock() - int(spent * 1e9)
        self.shared = np.zeros(SHARED_WORDS, np.int64)
        self.shared[DEADLINE] = _NEVER if time_limit is None else self._started + int(min(time_limit * 1e9, _NEVER))

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Ctrl-C, or a flow that runs out of time, ends the block quietly. No thread outlives it."""
        with self._threads, contextlib.suppress(TimeLimitError):
            try:
                yield
            except KeyboardInterrupt:
                self.interrupted = True
            finally:
                self.shared[DEADLINE] = 0

    @property
    def best(self) -> int:
        return int(self.shared[BEST])

    @property
    def seconds(self) -> float:
        return (clock() - self._started) / 1e9

    @property
    def seconds_left(self) -> float:
        return max(int(self.shared[DEADLINE]) - clock(), 0) / 1e9

    @property
    def is_open(self) -> bool:
        """Whether there is something left to prove, and time to prove it."""
        return self.best < self.bound and self.seconds_left > 0

    def new_incumbent(self, state: Array | None = None, free: Array | None = None) -> Incumbent:
        """For one thread that works on all the items, or on those of `state` that `free` lists."""
        taken = np.zeros(self._size, np.bool_) if state is None else state == IN
        free = np.arange(self._size) if free is None else free
        incumbent = Incumbent(self.shared, np.zeros(free.size, np.int8), np.zeros(2, np.int64))
        self._incumbents.append((incumbent, taken, free))
        return incumbent

    def best_selection(self) -> tuple[Array, float]:
        """The mask, and how many seconds it took to find."""
        chosen = np.zeros(self._size, np.bool_)
        for incumbent, taken, free in self._incumbents:
            if incumbent.found[0] == self.best > 0:
                chosen |= taken
                chosen[free] = incumbent.chosen
                return chosen, (int(incumbent.found[1]) - self._started) / 1e9
        return chosen, 0.0

    def report(self, searched: float) -> None:
        """The share of the tree that is `searched`, or of the time limit if that is more. It never seems to fall."""
        if self._progress is not None:
            self._done = min(max(self._done, float(searched), self.seconds / (self._time_limit or math.inf)), 1.0)
            self._progress(self._done)

    def start(self, function: Callable[..., Result], *arguments: Any) -> "Future[Result]":
        return self._threads.submit(function, *arguments)

    def call(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        return self.start(kernel, *arguments).result()
