"""What a caller asks of one solve, checked before any work is queued or any memory is taken."""

import numbers
from typing import NamedTuple

from pdflow._errors import InputError
from pdflow._network import Network
from pdflow._pipeline import Run, solve_with
from pdflow._portfolio import COLD_METHODS, solve_in_process
from pdflow._prepare import Problem
from pdflow._primal_dual import PARALLEL_METHODS, Outcome, Start
from pdflow._solution import Partial, Solution
from pdflow._watch import Watch

METHODS = ("auto", "pd", *PARALLEL_METHODS, *COLD_METHODS)
_MOST_WORKERS = 1024

# Peak bytes beyond the network's own, for each arc and each node. tests/test_memory.py holds them to measurements.
_SOLVE_BYTES, _WORKER_BYTES = (96, 160), (40, 50)
_PROCESS_BYTES = 80 << 20  # an interpreter with Numba
_TRIFLE = 16 << 20  # asking the system takes longer than some solves, and one this small is no threat


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"network must be a pdflow.Network, not {type(network).__name__}")


def check_method(method: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")


def check_workers(workers: int | None) -> None:
    if workers is None:
        return
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"workers must be a whole number from 1 to {_MOST_WORKERS}, not {workers!r}")


def memory_needed(network: Network, workers: int = 0, unstarted: int = 0) -> int:
    """For a solve on `workers` processes, of which `unstarted` don't exist yet."""
    per_arc, per_node = (own + workers * each for own, each in zip(_SOLVE_BYTES, _WORKER_BYTES, strict=True))
    return per_arc * network.arcs + per_node * network.nodes + _PROCESS_BYTES * unstarted


def _too_large(network: Network, workers: int, cause: str) -> InputError:
    where = f" on {workers} workers" if workers else ""
    return InputError(f"not enough memory to solve {network.nodes:,} nodes and {network.arcs:,} arcs{where}: {cause}")


def _check_memory(network: Network, workers: int, unstarted: int) -> None:
    if (needed := memory_needed(network, workers, unstarted)) > _TRIFLE:
        from pdflow.sched.memory import available_memory

        if needed > (available := available_memory()):
            cause = f"it needs about {needed / 1e6:,.0f} MB, and {available / 1e6:,.0f} MB is available"
            raise _too_large(network, workers, cause)


class Request(NamedTuple):
    network: Network
    method: str
    start: Solution | Partial | None
    relax: bool
    watch: Watch

    def solve(self, run: Run | None = None, workers: int = 0, unstarted: int = 0) -> Solution:
        """In the calling process, or by `run` on `workers` others."""
        _check_memory(self.network, workers, unstarted)
        try:
            return solve_with(run or self._run_in_process, self.network, self.start, self.watch)
        except MemoryError as error:  # under a limit that the check can't see, such as `ulimit -v`
            raise _too_large(self.network, workers, str(error) or "an allocation failed") from None

    def _run_in_process(self, problem: Problem, start: Start | None) -> tuple[str, Outcome]:
        return solve_in_process(problem, start, self.method, bool(self.relax), self.watch)
