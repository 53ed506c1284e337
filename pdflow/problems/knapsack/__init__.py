"""The quadratic knapsack, by branch and bound. docs/knapsack.md describes it.

Reference: Chaillou, Hansen and Mahieu, "Best network flow bounds for the quadratic knapsack problem" (1989).
Cost: the problem is NP-hard, and the search may take time exponential in the number of items.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pdflow._formats.knapsack import read_knapsack
from pdflow._solver import Progress, Solver, new_call
from pdflow.problems.knapsack._paper import branch_and_bound, greedy_selection, lagrangean_bound, random_knapsack
from pdflow.problems.knapsack._result import LagrangeanBound, Selection, selection_of
from pdflow.problems.knapsack._solve import begin, solve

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
    the bound before the search. `progress` is called now and then with a rough fraction done.

    After `time_limit` seconds, or at Ctrl-C, it returns the best selection so far, and `optimal` is false unless that
    is proved. Raises InputError.
    """
    instance, run = begin(new_call(method, workers, time_limit, progress, solver), profit, weight, budget)
    run.in_turn(lambda: solve(run, instance.items))
    return selection_of(instance, run)
