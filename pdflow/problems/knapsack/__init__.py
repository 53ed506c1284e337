"""The quadratic knapsack. docs/knapsack.md describes it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pdflow._formats.knapsack import read_knapsack
from pdflow._solver.call import Progress
from pdflow._solver.service import Solver
from pdflow.kernels.base.jit import Array
from pdflow.problems._options import check_options, thread_count
from pdflow.problems.knapsack._paper import branch_and_bound, greedy_selection, lagrangean_bound, random_knapsack
from pdflow.problems.knapsack._result import LagrangeanBound, Selection, selection_of
from pdflow.problems.knapsack._solve import begin, solve
from pdflow.problems.max_flow import MaxFlow, max_flow

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = [
    "LagrangeanBound",
    "Selection",
    "branch_and_bound",
    "greedy_selection",
    "lagrangean_bound",
    "quadratic_knapsack",
    "random_knapsack",
    "read_knapsack",
]


def quadratic_knapsack(
    profit: Any,
    weight: ArrayLike,
    budget: float,
    time_limit: float | None = None,
    method: str = "auto",
    workers: int | None = None,
    *,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Selection:
    """Choose items `x` that maximise `x @ profit @ x`, with `weight @ x <= budget`.

    >>> best = quadratic_knapsack([[1, 6, 0], [0, 2, 0], [0, 0, 8]], weight=[2, 2, 3], budget=4)
    >>> best.value, best.chosen.tolist(), best.optimal
    (9, [True, True, False], True)

    `profit` is a square matrix, dense or SciPy sparse. Items i and j together earn `profit[i, j] + profit[j, i]`,
    which must not be negative. The search runs on `workers` threads. A `method` other than "auto" finds the cuts of
    the bound before the search, on `solver` if there is one. `progress` is called now and then with a rough
    fraction done.

    After `time_limit` seconds, or at Ctrl-C, it returns the best selection so far, and `optimal` is false unless that
    is proved. Raises InputError.
    """
    check_options(method, workers, solver)
    instance, run = begin(profit, weight, budget, time_limit, thread_count(workers, solver), progress)

    def find_flow(tail: Array, head: Array, capacity: Array, source: int, sink: int) -> MaxFlow:
        return max_flow(tail, head, capacity, source, sink, method, workers, run.seconds_left, solver=solver)

    with run.running():
        solve(run, instance.items, None if method == "auto" else find_flow)
    run.report(1.0)
    return selection_of(instance, run)
