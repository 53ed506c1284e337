"""The stress test on real processes: the pool, the workers and the recovery are those of any parallel solve."""

import random
import time
from collections.abc import Callable

from pdflow._resume import Start
from pdflow._solver.call import Call
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.primal_dual import solve_on_pool
from pdflow._stress.case import Case, Counts, Failure, Watchdog
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.primal_dual.surplus_queue import INTERVAL, UNTIL_UPDATE
from pdflow.sched.methods import ACCEPTED, DISCARDED, Shared
from pdflow.sched.pool import Pool
from pdflow.sched.process import WorkerDied
from pdflow.sched.stress.probe import EXTRA_TURNS, FATAL_PAUSE, LONGEST_DELAY, MERGES, PAUSES, TURN, UPDATES
from pdflow.sched.worker import warm_up

# Settings of the test. They affect no ordinary solve, so have no benchmark.
PATIENCE_SECONDS = 120  # see `Watchdog`. A solve may first have to start workers on a busy machine
LONGEST_DELAYS = (1, 20, 200)  # in microseconds; each case takes one
_TURN_NANOSECONDS = 300_000
_TAKE_TURNS_ONE_IN = 4  # of the cases


class StressPool(Pool):
    """A pool whose workers carry a probe."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        warm_up(probed=True)  # once, here, so that the workers find it in the cache

    def solve(self, case: Case, kill: bool) -> Counts:
        """With `kill`, a first solve counts the pauses. A worker is then killed at a random one, in a second solve."""
        counts = self._solve(case, fatal_pause=0)
        fatal_pause = random.Random(case.seed).randint(1, self._pauses) if kill else 0
        while fatal_pause and not counts.kills:
            counts = self._solve(case, fatal_pause)
            fatal_pause //= 2  # this solve may have ended before that pause
        return counts

    def _solve(self, case: Case, fatal_pause: int) -> Counts:
        self._case, self._fatal_pause, self._counts = case, fatal_pause, Counts()
        call = Call()

        def run(problem: Problem, start: Start | None) -> Outcome:
            return solve_on_pool(self, problem, start, case.method, case.relax, call)

        case.check_solve(run, call)
        return self._counts

    def run(self, shared: Shared, method: int, relax: bool, keep_going: Callable[[], bool]) -> bool:
        """`Pool.run`, with the case's trial written before it and the checks after it. Raises Failure."""
        case, trial = self._case, shared.trial
        self._write_trial(shared)
        shared.queue.cursor[[INTERVAL, UNTIL_UPDATE]] = case.interval
        watchdog = Watchdog(case, PATIENCE_SECONDS, "s", now=time.monotonic())

        def is_in_time() -> bool:
            return keep_going() and watchdog.allows(shared, time.monotonic())

        try:
            ended = super().run(shared, method, relax, is_in_time)
        except WorkerDied as death:
            case.check_invariants(shared)
            if trial[PAUSES] == 0:  # it never started, so the method is not at fault: the caller retries or explains
                raise
            if not 0 < trial[FATAL_PAUSE] <= trial[PAUSES]:
                raise Failure(f"a worker died unbidden: {death}") from None
            self._fatal_pause = 0
            self._count(shared, kills=1)
            raise
        if not ended:
            raise Failure(watchdog.complaint)
        self._count(shared, kills=0)
        case.check_ending(shared)
        return True

    def _write_trial(self, shared: Shared) -> None:
        """In some cases the workers take very short turns at the cores. Otherwise all compute at once."""
        trial, choices = shared.trial, random.Random(self._case.seed)
        self._case.write_trial(trial)
        trial[FATAL_PAUSE], trial[LONGEST_DELAY] = self._fatal_pause, choices.choice(LONGEST_DELAYS)
        trial[TURN], trial[EXTRA_TURNS] = _TURN_NANOSECONDS, self.size if choices.randrange(_TAKE_TURNS_ONE_IN) else 0

    def _count(self, shared: Shared, kills: int) -> None:
        tally = shared.tallies.sum(axis=0).tolist()
        merges, updates = int(shared.trial[MERGES]), int(shared.trial[UPDATES])
        self._counts += Counts(
            merges=merges, updates=updates, accepted=tally[ACCEPTED], discarded=tally[DISCARDED], kills=kills
        )
        self._pauses = int(shared.trial[PAUSES])
