"""A phase as a series of steps, each shared among some lanes: which step comes next, and what a lane does in it.

    DISCHARGE, ... until there have been enough relabels for a global update, which is
    SEED, SCAN, ... OPEN, SCAN, ... until every active node has a rank, then RAISE; and so on until no node is active.

**The phase ends, whatever the races.** A relabel stores a price above one that it has just read, and so above the
node's price at the start of the step. Prices are bounded, so finitely many steps relabel. A race can close a cycle of
admissible slots, round which a surplus could go for ever without a relabel. So the advances between two global updates
are limited too. At that limit the phase ends as DISTURBED, and the driver runs it again on one thread.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Words
from pdflow.kernels.base.atomics import CACHE_LINE, load_relaxed, store_relaxed
from pdflow.kernels.base.hubs import NO_FLOOR
from pdflow.kernels.base.jit import inline
from pdflow.kernels.base.rows import row
from pdflow.kernels.scaling.discharge import discharge
from pdflow.kernels.scaling.graph import STUCK, Working
from pdflow.kernels.scaling.lanes import (
    ADVANCES,
    BACK,
    HIGHEST,
    RELABELS,
    Lane,
    Queue,
    clear,
    deal,
    gather,
    is_dealt,
    length_of,
    new_lanes,
    new_spare,
    peek,
    queue_only,
    total_length,
)
from pdflow.kernels.scaling.update import forget, has_rank_within, open_bucket, raise_prices, scan, seed

# `python -m bench cores` measures these limits on the work of a step.
_SHORT_DISCHARGE, _SHORT_SCAN = 20_000, 2000  # if it leaves threads out, which may have enough to share by then
_LONG_SCAN = 100_000  # by then every active node may have a rank

# How a phase ends, if it is not STUCK; and then the steps.
DONE, DISTURBED, DISCHARGE, SEED, OPEN, SCAN, RAISE = range(7)

# The places in `Phase.plan`.
(
    STEP,  # or how the phase has ended
    LANES,  # how many share it
    _LEVEL,  # the rank that is being scanned
    _WORK_EACH,  # this and the next limit each lane's share
    _RELABELS_EACH,
    _CHECKED_LANE,  # the active nodes before this lane, and before this place in its queue, have a rank
    _CHECKED_PLACE,
    _RACED,  # whether lanes have discharged side by side in this phase
    FAILED,  # a lane sets this if it can't go on
    UPDATES,  # this and the next add up until the driver takes them
    WORK,
    _IS_NARROW,  # whether the step has too few nodes to share
) = range(12)
_HALT = 3 * CACHE_LINE  # the first lane to finish sets this, so that the others stop and all nodes can be dealt again


class Rules(NamedTuple):
    """Only a stress test changes these. `python -m bench cores` measures the defaults."""

    relabels_per_node: float = 1.25  # between global updates
    extra_relabels: int = 64
    least_active: int = 8  # nodes for each lane that shares a discharge
    least_frontier: int = 64  # likewise in a scan
    least_nodes: int = 4096  # likewise in a pass over all the nodes
    advances_per_relabel: int = 64  # the limit at which a phase is DISTURBED


class Phase(NamedTuple):
    lanes: Lane  # each array has a row for each lane
    plan: Words  # `plan_step` writes it. In a step lane 0 counts its work here, and any lane sets FAILED or _HALT
    spare: Indices  # for dealing
    rules: Rules
    most_relabels: int  # between global updates


def new_phase(lanes: int, nodes: int, arcs: int, rules: Rules) -> Phase:
    return Phase(
        lanes=new_lanes(lanes, nodes, arcs),
        plan=np.zeros(2 * _HALT, np.int64),
        spare=new_spare(nodes),
        rules=rules,
        most_relabels=int(rules.relabels_per_node * nodes) + rules.extra_relabels,
    )


def begin_phase(working: Working, phase: Phase) -> None:
    queue_only(phase.lanes.active, np.flatnonzero(working.surplus > 0))
    phase.lanes.words[:, (RELABELS, ADVANCES)] = 0
    phase.plan.fill(0)
    phase.plan[STEP] = DISCHARGE
    working.current[:] = working.first[:-1]
    working.price[:] = 0
    working.floor[:] = NO_FLOOR


@inline
def do_share(working: Working, phase: Phase, rank: int) -> int:
    """Do one lane's share of the step that is planned. Returns about how many slots it scanned."""
    plan, lane = phase.plan, row(phase.lanes, rank)
    step, lanes, level, halt = plan[STEP], plan[LANES], plan[_LEVEL], plan[_HALT:]
    racing = lanes > 1
    if step == DISCHARGE:
        work = discharge(working, lane, plan[_WORK_EACH], plan[_RELABELS_EACH], halt, racing)
    elif step in (OPEN, SCAN):
        if step == OPEN:
            for other in range(rank, len(phase.lanes.words), lanes):  # with the buckets of the lanes that are left out
                open_bucket(working, row(phase.lanes, other), lane.frontier, level)
        work = scan(working, lane, level, plan[_WORK_EACH], halt, racing)
    else:
        begin, end = working.price.size * rank // lanes, working.price.size * (rank + 1) // lanes
        work = end - begin
        if step == SEED:
            seed(working, lane.frontier, begin, end)
        elif not raise_prices(working, level, begin, end):
            work = STUCK
    if work == STUCK:
        store_relaxed(plan, FAILED, 1)
    store_relaxed(halt, 0, 1)
    if rank == 0:
        plan[WORK] += work * lanes
    return work


