"""`stress`: solve seeded random problems under hostile timing, and check the invariants after every merge."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pdflow._checks import check_choice, read_count
from pdflow._errors import InputError
from pdflow._network import Network
from pdflow._solver.call import Call, Progress
from pdflow._stress.case import FAULTS, Case, Counts, Failure, random_network, tiny_network
from pdflow._stress.machine import solve_exhaustively, solve_seeded
from pdflow._stress.pool import StressPool
from pdflow.kernels.primal_dual.iteration import BATCH_WORK
from pdflow.sched.host import usable_cores
from pdflow.sched.methods import PARALLEL_METHODS


@dataclass(frozen=True)
class _Mode:
    solves: int  # by default
    most_workers: int
    nodes: range
    network: Callable[[np.random.Generator, int, bool], Network]


_MODES = {
    "real": _Mode(solves=1000, most_workers=64, nodes=range(8, 41), network=random_network),
    "deterministic": _Mode(solves=10_000, most_workers=64, nodes=range(2, 33), network=random_network),
    "exhaustive": _Mode(solves=100, most_workers=3, nodes=range(3, 6), network=tiny_network),
}
# What each case chooses among. Changing one of these changes the case that each seed gives.
_METHODS = tuple(PARALLEL_METHODS)
_WORKERS = range(2, 9)
_RELAX = (False, True)
_FEASIBLE = (False, *[True] * 15)
_BATCHES = (1, 1, 8, BATCH_WORK)
_RINGS = (2, 16, 0)
_SEEDS = range(2**48)

_EXHAUSTIVE_WORKERS = 2  # by default
_WORKERS_OVER_CORES = 2  # by default in real mode, so that the system has to suspend some

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class StressReport:
    """What a stress test did. It stops at its first failure, and counts only the solves before that."""

    mode: str
    seed: int
    solves: int
    merges: int  # each followed by the checks
    accepted: int  # iterations
    discarded: int
    kills: int
    interleavings: int  # 0 in real mode, where the system chooses them
    oldest_copy: int  # the most merges by others between a copy and its own merge; 0 in real mode
    cut_short: int  # exhaustive solves that had too many states to visit all; their interleavings are not counted
    seconds: float
    failure: str | None = None
    replay: str | None = None  # a command that runs the failed solve alone

    @property
    def passed(self) -> bool:
        return self.failure is None


@dataclass(frozen=True)
class _Plan:
    """The solves of one stress test. The fields have the names of the command's options, which `replay` relies on."""

    mode: str
    seed: int
    first: int
    solves: int
    method: str | None
    workers: int | None
    relax: bool | None
    kills: int
    fault: str | None

    def __post_init__(self) -> None:
        if self.method is not None:
            check_choice(self.method, "method", PARALLEL_METHODS)
        if self.fault is not None:
            check_choice(self.fault, "fault", FAULTS)
        if not isinstance(self.relax, bool | None):
            raise InputError(f"relax must be True, False or None, not {self.relax!r}")
        if self.kills and self.mode != "real":
            raise InputError(f"kills need real mode: {self.mode} mode has no processes to kill")
        if self.kills > self.solves:
            raise InputError(f"a solve has at most one kill, so {self.kills} kills need more than {self.solves} solves")

    def case(self, number: int) -> Case:
        """Depends on the seed and `number` alone, so that one solve can be replayed without those before it."""
        random, mode = np.random.default_rng([self.seed, number]), _MODES[self.mode]

        def pick(choices: Sequence[Choice]) -> Choice:
            return choices[int(random.random() * len(choices))]

        # Every choice is drawn even if the plan fixes it, so that fixing one leaves the others as they were.
        method, workers, relax, feasible = pick(_METHODS), pick(_WORKERS), pick(_RELAX), pick(_FEASIBLE)
        batch, ring, seed, nodes = pick(_BATCHES), pick(_RINGS), pick(_SEEDS), pick(mode.nodes)
        if self.fault is not None:  # with any fault, relaxation is merged as printed, which would hide the other faults
            relax = self.fault == "as-printed"
        return Case(
            network=mode.network(random, nodes, feasible),
            method=self.method or method,
            workers=self.workers or (_EXHAUSTIVE_WORKERS if self.mode == "exhaustive" else workers),
            relax=relax if self.relax is None else self.relax,
            feasible=feasible,
            fault=self.fault,
            batch=batch,
            ring=ring,
            seed=seed,
        )

    def has_kill(self, number: int) -> bool:
        """The kills are spread evenly over the solves."""
        return (number - self.first) * self.kills % self.solves < self.kills

    def replay(self, number: int) -> str:
        """The command that runs solve `number` alone."""
        alone = dataclasses.replace(self, first=number, solves=1, kills=int(self.has_kill(number)))
        words = ["pdflow stress"]
        for name, value in dataclasses.asdict(alone).items():
            if isinstance(value, bool):
                words.append(f"--{name}" if value else f"--no-{name}")
            elif value is not None and (name, value) != ("kills", 0):
                words.append(f"--{name} {value}")
        return " ".join(words)


