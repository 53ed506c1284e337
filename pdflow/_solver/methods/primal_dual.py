"""Runs the primal-dual methods on a prepared problem, in this process or on a pool of workers.

They are those of Bertsekas and Castañón, "Parallel Primal-Dual Methods for the Minimum Cost Flow Problem" (1993).
With m arcs and a total surplus of U at the start, the serial method takes O(U m log m) time. The parallel methods
have no better bound. The loops are in kernels/primal_dual/serial.py and sched/methods.py.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pdflow._arrays import Words
from pdflow._errors import WorkerError
from pdflow._resume import Start
from pdflow._solution import WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.methods import Outcome
from pdflow._solver.passes import frozen, load_pair
from pdflow._solver.prepare import TooMuchFlow
from pdflow.kernels.base.adjacency import sweep
from pdflow.kernels.base.checks import totals
from pdflow.kernels.base.limits import START_PRICE_LIMIT
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.residual import Loading, read_flow
from pdflow.kernels.primal_dual.iteration import new_journal
from pdflow.kernels.primal_dual.search import new_search
from pdflow.kernels.primal_dual.serial import run_serial
from pdflow.kernels.primal_dual.surplus_queue import LISTED, NEVER, fill_queue
from pdflow.sched.layout import private_state
from pdflow.sched.methods import ACCEPTED, COPYING, DISCARDED, MERGING, PROCESS_METHODS, SEARCHING, WAITING, Shared
from pdflow.sched.team import ALONE, Team

if TYPE_CHECKING:
    from pdflow.sched.pool import Pool

# The serial method does about this much work between polls, in slots. That takes up to some tens of milliseconds, when
# few of them are in the processor's cache. `python -m bench service stops` measures it.
_WORK_BETWEEN_POLLS = 600_000
# Searches settle this many times as many nodes as there are between two global updates.
# `python -m bench cores primal-dual` measures it.
_SWEEPS_BETWEEN_UPDATES = 1.5
# Of a budget: the first few searches say too little about the rest. `python -m bench workloads` measures it.
_SHARE_BEFORE_FORECAST = 1 / 32


class SurplusOverflow(TooMuchFlow):
    """Filling every arc whose reduced cost is negative, as these methods begin by doing, moves too much flow."""


def update_interval(problem: Problem, price_updates: bool) -> int:
    return int(_SWEEPS_BETWEEN_UPDATES * problem.supply.size) + 1 if price_updates else NEVER


def load_state(state: Shared, problem: Problem, start: Start | None, interval: int, team: Team = ALONE) -> None:
    """Fill the graph, the pair and the queue. A `start` whose surpluses would overflow gives way to a cold one."""
    cold = Start(flow=np.zeros(problem.tail.size, np.int64), price=problem.price)
    for attempt in (cold,) if start is None else (start, cold):
        np.minimum(np.maximum(attempt.price, -START_PRICE_LIMIT), START_PRICE_LIMIT, out=state.pair.price)
        state.pair.surplus[:] = problem.supply
        arcs = Loading(
            tail=problem.tail, head=problem.head, cost=problem.cost, capacity=problem.capacity, flow=attempt.flow
        )
        if load_pair(state.graph, state.pair, arcs, team):
            fill_queue(state.queue, state.pair.surplus, interval)
            return
    raise SurplusOverflow


def unload_state(state: Shared, team: Team = ALONE) -> Start:
    """Copies of the pair's flow and prices."""
    flow = np.empty(state.graph.forward.size, np.int64)
    team.split(read_flow, flow.size, state.graph, state.pair, flow)
    return Start(flow=flow, price=state.pair.price.copy())


def worker_stats(tallies: Words) -> tuple[WorkerStats, ...]:
    """Each worker's tally, with its nanoseconds turned into seconds."""
    return tuple(
        WorkerStats(
            accepted=tally[ACCEPTED],
            discarded=tally[DISCARDED],
            searching=tally[SEARCHING] / 1e9,
            copying=tally[COPYING] / 1e9,
            merging=tally[MERGING] / 1e9,
            waiting=tally[WAITING] / 1e9,
        )
        for tally in tallies.tolist()
    )


def _surplus_left(state: Shared) -> int:
    return totals(frozen(state.pair.surplus))[0]


def _poll(state: Shared, call: Call) -> Callable[[], bool]:
    """`call.keep_going`, reporting the share of the present surplus that has been routed."""
    if call.progress is None:
        return call.keep_going
    total = max(_surplus_left(state), 1)
    return lambda: call.keep_going(1 - _surplus_left(state) / total)


