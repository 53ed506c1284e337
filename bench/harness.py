"""What every benchmark measures and reports with: the timer, the table printer and fresh processes.

This module must not import pdflow: a process that `against` starts loads it before choosing which pdflow to import.
"""

import math
import multiprocessing
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Container, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

CHECKOUT = Path(__file__).resolve().parent.parent

Clock = Callable[[], float]
Contender = Callable[[], Any]


class Timed(NamedTuple):
    """One run. A contender that keeps its own time returns this, and the timer takes its word."""

    seconds: float
    result: Any


GAVE_UP = Timed(math.inf, None)  # a run that met its time limit, and so has no answer


@dataclass
class Timing:
    """A contender's seconds in each round, and the last result that it reached."""

    seconds: list[float] = field(default_factory=list)
    result: Any = None

    @property
    def best(self) -> float:
        return min(self.seconds)

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)


def time_once(contender: Contender, clock: Clock = time.perf_counter) -> Timed:
    began = clock()
    result = contender()
    seconds = clock() - began
    return result if isinstance(result, Timed) else Timed(seconds, result)


def compare(
    label: str,
    contenders: Mapping[str, Contender],
    rounds: int,
    *,
    answer: Callable[[Any], Any] = lambda result: result,
    tolerance: float = 0,
    warm_up: bool = False,
    alternate: bool = False,
    once_above: float = math.inf,
    clock: Clock = time.perf_counter,
    before_round: Callable[[], object] = lambda: None,
) -> dict[str, Timing]:
    """Run every contender once in each round, so that drift in the machine's speed hits all alike.

    `answer` takes from a result what all runs must agree on, floats within the relative `tolerance`. It is not timed.
    `warm_up` adds an untimed round first. `alternate` reverses the order in every second round. A contender whose
    first run takes more than `once_above` seconds is not run again.
    """
    forwards = list(contenders)
    backwards = forwards[::-1] if alternate else forwards
    if warm_up:
        for name in backwards:  # so that both ends of the order run twice in a row, on hot caches, equally often
            contenders[name]()
    timings = {name: Timing() for name in contenders}
    answers = {}
    for count in range(rounds):
        before_round()
        for name in backwards if count % 2 else forwards:
            timing = timings[name]
            if timing.seconds and timing.seconds[0] > once_above:
                continue
            seconds, result = time_once(contenders[name], clock)
            timing.seconds.append(seconds)
            if math.isfinite(seconds):
                timing.result, answers[name] = result, answer(result)
                check_agreement(label, answers, tolerance)
    return timings


def repeat(contender: Contender, rounds: int, *, warm_up: bool = False) -> Timing:
    """Time something that has no rival. The caller checks its result."""
    return compare("", {"": contender}, rounds, answer=lambda _: None, warm_up=warm_up)[""]


def best_seconds(timings: Mapping[str, Timing]) -> dict[str, float]:
    return {name: timing.best for name, timing in timings.items()}


def geometric_mean(ratios: Iterable[float]) -> float:
    return statistics.geometric_mean(ratios)


def check(holds: object, complaint: str) -> None:
    """End the benchmark if an answer is wrong. Unlike `assert`, this also runs under `python -O`."""
    if not holds:
        raise SystemExit(complaint)


def check_agreement(label: str, answers: Mapping[str, Any], tolerance: float = 0) -> None:
    first, *others = answers.values()
    for other in others:
        rounded = isinstance(first, float) or isinstance(other, float)
        if not (math.isclose(first, other, rel_tol=tolerance) if rounded else first == other):
            listed = ", ".join(f"{name} {str(answer)[:80]}" for name, answer in answers.items())
            raise SystemExit(f"{label}: the answers differ: {listed}")


class Table:
    """A Markdown table that prints each row as it comes. The columns numbered in `left` are aligned left."""

    def __init__(self, *heads: str, left: Container[int] = (0,), title: str = "") -> None:
        self._columns = len(heads)
        print(f"\n{title}\n" if title else "")
        self.add(*heads)
        print("".join("|---" if column in left else "|--:" for column in range(len(heads))) + "|")

    def add(self, *cells: object) -> None:
        """Cells that are missing at the end are left empty."""
        padded = [*map(str, cells), *[""] * (self._columns - len(cells))]
        print(f"| {' | '.join(padded)} |", flush=True)


class FreshProcess:
    """A new interpreter that runs `set_up`, then any calls, and lasts until the end of its `with` block."""

    def __init__(self, set_up: Callable[[], None] | None = None) -> None:
        self._executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), set_up)

    def __enter__(self) -> "FreshProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function, its arguments and its result must be picklable."""
        return self._executor.submit(function, *arguments).result()


def run_python(*arguments: str | Path) -> str:
    """Run a new interpreter from start to exit, and return what it printed."""
    return subprocess.run([sys.executable, *arguments], stdout=subprocess.PIPE, text=True, check=True).stdout
