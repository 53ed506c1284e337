"""One call of a public function: its clock, cancellation, progress, statistics, cores and place in a solver's line.

Every solve that the function needs runs under the same `Call`, so none waits for a place or has a limit of its own.
"""

from __future__ import annotations

import contextlib
import math
import numbers
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest
from typing import TYPE_CHECKING

from pdflow._checks import check_choice, read_count
from pdflow._errors import InputError, TimeLimitError, WorkerError
from pdflow._solution import Partial, Stats, WorkerStats
from pdflow.sched.cores import Cores
from pdflow.sched.crowding import CROWDING
from pdflow.sched.host import usable_cores
from pdflow.sched.lifeline import obstacle_to_children
from pdflow.sched.methods import PROCESS_METHODS
from pdflow.sched.team import ALONE, Team
from pdflow.sched.threads import run_on_threads

if TYPE_CHECKING:
    from pdflow._arrays import Words
    from pdflow.sched.jobs import Job
    from pdflow.sched.pool import Pool

PARALLEL_METHODS = (*PROCESS_METHODS, "parallel-scaling")  # these take all their workers, whatever else is running
METHODS = ("auto", "pd", *PROCESS_METHODS, "simplex", "scaling", "parallel-scaling")
_MOST_WORKERS = 1024

Progress = Callable[[float], object]


def read_workers(workers: int | None) -> int | None:
    return None if workers is None else read_count(workers, "workers", 1, _MOST_WORKERS)


def refuse_reentry(cores: Cores) -> None:
    if cores.line.holds_this_thread:
        raise InputError("a solve would wait for itself: its progress function can't solve on or close its Solver")


def refuse_deadlock(cores: Cores) -> None:
    if cores.line.is_held_up_by_this_thread:
        raise InputError("a solve would wait for itself: its progress function can't await a job that needs its cores")


