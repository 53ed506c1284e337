"""One time limit, shared by the many solves of a routing."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from numbers import Real
from typing import Any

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


def interruptibly(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call HiGHS, which ignores Ctrl-C, in a thread. Once interrupted, the thread runs on to its own time limit."""
    outcome: Future = Future()

    def work() -> None:
        try:
            outcome.set_result(function(*arguments, **options))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome.result()
