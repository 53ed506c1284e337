"""What a stress test adds to a worker's steps: delays, checks, faults and sudden death.

An ordinary worker has None for a probe. Numba drops a branch on `probe is not None` before it compiles, so that
worker contains none of this.
"""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.atomics import compare_and_swap, fetch_add, kill_self, load, sleep_microseconds, yield_core
from pdflow.kernels.base.jit import Array, inline, step
from pdflow.kernels.base.residual import Graph, Pair
from pdflow.kernels.primal_dual.iteration import Journal
from pdflow.kernels.primal_dual.merge import merge
from pdflow.kernels.primal_dual.replica import Log, Replica, copy_all
from pdflow.sched.stress.faults import NO_FAULT, merge_with_fault
from pdflow.sched.stress.invariants import NO_VIOLATION, check_copy, check_merge

# The words of a trial. The master writes these before the workers start; all are 0 in an ordinary solve.
(
    CHECKED,
    SEED,
    FAULT,
    BATCH,  # the work that one copy serves
    RING,  # the length that the log is cut to, so that copies fall behind it
    LONGEST_DELAY,  # in microseconds
    TURN,  # in nanoseconds
    EXTRA_TURNS,  # how many more workers than cores may compute at once
    FATAL_PAUSE,  # the worker that makes this pause, counting from 1 over all workers, is killed
    # The workers write these, atomically.
    PAUSES,
    MERGES,
    VIOLATION,  # the first one
    WHERE,
    TRIAL_WORDS,
) = range(14)
_SLEEP_ONE_IN, _YIELD_ONE_IN = 16, 4


class Probe(NamedTuple):
    """Private to one process, but for `trial` and `stop`."""

    trial: Array
    stop: Array  # the word that stops all workers
    random: Array  # the generator's state
    before: Pair  # the master pair as the merge found it


def new_probe(trial: Array, stop: Array, pair: Pair, rank: int) -> Probe:
    random = np.array([int(trial[SEED]) ^ rank << 48], np.uint64)
    return Probe(trial, stop, random, Pair(*map(np.zeros_like, pair)))


@step
def random_below(probe: Probe, limit: int) -> int:
    """From the high bits of a 64-bit linear congruential generator."""
    probe.random[0] = probe.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(probe.random[0] >> np.uint64(33)) % limit  # type: ignore[return-value]


@inline
def _is_fatal(probe: Probe) -> bool:
    return fetch_add(probe.trial, PAUSES, 1) + 1 == probe.trial[FATAL_PAUSE]


@step
def pause(probe: Probe) -> None:
    """Give the other workers a chance to get in between two steps."""
    if probe.trial[LONGEST_DELAY] == 0:
        return
    if _is_fatal(probe):
        kill_self()
    if random_below(probe, _SLEEP_ONE_IN) == 0:
        sleep_microseconds(1 + random_below(probe, probe.trial[LONGEST_DELAY]))
    elif random_below(probe, _YIELD_ONE_IN) == 0:
        yield_core()


@inline
def _record(probe: Probe, finding: tuple[int, int]) -> None:
    violation, where = finding
    if violation != NO_VIOLATION and compare_and_swap(probe.trial, VIOLATION, NO_VIOLATION, violation):
        probe.trial[WHERE] = where
        fetch_add(probe.stop, 0, 1)


@inline
def allowed_work(probe: Probe) -> int:
    """None after a violation: a search relies on slackness to stay within its arrays."""
    return probe.trial[BATCH] if load(probe.trial, VIOLATION) == NO_VIOLATION else 0


@step
def inspect_copy(probe: Probe, graph: Graph, master: Pair, copy: Pair) -> None:
    if probe.trial[CHECKED]:
        _record(probe, check_copy(graph, master, copy))


@inline
def _die_in_mid_merge(probe: Probe, master: Pair) -> None:
    """Leave the pair as torn as a kill between any two writes could: with only some of them made."""
    for field in range(len(master)):
        for place in range(master[field].size):
            if random_below(probe, 2):
                master[field][place] = probe.before[field][place]
    kill_self()


@step
def inspected_merge(
    probe: Probe, graph: Graph, master: Pair, log: Log, replica: Replica, journal: Journal
) -> tuple[int, int, int]:
    """`merge`, and then the checks, under the same hold of the lock."""
    if probe.trial[CHECKED]:
        for field in range(len(master)):
            copy_all(master[field], probe.before[field])
    if probe.trial[FAULT] == NO_FAULT:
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
