"""The stress test on real processes: the pool, the workers and the recovery are those of any parallel solve."""

import random
from collections.abc import Callable

from pdflow._errors import InfeasibleError
from pdflow._resume import Start
from pdflow._solver.call import Call
from pdflow._solver.core import solve_by
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.primal_dual import solve_on_pool
from pdflow._stress.case import Case, Counts, Failure
from pdflow.kernels.base.problem import Problem
from pdflow.sched.layout import Shape, blank_state
from pdflow.sched.methods import ACCEPTED, DISCARDED, STOP, Shared, new_private, run_worker
from pdflow.sched.pool import Pool
from pdflow.sched.process import WorkerDied
from pdflow.sched.stress.probe import CHECKED, EXTRA_TURNS, FATAL_PAUSE, LONGEST_DELAY, MERGES, PAUSES, TURN

_PATIENCE_SECONDS = 120  # for a solve of milliseconds, but perhaps with workers to start on a busy machine
_LONGEST_DELAYS = (1, 20, 200)  # microseconds
_TURN_NANOSECONDS = 300_000


def _compile_probed_worker() -> None:
    """Once, here, so that the workers find it in the cache."""
    shared = blank_state(Shape(0, 0, 1))
    shared.trial[CHECKED] = shared.control[STOP] = 1
    run_worker(shared, new_private(0, 0, False), 0, 0)


class StressPool(Pool):
    """A pool whose workers carry a probe."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        _compile_probed_worker()

    def solve(self, case: Case, kill: bool) -> Counts:
        """With `kill`, solve first unharmed, to learn how many moments there are to choose from."""
        counts = self._solve(case, fatal_pause=0)
        fatal_pause = random.Random(case.seed).randint(1, self._pauses) if kill else 0
        while fatal_pause and not counts.kills:
            counts = self._solve(case, fatal_pause)
            fatal_pause //= 2  # in case this solve was over sooner
        return counts

    def _solve(self, case: Case, fatal_pause: int) -> Counts:
        self._case, self._fatal_pause, self._counts = case, fatal_pause, Counts()
        call = Call(time_limit=_PATIENCE_SECONDS)

        def run(problem: Problem, start: Start | None) -> Outcome:
            return solve_on_pool(self, problem, start, case.method, case.relax, call)

        try:
            case.check_answer(solve_by(run, call, case.network, None))
        except InfeasibleError:
            if case.feasible:
                raise Failure("a feasible problem was called infeasible") from None
        return self._counts

    def run(self, shared: Shared, method: int, relax: bool, keep_going: Callable[[], bool]) -> bool:
        case, trial = self._case, shared.trial
        self._write_trial(shared)
        try:
            ended = super().run(shared, method, relax, keep_going)
        except WorkerDied as death:
            case.check_invariants(shared)
            if trial[PAUSES] == 0:  # it never started, which is no finding: the caller retries, or explains
                raise
            if not 0 < trial[FATAL_PAUSE] <= trial[PAUSES]:
                raise Failure(f"a worker died unbidden: {death}") from None
            self._fatal_pause = 0
            self._count(shared, kills=1)
            raise
        if not ended:
            raise Failure(f"the solve had not ended after {_PATIENCE_SECONDS} s")
        self._count(shared, kills=0)
        case.check_ending(shared)
        return True

    def _write_trial(self, shared: Shared) -> None:
        """In one case of four the workers take very short turns at the cores. Otherwise all compute at once."""
        trial, choices = shared.trial, random.Random(self._case.seed)
        self._case.write_trial(trial)
        trial[FATAL_PAUSE], trial[LONGEST_DELAY] = self._fatal_pause, choices.choice(_LONGEST_DELAYS)
        trial[TURN], trial[EXTRA_TURNS] = _TURN_NANOSECONDS, self.size if choices.randrange(4) else 0

    def _count(self, shared: Shared, kills: int) -> None:
        tally = shared.tallies.sum(axis=0).tolist()
        self._counts += Counts(int(shared.trial[MERGES]), tally[ACCEPTED], tally[DISCARDED], kills)
        self._pauses = int(shared.trial[PAUSES])
