"""The clock, the progress reports and the cancellation of one solve."""

import math
import numbers
import time
from collections.abc import Callable

from pdflow._errors import InputError, TimeLimitError
from pdflow._solution import Partial
from pdflow.kernels.base.jit import Array
from pdflow.sched.host import usable_cores

Progress = Callable[[float], object]


def _never() -> bool:
    return False


class Watch:
    def __init__(
        self, time_limit: float | None, progress: Progress | None, cores: Callable[[], int] = usable_cores
    ) -> None:
        if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
            raise InputError(f"time_limit must be a number of seconds, 0 or more, not {time_limit!r}")
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function of the fraction done, not {progress!r}")
        self.progress = progress
        self._limit = math.inf if time_limit is None else time_limit
        self._started = time.perf_counter()
        self._done = 0.0
        self._cores = cores
        self.is_cancelled: Callable[[], bool] = _never

    @property
    def cores(self) -> int:
        """How many cores this solve may use now. Finding out can take a system call, so small solves don't ask."""
        return self._cores()

    def keep_to_one_core(self) -> None:
        self._cores = lambda: 1

    def restart(self) -> None:
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        """The limit for a solve made on this one's behalf: inf if there is none, and 0 once time has run out."""
        return max(self._limit - self.seconds, 0.0)

    @property
    def has_limit(self) -> bool:
        return self._limit < math.inf

    def keep_going(self, done: float = 0.0) -> bool:
        """Report the fraction `done`, which never seems to fall, and say whether time remains.

        Raises CancelledError once the solve has been cancelled, and whatever `progress` raises.
        """
        if self.is_cancelled():
            from concurrent.futures import CancelledError

            raise CancelledError
        if self.progress is not None:
            self._done = max(self._done, min(done, 1.0))
            self.progress(self._done)
        return self.seconds < self._limit

    def raise_if_late(self, flow: Array, price: Array) -> None:
        if not self.keep_going():
            raise self.time_limit_error(flow, price)

    def time_limit_error(self, flow: Array, price: Array) -> TimeLimitError:
        partial = Partial(flow.copy(), price.copy())
        return TimeLimitError(f"no optimum was found within the time limit of {float(self._limit):g} s", partial)
