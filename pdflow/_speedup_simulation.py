"""A parallel solve on processors that this machine need not have: the real steps, timed, under a virtual clock."""

import dataclasses
import time

import psutil

from pdflow._errors import InputError
from pdflow._network import Network
from pdflow._pipeline import solve_with
from pdflow._prepare import Problem
from pdflow._primal_dual import Outcome, Start, _unload
from pdflow._solution import Solution, WorkerStats
from pdflow._stress_case import Case
from pdflow._stress_machine import Machine, arrays_in, loaded_state
from pdflow._watch import Watch
from pdflow.kernels.driver import MEASURED
from pdflow.kernels.parallel import ACCEPTED, DISCARDED, SEARCHING, WAITING, new_private
from pdflow.kernels.probe import CHECKED
from pdflow.kernels.surplus_queue import LISTED

_SLOTS_BETWEEN_RETURNS = 20_000_000  # to Python, for Ctrl-C, if each search were to scan the whole network


def check_memory(network: Network, workers: int) -> None:
    needed = workers * sum(array.nbytes for array in arrays_in(new_private(network.nodes, 2 * network.arcs, False)))
    if needed > psutil.virtual_memory().available:
        raise InputError(f"simulating {workers:,} workers on this network takes {needed / 2**30:,.1f} GiB of memory")


def simulate(network: Network, method: str, workers: int, relax: bool) -> Solution:
    """The solution is real. In its time, the master's part is measured and the workers' part is virtual."""
    saved = 0.0

    def run(problem: Problem, _: Start | None) -> tuple[str, Outcome]:
        nonlocal saved
        shared = loaded_state(problem, workers)
        began = time.perf_counter()
        machine = Machine(Case(network, method, workers, relax), shared)
        shared.trial[CHECKED] = 0
        while machine.run(1 + _SLOTS_BETWEEN_RETURNS // (2 * network.arcs + 1), MEASURED):
            pass
        seconds = int(machine.crew.clock.max()) / 1e9
        per_worker = tuple(_worker_stats(tally, seconds) for tally in shared.tallies.tolist())
        del machine  # freeing all the workers' memory is no part of the solve
        saved = time.perf_counter() - began - seconds
        flow, price, _resumes = _unload(shared)
        return method, Outcome(flow, price, not shared.queue.cursor[LISTED], per_worker)

    solution = solve_with(run, network, None, Watch(None, None))
    stats = dataclasses.replace(solution.stats, seconds=solution.stats.seconds - saved)
    return dataclasses.replace(solution, stats=stats)


def _worker_stats(tally: list[int], seconds: float) -> WorkerStats:
    searching, copying, merging = (nanoseconds / 1e9 for nanoseconds in tally[SEARCHING:WAITING])
    waiting = seconds - searching - copying - merging
    return WorkerStats(tally[ACCEPTED], tally[DISCARDED], searching, copying, merging, waiting)