def stress(
    mode: str = "real",
    solves: int | None = None,
    *,
    seed: int = 0,
    first: int = 0,
    method: str | None = None,
    workers: int | None = None,
    relax: bool | None = None,
    kills: int = 0,
    fault: str | None = None,
    progress: Progress | None = None,
) -> StressReport:
    """Solve seeded random problems by the parallel methods, check every merge, and verify every answer.

    >>> stress("deterministic", 100).passed
    True

    `mode` is "real" (worker processes, with random delays around every lock), "deterministic" (one process plays
    all workers, in a seeded order) or "exhaustive" (likewise, in every order, on tiny networks). The problems are
    numbers `first` onwards of `seed`'s sequence. `method`, `workers` and `relax` fix what otherwise varies. In real
    mode, a worker is killed in `kills` of the solves. `fault` puts in a wrong merge, to show that the test can fail:
    "skip-check", "overwrite-prices" or "as-printed".

    A failure is reported, not raised. Raises InputError, or WorkerError if the workers cannot be started.
    """
    check_choice(mode, "mode", _MODES)
    seed, first, kills = read_count(seed, "seed", 0), read_count(first, "first", 0), read_count(kills, "kills", 0)
    solves = kills or _MODES[mode].solves if solves is None else read_count(solves, "solves")
    if workers is not None:
        workers = read_count(workers, f"workers, in {mode} mode,", 1, _MODES[mode].most_workers)
    elif mode == "real":
        workers = min(usable_cores() + _WORKERS_OVER_CORES, _MODES[mode].most_workers)
    plan = _Plan(
        mode=mode,
        seed=seed,
        first=first,
        solves=solves,
        method=method,
        workers=workers,
        relax=relax,
        kills=kills,
        fault=fault,
    )
    call = Call(progress=progress)
    counts, done, failure, replay = Counts(), 0, None, None
    with _solver_for(plan) as solve:
        for number in range(first, first + solves):
            case = plan.case(number)
            try:
                counts += solve(case, number)
            except Failure as found:
                failure, replay = f"solve {number} ({case}): {found}", plan.replay(number)
                break
            done += 1
            call.keep_going(done / solves)
    return StressReport(mode, seed, solves=done, **vars(counts), seconds=call.seconds, failure=failure, replay=replay)


@contextlib.contextmanager
def _solver_for(plan: _Plan) -> Iterator[Callable[[Case, int], Counts]]:
    if plan.mode != "real":
        yield lambda case, _: solve_seeded(case) if plan.mode == "deterministic" else solve_exhaustively(case)
        return
    with contextlib.closing(StressPool(int(plan.workers or 0))) as pool:
        yield lambda case, number: pool.solve(case, plan.has_kill(number))
