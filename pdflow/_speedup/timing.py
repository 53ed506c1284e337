"""Times methods by number of workers, each against its serial method, as in Table 1 of Bertsekas and Castañón (1993).

A machine's speed drifts. So each round runs every setting once, in a shuffled order, and drift affects all alike.
This needs a pool of warm workers for every count at once.
"""

import contextlib
import functools
import platform
import random
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from pdflow._checks import check_choice, check_memory, read_count
from pdflow._errors import InputError, VerificationError
from pdflow._network import Network, check_network
from pdflow._solution import Solution, Stats
from pdflow._solver.call import METHODS, PARALLEL_METHODS, Call, Progress, read_workers
from pdflow._solver.service import Solver
from pdflow._speedup.simulation import check_copies_fit, simulate
from pdflow._verify import verify
from pdflow.sched.host import usable_cores
from pdflow.sched.methods import PROCESS_METHODS

_SERIAL_FORM = dict.fromkeys(PROCESS_METHODS, "pd") | {"parallel-scaling": "scaling"}  # any other method is its own
_SCALABLE = ("auto", *PARALLEL_METHODS)
_SIMULATED_COUNTS = (4, 8, 16, 32, 64)
_MOST_SIMULATED = 1024
PHASES = ("searching", "copying", "merging", "waiting")
_BYTES_PER_WORKER = 64 << 20  # less than Python and Numba take, so that only hopeless plans are refused
# These decide only whether the report warns of other programs, so they have no benchmark.
_LOAD_SAMPLE_SECONDS = 0.2
_CORES_SHORT_TO_WARN = 0.5

Setting = tuple[str, int]  # a method and its workers


@dataclass(frozen=True)
class Plan:
    """What to time: each of `methods` at each of `counts` workers, `runs` times. `new_plan` reads each of those."""

    methods: tuple[str, ...]
    counts: tuple[int, ...]
    runs: int = 11
    relax: bool = False
    price_updates: bool = True
    simulated: bool = False

    def __post_init__(self) -> None:
        if not (self.methods and self.counts):
            raise InputError("give at least one method and one count of workers")
        for method in self.methods:
            if self.simulated and method in _SCALABLE and method not in PROCESS_METHODS:
                raise InputError(f"{method} can't be simulated: its speed depends on how cores share memory")
        if self.simulated and max(self.counts) > _MOST_SIMULATED:
            raise InputError(f"at most {_MOST_SIMULATED:,} workers can be simulated, not {max(self.counts):,}")
        if not self.simulated and set(self.methods) & set(PROCESS_METHODS):
            check_memory(sum(self.counts) * _BYTES_PER_WORKER, f"to keep {sum(self.counts):,} workers at once")
        read_workers(max(self.counts))

    @property
    def asked(self) -> list[Setting]:
        """A serial method has one worker, whatever the counts."""
        return [(method, count) for method in self.methods for count in (self.counts if method in _SCALABLE else (1,))]

    @property
    def baselines(self) -> list[Setting]:
        """The settings that are run only to compare with: the serial methods, and then each method on one worker."""
        serial = [serial_form(method) for method in self.methods]
        return [
            each for each in dict.fromkeys((name, 1) for name in (*serial, *self.methods)) if each not in self.asked
        ]

    @property
    def settings(self) -> list[Setting]:
        return self.baselines + self.asked


def serial_form(method: str) -> str:
    return _SERIAL_FORM.get(method, method)


def new_plan(methods: Any, workers: Any, runs: int, relax: bool, price_updates: bool, simulated: bool) -> Plan:
    """The plan for the arguments of `speedup`, with their defaults."""
    if methods is None:
        methods = tuple(PROCESS_METHODS) if simulated else PARALLEL_METHODS
    if workers is None:
        workers = _SIMULATED_COUNTS if simulated else default_counts()
    names = [methods] if isinstance(methods, str) or not isinstance(methods, Iterable) else list(methods)
    for name in names:
        check_choice(name, "each method", METHODS)
    counts = workers if isinstance(workers, Iterable) and not isinstance(workers, str) else [workers]
    return Plan(
        methods=tuple(dict.fromkeys(names)),
        counts=tuple(sorted({read_count(count, "each count of workers") for count in counts})),
        runs=read_count(runs, "runs", least=2),  # a standard deviation needs two
        relax=bool(relax),
        price_updates=bool(price_updates),
        simulated=bool(simulated),
    )


@dataclass(frozen=True)
class SpeedupRow:
    """The timed runs of one method on one number of workers. `speedup` returns a list of them.

    Attributes
    ----------
    method : str
        The method that ran.
    workers : int
        Its number of workers.
    mean, deviation : float
        The mean time of a run and the sample standard deviation, in seconds.
    speedup : float
        The mean time of `serial_method`, divided by `mean`.
    speedup_over_one : float
        The same ratio against this method on one worker.
    efficiency : float
        `speedup` divided by `workers`.
    serial_method : str
        "pd", "scaling", or "auto" on one core.
    simulated : bool
        Whether the processors were simulated.
    accepted, discarded : float
        The mean number of iterations in a run that were merged, and that were dropped as out of date.
    shares : dict
        The share of all the workers' time that went on each kind of work.
    seconds : tuple of float
        The time of each run.
    """

    method: str
    workers: int
    mean: float
    deviation: float
    speedup: float
    speedup_over_one: float
    efficiency: float
    serial_method: str
    simulated: bool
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
    price_updates: bool
    processor: str
    cores: int
    warnings: tuple[str, ...]
    baselines: tuple[SpeedupRow, ...]  # see `Plan.baselines`
    rows: tuple[SpeedupRow, ...]
    simulated: bool = False

    @property
    def serial_rows(self) -> list[SpeedupRow]:
        """Those that the speed-ups are measured over. That of `pd` comes first, if it ran."""
        rows = [row for row in (*self.baselines, *self.rows) if (row.serial_method, 1) == (row.method, row.workers)]
        return sorted(rows, key=lambda row: row.method != "pd")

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


