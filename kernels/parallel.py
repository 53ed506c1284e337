"""A worker's loop in SPD, ASPD1 and ASPD2: take sources, copy the master pair, search, merge."""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.atomics import fetch_add, load, nanoseconds, sleep_microseconds
from pdflow.kernels.iteration import BATCH_WORK, WORK, Journal, clear_journal, drain, new_journal
from pdflow.kernels.jit import Array, inline, kernel
from pdflow.kernels.locks import (
    CACHE_LINE,
    back_off,
    lock,
    lock_reading,
    lock_writing,
    pass_barrier,
    unlock,
    unlock_writing,
)
from pdflow.kernels.merge import merge
from pdflow.kernels.replica import Log, Replica, new_replica, refresh
from pdflow.kernels.residual import Graph, Pair
from pdflow.kernels.search import Search, new_search
from pdflow.kernels.surplus_queue import LISTED, SurplusQueue, give_back, offer_pushed, take, waiting_count

SPD, ASPD1, ASPD2 = range(3)
PAIR_LOCK, QUEUE_LOCK, BARRIER, STOP, TURNS_ASKED, TURNS_GIVEN, CONTROL_WORDS = range(0, 7 * CACHE_LINE, CACHE_LINE)
_TURN_NANOSECONDS = 20_000_000
# A worker's tally: two counts, four times in nanoseconds, and the clock at the end of the last of them.
ACCEPTED, DISCARDED, SEARCHING, COPYING, MERGING, WAITING, CLOCK = range(7)


class Shared(NamedTuple):
    """Everything in shared memory. The master fills it before the workers start."""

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
    sources = np.empty(BATCH_WORK, np.int64)
    return Private(new_replica(nodes, slots), new_search(nodes, slots), new_journal(nodes, relax), sources)


@inline
def _charge(tally: Array, activity: int) -> None:
    now = nanoseconds()
    tally[activity] += now - tally[CLOCK]
    tally[CLOCK] = now


@inline
def _trade_sources(shared: Shared, own: Private, held: int, wanted: int) -> int:
    """Give back the sources held, and take up to `wanted`, leaving the other workers their share."""
    queue = shared.queue
    lock(shared.control, QUEUE_LOCK)
    if held > 0:
        offer_pushed(queue, shared.graph, shared.pair.surplus, own.journal)
    for source in own.sources[:held]:
        give_back(queue, shared.pair.surplus, source)
    taken = min(wanted, -(-waiting_count(queue) // len(shared.tallies)))
    for place in range(taken):
        own.sources[place] = take(queue)
    unlock(shared.control, QUEUE_LOCK)
    return taken


@inline
def _copy(shared: Shared, own: Private, method: int, merged: int, tally: Array) -> None:
    if method == ASPD1:
        lock(shared.control, PAIR_LOCK)
    elif method == ASPD2:
        lock_reading(shared.control, PAIR_LOCK)
    _charge(tally, WAITING)
    refresh(shared.graph, shared.pair, shared.log, own.replica, own.journal, merged)
    if method != SPD:  # whose barriers keep writers away
        unlock(shared.control, PAIR_LOCK)
    _charge(tally, COPYING)


@inline
def _search(shared: Shared, own: Private, held: int, tally: Array) -> int:
    """Iterate on the copy. Returns how many sources would fill a journal, judging by these searches."""
    clear_journal(own.journal)
    served = 0
    while served < held and own.journal.totals[WORK] < BATCH_WORK:
        if drain(shared.graph, own.replica.pair, own.search, own.journal, own.sources[served]):
            fetch_add(shared.control, STOP, 1)  # infeasible: the master works out the certificate
            break
        served += 1
    _charge(tally, SEARCHING)
    return min(max(served * BATCH_WORK // max(own.journal.totals[WORK], 1), 1), 2 * served + 1, BATCH_WORK)


@inline
def _merge(shared: Shared, own: Private, method: int, tally: Array) -> int:
    if method == ASPD2:
        lock_writing(shared.control, PAIR_LOCK)
    else:
        lock(shared.control, PAIR_LOCK)
    _charge(tally, WAITING)
    merged, accepted, discarded = merge(shared.graph, shared.pair, shared.log, own.replica, own.journal)
    if method == ASPD2:
        unlock_writing(shared.control, PAIR_LOCK)
    else:
        unlock(shared.control, PAIR_LOCK)
    tally[ACCEPTED] += accepted
    tally[DISCARDED] += discarded
    _charge(tally, MERGING)
    return merged


@inline
def _await_round(shared: Shared) -> bool:
    return pass_barrier(shared.control, BARRIER, len(shared.tallies), STOP)


@inline
def _is_running(shared: Shared) -> bool:
    return load(shared.control, STOP) == 0 and load(shared.queue.cursor, LISTED) > 0


@inline
def _await_turn(shared: Shared, tally: Array) -> int:
    """Wait in line for a core, and return when the turn ends. TURNS_GIVEN starts at the number of cores.

    Workers that outnumber the cores change over between iterations. Left to the system, they would be suspended in
    mid-search while their copies went stale.
    """
    ticket = fetch_add(shared.control, TURNS_ASKED, 1)
    while load(shared.control, TURNS_GIVEN) <= ticket and _is_running(shared):
        sleep_microseconds(500)  # each waking interrupts a worker that is computing
    _charge(tally, WAITING)
    return tally[CLOCK] + _TURN_NANOSECONDS


@kernel
def run_worker(shared: Shared, own: Private, method: int, rank: int) -> None:
    """Work until no surplus is left or STOP is set."""
    tally = shared.tallies[rank]
    tally[CLOCK] = nanoseconds()
    held, wanted, merged, idle_turns = 0, 1, 0, 0
    turn_ends = 0 if method == SPD else _await_turn(shared, tally)
    while load(shared.control, STOP) == 0:
        if method != SPD and tally[CLOCK] > turn_ends:
            held = _trade_sources(shared, own, held, 0)
            fetch_add(shared.control, TURNS_GIVEN, 1)
            turn_ends = _await_turn(shared, tally)
        held = _trade_sources(shared, own, held, wanted)
        if method == SPD and not _await_round(shared):  # all have merged
            break
        if load(shared.queue.cursor, LISTED) == 0:
            break
        if held > 0:
            _copy(shared, own, method, merged, tally)
        if method == SPD and not _await_round(shared):  # all have copied
            break
        if held > 0:
            _charge(tally, WAITING)
            wanted = _search(shared, own, held, tally)
            merged = _merge(shared, own, method, tally)
            idle_turns = 0
        elif method != SPD:
            while waiting_count(shared.queue) == 0 and _is_running(shared):
                idle_turns = back_off(idle_turns)
    _charge(tally, WAITING)
