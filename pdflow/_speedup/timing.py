"""Times the parallel methods against the serial one, as in Table 1 of Bertsekas and Castañón (1993).

A machine's speed drifts. So each round runs every setting once, in a shuffled order, and drift affects all alike.
This needs a pool of warm workers for every count at once.
"""

import contextlib
import functools
import platform
import random
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from pdflow._checks import check_choice, check_memory, read_count
from pdflow._errors import InputError, VerificationError
from pdflow._network import Network
from pdflow._solution import Solution, Stats
from pdflow._solver.call import Progress
from pdflow._solver.service import Solver
from pdflow._speedup.simulation import check_copies_fit, simulate
from pdflow._verify import verify
from pdflow.sched.host import usable_cores
from pdflow.sched.methods import PARALLEL_METHODS

SERIAL = "pd"
SIMULATED_COUNTS = (4, 8, 16, 32, 64)
_MOST_SIMULATED = 1024
PHASES = ("searching", "copying", "merging", "waiting")
_BYTES_PER_WORKER = 64 << 20  # less than Python and Numba take, so that only hopeless plans are refused
# These decide only whether the report warns of other programs, so they have no benchmark.
_LOAD_SAMPLE_SECONDS = 0.2
_CORES_SHORT_TO_WARN = 0.5

Setting = tuple[str, int]  # a method and its workers


@dataclass(frozen=True)
class Plan:
    """What to time: each of `methods` at each of `counts` workers, `runs` times."""

    methods: tuple[str, ...]
    counts: tuple[int, ...]
    runs: int = 11
    relax: bool = False
    simulated: bool = False

    def __post_init__(self) -> None:
        if not (self.methods and self.counts):
            raise InputError("give at least one method and one count of workers")
        for method in self.methods:
            check_choice(method, "each method", PARALLEL_METHODS)
        read_count(min(self.counts), "each count of workers")
        if self.simulated and max(self.counts) > _MOST_SIMULATED:
            raise InputError(f"at most {_MOST_SIMULATED:,} workers can be simulated, not {max(self.counts):,}")
        if not self.simulated:
            check_memory(sum(self.counts) * _BYTES_PER_WORKER, f"to keep {sum(self.counts):,} workers at once")
        read_count(self.runs, "runs", least=2)  # a standard deviation needs two

    @property
    def settings(self) -> list[Setting]:
        return [(SERIAL, 1), *((method, count) for method in self.methods for count in self.counts)]


@dataclass(frozen=True)
class Row:
    """The runs of one setting. Iterations are means per run; `shares` divides the time of all workers."""

    method: str
    workers: int
    mean: float
    deviation: float
    speedup: float
    accepted: float
    discarded: float
    shares: dict[str, float]
    seconds: tuple[float, ...]


@dataclass(frozen=True)
class Report:
    """What `measure` found, and on what machine."""

    cost: float
    runs: int
    relax: bool
    processor: str
    cores: int
    warnings: tuple[str, ...]
    serial: Row
    rows: tuple[Row, ...]
    simulated: bool = False  # whether `rows` are simulated; `serial` is always measured

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(row.method for row in self.rows))

    @property
    def counts(self) -> list[int]:
        return sorted({row.workers for row in self.rows})


def default_counts() -> tuple[int, ...]:
    """The powers of two below the number of cores, and that number; 1 and 2 at the least."""
    cores = max(usable_cores(), 2)
    return tuple(sorted({2**power for power in range(cores.bit_length())} | {cores}))


def measure(network: Network, plan: Plan, progress: Progress | None = None) -> Report:
    """Run the plan. Every solution is verified, outside its timing."""
    busy = _busy_cores()
    with contextlib.ExitStack() as stack:
        cost, timed = _run_rounds(network, _solves(network, plan, stack), plan, progress)
    baseline = statistics.fmean(stats.seconds for stats in timed[SERIAL, 1])
    serial, *rows = (summarize(setting, timed[setting], baseline) for setting in plan.settings)
    cores = usable_cores()
    warnings = (*_crowding(plan, cores), *_competition(plan, busy))
    return Report(
        cost=cost,
        runs=plan.runs,
        relax=plan.relax,
        processor=_processor(),
        cores=cores,
        warnings=warnings,
        serial=serial,
        rows=tuple(rows),
        simulated=plan.simulated,
    )


