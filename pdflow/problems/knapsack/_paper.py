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
    """Algorithm 1: the best Lagrangean bound on the items that fit by themselves, in at most n - 1 minimum cuts.

    >>> relaxed = lagrangean_bound([[1, 6, 0], [0, 2, 0], [0, 0, 8]], weight=[2, 2, 3], budget=4)
    >>> relaxed.bound, relaxed.multiplier
    (Fraction(41, 4), Fraction(9, 4))

    Negative profits on the diagonal take one more cut. Raises InputError.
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
    """Algorithm 2: start with every item, and drop the one with the least profit for its weight until the rest fit.

    `local_search` then improves that by a tabu search. The `bound` is only the sum of the profits. Raises InputError.
    """
    instance, run = begin(Call(workers=1), profit, weight, budget)
    run.in_turn(lambda: _start_greedily(run, instance.items, local_search))
    return selection_of(instance, run, "heuristic")


def branch_and_bound(
    profit: Any, weight: ArrayLike, budget: float, time_limit: float | None = None, *, local_search: bool = False
) -> Selection:
    """Algorithm 3, on one thread. `stats` has the counts of the paper's Table 1. `quadratic_knapsack` is far faster."""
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
    """`(profit, weight, budget)` as the paper draws them. `seed` is anything that `numpy.random.default_rng` takes.

    A share `density` of the upper triangle, diagonal included, holds profits from 1 to 100. Weights are from 1 to 50,
    and the budget is from 50 to their sum.
    """
    items = read_count(items, "items")
    if not (isinstance(density, numbers.Real) and 0 <= density <= 1):
        raise InputError(f"density must be from 0 to 1, not {density!r}")
    random = np.random.default_rng(seed)
    profit = np.triu(random.integers(1, 101, (items, items)) * (random.random((items, items)) < density))
    weight = random.integers(1, 51, items)
    return profit, weight, int(random.integers(min(50, weight.sum()), weight.sum() + 1))
