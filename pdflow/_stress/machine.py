"""A parallel machine played by one process, and the two deterministic stress tests that run on it."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from pdflow._arrays import Numbers
from pdflow._resume import Start
from pdflow._solver.methods.primal_dual import load_state
from pdflow._stress.case import Case, Counts, Failure, Watchdog
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.primal_dual.iteration import ENTRIES
from pdflow.kernels.primal_dual.replica import SLOTS
from pdflow.kernels.primal_dual.surplus_queue import BACK, FRONT, UNTIL_UPDATE
from pdflow.sched.layout import Shape, blank_state
from pdflow.sched.methods import ACCEPTED, DISCARDED, PROCESS_METHODS, Shared, new_private
from pdflow.sched.stress.attach import attach_probe
from pdflow.sched.stress.probe import MERGES, UPDATES
from pdflow.sched.stress.simulator import (
    BARRIERS,
    HELD,
    LOCK_TIMES,
    MERGE,
    NEXT,
    READY,
    STATE_WORDS,
    STEP_KINDS,
    TRADE,
    WANTED,
    Crew,
    drive,
)

# Limits of the tests. They affect no ordinary solve, so have no benchmark.
_MOST_STEPS = 1_000_000  # of a seeded solve: see `Watchdog`
_SLOTS_BETWEEN_RETURNS = 20_000_000  # that the steps may scan before the simulator returns, so that Ctrl-C is seen
_WIDEST_SPREAD = 12  # of the random lengths of steps: see `drive`
_MOST_STATES = 10_000  # an exhaustive solve that reaches more is cut short
_DEEPEST = 200  # one that takes more steps in a row has failed, or is cut short if it may be long
_EXHAUSTIVE_RELAXATIONS = 2  # of a node by a worker: enough to raise its price and then push


def loaded_state(problem: Problem, workers: int, interval: int, start: Start | None = None) -> Shared:
    shared = blank_state(Shape(nodes=problem.supply.size, arcs=problem.tail.size, workers=workers))
    load_state(shared, problem, start, interval)
    return shared


class Machine:
    """The shared state and all the workers of one solve, before their first step."""

    def __init__(self, case: Case, shared: Shared | None = None) -> None:
        shared = shared or loaded_state(case.problem, case.workers, case.interval)
        case.write_trial(shared.trial)
        self.shared, self.probe = attach_probe(shared, 0)
        self.crew = Crew(
            own=_stack(new_private(shared.pair.price.size, shared.pair.residual.size, case.relax), case.workers),
            state=np.zeros((case.workers, STATE_WORDS), np.int64),
            clock=np.zeros(case.workers, np.int64),
            spent=np.zeros((case.workers, STEP_KINDS), np.int64),
            lock_time=np.zeros(LOCK_TIMES, np.int64),
            oldest_copy=np.zeros(1, np.int64),
        )
        self.crew.state[:, WANTED] = 1
        self._method = PROCESS_METHODS[case.method]

    def run(self, steps: int, spread: int) -> bool:
        """Let the virtual clocks choose the next `steps` steps. False once the solve has ended."""
        return drive(self.shared, self.crew, self.probe, self._method, spread, steps)

    @property
    def stint(self) -> int:
        """How many steps to run at a time."""
        return 1 + _SLOTS_BETWEEN_RETURNS // (self.shared.pair.residual.size + 1)

    def step(self, rank: int) -> None:
        """Have a ready worker trade its sources, or copy and search, or merge: whichever is its next step."""
        self.crew.clock.fill(1)
        self.crew.clock[rank] = 0
        self.run(1, spread=1)

    @property
    def ready(self) -> list[int]:
        """The workers that could step, as of the last `run` or `step`."""
        return self.crew.state[:, READY].nonzero()[0].tolist()

    def counts(self, interleavings: int) -> Counts:
        tally = self.shared.tallies.sum(axis=0).tolist()
        return Counts(
            merges=int(self.shared.trial[MERGES]),
            updates=int(self.shared.trial[UPDATES]),
            accepted=tally[ACCEPTED],
            discarded=tally[DISCARDED],
            interleavings=interleavings,
            oldest_copy=int(self.crew.oldest_copy[0]),
        )


def _stack(nest: Any, rows: int) -> Any:
    """The same nest of named tuples, with each array repeated as `rows` rows."""
    if isinstance(nest, np.ndarray):
        return nest[None].repeat(rows, axis=0)
    return type(nest)(**{name: _stack(getattr(nest, name), rows) for name in nest._fields})


def arrays_in(nest: Any) -> Iterator[Numbers]:
    """All the arrays in a nest of tuples."""
    if isinstance(nest, tuple):
        for field in nest:
            yield from arrays_in(field)
    else:
        yield nest


def solve_seeded(case: Case) -> Counts:
    """Solve in the one interleaving that the case's seed chooses."""
    machine, watchdog, steps = Machine(case), Watchdog(case, _MOST_STEPS, "steps", now=0), 0
    stint = min(machine.stint, _MOST_STEPS)
    while machine.run(stint, spread=1 + case.seed % _WIDEST_SPREAD):
        steps += stint
        if not watchdog.allows(machine.shared, steps):
            raise Failure(watchdog.complaint)
    case.check_ending(machine.shared)
    return machine.counts(interleavings=1)


