"""What the stages of one solve share: the call, the incumbents and the bound."""

import contextlib
import functools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pdflow._arrays import Codes, Indices, Mask
from pdflow._errors import TimeLimitError
from pdflow._solver import Call
from pdflow.kernels.knapsack.items import (
    BEST,
    FOUND_WORDS,
    IN,
    NANOSECONDS,
    SHARED_WORDS,
    STOP,
    VALUE,
    Incumbent,
    Items,
)
from pdflow.sched.threads import run_on_threads

Result = TypeVar("Result")

# `python -m bench knapsack --quick` has problems below this size, and the published ones are above it.
_MOST_DIRECT_ITEMS = 64  # up to here, no kernel but the search runs for long enough to need a thread


class _Holder(NamedTuple):
    """An incumbent, and how its items relate to those of the whole problem."""

    incumbent: Incumbent
    taken: Mask  # the items that were IN before it began
    free: Indices  # the items that it chooses among


class Run:
    """Kernels run on threads and read the STOP word. So the caller's thread is free to keep time and hear Ctrl-C."""

    def __init__(self, call: Call, items: Items) -> None:
        self.call = call
        self.bound = int(np.maximum(items.linear, 0).sum() + items.profit.sum() // 2)  # valid at every moment
        self.fixed = self.early_bounds = self.nodes = self.backtracks = 0
        self.interrupted = False
        self._size = items.weight.size
        self._holders: list[_Holder] = []
        self.shared = np.zeros(SHARED_WORDS, np.int64)

    def in_turn(self, stages: Callable[[], object]) -> None:
        """Run `stages` in the call's turn. Ctrl-C or the time limit ends them quietly, and leaves the best so far."""
        try:
            with self.call.turn(self.call.workers), contextlib.suppress(TimeLimitError):
                stages()
        except TimeLimitError:  # its turn never came, but even stopped stages give the greedy selection
            self.stop()
            stages()
            self.call.keep_going(1.0)
        except KeyboardInterrupt:
            self.interrupted = True
            self.call.keep_going(1.0)

    @property
    def best(self) -> int:
        return int(self.shared[BEST])

    @property
    def is_stopped(self) -> bool:
        return bool(self.shared[STOP])

    @property
    def is_open(self) -> bool:
        """Whether there is something left to prove, and time to prove it. Asking also reports progress."""
        return self.best < self.bound and not self.is_stopped and self.keep_going()

    def stop(self) -> None:
        self.shared[STOP] = 1

    def keep_going(self, searched: float = 0.0) -> bool:
        """Report the share of the tree that is `searched`, or of the time limit if that is more."""
        return self.call.keep_going(max(searched, self.call.seconds / (self.call.time_limit or math.inf)))

    def new_incumbent(self, state: Codes | None = None, free: Indices | None = None) -> Incumbent:
        """For one thread that works on all the items, or on those of `state` that `free` lists."""
        taken = np.zeros(self._size, np.bool_) if state is None else state == IN
        free = np.arange(self._size) if free is None else free
        chosen, found = np.zeros(free.size, np.int8), np.zeros(FOUND_WORDS, np.int64)
        incumbent = Incumbent(shared=self.shared, chosen=chosen, found=found)
        self._holders.append(_Holder(incumbent=incumbent, taken=taken, free=free))
        return incumbent

    def best_selection(self) -> tuple[Mask, float]:
        """The mask, and how many seconds it took to find."""
        chosen = np.zeros(self._size, np.bool_)
        for holder in self._holders:
            found = holder.incumbent.found
            if found[VALUE] == self.best > 0:
                chosen |= holder.taken
                chosen[holder.free] = holder.incumbent.chosen
                age = time.perf_counter_ns() - int(found[NANOSECONDS])  # by the kernels' clock
                return chosen, max(self.call.seconds - age / 1e9, 0.0)
        return chosen, 0.0

    def execute(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        """Call a kernel other than the search. It gets a thread, unless the problem is too small to need one."""
        if not self.call.seconds_left:
            self.stop()
        if self._size <= _MOST_DIRECT_ITEMS:
            return kernel(*arguments)
        return run_on_threads([functools.partial(kernel, *arguments)], self.stop, self.keep_going)[0]