class _Forecast:
    """Judges from the pace of a serial solve whether it will end within a budget."""

    def __init__(self, state: Shared, budget: float) -> None:
        self._state, self._budget = state, budget
        self._history = [(0, _surplus_left(state))]  # the work done, and the surplus that was then left

    def allows(self, work: int) -> bool:
        """Note some more work. The rest is taken to go at the pace of the last two thirds of the work so far."""
        spent, left = self._history[-1][0] + work, _surplus_left(self._state)
        spent_before, left_before = self._history[len(self._history) // 3]
        self._history.append((spent, left))
        rest = (spent - spent_before) * left / max(left_before - left, 1)
        return spent < self._budget * _SHARE_BEFORE_FORECAST or spent + rest <= self._budget


def solve_serially(
    problem: Problem, start: Start | None, relax: bool, call: Call, most_sweeps: int | None = None
) -> Outcome:
    """Run `pd`. It stops unfinished once it seems likely to take more work than `most_sweeps` of the network."""
    if not call.keep_going() and start is not None:  # loading a large network would only delay the stop
        return Outcome(method="pd", flow=start.flow, price=start.price, finished=False, per_worker=(WorkerStats(),))
    nodes, arcs = problem.supply.size, problem.tail.size
    state = private_state(nodes, arcs)
    load_state(state, problem, start, update_interval(problem, call.price_updates), call.team)
    search, journal, held = new_search(nodes, 2 * arcs), new_journal(nodes, relax), np.zeros(1, np.int64)
    forecast = most_sweeps and _Forecast(state, most_sweeps * sweep(arcs, nodes))
    stint = min(sweep(arcs, nodes), _WORK_BETWEEN_POLLS) if forecast else _WORK_BETWEEN_POLLS
    keep_going, began = _poll(state, call), call.seconds
    augmentations = stranded = 0
    while state.queue.cursor[LISTED] and not stranded and keep_going():
        count, work, stranded = run_serial(state.graph, state.pair, state.queue, search, journal, held, stint)
        augmentations += count
        if forecast and not forecast.allows(work):
            break
    stats = WorkerStats(accepted=augmentations, searching=call.seconds - began)
    reached = unload_state(state, call.team)
    return Outcome(
        method="pd",
        flow=reached.flow,
        price=reached.price,
        finished=not state.queue.cursor[LISTED],
        per_worker=(stats,),
        stranded=search.settled[:stranded] if stranded else None,
    )


def _allocate(pool: "Pool", problem: Problem, method: str) -> Shared:
    try:
        return pool.allocate(problem.supply.size, problem.tail.size)
    except OSError as error:
        pool.close()
        advice = 'free some memory or enlarge /dev/shm, or use "auto", which needs none'
        raise WorkerError(f"{method} could not get shared memory ({error}): {advice}") from error


def _run_workers(
    pool: "Pool", problem: Problem, start: Start | None, method: str, relax: bool, call: Call
) -> tuple[Outcome, bool]:
    """What the workers reached, and whether they stopped of their own accord."""
    from pdflow.sched.master import run_workers  # a serial solve imports nothing about processes
    from pdflow.sched.process import WorkerDied

    def load(start: Start | None) -> None:
        load_state(state, problem, start, update_interval(problem, call.price_updates), call.team)

    def reload() -> None:
        load(unload_state(state))

    state = _allocate(pool, problem, method)
    load(start)
    try:
        ending = run_workers(pool, state, PROCESS_METHODS[method], relax, _poll(state, call), repair=reload)
    except WorkerDied as death:
        raise WorkerError(str(death)) from None
    per_worker = worker_stats(ending.tallies)
    reached, ended = unload_state(state, call.team), ending.ended
    finished = ended and not state.queue.cursor[LISTED]
    outcome = Outcome(method=method, flow=reached.flow, price=reached.price, finished=finished, per_worker=per_worker)
    return outcome, ended


def solve_on_pool(pool: "Pool", problem: Problem, start: Start | None, method: str, relax: bool, call: Call) -> Outcome:
    """Run `spd`, `aspd1` or `aspd2`."""
    try:
        outcome, ended = _run_workers(pool, problem, start, method, relax, call)
    finally:
        pool.segment.rest()
    if outcome.finished or not ended:
        return outcome
    # A worker found no path on its copy. A serial solve from the master pair confirms that, and gives the certificate.
    verdict = solve_serially(problem, Start(flow=outcome.flow, price=outcome.price), relax=False, call=call)
    return verdict._replace(method=method, per_worker=outcome.per_worker)