@inline
def _total(lanes: Lane, counter: int) -> int:
    total = 0
    for rank in range(len(lanes.words)):
        total += lanes.words[rank, counter]
    return total


@inline
def _choose_lanes(plan: Words, items: int, least_each: int, threads: int) -> int:
    plan[_IS_NARROW] = items < 2 * least_each
    plan[LANES] = 1 if plan[_IS_NARROW] else min(items // least_each, threads)
    return plan[LANES]


@inline
def _share_out(queues: Queue, lanes: int, spare: Indices) -> None:
    if lanes == 1:
        gather(queues)
    elif not is_dealt(queues, lanes):
        deal(queues, lanes, spare)


@inline
def _plan_discharge(phase: Phase, threads: int, work: int) -> int:
    plan, active = phase.plan, total_length(phase.lanes.active)
    relabels = phase.most_relabels - _total(phase.lanes, RELABELS)
    if active == 0:
        return DONE
    if plan[_RACED] and _total(phase.lanes, ADVANCES) > phase.rules.advances_per_relabel * phase.most_relabels:
        return DISTURBED
    if relabels <= 0:
        return SEED
    lanes = _choose_lanes(plan, active, phase.rules.least_active, threads)
    plan[_WORK_EACH] = _SHORT_DISCHARGE if plan[_IS_NARROW] or lanes < threads else work
    plan[_RELABELS_EACH] = -(-relabels // lanes)
    plan[_RACED] |= lanes > 1
    return DISCHARGE


@inline
def _all_have_ranks(working: Working, phase: Phase) -> bool:
    """Whether every active node's rank is final. Each call goes on from where the last one stopped."""
    plan = phase.plan
    while plan[_CHECKED_LANE] < len(phase.lanes.words):
        active = row(phase.lanes.active, plan[_CHECKED_LANE])
        while plan[_CHECKED_PLACE] < length_of(active):
            if not has_rank_within(working, peek(active, plan[_CHECKED_PLACE]), plan[_LEVEL]):
                return False
            plan[_CHECKED_PLACE] += 1
        plan[_CHECKED_LANE], plan[_CHECKED_PLACE] = plan[_CHECKED_LANE] + 1, 0
    return True


@inline
def _next_level(lanes: Lane, level: int) -> int:
    """The next rank whose bucket holds a node in any lane, or STUCK."""
    highest = 0
    for rank in range(len(lanes.words)):
        highest = max(highest, lanes.words[rank, HIGHEST])
    for higher in range(level + 1, highest + 1):
        for rank in range(len(lanes.words)):
            if lanes.bucket[rank, higher]:
                return higher
    return STUCK


@inline
def _plan_search(working: Working, phase: Phase, threads: int) -> int:
    plan, frontiers = phase.plan, phase.lanes.frontier
    if _all_have_ranks(working, phase):
        return RAISE
    step, expected = SCAN, total_length(frontiers)
    if expected == 0:  # the next level is taken to be as large as the last
        step, plan[_LEVEL] = OPEN, _next_level(phase.lanes, plan[_LEVEL])
        for rank in range(len(frontiers.cursor)):
            expected += frontiers.cursor[rank, BACK]
            clear(row(frontiers, rank))
    lanes = _choose_lanes(plan, expected, phase.rules.least_frontier, threads)
    plan[_WORK_EACH] = _SHORT_SCAN if plan[_IS_NARROW] or lanes < threads else _LONG_SCAN
    return STUCK if plan[_LEVEL] == STUCK else step


@inline
def plan_step(working: Working, phase: Phase, threads: int, work: int) -> bool:
    """Choose the next step, and give its lanes their nodes. No lane may be at work.

    It uses at most `threads` lanes, and each discharges for at most about `work` slots. False if the phase has ended.
    """
    plan, last = phase.plan, phase.plan[STEP]
    if load_relaxed(plan, FAILED):  # a lane in a race may have seen no residual capacity where some was on its way
        step = DISTURBED if last == DISCHARGE and plan[_RACED] else STUCK
    elif last in (DISCHARGE, RAISE):
        step = _plan_discharge(phase, threads, work)
    else:
        step = _plan_search(working, phase, threads)
    if step in (DISCHARGE, SCAN):
        _share_out(phase.lanes.active if step == DISCHARGE else phase.lanes.frontier, plan[LANES], phase.spare)
    elif step in (SEED, RAISE):
        _choose_lanes(plan, working.price.size, phase.rules.least_nodes, threads)
    if step == SEED:
        plan[_LEVEL] = plan[_CHECKED_LANE] = plan[_CHECKED_PLACE] = 0
        plan[UPDATES] += 1
        for rank in range(len(phase.lanes.words)):
            forget(row(phase.lanes, rank))
    plan[STEP], plan[_HALT] = step, 0
    return step >= DISCHARGE