def solve_exhaustively(case: Case) -> Counts:
    """Solve in every interleaving, unless they lead to too many different states."""
    machine = Machine(case)
    relaxations_left = machine.crew.own.journal.relaxations_left
    relaxations_left.clip(max=_EXHAUSTIVE_RELAXATIONS, out=relaxations_left)
    explorer = _Explorer(case, machine)
    try:
        return machine.counts(explorer.explore())
    except _TooManyStates:
        return machine.counts(interleavings=0) + Counts(cut_short=1)
    except Failure as failure:
        raise Failure(f"{failure} after steps by workers {' '.join(map(str, explorer.taken))}") from None


def _state_key(machine: Machine) -> tuple[bytes, ...]:
    """What the rest of a solve depends on.

    It leaves out copies that have been merged, and the log's older entries. Those serve only to make fresh copies,
    and each fresh copy is checked against the master pair.
    """
    shared, own, states = machine.shared, machine.crew.own, machine.crew.state
    queue, log, journal = shared.queue, shared.log, own.journal
    waiting = queue.ring.take(range(queue.cursor[FRONT], queue.cursor[BACK]), mode="wrap")
    parts = [*shared.pair, waiting, queue.listed, queue.cursor[UNTIL_UPDATE:], shared.control, journal.relaxations_left]
    parts.append(states[:, (NEXT, HELD, WANTED, BARRIERS)])
    for rank, state in enumerate(states.tolist()):
        parts.append(own.sources[rank, : state[HELD]])
        if state[HELD] == 0 or state[NEXT] not in (MERGE, TRADE):
            continue
        entries = journal.totals[rank, ENTRIES]
        rise_start, path_start = journal.rise_start[rank, : entries + 1], journal.path_start[rank, : entries + 1]
        parts += [
            journal.totals[rank],
            path_start,
            journal.slot[rank, : path_start[-1]],
            journal.to_deficit[rank, :entries],
        ]
        if state[NEXT] == MERGE:
            unseen = log.slot.take(range(own.replica.replayed[rank, SLOTS], log.written[SLOTS]), mode="wrap")
            parts += [rise_start, journal.node[rank, : rise_start[-1]], journal.price[rank, : rise_start[-1]]]
            parts += [journal.amount[rank, :entries], np.sort(unseen), *(field[rank] for field in own.replica.pair)]
    return tuple([part.tobytes() for part in parts])


class _TooManyStates(Exception):
    pass


class _Explorer:
    """A depth-first search. Interleavings that meet in the same state share the work from there on."""

    def __init__(self, case: Case, machine: Machine) -> None:
        self.taken: list[int] = []  # who stepped, on the way to the present state
        self._case, self._machine = case, machine
        self._ways_to_end: dict[tuple[bytes, ...], int] = {}
        shared, own = machine.shared, machine.crew.own
        nest = (shared.pair, shared.log, shared.queue, shared.control, own.replica, own.journal, own.sources)
        self._views = [array.data.cast("B") for array in (*arrays_in(nest), machine.crew.state)]
        ends = itertools.accumulate(map(len, self._views), initial=0)
        self._places = [slice(start, end) for start, end in itertools.pairwise(ends)]
        machine.run(0, spread=1)

    def explore(self) -> int:
        """The number of interleavings from the present state to an end."""
        key = _state_key(self._machine)
        if key not in self._ways_to_end:
            if len(self.taken) > _DEEPEST and not self._case.may_be_long:
                raise Failure(f"the solve had not ended after {_DEEPEST} steps")
            if len(self._ways_to_end) > _MOST_STATES or len(self.taken) > _DEEPEST:
                raise _TooManyStates
            if not self._machine.ready:
                self._case.check_ending(self._machine.shared)
            self._ways_to_end[key] = 0  # until all its branches have ended
            state = b"".join(self._views)
            self._ways_to_end[key] = sum([self._branch(state, rank) for rank in self._machine.ready]) or 1
        if not self._ways_to_end[key]:
            raise Failure("the workers came back to an earlier state, so the solve might never end")
        return self._ways_to_end[key]

    def _branch(self, state: bytes, rank: int) -> int:
        """Go back to `state`, step worker `rank`, and explore from there."""
        for view, place in zip(self._views, self._places, strict=True):
            view[:] = state[place]
        self.taken.append(rank)
        self._machine.step(rank)
        self._case.check_invariants(self._machine.shared)
        ways = self.explore()
        self.taken.pop()
        return ways
