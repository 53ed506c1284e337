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
    """Choose the most profitable items that fit a budget, where pairs of items earn profit too.

    It maximises ``x @ profit @ x`` over vectors ``x`` of zeros and ones with ``weight @ x <= budget``, by branch and
    bound. At the time limit or at Ctrl-C it returns the best selection so far, and raises nothing. A loop over many
    problems should therefore stop when the result's `status` is "interrupted".

    Parameters
    ----------
    profit : array_like or SciPy sparse matrix of shape (items, items)
        The diagonal holds each item's own profit, which may be negative. Items i and j together earn
        ``profit[i, j] + profit[j, i]`` more, so a symmetric matrix counts each pair twice. That sum must be 0 or more.
    weight : array_like of shape (items,)
        Each item's weight, 0 or more.
    budget : float
        The greatest total weight, 0 or more. It may be ``inf``.
    time_limit : float, optional
        In seconds. By default there is none. The first call on a machine compiles the kernels before the clock starts.
    method : str, default "auto"
        Any other method of `pdflow.solve` finds the minimum cuts that come before the search, through `max_flow`. The
        search always uses its own cuts.
    workers : int, optional
        The number of threads that search. By default there is one for each usable core. With one thread, the same input
        always gives the same selection.
    progress, solver
        As in `pdflow.solve`. The fraction that `progress` receives is a rough estimate.

    Returns
    -------
    Selection
        The chosen items, their profit, and whether they are proved optimal.

    Raises
    ------
    InputError
        If the shapes or labels disagree, a weight, a pair's profit or the budget is negative, or another argument is
        invalid. Also if integer profits, or integer weights, add up to 2**60 or more.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    pdflow.problems.knapsack.read_knapsack : Read a published instance.

    Notes
    -----
    Integers and short decimals are exact, so weights of 0.1 and 0.2 fit a budget of 0.3. Other float weights may exceed
    the budget by the round-off of their sum. Other float profits are rounded to about ``2**-58`` of their total. That
    total leaves out whatever cannot fit, and items that lose more than their pairs earn, so an own profit of -1e30
    safely forbids an item.

    References
    ----------
    - Chaillou, Hansen and Mahieu, "Best network flow bounds for the quadratic knapsack problem" (1989).
    - Caprara, Pisinger and Toth, "Exact solution of the quadratic knapsack problem" (1999).

    Examples
    --------
    >>> import pdflow
    >>> best = pdflow.quadratic_knapsack([[1, 6, 0], [0, 2, 0], [0, 0, 8]], weight=[2, 2, 3], budget=4)
    >>> best.value, best.chosen.tolist(), best.optimal
    (9, [True, True, False], True)
    """
    instance, run = begin(new_call(method, workers, time_limit, progress, solver), profit, weight, budget)
    run.in_turn(lambda: solve(run, instance.items))
    return selection_of(instance, run)
