"""A worker's loop in SPD, ASPD1 and ASPD2: take sources, copy the master pair, search, merge.

The stress test's driver runs the same four steps. `probe` is None except in a stress test.
"""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.atomics import fetch_add, load, nanoseconds, sleep_microseconds
from pdflow.kernels.base.jit import Array, inline, kernel
from pdflow.kernels.base.residual import Graph, Pair
from pdflow.kernels.primal_dual.iteration import BATCH_WORK, WORK, Journal, clear_journal, drain, new_journal
from pdflow.kernels.primal_dual.merge import merge
from pdflow.kernels.primal_dual.replica import Log, Replica, new_replica, refresh
from pdflow.kernels.primal_dual.search import Search, new_search
from pdflow.kernels.primal_dual.surplus_queue import LISTED, SurplusQueue, give_back, offer_pushed, take, waiting_count
from pdflow.sched.locks import (
    CACHE_LINE,
    back_off,
    lock,
    lock_reading,
    lock_writing,
    pass_barrier,
    unlock,
    unlock_writing,
)
from pdflow.sched.stress.probe import (
    CHECKED,
    EXTRA_TURNS,
    RING,
    TURN,
    Probe,
    allowed_work,
    inspect_copy,
    inspected_merge,
    new_probe,
    pause,
)

SPD, ASPD1, ASPD2 = range(3)
PARALLEL_METHODS = {"spd": SPD, "aspd1": ASPD1, "aspd2": ASPD2}
PAIR_LOCK, QUEUE_LOCK, BARRIER, STOP, TURNS_ASKED, TURNS_GIVEN, CONTROL_WORDS = range(0, 7 * CACHE_LINE, CACHE_LINE)
_TURN_NANOSECONDS = 20_000_000
# A worker's tally: two counts, four times in nanoseconds, and the clock at the end of the last of them.
ACCEPTED, DISCARDED, SEARCHING, COPYING, MERGING, WAITING, CLOCK = range(7)


class Shared(NamedTuple):
    """Everything in shared memory. The master fills it before the workers start."""

    trial: Array  # a stress test's settings and findings
    graph: Graph  # read-only
    pair: Pair  # under PAIR_LOCK
    log: Log  # under PAIR_LOCK
    queue: SurplusQueue  # under QUEUE_LOCK
    control: Array  # atomic words
    tallies: Array  # a row for each worker, which alone writes it


class Private(NamedTuple):
    """One worker's own memory."""

    replica: Replica
    search: Search
    journal: Journal
    sources: Array


def new_private(nodes: int, slots: int, relax: bool) -> Private:
    sources = np.zeros(BATCH_WORK, np.int64)
    return Private(new_replica(nodes, slots), new_search(nodes, slots), new_journal(nodes, relax), sources)


def attach_probe(shared: Shared, rank: int) -> tuple[Shared, Probe]:
    """The shared state as its trial wants it seen, and a probe for one process."""
    ring = shared.trial[RING] or None
    log = Log(shared.log.written, shared.log.node[:ring], shared.log.slot[:ring])
    return shared._replace(log=log), new_probe(shared.trial, shared.control[STOP : STOP + 1], shared.pair, rank)


@inline
def _pause(probe: Probe | None) -> None:
    if probe is not None:
        pause(probe)


@inline
def _charge(tally: Array, activity: int) -> None:
    now = nanoseconds()
    tally[activity] += now - tally[CLOCK]
    tally[CLOCK] = now


