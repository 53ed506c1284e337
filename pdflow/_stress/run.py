"""`stress`: solve problems under hostile timing, and check the invariants after every merge or phase."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pdflow._checks import check_choice, read_count
from pdflow._errors import InputError
from pdflow._network import Network, check_network
from pdflow._solver.call import PARALLEL_METHODS, Call, Progress
from pdflow._stress.case import (
    MERGE_FAULTS,
    SCALING_FAULT,
    Case,
    Counts,
    Failure,
    Subject,
    random_network,
    subject_of,
    tiny_network,
)
from pdflow._stress.machine import solve_exhaustively, solve_seeded
from pdflow._stress.pool import StressPool
from pdflow._stress.scaling import solve_on_threads
from pdflow.kernels.primal_dual.iteration import BATCH_WORK
from pdflow.kernels.primal_dual.surplus_queue import NEVER
from pdflow.sched.host import usable_cores
from pdflow.sched.methods import PROCESS_METHODS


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
_METHODS = tuple(PROCESS_METHODS)
_WORKERS = range(2, 9)
_RELAX = (False, True)
_FEASIBLE = (False, *[True] * 15)
_BATCHES = (1, 1, 8, BATCH_WORK)
_RINGS = (2, 16, 0)
_SEEDS = range(2**48)
_SCALING = (True, False, False, False)  # in real mode
_UPDATING = (True, True, True, False)
_SWEEPS_BETWEEN_UPDATES = (0, 0.5, 2)

_SOLVES_OF_ONE_NETWORK = 20  # by default
_MOST_EXHAUSTIVE_SIZE = 200  # nodes and arcs of a user's network, since every state is kept
_EXHAUSTIVE_WORKERS = 2  # by default
_WORKERS_OVER_CORES = 2  # by default in real mode, so that the system has to suspend some

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class StressReport:
    """What a stress test did. It stops at its first failure, and counts only the solves before that.

    Attributes
    ----------
    mode : str
        The mode that ran.
    seed : int
        Its seed.
    solves : int
        The solves that passed.
    merges, phases : int
        The merges of the primal-dual methods, and the phases of parallel scaling, that were checked.
    accepted, discarded : int
        The iterations that were merged, and those that were dropped as out of date.
    updates : int
        The global price updates.
    kills : int
        The workers that were killed on purpose.
    interleavings : int
        The orders of the workers' steps that were tried. It is 0 in real mode, where the system chooses them.
    oldest_copy : int
        The most merges by others between a worker's copy and its own merge. It is 0 in real mode.
    cut_short : int
        The exhaustive solves that had too many states to visit all. Their interleavings are not counted.
    seconds : float
        How long the test took.
    failure : str or None
        Which solve failed, and why.
    replay : str or None
        A command that runs the failed solve alone. If you gave a network, put its file in place of FILE.
    """

    mode: str
    seed: int
    solves: int
    merges: int
    accepted: int
    discarded: int
    kills: int
    interleavings: int
    oldest_copy: int
    cut_short: int
    seconds: float
    failure: str | None = None
    replay: str | None = None
    updates: int = 0
    phases: int = 0

    @property
    def passed(self) -> bool:
        """Whether every check held."""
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
    price_updates: bool | None
    kills: int
    fault: str | None

    def __post_init__(self) -> None:
        if self.method is not None:
            check_choice(self.method, "method", PARALLEL_METHODS)
        if self.fault is not None:
            check_choice(self.fault, "fault", (*MERGE_FAULTS, SCALING_FAULT))
        for name in ("relax", "price_updates"):
            if not isinstance(value := getattr(self, name), bool | None):
                raise InputError(f"{name} must be True, False or None, not {value!r}")
        self._check_fault()
        if self._only_scales and self.mode != "real":
            raise InputError("parallel-scaling needs real mode: its threads race within a step")
        if self._only_scales and (self.relax or self.price_updates is not None):
            raise InputError("relax and price_updates are for the primal-dual methods, not for parallel-scaling")
        if self._only_scales and self.kills:
            raise InputError("kills need processes, and parallel-scaling runs on threads")
        if self.kills and self.mode != "real":
            raise InputError(f"kills need real mode: {self.mode} mode has no processes to kill")
        if self.kills > self.solves:
            raise InputError(f"a solve has at most one kill, so {self.kills} kills need more than {self.solves} solves")

    @property
    def _only_scales(self) -> bool:
        return self.method == "parallel-scaling" or self.fault == SCALING_FAULT

    def _check_fault(self) -> None:
        """A fault that no solve would meet would let the test pass, and so seem to go unnoticed."""
        if self.fault and self.method and (self.fault == SCALING_FAULT) == (self.method in PROCESS_METHODS):
            raise InputError(f"the fault {self.fault} is not one that {self.method} can have")
        if self.fault in ("overwrite-update", SCALING_FAULT) and self.workers == 1:
            raise InputError(f"the fault {self.fault} needs a race, and so more than one worker")
        if self.fault == "overwrite-update" and self.price_updates is False:
            raise InputError("the fault overwrite-update needs price updates")
        if self.fault in MERGE_FAULTS and self.fault != "overwrite-update" and self.price_updates:
            raise InputError(f"the fault {self.fault} is in the paper's merge, which has no price updates")

    def case(self, number: int, subject: Subject | None = None) -> Case:
        """Depends on the seed and `number` alone, so that one solve can be replayed without those before it."""
        random, mode = np.random.default_rng([self.seed, number]), _MODES[self.mode]

        def pick(choices: Sequence[Choice]) -> Choice:
            return choices[int(random.random() * len(choices))]

        # Every choice is drawn even if the plan fixes it, so that fixing one leaves the others as they were.
        method, workers, relax, feasible = pick(_METHODS), pick(_WORKERS), pick(_RELAX), pick(_FEASIBLE)
        batch, ring, seed, nodes = pick(_BATCHES), pick(_RINGS), pick(_SEEDS), pick(mode.nodes)
        may_be_long = subject is not None
        if subject is None:
            network = mode.network(random, nodes, feasible)
            subject = Subject(network=network, price=np.zeros(nodes, np.int64), feasible=feasible)
        scales, updating, sweeps = pick(_SCALING), pick(_UPDATING), pick(_SWEEPS_BETWEEN_UPDATES)
        if self.fault is not None:  # relaxation would be merged as printed, which would hide the other faults
            relax, updating = self.fault == "as-printed", self.fault == "overwrite-update"
        relax = relax if self.relax is None else self.relax
        updating = updating if self.price_updates is None else self.price_updates
        if self._only_scales or (scales and self._may_scale(number)):
            method, relax, updating = "parallel-scaling", False, False
        return Case(
            network=subject.network,
            method=self.method or method,
            workers=self.workers or (_EXHAUSTIVE_WORKERS if self.mode == "exhaustive" else workers),
            relax=relax,
            feasible=subject.feasible,
            fault=self.fault,
            batch=batch,
            ring=ring,
            seed=seed,
            interval=int(sweeps * subject.network.nodes) + 1 if updating else NEVER,
            price=subject.price,
            may_be_long=may_be_long,
        )

    def _may_scale(self, number: int) -> bool:
        """Not if any option asks for the primal-dual methods."""
        is_open = self.method is self.fault is self.relax is self.price_updates is None
        return is_open and self.mode == "real" and not self.has_kill(number)

    def has_kill(self, number: int) -> bool:
        """The kills are spread evenly over the solves."""
        return (number - self.first) * self.kills % self.solves < self.kills

    def replay(self, number: int) -> str:
        """The command that runs solve `number` alone."""
        alone = dataclasses.replace(self, first=number, solves=1, kills=int(self.has_kill(number)))
        words = ["pdflow stress"]
        for name, value in dataclasses.asdict(alone).items():
            if isinstance(value, bool):
                words.append(f"--{'no-' * (not value)}{name.replace('_', '-')}")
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
    price_updates: bool | None = None,
    kills: int = 0,
    fault: str | None = None,
    network: Network | None = None,
    progress: Progress | None = None,
) -> StressReport:
    """Test that the parallel methods stay correct, however their workers are timed.

    It solves many problems, checks the invariants after every merge or phase, and verifies every answer.

    Parameters
    ----------
    mode : {"real", "deterministic", "exhaustive"}, default "real"
        "real" runs processes and threads, with random delays. In "deterministic", one process plays all the workers, in
        an order that the seed decides. "exhaustive" does so in every order, on tiny networks.
    solves : int, optional
        By default 1,000, 10,000 or 100 in those three modes; 20 with a `network`; or one for each kill.
    seed : int, default 0
        Chooses the sequence of problems.
    first : int, default 0
        The position in that sequence to start from, as when replaying a failure.
    method : str, optional
        Test only "spd", "aspd1", "aspd2" or, in real mode, "parallel-scaling". By default all are tested.
    workers : int, optional
        At most 64, or 3 in exhaustive mode. By default, two more than the usable cores in real mode, 2 to 8 in
        deterministic mode, and 2 in exhaustive mode.
    relax, price_updates : bool, optional
        As in `solve`. By default they vary from solve to solve.
    kills : int, default 0
        Kill a worker process in this many of the solves. Only in real mode.
    fault : str, optional
        A known bug to add, to show that the test can fail: "skip-check", "overwrite-prices", "overwrite-update",
        "as-printed" or "plain-push".
    network : Network, optional
        Solve this network every time, under different conditions. By default the networks are small and random.
    progress : callable, optional
        As in `solve`.

    Returns
    -------
    StressReport
        A failure is reported here, and not raised.

    Raises
    ------
    InputError
        If an argument is wrong, or does not suit the mode.
    WorkerError
        If the workers can't be started.
    InfeasibleError, UnboundedError
        If the supplies of `network` don't sum to 0, or its cost has no minimum.

    References
    ----------
    - Bertsekas and Castañon, "Parallel Primal-Dual Methods for the Minimum Cost Flow Problem" (1993).

    Examples
    --------
    >>> import pdflow
    >>> pdflow.stress("deterministic", solves=100).passed
    True
    """
    check_choice(mode, "mode", _MODES)
    seed, first, kills = read_count(seed, "seed", 0), read_count(first, "first", 0), read_count(kills, "kills", 0)
    usual = _MODES[mode].solves if network is None else _SOLVES_OF_ONE_NETWORK
    solves = kills or usual if solves is None else read_count(solves, "solves")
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
        price_updates=price_updates,
        kills=kills,
        fault=fault,
    )
    call = Call(progress=progress)
    subject = None if network is None else _read_subject(network, mode)
    counts, done, failure, replay = Counts(), 0, None, None
    with _solver_for(plan) as solve:
        for number in range(first, first + solves):
            case = plan.case(number, subject)
            try:
                counts += solve(case, number)
            except Failure as found:
                failure, replay = f"solve {number} ({case}): {found}", plan.replay(number)
                replay += " FILE" * (network is not None)
                break
            done += 1
            call.keep_going(done / solves)
    return StressReport(mode, seed, solves=done, **vars(counts), seconds=call.seconds, failure=failure, replay=replay)


def _read_subject(network: Network, mode: str) -> Subject:
    check_network(network)
    if mode == "exhaustive" and (size := network.nodes + network.arcs) > _MOST_EXHAUSTIVE_SIZE:
        raise InputError(f"exhaustive mode takes at most {_MOST_EXHAUSTIVE_SIZE} nodes and arcs together, not {size:,}")
    return subject_of(network)


@contextlib.contextmanager
def _solver_for(plan: _Plan) -> Iterator[Callable[[Case, int], Counts]]:
    if plan.mode != "real":
        yield lambda case, _: solve_seeded(case) if plan.mode == "deterministic" else solve_exhaustively(case)
        return
    with contextlib.ExitStack() as stack:
        pool = functools.cache(lambda: stack.enter_context(contextlib.closing(StressPool(int(plan.workers or 0)))))

        def solve(case: Case, number: int) -> Counts:
            return (
                pool().solve(case, plan.has_kill(number)) if case.method in PROCESS_METHODS else solve_on_threads(case)
            )

        yield solve
