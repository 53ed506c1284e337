"""A parallel solve on processors that this machine need not have: the real steps, timed, under a virtual clock."""

import dataclasses
import time

from pdflow._checks import (
    check_memory,
)
from pdflow._network import Network
from pdflow._resume import Start
from pdflow._solution import Solution, WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.core import solve_by
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.primal_dual import solve_serially, unload_state
from pdflow._stress.case import Case
from pdflow._stress.machine import Machine, arrays_in, loaded_state
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.primal_dual.surplus_queue import LISTED
from pdflow.sched.methods import ACCEPTED, DISCARDED, PARALLEL_METHODS, new_private
from pdflow.sched.stress.probe import CHECKED
from pdflow.sched.stress.simulator import COPY, MEASURED, MERGE, SEARCH

_SLOTS_BETWEEN_RETURNS = 20_000_000  # to Python, for Ctrl-C, if each search were to scan the whole network


def check_copies_fit(network: Network, workers: int) -> None:
    needed = workers * sum(array.nbytes for array in arrays_in(new_private(network.nodes, 2 * network.arcs, False)))
    check_memory(needed, f"for simulating {workers:,} workers on this network")


def simulate(network: Network, method: str, workers: int, relax: bool) -> Solution:
    """The solution is real. Its time is this thread's, with the virtual time of the workers in place of the driver's.

    The serial method needs no driver, but is timed by the same clock.
    """
    saved = 0.0

    def run(problem: Problem, _: Start | None) -> Outcome:
        nonlocal saved
        if method not in PARALLEL_METHODS:
            return _solve_serially(problem, relax)
        shared = loaded_state(problem, workers)
        began = time.thread_time()
        seconds, per_worker = _play(Machine(Case(network, method, workers, relax), shared))
        saved = time.thread_time() - began - seconds
        flow, price, _resumes = unload_state(shared)
        return Outcome(method, flow, price, not shared.queue.cursor[LISTED], per_worker)

    began = time.thread_time()
    solution = solve_by(run, Call(), network, None)
    stats = dataclasses.replace(solution.stats, seconds=time.thread_time() - began - saved)
    return dataclasses.replace(solution, stats=stats)


def _solve_serially(problem: Problem, relax: bool) -> Outcome:
    call, began = Call(), time.thread_time()
    outcome = solve_serially(problem, None, relax, call)
    share_of_core = (time.thread_time() - began) / call.seconds
    (stats,) = outcome.per_worker
    return outcome._replace(per_worker=(dataclasses.replace(stats, searching=stats.searching * share_of_core),))


def _play(machine: Machine) -> tuple[float, tuple[WorkerStats, ...]]:
    """The virtual seconds that the workers take, and how each spends them."""
    machine.shared.trial[CHECKED] = 0
    while machine.run(1 + _SLOTS_BETWEEN_RETURNS // (machine.shared.pair.residual.size + 1), MEASURED):
        pass
    seconds = int(machine.crew.clock.max()) / 1e9
    counts = machine.shared.tallies[:, (ACCEPTED, DISCARDED)].tolist()
    busy = (machine.crew.spent[:, (SEARCH, COPY, MERGE)] / 1e9).tolist()
    rows = [[*count, *times, seconds - sum(times)] for count, times in zip(counts, busy, strict=True)]
    return seconds, tuple(WorkerStats(*row) for row in rows)
