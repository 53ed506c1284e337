"""Whether other work wants this process's cores: other solves in it, or other programs.

Threads that share a step all wait for the slowest. So if the system sets one aside, a team is slower than one thread.
"""

import contextlib
import math
import os
import threading
from collections.abc import Iterator
from time import monotonic

# `python -m bench cores busy` measures these.
_TOLERATED = 0.15  # the share of their time that threads may be kept from running
_MOST_DEBT_SECONDS = 0.006  # of time lost beyond that. Less may be chance
_SHORTEST_REST, _LONGEST_REST = 0.05, 3.2  # in seconds; each rest is twice the last, while the machine stays crowded


class Crowding:
    """Any thread may use it. It has no lock, since a lost update only delays a decision."""

    def __init__(self) -> None:
        self.start_afresh()

    def start_afresh(self) -> None:
        self._solving: set[int] = set()  # the threads that are in large solves
        self._debt = self._rest = 0.0
        self._rest_ends, self._most = -math.inf, 1  # until then, teams have at most this many threads

    @contextlib.contextmanager
    def solving(self) -> Iterator[None]:
        thread = threading.get_ident()
        try:
            self._solving.add(thread)
            yield
        finally:
            self._solving.discard(thread)

    def share_of(self, cores: int) -> int:
        """How many of the process's `cores` one solve should use now."""
        share = max(cores // max(len(self._solving), 1), 1)
        return min(share, self._most) if monotonic() < self._rest_ends else share

    def note(self, threads: int, wanted: float, lost: float) -> None:
        """A team of `threads` wanted to run for so many seconds in all, and `lost` some. Too much halves the teams."""
        self._debt = max(self._debt + lost - _TOLERATED * wanted, 0.0)
        if self._debt > _MOST_DEBT_SECONDS:
            now = monotonic()
            is_repeated = now < self._rest_ends + max(self._rest, wanted) + _SHORTEST_REST
            self._rest = min(2 * self._rest, _LONGEST_REST) if is_repeated else _SHORTEST_REST
            self._debt, self._rest_ends, self._most = 0.0, now + self._rest, max(threads // 2, 1)


CROWDING = Crowding()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=CROWDING.start_afresh)
