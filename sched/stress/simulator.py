"""One process plays all the workers, by running the steps of sched/methods.py in an order that it chooses.

Each step runs whole, as if under its lock. The locks themselves are tested by the stress test's real mode.

Each worker has a virtual clock, and the ready worker with the earliest clock goes next. A step adds to the clock
either a random time, or its measured time plus the wait that its lock would have caused.
"""

from typing import NamedTuple

from pdflow._arrays import Words
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.jitter import random_below
from pdflow.kernels.base.rows import row
from pdflow.kernels.base.system import cpu_nanoseconds, nanoseconds
from pdflow.kernels.primal_dual.surplus_queue import has_work
from pdflow.sched.methods import (
    ASPD1,
    ASPD2,
    CLOCK,
    SPD,
    Private,
    Shared,
    copy_master,
    is_running,
    merge_journal,
    search_copy,
    trade_sources,
)
from pdflow.sched.stress.probe import Probe

TRADE, COPY, SEARCH, MERGE, STEP_KINDS = range(5)
# The places in a worker's row of `Crew.state`.
(
    NEXT,  # its next step
    HELD,  # this and the next two are the variables of the same names in `methods.work`
    WANTED,
    MERGED,
    BARRIERS,  # 1 while it waits at a barrier
    AGE,  # the merges by others since its copy
    READY,  # whether it can take its next step now
    STATE_WORDS,
) = range(8)
QUEUE_FREE, READERS_DONE, WRITER_DONE, LOCK_TIMES = range(4)  # the places in `Crew.lock_time`
MEASURED = 0  # the `spread` that gives each step its measured time instead of a random one
NOBODY = -1


class Crew(NamedTuple):
    """The simulated workers."""

    own: Private  # each array has a row for each worker
    state: Words  # by worker
    clock: Words  # by worker, in virtual nanoseconds
    spent: Words  # by worker and kind of step: the measured nanoseconds, without waits
    lock_time: Words  # when each lock was last released
    oldest_copy: Words  # one word: the greatest AGE at a merge


@inline
def _take_step(shared: Shared, own: Private, state: Words, method: int, tally: Words, probe: Probe) -> None:
    """Take the worker's next step of the four in `methods.work`."""
    if state[NEXT] == TRADE:
        state[HELD] = trade_sources(shared, own, state[HELD], state[WANTED], probe)
    elif state[HELD] == 0:
        pass  # in SPD, a worker without a source still goes through the round
    elif state[NEXT] == COPY:
        copy_master(shared, own, method, state[MERGED], tally, probe)
    elif state[NEXT] == SEARCH:
        state[WANTED] = search_copy(shared, own, state[HELD], tally, probe)
    else:
        state[MERGED] = merge_journal(shared, own, method, tally, probe)
    state[NEXT] = (state[NEXT] + 1) % STEP_KINDS if state[HELD] > 0 or method == SPD else TRADE


@inline
def _end_of_step(lock_time: Words, taken: int, method: int, asked: int, duration: int) -> int:
    """When a step ends, if each lock goes to those who ask for it in order."""
    if taken == TRADE:
        lock_time[QUEUE_FREE] = max(asked, lock_time[QUEUE_FREE]) + duration
        return lock_time[QUEUE_FREE]
    if taken == MERGE or (taken == COPY and method == ASPD1):
        lock_time[WRITER_DONE] = max(asked, lock_time[WRITER_DONE], lock_time[READERS_DONE]) + duration
        return lock_time[WRITER_DONE]
    if taken == COPY and method == ASPD2:
        end = max(asked, lock_time[WRITER_DONE]) + duration
        lock_time[READERS_DONE] = max(lock_time[READERS_DONE], end)
        return end
    return asked + duration


@inline
def _reach_barrier(crew: Crew, rank: int) -> None:
    """Wait at SPD's barrier. The last worker to arrive releases all of them, at the latest of their clocks."""
    crew.state[rank, BARRIERS] += 1
    latest = 0
    for other in range(crew.clock.size):
        if crew.state[other, BARRIERS] < crew.state[rank, BARRIERS]:
            return
        latest = max(latest, crew.clock[other])
    for other in range(crew.clock.size):
        crew.clock[other], crew.state[other, BARRIERS] = latest, 0


@inline
def _age_copies(crew: Crew, merging: int) -> None:
    """Count a merge against every copy that is still to be merged."""
    crew.oldest_copy[0] = max(crew.oldest_copy[0], crew.state[merging, AGE])
    crew.state[merging, AGE] = 0
    for rank in range(crew.clock.size):
        crew.state[rank, AGE] += crew.state[rank, NEXT] >= SEARCH and crew.state[rank, HELD] > 0


@inline
def _choose(shared: Shared, crew: Crew, method: int) -> int:
    """Mark the workers that are ready, and return the next. A search is private, so it need not wait its turn."""
    chosen = searching = NOBODY
    running, work_waits = is_running(shared), has_work(shared.queue)
    for rank in range(crew.clock.size):
        state = crew.state[rank]
        state[READY] = running and (state[BARRIERS] == 0 if method == SPD else state[HELD] > 0 or work_waits)
        if state[READY] and state[NEXT] == SEARCH:
            searching = rank
        elif state[READY] and (chosen == NOBODY or crew.clock[rank] < crew.clock[chosen]):
            chosen = rank
    return chosen if searching == NOBODY else searching


@kernel
def drive(shared: Shared, crew: Crew, probe: Probe, method: int, spread: int, steps: int) -> bool:
    """Take `steps` steps, not counting searches. False once no worker is ready.

    With a `spread`, a step lasts a random power of two below 2**spread, so that some copies grow very old.
    """
    while True:
        rank = _choose(shared, crew, method)
        if rank == NOBODY:
            return False
        state, tally = crew.state[rank], shared.tallies[rank]
        taken = state[NEXT]
        if taken != SEARCH:
            if steps == 0:
                return True
            steps -= 1
        cpu_began = cpu_nanoseconds() if spread == MEASURED else 0
        began = tally[CLOCK] = nanoseconds()
        _take_step(shared, row(crew.own, rank), state, method, tally, probe)
        if spread != MEASURED:
            crew.clock[rank] += 1 << random_below(probe.random, spread)
        elif taken == TRADE or state[HELD] > 0:
            # Both clocks overstate: the first by any time that other programs had the core, the second by the cost
            # of reading it.
            duration = min(nanoseconds() - began, cpu_nanoseconds() - cpu_began)
            crew.spent[rank, taken] += duration
            crew.clock[rank] = _end_of_step(crew.lock_time, taken, method, crew.clock[rank], duration)
        if taken == MERGE and state[HELD] > 0:
            _age_copies(crew, rank)
        elif taken <= COPY and method == SPD:
            _reach_barrier(crew, rank)