class Call:
    """Making one checks the options and starts the clock. Only one thread at a time may use it."""

    def __init__(
        self,
        method: str = "auto",
        workers: int | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
        *,
        relax: bool = False,
        price_updates: bool = True,
        shared: Cores | None = None,
    ) -> None:
        check_choice(method, "method", METHODS)
        if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
            raise InputError(f"time_limit must be a number of seconds, 0 or more, not {time_limit!r}")
        if method in PROCESS_METHODS and (obstacle := obstacle_to_children()):  # said before anything is compiled
            raise WorkerError(f"{method}'s workers could not be started ({obstacle}): use parallel-scaling or auto")
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function of the fraction done, not {progress!r}")
        self.method, self.relax, self.progress = method, bool(relax), progress
        self.price_updates = bool(price_updates)
        self.team = ALONE  # the threads of the present solve
        self.time_limit = math.inf if time_limit is None else time_limit
        self._workers = read_workers(workers) if shared is None else shared.count
        self._shared = shared  # a solver's cores
        self._cancellations = 0 if shared is None else shared.cancellations
        self._job: Job | None = None
        self._done, self._part = 0.0, (0.0, 1.0)  # the fraction last reported, and those that the present part spans
        self._method_run = ""
        self._per_worker: tuple[WorkerStats, ...] = ()
        self._started = time.perf_counter()

    # Its place and its cores.

    @contextlib.contextmanager
    def turn(self, threads: int = 1, starting_point: Callable[[], Partial] | None = None) -> Iterator[None]:
        """Wait for a core for each of `threads`, or for all if the method is parallel, and hold them for the block.

        A function that can resume gives its `starting_point`, for the case that time runs out before any work. Other
        functions' TimeLimitErrors lose their `partial`, which is of a network that the user never sees.
        """
        try:
            if self._shared is None and self.method not in PROCESS_METHODS:
                yield
                self.keep_going(1.0)
            else:
                with self._place_in_line(self.workers if self.method in PARALLEL_METHODS else threads):
                    yield
                    self.keep_going(1.0)
        except TimeLimitError as late:
            late.partial = None if starting_point is None else late.partial or starting_point()
            raise

    @contextlib.contextmanager
    def _place_in_line(self, wanted: int) -> Iterator[None]:
        has_own_cores = self._shared is None
        shared = self._shared = self._shared or Cores(self.workers)
        refuse_reentry(shared)
        try:
            with shared.line.turn(wanted, self.raise_if_late if self._job is None else self.keep_going):
                if self._job is not None:
                    self._job.started, self._started = True, time.perf_counter()
                yield
        finally:
            if has_own_cores:
                self._shared = None
                shared.close(cancel=False)

    def run_as(self, job: Job) -> None:
        """From now on it is cancelled with this background job, and its clock starts again when its turn comes."""
        self._job = job

    @property
    def workers(self) -> int:
        """The most cores that it may ask for. Finding out can take a system call, so small solves don't ask."""
        self._workers = self._workers or usable_cores()
        return self._workers

    @contextlib.contextmanager
    def teamwork(self) -> Iterator[None]:
        """Within the outermost such block, `team` has the threads that its method may use.

        Those of "auto" give way to other work.
        """
        if self.team is not ALONE:
            yield
            return
        if self.method == "auto":
            team = Team(min(self.workers, usable_cores()), self.free_cores)
        else:
            team = Team(self.workers if self.method in PARALLEL_METHODS else 1)
        try:
            with CROWDING.solving():
                self.team = team
                yield
        finally:
            self.team = ALONE
            team.close()

    def free_cores(self) -> int:
        """How many cores it may use now without holding up the solver's other calls, or any other work."""
        free = CROWDING.share_of(usable_cores())
        return free if self._shared is None else min(free, self._shared.fair_share)

    @property
    def pool(self) -> Pool:
        """The worker processes, during the turn of a call whose method needs them."""
        assert self._shared is not None
        return self._shared.pool

    # Its clock, its cancellation and its progress.

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        """inf if there is no limit, and 0 once time has run out."""
        return max(self.time_limit - self.seconds, 0.0)

    @property
    def has_limit(self) -> bool:
        return self.time_limit < math.inf

    @contextlib.contextmanager
    def clock_stopped(self) -> Iterator[None]:
        stopped = time.perf_counter()
        yield
        self._started += time.perf_counter() - stopped

    def keep_going(self, done: float = 0.0) -> bool:
        """Report the fraction `done` of the present part, and say whether time remains. Reports never fall.

        Raises CancelledError once the call has been cancelled, and whatever `progress` raises.
        """
        if self._shared is not None and self._is_cancelled(self._shared):
            from concurrent.futures import CancelledError

            raise CancelledError
        if self.progress is not None:
            first, last = self._part
            self._done = max(self._done, min(first + done * (last - first), last))
            self.progress(self._done)
        return self.seconds < self.time_limit

    def _is_cancelled(self, shared: Cores) -> bool:
        return shared.cancellations != self._cancellations if self._job is None else self._job.cancelled()

    def raise_if_late(self, done: float = 0.0) -> None:
        if not self.keep_going(done):
            raise self.time_limit_error()

    def supervise(
        self, functions: Iterable[Callable[[], object]], stop: Words, done: Callable[[], float] = float
    ) -> None:
        """Run kernels on threads, while this one keeps time and hears Ctrl-C. They must end soon if `stop` is set."""
        self.raise_if_late()
        run_on_threads(functions, lambda: stop.fill(1), lambda: self.keep_going(done()))
        if stop[0]:
            raise self.time_limit_error()

    def time_limit_error(self, partial: Partial | None = None) -> TimeLimitError:
        return TimeLimitError(f"no optimum was found within the time limit of {float(self.time_limit):g} s", partial)

    @contextlib.contextmanager
    def part(self, share: float) -> Iterator[None]:
        """The block is taken to be this `share` of the work that is left, so that its reports stop short of the end."""
        whole = self._part
        last = self._done + share * (whole[1] - self._done)
        self._part = self._done, last
        try:
            yield
            self._done = max(self._done, last)
        finally:
            self._part = whole

    # Its statistics.

    def record(self, method: str, per_worker: tuple[WorkerStats, ...]) -> None:
        """Add one run of a method. The statistics name the first."""
        self._method_run = self._method_run or method
        if self._per_worker:
            both = zip_longest(self._per_worker, per_worker, fillvalue=WorkerStats())
            per_worker = tuple(_combined(earlier, later) for earlier, later in both)
        self._per_worker = per_worker

    def stats(self) -> Stats:
        accepted = discarded = 0
        for worker in self._per_worker:
            accepted, discarded = accepted + worker.accepted, discarded + worker.discarded
        return Stats(
            method=self._method_run,
            workers=len(self._per_worker),
            seconds=self.seconds,
            augmentations=accepted,
            discarded=discarded,
            per_worker=self._per_worker,
        )


def _combined(earlier: WorkerStats, later: WorkerStats) -> WorkerStats:
    return WorkerStats(**{name: amount + getattr(later, name) for name, amount in vars(earlier).items()})
