"""A worker's loop in SPD, ASPD1 and ASPD2.

The methods are those of Section 5 of Bertsekas and Castañón, "Parallel Primal-Dual Methods for the Minimum Cost Flow
Problem" (1993). In all three a worker repeats four steps: take sources from the queue, copy the master pair, search on
the copy, and merge the result. They differ in how workers wait for one another:

             To copy                           To merge                 After merging
    SPD      no lock, between two barriers     exclusive lock           wait for all the others
    ASPD1    exclusive lock                    the same lock            go on
    ASPD2    the lock, shared with readers     the lock, as a writer    go on

ASPD2's reader-writer lock is the paper's monitor. As the paper's last paragraph suggests, one copy serves several
iterations. When a global price update is due, the next worker that has no source computes it in place of a search, and
merges it like any iteration.

The worst case is no better than the serial method's. A total surplus of U allows at most U augmenting paths, each
found in O(m log m) time on m arcs, and the searches whose paths are discarded come on top of that.

`probe` belongs to the stress test. In any other solve it is None, and its hooks compile to nothing.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Words
from pdflow.kernels.base.atomics import CACHE_LINE, fetch_add, load
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.residual import Graph, Pair
from pdflow.kernels.base.system import nanoseconds, sleep_microseconds
from pdflow.kernels.primal_dual.iteration import (
    BATCH_WORK,
    RELAXATIONS_PER_NODE,
    WORK,
    Journal,
    clear_journal,
    drain,
    is_full,
    new_journal,
)
from pdflow.kernels.primal_dual.merge import merge
from pdflow.kernels.primal_dual.replica import NEVER_COPIED, Log, Replica, new_replica, refresh
from pdflow.kernels.primal_dual.search import Search, new_search
from pdflow.kernels.primal_dual.surplus_queue import (
    UPDATE,
    SurplusQueue,
    give_back,
    has_work,
    is_finished,
    is_update_due,
    take,
    take_update,
    waiting_count,
)
from pdflow.kernels.primal_dual.update import update_prices
from pdflow.sched.locks import (
    back_off,
    lock,
    lock_reading,
    lock_writing,
    pass_barrier,
    unlock,
    unlock_writing,
)
from pdflow.sched.stress.probe import Probe, adjust_turn, count_update, inspect_copy, inspected_merge, limit_work, pause

SPD, ASPD1, ASPD2 = range(3)
PROCESS_METHODS = {"spd": SPD, "aspd1": ASPD1, "aspd2": ASPD2}

# The places in `Shared.control`, each in a cache line of its own.
PAIR_LOCK, QUEUE_LOCK, BARRIER, STOP, TURNS_ASKED, TURNS_GIVEN, CONTROL_WORDS = range(0, 7 * CACHE_LINE, CACHE_LINE)
# The places in a worker's tally: two counts of paths, the nanoseconds spent on four activities, and when it last
# added to one of those.
ACCEPTED, DISCARDED, SEARCHING, COPYING, MERGING, WAITING, CLOCK = range(7)

# A worker takes at most this many times as many sources as it last served, plus one.
# `python -m bench methods --methods spd aspd1 aspd2` measures it.
_SOURCE_GROWTH = 2
# For workers that outnumber the cores. No benchmark runs that many, but `pdflow speedup --workers` can.
_TURN_NANOSECONDS = 20_000_000
_TURN_POLL_MICROSECONDS = 500  # long, because each waking interrupts a worker that is computing


class Shared(NamedTuple):
    """Everything in shared memory. The master fills it while no worker runs, and writes only STOP while they do."""

    trial: Words  # a stress test's settings, and its findings, which workers write atomically; otherwise all 0
    graph: Graph  # no worker writes it
    pair: Pair  # the master pair; a merging worker writes it, under PAIR_LOCK
    log: Log  # a merging worker writes it, under PAIR_LOCK
    queue: SurplusQueue  # a worker that trades sources writes it, under QUEUE_LOCK
    control: Words  # any worker writes it, by atomic operations
    tallies: Words  # a row for each worker, which alone writes it, under no lock


class Private(NamedTuple):
    """One worker's own memory."""

    replica: Replica
    search: Search
    journal: Journal
    sources: Indices  # at the front, the surplus nodes that it holds


