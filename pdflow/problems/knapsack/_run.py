"""What the stages of one solve share: the call, the incumbents and the bound."""

import contextlib
import functools
import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pdflow._errors import TimeLimitError
from pdflow._solver import Call
from pdflow.kernels.base.jit import Array
from pdflow.kernels.knapsack.items import BEST, IN, SHARED_WORDS, STOP, Incumbent, Items
from pdflow.sched.threads import run_on_threads

Result = TypeVar("Result")


class Run:
    """Kernels run on threads and read the STOP word. So the caller's thread is free to keep time and hear Ctrl-C."""

    def __init__(self, call: Call, items: Items) -> None:
        self.call = call
        self.bound = int(np.maximum(items.linear, 0).sum() + items.profit.sum() // 2)
        self.fixed = self.early_bounds = self.nodes = self.backtracks = 0
        self.interrupted = False
        self._size = items.weight.size
        self._incumbents: list[tuple[Incumbent, Array, Array]] = []
        self.shared = np.zeros(SHARED_WORDS, np.int64)

    def in_turn(self, stages: Callable[[], object]) -> None:
        """Run `stages` in the call's turn. Ctrl-C or the time limit ends them quietly, and leaves the best so far."""
        try:
            with self.call.turn(self.call.workers), contextlib.suppress(TimeLimitError):
                stages()
        except TimeLimitError:  # its turn never came
            pass
        except KeyboardInterrupt:
            self.interrupted = True

    @property
    def best(self) -> int:
        return int(self.shared[BEST])

    @property
    def is_stopped(self) -> bool:
        return bool(self.shared[STOP])

    @property
    def is_open(self) -> bool:
        """Whether there is something left to prove, and time to prove it."""
        return self.best < self.bound and not self.is_stopped and self.keep_going()

    def stop(self) -> None:
        self.shared[STOP] = 1

    def keep_going(self, searched: float = 0.0) -> bool:
        """Report the share of the tree that is `searched`, or of the time limit if that is more."""
        return self.call.keep_going(max(searched, self.call.seconds / (self.call.time_limit or math.inf)))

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
                age = time.clock_gettime_ns(time.CLOCK_MONOTONIC) - int(incumbent.found[1])  # by the kernels' clock
                return chosen, max(self.call.seconds - age / 1e9, 0.0)
        return chosen, 0.0

    def on_thread(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        if not self.call.seconds_left:
            self.stop()
        return run_on_threads([functools.partial(kernel, *arguments)], self.stop, self.keep_going)[0]
