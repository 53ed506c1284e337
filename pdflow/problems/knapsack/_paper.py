"""The three algorithms of Chaillou, Hansen and Mahieu (1989) as published, and their random problems.

The kernels' modules give each algorithm's cost.
"""

from __future__ import annotations

import numbers
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._arrays import Amounts, Codes, Money
from pdflow._checks import read_count
from pdflow._errors import InputError
from pdflow._solver import Call
from pdflow.kernels.knapsack.cut_search import drop_too_heavy
from pdflow.kernels.knapsack.cuts import Cuts, best_bound
from pdflow.kernels.knapsack.items import BEST, FREE, IN, OUT, Incumbent, Items, offer_if_fits
from pdflow.problems.knapsack._bounds import new_cuts
from pdflow.problems.knapsack._result import LagrangeanBound, Selection, selection_of
from pdflow.problems.knapsack._run import Run
from pdflow.problems.knapsack._search import search
from pdflow.problems.knapsack._solve import all_free, begin, cut_worker, drop_worst, improve

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def lagrangean_bound(profit: Any, weight: ArrayLike, budget: float) -> LagrangeanBound:
    """Compute the best Lagrangean upper bound on a quadratic knapsack's profit.

    This is Algorithm 1 of Chaillou, Hansen and Mahieu. It replaces the budget with a charge for each unit of weight,
    and finds the charge that gives the least bound. Items that are heavier than the budget are left out first.

    Parameters
    ----------
    profit, weight, budget
        As in `quadratic_knapsack`.

    Returns
    -------
    LagrangeanBound
        The bound and its multiplier, as exact fractions.

    Raises
    ------
    InputError
        If the problem is invalid, as for `quadratic_knapsack`.

    Notes
    -----
    For n items it takes at most n - 1 minimum cuts, or one more if the diagonal has negative entries. Each cut works
    on only the items that the earlier ones left undecided.

    The bound is exact while the total profit times the total weight, as integers, is below 2**59. Beyond that, profits
    are rounded up and weights down, so the bound is valid but slightly weaker.

    References
    ----------
    - Chaillou, Hansen and Mahieu, "Best network flow bounds for the quadratic knapsack problem" (1989).

    Examples
    --------
    >>> from pdflow.problems.knapsack import lagrangean_bound
    >>> relaxed = lagrangean_bound([[1, 6, 0], [0, 2, 0], [0, 0, 8]], weight=[2, 2, 3], budget=4)
    >>> relaxed.bound, relaxed.multiplier
    (Fraction(41, 4), Fraction(9, 4))
    """
    instance, run = begin(Call(workers=1), profit, weight, budget)
    items = instance.items
    state, cuts = all_free(items), new_cuts(items)
    run.shared[BEST] = -1  # no incumbent may cut it short
    drop_too_heavy(items, state)
    bound = run.execute(best_bound, items, cuts, state, run.new_incumbent())
    slope = Fraction(bound.rise << bound.profit_bits, bound.run) * instance.profit_unit
    chosen = cuts.nested == IN
    return LagrangeanBound(
        bound=bound.base * instance.profit_unit + slope * bound.residual,
        multiplier=slope / (instance.weight_unit * 2**bound.weight_bits),
        chosen=chosen if items.weight @ chosen <= items.budget else np.zeros_like(chosen),
        cuts=bound.cuts,
    )


def greedy_selection(profit: Any, weight: ArrayLike, budget: float, *, local_search: bool = False) -> Selection:
    """Choose items for a quadratic knapsack with a quick heuristic.

    This is Algorithm 2 of Chaillou, Hansen and Mahieu. It starts with every item, and drops the one with the least
    profit for its weight until the rest fit.

    Parameters
    ----------
    profit, weight, budget
        As in `quadratic_knapsack`.
    local_search : bool, default False
        Improve the selection with a tabu search, which is not in the paper.

    Returns
    -------
    Selection
        Its `bound` is only the sum of the positive profits, so its `status` is "heuristic" unless it earns them all.

    Raises
    ------
    InputError
        If the problem is invalid, as for `quadratic_knapsack`.

    References
    ----------
    - Chaillou, Hansen and Mahieu, "Best network flow bounds for the quadratic knapsack problem" (1989).

    Examples
    --------
    The heuristic misses the optimum here, which is 9.

    >>> from pdflow.problems.knapsack import greedy_selection
    >>> found = greedy_selection([[1, 6, 0], [0, 2, 0], [0, 0, 8]], weight=[2, 2, 3], budget=4)
    >>> found.value, found.status
    (8, 'heuristic')
    """
    instance, run = begin(Call(workers=1), profit, weight, budget)
    run.in_turn(lambda: _start_greedily(run, instance.items, local_search))
    return selection_of(instance, run, "heuristic")


