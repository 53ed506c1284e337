"""Runs the primal-dual methods on a prepared problem, in this process or on a pool of workers."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pdflow._errors import WorkerError
from pdflow._resume import Start
from pdflow._solution import WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.methods import Outcome
from pdflow._solver.prepare import Problem, too_much_flow
from pdflow.kernels.base.limits import START_PRICE_LIMIT
from pdflow.kernels.base.residual import build_graph, load_flow, read_flow
from pdflow.kernels.primal_dual.iteration import new_journal
from pdflow.kernels.primal_dual.search import new_search
from pdflow.kernels.primal_dual.serial import run_serial
from pdflow.kernels.primal_dual.surplus_queue import LISTED, fill_queue
from pdflow.sched.layout import private_state
from pdflow.sched.methods import ACCEPTED, DISCARDED, PARALLEL_METHODS, SEARCHING, WAITING, Shared

if TYPE_CHECKING:
    from pdflow.sched.pool import Pool

_SLOTS_BETWEEN_POLLS = 1_000_000  # up to some tens of milliseconds, when few are in the cache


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


def _poll(state: Shared, call: Call) -> Callable[[], bool]:
    """`call.keep_going`, reporting the share of the present surplus that has been routed."""
    if call.progress is None:
        return call.keep_going
    surplus = state.pair.surplus
    total = max(int(surplus.clip(0).sum()), 1)
    return lambda: call.keep_going(1 - int(surplus.clip(0).sum()) / total)


def solve_serially(problem: Problem, start: Start | None, relax: bool, call: Call, budget: float = math.inf) -> Outcome:
    """Stops unfinished once about `budget` nodes have been settled."""
    if not call.keep_going() and start is not None:  # loading a large network would only delay the stop
        return Outcome(method="pd", flow=start.flow, price=start.price, finished=False, per_worker=(WorkerStats(),))
    nodes, arcs = problem.supply.size, problem.tail.size
    state = private_state(nodes, arcs)
    load_state(state, problem, start)
    search, journal = new_search(nodes, 2 * arcs), new_journal(nodes, relax)
    work = int(min(_SLOTS_BETWEEN_POLLS * nodes / (2 * arcs + nodes + 1), budget)) + 1
    keep_going, began = _poll(state, call), call.seconds
    augmentations = stranded = 0
    while state.queue.cursor[LISTED] and not stranded and budget > 0 and keep_going():
        count, settled, stranded = run_serial(state.graph, state.pair, state.queue, search, journal, work)
        augmentations += count
        budget -= settled
    stats = WorkerStats(accepted=augmentations, searching=call.seconds - began)
    finished = not state.queue.cursor[LISTED]
    flow, price, _ = unload_state(state)
    nodes_stranded = search.settled[:stranded] if stranded else None
    return Outcome(method="pd", flow=flow, price=price, finished=finished, per_worker=(stats,), stranded=nodes_stranded)


def _allocate(pool: "Pool", problem: Problem, method: str) -> Shared:
    try:
        return pool.allocate(problem.supply.size, problem.tail.size)
    except OSError as error:
        pool.close()
        advice = 'enlarge /dev/shm (in Docker, with --shm-size), or use "auto", which needs none'
        raise WorkerError(f"{method} could not get shared memory ({error}): {advice}") from error


def _run_workers(
    pool: "Pool", problem: Problem, start: Start | None, method: str, relax: bool, call: Call
) -> tuple[Outcome, bool]:
    """What the workers reached, and whether they stopped of their own accord."""
    from pdflow.sched.master import run_workers  # a serial solve imports nothing about processes
    from pdflow.sched.process import WorkerDied

    def reload() -> None:
        load_state(state, problem, unload_state(state))

    state = _allocate(pool, problem, method)
    load_state(state, problem, start)
    try:
        ending = run_workers(pool, state, PARALLEL_METHODS[method], relax, _poll(state, call), repair=reload)
    except WorkerDied as death:
        raise WorkerError(str(death)) from None
    per_worker = tuple(
        WorkerStats(tally[ACCEPTED], tally[DISCARDED], *(time / 1e9 for time in tally[SEARCHING : WAITING + 1]))
        for tally in ending.tallies.tolist()
    )
    reached, ended = unload_state(state), not ending.stopped_early
    finished = ended and not state.queue.cursor[LISTED]
    return Outcome(method, reached.flow, reached.price, finished, per_worker), ended


def solve_on_pool(pool: "Pool", problem: Problem, start: Start | None, method: str, relax: bool, call: Call) -> Outcome:
    try:
        outcome, ended = _run_workers(pool, problem, start, method, relax, call)
    finally:
        pool.trim()
    if outcome.finished or not ended:
        return outcome
    # A worker found no path. The verdict on that comes from the master pair alone.
    verdict = solve_serially(problem, Start(outcome.flow, outcome.price), False, call)
    return verdict._replace(method=method, per_worker=outcome.per_worker)