def new_private(nodes: int, slots: int, relax: bool = False) -> Private:
    return Private(
        replica=new_replica(nodes, slots),
        search=new_search(nodes, slots),
        journal=new_journal(nodes, relax),
        sources=np.zeros(BATCH_WORK, np.int64),
    )


def reset_private(own: Private, relax: bool) -> None:
    """Make it ready for another solve of the same size."""
    own.replica.replayed.fill(NEVER_COPIED)
    own.replica.own_nodes.fill(0)
    own.journal.totals.fill(0)
    own.journal.relaxations_left.fill(RELAXATIONS_PER_NODE * relax)


# How the three methods guard the master pair. Each wait returns False if the solve is stopped first.


@inline
def _lock_to_copy(control: Words, method: int) -> bool:
    if method == ASPD1:
        return lock(control, PAIR_LOCK, STOP)
    if method == ASPD2:
        return lock_reading(control, PAIR_LOCK, STOP)
    return True  # in SPD, the barriers keep merges away


@inline
def _unlock_after_copy(control: Words, method: int) -> None:
    if method != SPD:
        unlock(control, PAIR_LOCK)


@inline
def _lock_to_merge(control: Words, method: int) -> bool:
    if method == ASPD2:
        return lock_writing(control, PAIR_LOCK, STOP)
    return lock(control, PAIR_LOCK, STOP)


@inline
def _unlock_after_merge(control: Words, method: int) -> None:
    if method == ASPD2:
        unlock_writing(control, PAIR_LOCK)
    else:
        unlock(control, PAIR_LOCK)


@inline
def _await_all(shared: Shared) -> bool:
    """SPD's barrier."""
    return pass_barrier(shared.control, BARRIER, len(shared.tallies), STOP)


# The four steps, which are the same in all three methods.


@inline
def _charge(tally: Words, activity: int) -> None:
    """Add the time since the last charge to `activity`."""
    now = nanoseconds()
    tally[activity] += now - tally[CLOCK]
    tally[CLOCK] = now


