"""One time limit, shared by the many solves of a routing."""

import math
import time
from numbers import Real

from pdflow._errors import InputError, TimeLimitError


class Deadline:
    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and seconds >= 0):
            raise InputError(f"time_limit must be a number of seconds, 0 or more, not {seconds!r}")
        self._seconds = math.inf if seconds is None else float(seconds)
        self._start = time.monotonic()

    def left(self) -> float:
        """The seconds that remain. Raises TimeLimitError if none do."""
        if (left := self._start + self._seconds - time.monotonic()) <= 0:
            raise TimeLimitError(f"the mesh was not routed within the time limit of {self._seconds:g} s")
        return left
