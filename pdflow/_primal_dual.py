"""Runs the primal-dual methods on a prepared problem, in this process or on a pool of workers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdflow._errors import WorkerError
from pdflow._prepare import Problem, too_much_flow
from pdflow._solution import WorkerStats
from pdflow._watch import Watch
from pdflow.kernels.iteration import new_journal
from pdflow.kernels.jit import Array
from pdflow.kernels.parallel import ACCEPTED, ASPD1, ASPD2, DISCARDED, SEARCHING, SPD, WAITING, Shared
from pdflow.kernels.residual import START_PRICE_LIMIT, build_graph, load_flow, read_flow
from pdflow.kernels.search import new_search
from pdflow.kernels.serial import run_serial
from pdflow.kernels.surplus_queue import LISTED, fill_queue
from pdflow.sched.layout import private_state
from pdflow.sched.pool import Pool, WorkerDied

PARALLEL_METHODS = {"spd": SPD, "aspd1": ASPD1, "aspd2": ASPD2}
_SLOTS_BETWEEN_POLLS = 4_000_000  # some tens of milliseconds
_MOST_ATTEMPTS = 4


class Start(NamedTuple):
    """Any flow and any prices."""

    flow: Array
    price: Array
    resumes: bool = False  # it is where an earlier solve ran out of time


@dataclass
class Outcome:
    """A pair that satisfies slackness. It is optimal if `finished`."""

    flow: Array
    price: Array
    finished: bool
    per_worker: tuple[WorkerStats, ...]
    stranded: Array | None = None  # nodes that prove the problem infeasible


def _load(state: Shared, problem: Problem, start: Start | None) -> None:
    build_graph(state.graph, problem.tail, problem.head, problem.cost)
    cold = Start(np.zeros(problem.tail.size, np.int64), problem.price)
    for flow, price, _ in (cold,) if start is None else (start, cold):  # a wild start may saturate too much
        np.minimum(np.maximum(price, -START_PRICE_LIMIT), START_PRICE_LIMIT, out=state.pair.price)
        state.pair.surplus[:] = problem.supply
        if load_flow(state.graph, state.pair, problem.capacity, flow):
            fill_queue(state.queue, state.pair.surplus)
            return
    raise too_much_flow()


def _unload(state: Shared) -> Start:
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
    nodes, arcs = problem.supply.size, problem.tail.size
    state = private_state(nodes, arcs)
    _load(state, problem, start)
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
    flow, price, _ = _unload(state)
    return Outcome(flow, price, finished, (stats,), search.settled[:stranded] if stranded else None)


def _run_workers(pool: Pool, problem: Problem, start: Start | None, method: str, relax: bool, watch: Watch) -> Shared:
    for _ in range(_MOST_ATTEMPTS):
        try:
            state = pool.allocate(problem.supply.size, problem.tail.size)
        except OSError as error:
            raise WorkerError(f'{method} needs shared memory ({error}): enlarge /dev/shm, or use "pd"') from error
        _load(state, problem, start)
        try:
            pool.run(state, PARALLEL_METHODS[method], relax, _poll(state, watch))
            return state
        except WorkerDied as error:  # perhaps in mid-merge, but loading makes a valid pair of any start
            death, start = error, _unload(state)
    raise WorkerError(f"workers died {_MOST_ATTEMPTS} times in one solve; the last time, {death}")


def solve_on_pool(pool: Pool, problem: Problem, start: Start | None, method: str, relax: bool, watch: Watch) -> Outcome:
    state = _run_workers(pool, problem, start, method, relax, watch)
    pair = _unload(state)
    per_worker = tuple(
        WorkerStats(tally[ACCEPTED], tally[DISCARDED], *(time / 1e9 for time in tally[SEARCHING : WAITING + 1]))
        for tally in state.tallies.tolist()
    )
    if not state.queue.cursor[LISTED]:
        return Outcome(pair.flow, pair.price, True, per_worker)
    # Time ran out, or a worker found no path. The verdict on that comes from the master pair alone.
    outcome = solve_serially(problem, pair, False, watch)
    outcome.per_worker = per_worker
    return outcome