def _solves(network: Network, plan: Plan, stack: contextlib.ExitStack) -> dict[Setting, Callable[[], Solution]]:
    if plan.simulated:
        check_copies_fit(network, max(plan.counts))
        return {
            (method, count): functools.partial(simulate, network, method, count, plan.relax)
            for method, count in plan.settings
        }
    solvers = {count: stack.enter_context(Solver(count)) for count in {1, *plan.counts}}
    return {
        (method, count): functools.partial(solvers[count].solve, network, method, relax=plan.relax)
        for method, count in plan.settings
    }


def schedule(plan: Plan) -> list[Setting]:
    """An untimed round that compiles and starts the workers, and then the timed rounds."""
    settings, shuffler = plan.settings, random.Random(0)
    return settings + [setting for _ in range(plan.runs) for setting in shuffler.sample(settings, len(settings))]


def _run_rounds(
    network: Network, solves: dict[Setting, Callable[[], Solution]], plan: Plan, progress: Progress | None
) -> tuple[float, dict[Setting, list[Stats]]]:
    """The optimal cost, and the statistics of each setting's timed runs."""
    results: dict[Setting, list[Stats]] = {setting: [] for setting in solves}
    order = schedule(plan)
    for done, (method, count) in enumerate(order, 1):
        solution = solves[method, count]()
        try:
            verify(network, solution)
        except VerificationError as error:
            raise VerificationError(f"{method} with workers={count}: {error}") from None
        results[method, count].append(solution.stats)
        if progress is not None:
            progress(done / len(order))
    return solution.cost, {setting: runs[1:] for setting, runs in results.items()}


def summarize(setting: Setting, runs: Sequence[Stats], baseline: float) -> Row:
    """`baseline` is the serial method's mean time."""
    method, workers = setting
    seconds = tuple(stats.seconds for stats in runs)
    mean = statistics.fmean(seconds)
    return Row(
        method=method,
        workers=workers,
        mean=mean,
        deviation=statistics.stdev(seconds),
        speedup=baseline / mean,
        accepted=statistics.fmean(stats.augmentations for stats in runs),
        discarded=statistics.fmean(stats.discarded for stats in runs),
        shares=_shares(runs),
        seconds=seconds,
    )


def _shares(runs: Sequence[Stats]) -> dict[str, float]:
    """The share of each phase. "other" is the rest of the solve: preparing, waking the workers, collecting."""
    total = sum(stats.seconds * stats.workers for stats in runs)
    workers = [worker for stats in runs for worker in stats.per_worker]
    shares = {phase: sum(getattr(worker, phase) for worker in workers) / total for phase in PHASES}
    return shares | {"other": max(1 - sum(shares.values()), 0.0)}


def _crowding(plan: Plan, cores: int) -> tuple[str, ...]:
    """A warning if the plan has more workers than cores."""
    crowded = ", ".join(str(count) for count in plan.counts if count > cores and not plan.simulated)
    return (f"more workers ({crowded}) than cores ({cores}): they take turns, so expect no gain",) if crowded else ()


def _busy_cores() -> float:
    """How many cores other programs are using now."""
    return sum(psutil.cpu_percent(interval=_LOAD_SAMPLE_SECONDS, percpu=True)) / 100


def _competition(plan: Plan, busy: float) -> tuple[str, ...]:
    """A warning if other programs are using cores that the plan needs."""
    needed = 1 if plan.simulated else min(max(plan.counts), usable_cores())
    short = busy + needed - (psutil.cpu_count() or 1) >= _CORES_SHORT_TO_WARN
    effect = "the measured steps will be uneven" if plan.simulated else "speed-ups will be low"
    return (f"other programs kept {busy:.1f} cores busy at the start: {effect}",) if short else ()


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
