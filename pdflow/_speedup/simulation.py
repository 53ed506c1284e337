"""A parallel solve on processors that this machine need not have: the real steps, timed, under a virtual clock."""

import dataclasses
import time

from pdflow._checks import check_memory
from pdflow._network import Network
from pdflow._resume import Start
from pdflow._solution import Solution, WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.core import run_method, solve_by
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.primal_dual import solve_serially, unload_state, update_interval, worker_stats
from pdflow._stress.case import Case
from pdflow._stress.machine import Machine, arrays_in, loaded_state
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.primal_dual.surplus_queue import LISTED
from pdflow.sched.methods import COPYING, MERGING, PROCESS_METHODS, SEARCHING, WAITING, new_private
from pdflow.sched.stress.probe import CHECKED
from pdflow.sched.stress.simulator import COPY, MEASURED, MERGE, SEARCH


def check_copies_fit(network: Network, workers: int) -> None:
    needed = workers * sum(array.nbytes for array in arrays_in(new_private(network.nodes, 2 * network.arcs, False)))
    check_memory(needed, f"for simulating {workers:,} workers on this network")


def simulate(network: Network, method: str, workers: int, relax: bool, price_updates: bool = True) -> Solution:
    """Solve on simulated workers. The solution is real, and only its times are virtual.

    Its seconds are this thread's processor time, with the time spent simulating replaced by the workers' virtual
    time. A serial method needs no simulating, but is timed by the same clock.
    """
    saved, call = 0.0, Call(workers=1, relax=relax, price_updates=price_updates)

    def run(problem: Problem, start: Start | None) -> Outcome:
        nonlocal saved
        if method not in PROCESS_METHODS:
            return _solve_serially(call, method, problem, start)
        shared = loaded_state(problem, workers, update_interval(problem, price_updates), start)
        began = time.thread_time()
        seconds, per_worker = _play(Machine(Case(network=network, method=method, workers=workers, relax=relax), shared))
        saved = time.thread_time() - began - seconds
        reached = unload_state(shared)
        if shared.queue.cursor[LISTED]:  # a worker found no path, and a serial search gives the certificate
            return solve_serially(problem, reached, False, call)
        return Outcome(method=method, flow=reached.flow, price=reached.price, finished=True, per_worker=per_worker)

    began = time.thread_time()
    solution = solve_by(run, call, network, None)
    stats = dataclasses.replace(solution.stats, seconds=time.thread_time() - began - saved)
    return dataclasses.replace(solution, stats=stats)


def _solve_serially(call: Call, method: str, problem: Problem, start: Start | None) -> Outcome:
    """`run_method`, with its time spent searching scaled from the wall clock to processor time."""
    began, began_on_wall = time.thread_time(), call.seconds
    outcome = run_method(call, method, problem, start)
    share_of_core = (time.thread_time() - began) / (call.seconds - began_on_wall)
    (stats,) = outcome.per_worker
    return outcome._replace(per_worker=(dataclasses.replace(stats, searching=stats.searching * share_of_core),))


def _play(machine: Machine) -> tuple[float, tuple[WorkerStats, ...]]:
    """The virtual seconds that the workers take, and how each spends them."""
    machine.shared.trial[CHECKED] = 0
    while machine.run(machine.stint, MEASURED):
        pass
    # The tallies' counts are right, but their times must be the virtual ones.
    tallies, end = machine.shared.tallies, int(machine.crew.clock.max())
    busy = machine.crew.spent[:, (SEARCH, COPY, MERGE)]
    tallies[:, (SEARCHING, COPYING, MERGING)] = busy
    tallies[:, WAITING] = end - busy.sum(axis=1)
    return end / 1e9, worker_stats(tallies)