@inline
def trade_sources(shared: Shared, own: Private, held: int, wanted: int, probe: Probe | None) -> int:
    """Give back the sources held, and take up to `wanted`, leaving the other workers their share."""
    queue = shared.queue
    _pause(probe)
    if not lock(shared.control, QUEUE_LOCK, STOP):
        return 0
    _pause(probe)
    if held > 0:
        offer_pushed(queue, shared.graph, shared.pair.surplus, own.journal)
    for source in own.sources[:held]:
        give_back(queue, shared.pair.surplus, source)
    taken = min(wanted, -(-waiting_count(queue) // len(shared.tallies)))
    for place in range(taken):
        own.sources[place] = take(queue)
    unlock(shared.control, QUEUE_LOCK)
    _pause(probe)
    return taken


@inline
def copy_master(shared: Shared, own: Private, method: int, merged: int, tally: Array, probe: Probe | None) -> bool:
    """False if the solve was stopped first."""
    _pause(probe)
    if method == ASPD1 and not lock(shared.control, PAIR_LOCK, STOP):
        return False
    if method == ASPD2 and not lock_reading(shared.control, PAIR_LOCK, STOP):
        return False
    _charge(tally, WAITING)
    refresh(shared.graph, shared.pair, shared.log, own.replica, own.journal, merged)
    if probe is not None:
        pause(probe)  # a writer that got in now would make the copy differ
        inspect_copy(probe, shared.graph, shared.pair, own.replica.pair)
    if method != SPD:  # whose barriers keep writers away
        unlock(shared.control, PAIR_LOCK)
    _pause(probe)
    _charge(tally, COPYING)
    return True


@inline
def search_copy(shared: Shared, own: Private, held: int, tally: Array, probe: Probe | None) -> int:
    """Iterate on the copy. Returns how many sources would fill a journal, judging by these searches."""
    clear_journal(own.journal)
    if probe is not None:
        own.journal.totals[WORK] = BATCH_WORK - allowed_work(probe)
    served = 0
    while served < held and own.journal.totals[WORK] < BATCH_WORK:
        if drain(shared.graph, own.replica.pair, own.search, own.journal, own.sources[served]):
            fetch_add(shared.control, STOP, 1)  # infeasible: the master works out the certificate
            break
        served += 1
    _charge(tally, SEARCHING)
    return min(max(served * BATCH_WORK // max(own.journal.totals[WORK], 1), 1), 2 * served + 1, BATCH_WORK)


@inline
def merge_journal(shared: Shared, own: Private, method: int, tally: Array, probe: Probe | None) -> int:
    """Returns how many entries' prices were merged."""
    _pause(probe)
    if method == ASPD2 and not lock_writing(shared.control, PAIR_LOCK, STOP):
        return 0
    if method != ASPD2 and not lock(shared.control, PAIR_LOCK, STOP):
        return 0
    _charge(tally, WAITING)
    graph, pair, log = shared.graph, shared.pair, shared.log
    if probe is None:
        merged, accepted, discarded = merge(graph, pair, log, own.replica, own.journal)
    else:
        pause(probe)
        merged, accepted, discarded = inspected_merge(probe, graph, pair, log, own.replica, own.journal)
    if method == ASPD2:
        unlock_writing(shared.control, PAIR_LOCK)
    else:
        unlock(shared.control, PAIR_LOCK)
    _pause(probe)
    tally[ACCEPTED] += accepted
    tally[DISCARDED] += discarded
    _charge(tally, MERGING)
    return merged


@inline
def _await_round(shared: Shared) -> bool:
    return pass_barrier(shared.control, BARRIER, len(shared.tallies), STOP)


@inline
def is_running(shared: Shared) -> bool:
    return load(shared.control, STOP) == 0 and load(shared.queue.cursor, LISTED) > 0


@inline
def _await_turn(shared: Shared, tally: Array, probe: Probe | None) -> int:
    """Wait in line for a core, and return when the turn ends. TURNS_GIVEN starts at the number of cores.

    Workers that outnumber the cores change over between iterations. Left to the system, they would be suspended in
    mid-search while their copies went stale.
    """
    ticket, turn = fetch_add(shared.control, TURNS_ASKED, 1), _TURN_NANOSECONDS
    if probe is not None:
        ticket, turn = ticket - probe.trial[EXTRA_TURNS], probe.trial[TURN]
    while load(shared.control, TURNS_GIVEN) <= ticket and is_running(shared):
        sleep_microseconds(500)  # each waking interrupts a worker that is computing
    _charge(tally, WAITING)
    return tally[CLOCK] + turn


@kernel
def _work(shared: Shared, own: Private, method: int, rank: int, probe: Probe | None) -> None:
    tally = shared.tallies[rank]
    tally[CLOCK] = nanoseconds()
    held, wanted, merged, idle_turns = 0, 1, 0, 0
    turn_ends = 0 if method == SPD else _await_turn(shared, tally, probe)
    while load(shared.control, STOP) == 0:
        if method != SPD and tally[CLOCK] > turn_ends:
            held = trade_sources(shared, own, held, 0, probe)
            fetch_add(shared.control, TURNS_GIVEN, 1)
            turn_ends = _await_turn(shared, tally, probe)
        held = trade_sources(shared, own, held, wanted, probe)
        if method == SPD and not _await_round(shared):  # all have merged
            break
        if load(shared.queue.cursor, LISTED) == 0:
            break
        if held > 0 and not copy_master(shared, own, method, merged, tally, probe):
            break
        if method == SPD and not _await_round(shared):  # all have copied
            break
        if held > 0:
            _charge(tally, WAITING)
            wanted = search_copy(shared, own, held, tally, probe)
            merged = merge_journal(shared, own, method, tally, probe)
            idle_turns = 0
        elif method != SPD:
            while waiting_count(shared.queue) == 0 and is_running(shared):
                idle_turns = back_off(idle_turns)
    _charge(tally, WAITING)


def run_worker(shared: Shared, own: Private, method: int, rank: int) -> None:
    """Work until no surplus is left or STOP is set."""
    shared, probe = attach_probe(shared, rank) if shared.trial[CHECKED] else (shared, None)
    _work(shared, own, method, rank, probe)
