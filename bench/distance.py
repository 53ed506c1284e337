"""The distance between the cores in each round. It changes as a virtual machine runs, and speed-ups change with it."""

import contextlib
import math
import statistics
from collections.abc import Sequence

from pdflow.sched.distance import FAR_NANOSECONDS, core_distance
from pdflow.sched.team import Team

_TRIES = 5


class Distances:
    def __init__(self) -> None:
        self._nanoseconds: list[float] = []

    def measure(self) -> None:
        with contextlib.closing(Team(2)) as team:
            self._nanoseconds.append(statistics.median(core_distance(team) for _ in range(_TRIES)))

    def split(self, values: Sequence[float]) -> tuple[list[float], list[float]]:
        """The `values` of the latest rounds: those in which the cores were near, and the others."""
        rounds = list(zip(values, self._nanoseconds[-len(values) :], strict=True))
        near = [value for value, distance in rounds if distance < FAR_NANOSECONDS]
        return near, [value for value, distance in rounds if distance >= FAR_NANOSECONDS]

    def __str__(self) -> str:
        timed = [each for each in self._nanoseconds if math.isfinite(each)]
        states = {"near": [each for each in timed if each < FAR_NANOSECONDS]}
        states["far"] = [each for each in timed if each >= FAR_NANOSECONDS]
        parts = [
            f"{name} in {len(each)} rounds (median {statistics.median(each):.0f} ns)"
            for name, each in states.items()
            if each
        ]
        if starved := len(self._nanoseconds) - len(timed):
            parts.append(f"unable to run at once in {starved}, which count as far")
        return f"The cores were {', and '.join(parts)}."
