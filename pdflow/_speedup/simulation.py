"""A parallel solve on processors that this machine need not have: the real steps, timed, under a virtual clock."""

import dataclasses
import time

from pdflow._checks import check_memory
from pdflow._network import Network
from pdflow._resume import Start
from pdflow._solution import Solution, WorkerStats
from pdflow._solver.call import Call
from pdflow._solver.core import solve_by
from pdflow._solver.methods import Outcome
from pdflow._solver.methods.primal_dual import solve_serially, unload_state, worker_stats
from pdflow._stress.case import Case
from pdflow._stress.machine import Machine, arrays_in, loaded_state
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.primal_dual.surplus_queue import LISTED
from pdflow.sched.methods import COPYING, MERGING, PARALLEL_METHODS, SEARCHING, WAITING, new_private
from pdflow.sched.stress.probe import CHECKED
from pdflow.sched.stress.simulator import COPY, MEASURED, MERGE, SEARCH

# The simulator returns to Python, where Ctrl-C is seen, before its searches can have scanned more slots than about
# this. `python -m bench simulation` runs it, but no benchmark times how soon it stops.
_SLOTS_BETWEEN_RETURNS = 20_000_000


def check_copies_fit(network: Network, workers: int) -> None:
    needed = workers * sum(array.nbytes for array in arrays_in(new_private(network.nodes, 2 * network.arcs, False)))
    check_memory(needed, f"for simulating {workers:,} workers on this network")


def simulate(network: Network, method: str, workers: int, relax: bool) -> Solution:
    """Solve on simulated workers. The solution is real, and only its times are virtual.

    Its seconds are this thread's processor time, with the time spent simulating replaced by the workers' virtual
    time. The serial method needs no simulating, but is timed by the same clock.
    """
    saved = 0.0

    def run(problem: Problem, _: Start | None) -> Outcome:
        nonlocal saved
        if method not in PARALLEL_METHODS:
            return _solve_serially(problem, relax)
        shared = loaded_state(problem, workers)
        began = time.thread_time()
        seconds, per_worker = _play(Machine(Case(network=network, method=method, workers=workers, relax=relax), shared))
        saved = time.thread_time() - began - seconds
        reached, finished = unload_state(shared), not shared.queue.cursor[LISTED]
        return Outcome(method=method, flow=reached.flow, price=reached.price, finished=finished, per_worker=per_worker)

    began = time.thread_time()
    solution = solve_by(run, Call(), network, None)
    stats = dataclasses.replace(solution.stats, seconds=time.thread_time() - began - saved)
    return dataclasses.replace(solution, stats=stats)


def _solve_serially(problem: Problem, relax: bool) -> Outcome:
    """`solve_serially`, with its time spent searching scaled from the wall clock to processor time."""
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
    # The tallies' counts are right, but their times must be the virtual ones.
    tallies, end = machine.shared.tallies, int(machine.crew.clock.max())
    busy = machine.crew.spent[:, (SEARCH, COPY, MERGE)]
    tallies[:, (SEARCHING, COPYING, MERGING)] = busy
    tallies[:, WAITING] = end - busy.sum(axis=1)
    return end / 1e9, worker_stats(tallies)
