"""What a caller asks of one solve, checked before any work is queued or any memory is taken."""

import numbers
from typing import NamedTuple

from pdflow._errors import InputError
from pdflow._network import Network, is_real
from pdflow._resume import Start
from pdflow._solution import Partial, Solution
from pdflow._solver.auto import COLD_METHODS, solve_in_process
from pdflow._solver.call import Watch
from pdflow._solver.core import Run, solve_with
from pdflow._solver.methods.primal_dual import PARALLEL_METHODS, Outcome
from pdflow._solver.prepare import Problem

METHODS = ("auto", "pd", *PARALLEL_METHODS, *COLD_METHODS)
_MOST_WORKERS = 1024

_ARC_BYTES, _NODE_BYTES = 120, 200  # at a solve's peak; tests/test_memory.py holds these to measurements
_SIMPLEX_SHARE, _REAL_SHARE, _WORKER_SHARE = 0.55, 0.35, 0.35  # of that: instead, in addition, and for each worker
_PROCESS_BYTES = 80 << 20  # an interpreter with Numba
_TRIFLE = 16 << 20  # asking the system takes longer than some solves, and one this small is no threat


def check_method(method: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")


def check_workers(workers: int | None) -> None:
    if workers is None:
        return
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {_MOST_WORKERS}, not {workers!r}")


class Request(NamedTuple):
    network: Network
    method: str
    start: Solution | Partial | None
    relax: bool
    watch: Watch

    def solve(self, run: Run | None = None, workers: int = 0, unstarted: int = 0) -> Solution:
        """In the calling process, or by `run` on `workers` others, of which `unstarted` don't exist yet."""
        needed = memory_needed(self.network, self.method, workers) + _PROCESS_BYTES * unstarted
        try:
            if needed > _TRIFLE:
                self._fit_in_memory(needed)
            return solve_with(run or self._run_in_process, self.network, self.start, self.watch)
        except MemoryError as error:  # foreseen, or under a limit that we can't see, such as `ulimit -v`
            size = f"{self.network.nodes:,} nodes and {self.network.arcs:,} arcs"
            where = f" on {workers} workers" if workers else ""
            cause = str(error) or "an allocation failed"
        raise InputError(f"not enough memory to solve {size}{where}: {cause}")

    def _fit_in_memory(self, needed: int) -> None:
        from pdflow.sched.host import available_memory

        available = available_memory()
        if needed > available:
            raise MemoryError(f"it needs about {needed / 1e6:,.0f} MB, and {available / 1e6:,.0f} MB is available")
        if 2 * needed > available:  # no room to race two methods
            self.watch.keep_to_one_core()

    def _run_in_process(self, problem: Problem, start: Start | None) -> tuple[str, Outcome]:
        return solve_in_process(problem, start, self.method, bool(self.relax), self.watch)


def memory_needed(network: Network, method: str, workers: int = 0) -> int:
    """About the most bytes that a solve takes, beyond the network's own."""
    copies = (_SIMPLEX_SHARE if method == "simplex" else 1) + _REAL_SHARE * is_real(network) + _WORKER_SHARE * workers
    return int(copies * (_ARC_BYTES * network.arcs + _NODE_BYTES * network.nodes))
