"""Runs the primal-dual methods on a prepared problem, in this process or on a pool of workers."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pdflow._errors import WorkerError
from pdflow._resume import Start
from pdflow._solution import WorkerStats
from pdflow._solver.call import Watch
from pdflow._solver.prepare import Problem, too_much_flow
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.residual import START_PRICE_LIMIT, build_graph, load_flow, read_flow
from pdflow.kernels.primal_dual.iteration import new_journal
from pdflow.kernels.primal_dual.search import new_search
from pdflow.kernels.primal_dual.serial import run_serial
from pdflow.kernels.primal_dual.surplus_queue import LISTED, fill_queue
from pdflow.sched.layout import private_state
from pdflow.sched.methods import ACCEPTED, ASPD1, ASPD2, DISCARDED, SEARCHING, SPD, WAITING, Shared

if TYPE_CHECKING:
    from pdflow.sched.pool import Pool

PARALLEL_METHODS = {"spd": SPD, "aspd1": ASPD1, "aspd2": ASPD2}
_SLOTS_BETWEEN_POLLS = 1_000_000  # up to some tens of milliseconds, when few are in the cache
_MOST_DEATHS = 4


@dataclass
class Outcome:
    """The flow and prices that a method reached. They are optimal if `finished`."""

    flow: Array
    price: Array
    finished: bool
    per_worker: tuple[WorkerStats, ...]
    stranded: Array | None = None  # nodes that prove the problem infeasible


def load_state(state: Shared, problem: Problem, start: Start | None) -> None:
    build_graph(state.graph, problem.tail, problem.head, problem.cost)
    cold = Start(np.zeros(problem.tail.size, np.int64), problem.price)
    for flow, price, _ in (cold,) if start is None else (start, cold):  # a wild start may saturate too much
        np.minimum(np.maximum(price, -START_PRICE_LIMIT), START_PRICE_LIMIT, out=state.pair.price)
        state.pair.surplus[:] = problem.supply
        if load_flow(state.graph, state.pair, problem.capacity, flow):
            fill_queue(state.queue, state.pair.surplus)
            return
    raise too_much_flow()


def unload_state(state: Shared) -> Start:
    flow = np.empty(state.graph.forward.size, np.int64)
    read_flow(state.graph, state.pair, flow)
    return Start(flow, state.pair.price.copy())


def _poll(state: Shared, watch: Watch) -> Callable[[], bool]:
    """`watch.keep_going`, reporting the share of the present surplus that has been routed."""
    if watch.progress is None:
        return watch.keep_going
    surplus = state.pair.surplus
    total = max(int(surplus.clip(0).sum()), 1)
    return lambda: watch.keep_going(1 - int(surplus.clip(0).sum()) / total)


def solve_serially(
    problem: Problem, start: Start | None, relax: bool, watch: Watch, budget: float = math.inf
) -> Outcome:
    """Stops unfinished once about `budget` nodes have been settled."""
    if not watch.keep_going() and start is not None:  # loading a large network would only delay the stop
        return Outcome(start.flow, start.price, False, (WorkerStats(),))
    nodes, arcs = problem.supply.size, problem.tail.size
    state = private_state(nodes, arcs)
    load_state(state, problem, start)
    search, journal = new_search(nodes, 2 * arcs), new_journal(nodes, relax)
    work = int(min(_SLOTS_BETWEEN_POLLS * nodes / (2 * arcs + nodes + 1), budget)) + 1
    keep_going, began = _poll(state, watch), watch.seconds
    augmentations = stranded = 0
    while state.queue.cursor[LISTED] and not stranded and budget > 0 and keep_going():
        count, settled, stranded = run_serial(state.graph, state.pair, state.queue, search, journal, work)
        augmentations += count
        budget -= settled
    stats = WorkerStats(accepted=augmentations, searching=watch.seconds - began)
    finished = not state.queue.cursor[LISTED]
    flow, price, _ = unload_state(state)
    return Outcome(flow, price, finished, (stats,), search.settled[:stranded] if stranded else None)


def _allocate(pool: "Pool", problem: Problem, method: str) -> Shared:
    try:
        return pool.allocate(problem.supply.size, problem.tail.size)
    except OSError as error:
        pool.close()
        advice = 'enlarge /dev/shm (in Docker, with --shm-size), or use "auto", which needs none'
        raise WorkerError(f"{method} could not get shared memory ({error}): {advice}") from error


def _run_workers(
    pool: "Pool", problem: Problem, start: Start | None, method: str, relax: bool, watch: Watch
) -> tuple[Outcome, bool]:
    """What the workers reached, and whether they stopped of their own accord."""
    from pdflow.sched.process import WorkerDied  # a serial solve imports nothing about processes

    state = _allocate(pool, problem, method)
    load_state(state, problem, start)
    keep_going, tallies = _poll(state, watch), np.zeros_like(state.tallies)
    for deaths in itertools.count(1):
        try:
            ended = pool.run(state, PARALLEL_METHODS[method], relax, keep_going)
            break
        except WorkerDied as death:  # perhaps in mid-merge, but loading makes a valid pair of any start
            if deaths == _MOST_DEATHS:
                raise WorkerError(f"workers were lost {deaths} times in one solve; the last time, {death}") from None
            tallies += state.tallies
            load_state(state, problem, unload_state(state))
    per_worker = tuple(
        WorkerStats(tally[ACCEPTED], tally[DISCARDED], *(time / 1e9 for time in tally[SEARCHING : WAITING + 1]))
        for tally in (tallies + state.tallies).tolist()
    )
    flow, price, _ = unload_state(state)
    return Outcome(flow, price, ended and not state.queue.cursor[LISTED], per_worker), ended


def solve_on_pool(
    pool: "Pool", problem: Problem, start: Start | None, method: str, relax: bool, watch: Watch
) -> Outcome:
    try:
        outcome, ended = _run_workers(pool, problem, start, method, relax, watch)
    finally:
        pool.trim()
    if outcome.finished or not ended:
        return outcome
    # A worker found no path. The verdict on that comes from the master pair alone.
    verdict = solve_serially(problem, Start(outcome.flow, outcome.price), False, watch)
    verdict.per_worker = outcome.per_worker
    return verdict
