"""What a stress test adds to a worker's steps: delays, checks, faults and kills.

An ordinary worker has None for a probe. Numba drops a branch on `probe is not None` before it compiles, so that
worker contains none of this.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Numbers, Words
from pdflow.kernels.base.atomics import compare_and_swap, fetch_add, load, store_relaxed
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.jitter import delay, new_random, random_below
from pdflow.kernels.base.residual import Graph, Pair
from pdflow.kernels.base.system import kill_self
from pdflow.kernels.primal_dual.iteration import BATCH_WORK, WORK, Journal
from pdflow.kernels.primal_dual.merge import merge
from pdflow.kernels.primal_dual.replica import Log, Replica, copy_all
from pdflow.sched.stress.faults import NO_FAULT, OVERWRITE_UPDATE, merge_with_fault, overwrite_update
from pdflow.sched.stress.invariants import NO_VIOLATION, check_copy, check_merge

# The places in `Shared.trial`. All hold 0 in an ordinary solve.
(
    # The master writes these before the workers start.
    CHECKED,  # 1 to check every copy and every merge
    SEED,
    FAULT,  # one of those in faults.py
    BATCH,  # the work that one copy serves
    RING,  # the length that the log is cut to, so that copies fall behind it
    LONGEST_DELAY,  # in microseconds
    TURN,  # in nanoseconds
    EXTRA_TURNS,  # how many more workers than cores may compute at once
    FATAL_PAUSE,  # the worker that makes this pause, counting from 1 over all workers, is killed
    # The workers write these, by atomic operations and under no lock.
    PAUSES,
    MERGES,
    UPDATES,  # global ones, whether or not their merge was refused
    VIOLATION,  # the first one
    WHERE,  # its node or arc; only the worker that set VIOLATION writes it
    TRIAL_WORDS,
) = range(15)


class Probe(NamedTuple):
    """One process's part in a stress test. Only `trial` and `stop` are shared."""

    trial: Words  # `Shared.trial`
    stop: Words  # the STOP word of `Shared.control`, which a worker sets atomically when it finds a violation
    random: Numbers  # the generator's state
    before: Pair  # the master pair as the merge found it


def new_probe(trial: Words, stop: Words, pair: Pair, rank: int) -> Probe:
    before = Pair(**{name: np.zeros_like(array) for name, array in pair._asdict().items()})
    return Probe(trial=trial, stop=stop, random=new_random(int(trial[SEED]), rank), before=before)


@inline
def _is_fatal(probe: Probe) -> bool:
    """Count a pause, and say whether it is the one at which a worker is to be killed."""
    return fetch_add(probe.trial, PAUSES, 1) + 1 == probe.trial[FATAL_PAUSE]


@step
def _delay(probe: Probe) -> None:
    if probe.trial[LONGEST_DELAY] == 0:
        return
    if _is_fatal(probe):
        kill_self()
    delay(probe.random, probe.trial[LONGEST_DELAY])


@inline
def pause(probe: Probe | None) -> None:
    """Give the other workers a chance to get in between two steps."""
    if probe is not None:
        _delay(probe)


@inline
def adjust_turn(probe: Probe | None, ticket: int, nanoseconds: int) -> tuple[int, int]:
    """A worker's place in the line for a core, and the length of its turn, as the trial wants them."""
    if probe is not None:
        return ticket - probe.trial[EXTRA_TURNS], probe.trial[TURN]
    return ticket, nanoseconds


@inline
def _record(probe: Probe, finding: tuple[int, int]) -> None:
    """Keep the first violation, and stop all workers."""
    violation, where = finding
    if violation != NO_VIOLATION and compare_and_swap(probe.trial, VIOLATION, NO_VIOLATION, violation):
        probe.trial[WHERE] = where
        fetch_add(probe.stop, 0, 1)


@inline
def limit_work(probe: Probe | None, journal: Journal) -> None:
    """Make an empty journal count as full after the trial's BATCH of work.

    After a violation it is full at once, because a search relies on slackness to stay within its arrays.
    """
    if probe is not None:
        allowed = probe.trial[BATCH] if load(probe.trial, VIOLATION) == NO_VIOLATION else 0
        journal.totals[WORK] = BATCH_WORK - allowed


@inline
def count_update(probe: Probe | None) -> None:
    if probe is not None:
        fetch_add(probe.trial, UPDATES, 1)


@inline
def inspect_copy(probe: Probe | None, graph: Graph, master: Pair, copy: Pair) -> None:
    """Check that a fresh copy equals the master pair. Call it before releasing the lock."""
    if probe is not None:
        _delay(probe)  # if the lock let a writer in now, the copy would differ
        if probe.trial[CHECKED]:
            _record(probe, check_copy(graph, master, copy))


@inline
def _arrays_of(one: Pair, other: Pair) -> tuple[tuple[Numbers, Numbers], ...]:
    """The two pairs' arrays side by side, but for `closed`, which follows from `residual`."""
    return (one.residual, other.residual), (one.price, other.price), (one.surplus, other.surplus)


@inline
def _die_in_mid_merge(probe: Probe, master: Pair) -> None:
    """Undo a random half of the merge's writes and die, as if killed part of the way through it."""
    for now, before in _arrays_of(master, probe.before):
        for place in range(now.size):
            if random_below(probe.random, 2):
                store_relaxed(now, place, before[place])
    kill_self()


@step
def inspected_merge(
    probe: Probe, graph: Graph, master: Pair, log: Log, replica: Replica, journal: Journal
) -> tuple[int, int, int]:
    """`merge`, or the trial's faulty merge, and then the checks. Call it while holding the lock."""
    _delay(probe)
    if probe.trial[CHECKED]:
        for now, before in _arrays_of(master, probe.before):
            copy_all(now, before)
    if probe.trial[FAULT] == OVERWRITE_UPDATE:
        overwrite_update(master, journal)
    if probe.trial[FAULT] in (NO_FAULT, OVERWRITE_UPDATE):
        merged, accepted, discarded = merge(graph, master, log, replica, journal)
    else:
        merged = 0  # so that the next copy takes all its prices from the master
        accepted, discarded = merge_with_fault(graph, master, log, replica.pair, journal, probe.trial[FAULT])
    if probe.trial[CHECKED]:
        fetch_add(probe.trial, MERGES, 1)
        _record(probe, check_merge(graph, probe.before, master))
        if _is_fatal(probe):
            _die_in_mid_merge(probe, master)
    return merged, accepted, discarded