def speedup(
    network: Network,
    methods: str | Iterable[str] | None = None,
    workers: int | Iterable[int] | None = None,
    *,
    runs: int = 11,
    relax: bool = False,
    price_updates: bool = True,
    simulate: bool = False,
    progress: Progress | None = None,
) -> list[SpeedupRow]:
    """Measure how much faster methods get with more workers.

    After an untimed round, each round runs every method on every number of workers once, in shuffled order. Every
    solution is verified, outside the time.

    Parameters
    ----------
    network : Network
        The problem to solve.
    methods : str or iterable of str, optional
        Any methods of `solve`. By default "spd", "aspd1", "aspd2" and "parallel-scaling".
    workers : int or iterable of int, optional
        The numbers of workers to try. By default 1, 2, 4 and so on, up to the usable cores.
    runs : int, default 11
        The number of timed rounds, at least 2.
    relax, price_updates, progress
        As in `solve`.
    simulate : bool, default False
        Run "spd", "aspd1" and "aspd2" on simulated processors: by default 4 to 64, and at most 1,024.

    Returns
    -------
    list of SpeedupRow
        A row for each method and number of workers. Rows for the serial methods, and for one worker, come first if they
        were not asked for. ``pandas.DataFrame(rows)`` makes a table.

    Raises
    ------
    InputError
        If an argument is wrong.
    Error
        Whatever `solve` raises for this network.

    References
    ----------
    - Bertsekas and Castañon, "Parallel Primal-Dual Methods for the Minimum Cost Flow Problem" (1993), Table 1.

    Examples
    --------
    >>> import pdflow
    >>> network = pdflow.Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])
    >>> [(row.method, row.workers) for row in pdflow.speedup(network, "parallel-scaling", [1, 2], runs=2)]
    [('scaling', 1), ('parallel-scaling', 1), ('parallel-scaling', 2)]
    """
    check_network(network)
    report = measure(network, new_plan(methods, workers, runs, relax, price_updates, simulate), progress)
    return [*report.baselines, *report.rows]


def measure(network: Network, plan: Plan, progress: Progress | None = None) -> Report:
    """Run the plan. Every solution is verified, outside its timing."""
    call, busy = Call(progress=progress), _busy_cores()
    with contextlib.ExitStack() as stack:
        cost, timed = _run_rounds(network, _solves(network, plan, stack), plan, call)
    cores = usable_cores()
    warnings = (*_crowding(plan, cores), *_competition(plan, busy))
    return Report(
        cost=cost,
        runs=plan.runs,
        relax=plan.relax,
        price_updates=plan.price_updates,
        processor=processor_name(),
        cores=cores,
        warnings=warnings,
        baselines=tuple(summarize(setting, timed, plan.simulated) for setting in plan.baselines),
        rows=tuple(summarize(setting, timed, plan.simulated) for setting in plan.asked),
        simulated=plan.simulated,
    )


def _solves(network: Network, plan: Plan, stack: contextlib.ExitStack) -> dict[Setting, Callable[[], Solution]]:
    if plan.simulated:
        check_copies_fit(network, max(plan.counts))
        return {
            (method, count): functools.partial(simulate, network, method, count, plan.relax, plan.price_updates)
            for method, count in plan.settings
        }
    solvers = {count: stack.enter_context(Solver(count)) for count in {1, *plan.counts}}
    return {
        (method, count): functools.partial(
            solvers[count].solve, network, method, relax=plan.relax, price_updates=plan.price_updates
        )
        for method, count in plan.settings
    }


def schedule(plan: Plan) -> list[Setting]:
    """An untimed round that compiles and starts the workers, and then the timed rounds."""
    settings, shuffler = plan.settings, random.Random(0)
    return settings + [setting for _ in range(plan.runs) for setting in shuffler.sample(settings, len(settings))]


def _run_rounds(
    network: Network, solves: dict[Setting, Callable[[], Solution]], plan: Plan, call: Call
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
        call.keep_going(done / len(order))
    return solution.cost, {setting: runs[1:] for setting, runs in results.items()}


def summarize(setting: Setting, timed: dict[Setting, list[Stats]], simulated: bool = False) -> SpeedupRow:
    def mean_of(setting: Setting) -> float:
        return statistics.fmean(stats.seconds for stats in timed[setting])

    (method, workers), runs, mean = setting, timed[setting], mean_of(setting)
    seconds, gain = tuple(stats.seconds for stats in runs), mean_of((serial_form(method), 1)) / mean
    return SpeedupRow(
        method=method,
        workers=workers,
        mean=mean,
        deviation=statistics.stdev(seconds),
        speedup=gain,
        speedup_over_one=mean_of((method, 1)) / mean,
        efficiency=gain / workers,
        serial_method=serial_form(method),
        simulated=simulated and method in PROCESS_METHODS,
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


def processor_name() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