def branch_and_bound(
    profit: Any, weight: ArrayLike, budget: float, time_limit: float | None = None, *, local_search: bool = False
) -> Selection:
    """Solve a quadratic knapsack with the published branch and bound, on one thread.

    This is Algorithm 3 of Chaillou, Hansen and Mahieu. Use it to study the paper: `quadratic_knapsack` is far faster.

    Parameters
    ----------
    profit, weight, budget
        As in `quadratic_knapsack`.
    time_limit : float, optional
        In seconds. By default there is none. At the time limit or at Ctrl-C, the best selection so far is returned.
    local_search : bool, default False
        Improve the first selection with a tabu search, which is not in the paper.

    Returns
    -------
    Selection
        The chosen items. Its `stats` has the counts of the paper's Table 1.

    Raises
    ------
    InputError
        If the problem or the time limit is invalid, as for `quadratic_knapsack`.

    References
    ----------
    - Chaillou, Hansen and Mahieu, "Best network flow bounds for the quadratic knapsack problem" (1989).

    Examples
    --------
    >>> from pdflow.problems.knapsack import branch_and_bound
    >>> best = branch_and_bound([[1, 6, 0], [0, 2, 0], [0, 0, 8]], weight=[2, 2, 3], budget=4)
    >>> best.value, best.status
    (9, 'optimal')
    """
    instance, run = begin(Call(workers=1, time_limit=time_limit), profit, weight, budget)
    run.in_turn(lambda: _branch_and_bound(run, instance.items, local_search))
    return selection_of(instance, run)


def _branch_and_bound(run: Run, items: Items, local_search: bool) -> None:
    incumbent, cuts = _start_greedily(run, items, local_search), new_cuts(items)
    state = _fix_in_turn(run, items, cuts, incumbent)
    if run.is_open:
        search(run, state, [cut_worker(items, incumbent, as_published=True)])


def _start_greedily(run: Run, items: Items, local_search: bool) -> Incumbent:
    incumbent = run.new_incumbent()
    state = drop_worst(run, items, incumbent)
    if local_search:
        improve(run, items, incumbent, state)
    return incumbent


def _fix_in_turn(run: Run, items: Items, cuts: Cuts, incumbent: Incumbent) -> Codes:
    """Step b: fix each item as the relaxation has it, if the other way cannot beat the incumbent."""

    def bound_of(state: Codes) -> int:
        if not drop_too_heavy(items, state):
            return run.best
        run.early_bounds += 1
        return max(run.execute(best_bound, items, cuts, state, incumbent).value, run.best)

    state = all_free(items)
    run.bound = bound_of(state)
    relaxed = np.where(cuts.nested == IN, IN, OUT)
    offer_if_fits(items, incumbent, cuts.nested, cuts.gain)
    for item in np.flatnonzero(state == FREE):
        if not run.is_open:
            break
        trial = state.copy()
        trial[item] = 1 - relaxed[item]
        if bound_of(trial) <= run.best:
            state[item] = relaxed[item]
    run.fixed = int(np.count_nonzero(state != FREE)) if run.best < run.bound else state.size
    return state


def random_knapsack(items: int, density: float = 1.0, seed: Any = None) -> tuple[Money, Amounts, int]:
    """Draw a random quadratic knapsack, as Chaillou, Hansen and Mahieu do.

    Parameters
    ----------
    items : int
        The number of items, 1 or more.
    density : float, default 1.0
        The probability, from 0 to 1, that an item or a pair has a profit.
    seed : optional
        Anything that `numpy.random.default_rng` accepts. By default each call draws a different problem.

    Returns
    -------
    profit : ndarray of int, shape (items, items)
        An upper triangular matrix, diagonal included, whose nonzero entries are from 1 to 100.
    weight : ndarray of int, shape (items,)
        Weights from 1 to 50.
    budget : int
        From 50 to the total weight, or the total weight if that is below 50.

    Raises
    ------
    InputError
        If `items` or `density` is out of range, or NumPy refuses the seed.

    References
    ----------
    - Chaillou, Hansen and Mahieu, "Best network flow bounds for the quadratic knapsack problem" (1989).

    Examples
    --------
    >>> from pdflow.problems.knapsack import random_knapsack
    >>> profit, weight, budget = random_knapsack(30, density=0.5, seed=1)
    >>> profit.shape, weight.shape
    ((30, 30), (30,))
    """
    items = read_count(items, "items")
    if not (isinstance(density, numbers.Real) and 0 <= density <= 1):
        raise InputError(f"density must be from 0 to 1, not {density!r}")
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise InputError(f"the seed {seed!r} can't be used: {error}") from None
    profit = np.triu(random.integers(1, 101, (items, items)) * (random.random((items, items)) < density))
    weight = random.integers(1, 51, items)
    return profit, weight, int(random.integers(min(50, weight.sum()), weight.sum() + 1))
