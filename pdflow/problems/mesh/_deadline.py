"""One time limit, shared by the many solves of a routing."""

import math

from pdflow._errors import TimeLimitError
from pdflow._solver.call import Watch


class Deadline:
    def __init__(self, seconds: float | None) -> None:
        self._watch = Watch(seconds, None)
        self._seconds = math.inf if seconds is None else float(seconds)

    def left(self) -> float:
        """The seconds that remain. Raises TimeLimitError if none do."""
        if (left := self._seconds - self._watch.seconds) <= 0:
            raise self.error()
        return left

    def error(self) -> TimeLimitError:
        return TimeLimitError(f"the mesh was not routed within the time limit of {self._seconds:g} s")