@inline
def trade_sources(shared: Shared, own: Private, held: int, wanted: int, probe: Probe | None) -> int:
    """Give back the sources held, and take up to `wanted`, leaving the other workers their share. Returns how many.

    It takes the global update instead, if that is due.

    This reads surpluses without PAIR_LOCK. No source is lost by that: a worker whose merge gives a node a surplus
    offers that node to the queue in its own next trade.
    """
    queue = shared.queue
    pause(probe)
    if not lock(shared.control, QUEUE_LOCK, STOP):
        return 0
    pause(probe)
    if held > 0:
        give_back(queue, shared.graph, shared.pair.surplus, own.sources[:held], own.journal)
    if wanted > 0 and is_update_due(queue):
        taken, own.sources[0] = 1, take_update(queue)
    else:
        taken = min(wanted, -(-waiting_count(queue) // len(shared.tallies)))
        for place in range(taken):
            own.sources[place] = take(queue)
    unlock(shared.control, QUEUE_LOCK)
    pause(probe)
    return taken


@inline
def copy_master(shared: Shared, own: Private, method: int, merged: int, tally: Words, probe: Probe | None) -> bool:
    """Bring the worker's copy of the master pair up to date. False if the solve was stopped first."""
    pause(probe)
    if not _lock_to_copy(shared.control, method):
        return False
    _charge(tally, WAITING)
    refresh(shared.graph, shared.pair, shared.log, own.replica, own.journal, merged)
    inspect_copy(probe, shared.graph, shared.pair, own.replica.pair)
    _unlock_after_copy(shared.control, method)
    pause(probe)
    _charge(tally, COPYING)
    return True


@inline
def search_copy(shared: Shared, own: Private, held: int, tally: Words, probe: Probe | None) -> int:
    """Iterate on the copy. Returns how many sources would fill a journal, judging by these searches."""
    clear_journal(own.journal)
    limit_work(probe, own.journal)
    if own.sources[0] == UPDATE and not is_full(own.journal):
        update_prices(shared.graph, own.replica.pair, own.search, own.journal, shared.queue, shared.control[STOP:])
        count_update(probe)
        _charge(tally, SEARCHING)
        return 1
    served = 0
    while served < held and not is_full(own.journal):
        if drain(shared.graph, own.replica.pair, own.search, own.journal, own.sources[served]):
            fetch_add(shared.control, STOP, 1)  # infeasible: the master works out the certificate
            break
        served += 1
    _charge(tally, SEARCHING)
    enough = served * BATCH_WORK // max(own.journal.totals[WORK], 1)
    return min(max(enough, 1), _SOURCE_GROWTH * served + 1, BATCH_WORK)


@inline
def merge_journal(shared: Shared, own: Private, method: int, tally: Words, probe: Probe | None) -> int:
    """Merge the worker's iterations into the master pair. Returns how many entries' prices were merged."""
    pause(probe)
    if not _lock_to_merge(shared.control, method):
        return 0
    _charge(tally, WAITING)
    graph, pair, log = shared.graph, shared.pair, shared.log
    if probe is None:
        merged, accepted, discarded = merge(graph, pair, log, own.replica, own.journal)
    else:
        merged, accepted, discarded = inspected_merge(probe, graph, pair, log, own.replica, own.journal)
    _unlock_after_merge(shared.control, method)
    pause(probe)
    tally[ACCEPTED] += accepted
    tally[DISCARDED] += discarded
    _charge(tally, MERGING)
    return merged


# The loop.


@inline
def is_running(shared: Shared) -> bool:
    return load(shared.control, STOP) == 0 and not is_finished(shared.queue)


@inline
def _await_turn(shared: Shared, tally: Words, probe: Probe | None) -> int:
    """Wait in line for a core. Returns the time at which this turn will end.

    This is not in the paper. Asynchronous workers that outnumber the cores change over between iterations. Otherwise
    the system would suspend them in mid-search, and their copies would go stale. TURNS_GIVEN starts at the number of
    cores, so with enough cores nobody waits.
    """
    ticket, turn = adjust_turn(probe, fetch_add(shared.control, TURNS_ASKED, 1), _TURN_NANOSECONDS)
    while load(shared.control, TURNS_GIVEN) <= ticket and is_running(shared):
        sleep_microseconds(_TURN_POLL_MICROSECONDS)
    _charge(tally, WAITING)
    return tally[CLOCK] + turn


@kernel
def work(shared: Shared, own: Private, method: int, rank: int, probe: Probe | None) -> None:
    """Be worker number `rank` until no surplus is left or STOP is set."""
    tally = shared.tallies[rank]
    tally[CLOCK] = nanoseconds()
    held, wanted, merged, idle_polls = 0, 1, 0, 0
    turn_ends = 0 if method == SPD else _await_turn(shared, tally, probe)
    while load(shared.control, STOP) == 0:
        if method != SPD and tally[CLOCK] > turn_ends:  # let a waiting worker have the core
            held = trade_sources(shared, own, held, 0, probe)
            fetch_add(shared.control, TURNS_GIVEN, 1)
            turn_ends = _await_turn(shared, tally, probe)
        held = trade_sources(shared, own, held, wanted, probe)
        if method == SPD and not _await_all(shared):  # all have merged
            break
        if is_finished(shared.queue):
            break
        if held > 0 and not copy_master(shared, own, method, merged, tally, probe):
            break
        if method == SPD and not _await_all(shared):  # all have copied
            break
        if held > 0:
            _charge(tally, WAITING)
            wanted = search_copy(shared, own, held, tally, probe)
            merged = merge_journal(shared, own, method, tally, probe)
            idle_polls = 0
        elif method != SPD:  # other workers hold all the sources
            while not has_work(shared.queue) and is_running(shared):
                idle_polls = back_off(idle_polls)
    _charge(tally, WAITING)
