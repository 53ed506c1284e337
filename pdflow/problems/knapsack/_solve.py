"""The solver's stages: find a good selection, bound it and fix items by cuts, then search what is left.

Algorithm 2 is that of Chaillou, Hansen and Mahieu (1989).
"""

import functools
from typing import Any

import numpy as np

from pdflow._arrays import Codes
from pdflow._solver import Call
from pdflow.kernels.knapsack.cut_search import drop_too_heavy, search_by_cuts
from pdflow.kernels.knapsack.cuts import best_bound, fix_by_flow, fix_by_probing
from pdflow.kernels.knapsack.heuristics import drop_until_fit, tabu_search
from pdflow.kernels.knapsack.items import FREE, IN, Incumbent, Items
from pdflow.kernels.knapsack.plane_search import search_by_planes
from pdflow.problems.knapsack._bounds import best_bound_by_core, new_cuts, new_planes
from pdflow.problems.knapsack._instance import Instance, free_part, read_instance
from pdflow.problems.knapsack._run import Run
from pdflow.problems.knapsack._search import Worker, search

# `python -m bench knapsack` measures these.
_MOVES_PER_ITEM = 10  # of the tabu search
_MOST_TABU_WORK = 10**8  # moves times items
_MOST_PROBING_WORK = 10**9  # items times pairs
_WORTH_ANOTHER_ROUND = 0.1  # the share of the free items that a round of fixing must settle
_MOST_PLANE_ITEMS = 2000  # planes hold every pair, even those with no profit
_FEW_ITEMS = 100  # up to here, planes are used at any density
_LEAST_PLANE_DENSITY = 0.05  # the share of the pairs that have a profit


def begin(call: Call, profit: Any, weight: Any, budget: Any) -> tuple[Instance, Run]:
    """Check the input and load the kernels. The call's clock does not count the loading."""
    instance = read_instance(profit, weight, budget)
    with call.clock_stopped():
        _load_kernels()
    return instance, Run(call, instance.items)


def solve(run: Run, items: Items) -> None:
    """Leave the best selection and the best bound in `run`."""
    items, incumbent = _round_budget_down(items), run.new_incumbent()
    improve(run, items, incumbent, drop_worst(run, items, incumbent))
    state = _reduce(run, items, incumbent)
    run.fixed = int(np.count_nonzero(state != FREE)) if run.best < run.bound else state.size
    if not run.is_open:
        return
    core, free = free_part(items, state)
    core, incumbent = _round_budget_down(core), run.new_incumbent(state, free)
    improve(run, core, incumbent, drop_worst(run, core, incumbent))
    incumbents = [run.new_incumbent(state, free) for _ in range(run.call.workers)]
    if _suits_planes(core):
        search(run, all_free(core), _plane_workers(core, incumbents))
    else:
        search(run, all_free(core), [cut_worker(core, each, as_published=False) for each in incumbents])


@functools.cache
def _load_kernels() -> None:
    """Call every kernel once, so that no later solve spends its time limit on compiling."""
    items = read_instance([[1]], [1], 1).items
    incumbent, state, cuts = Run(Call(), items).new_incumbent(), all_free(items), new_cuts(items)
    chosen, gain = np.zeros(1, np.int8), np.zeros(1, np.int64)
    drop_until_fit(items, chosen, gain, np.zeros(1), np.zeros(2, np.int64), incumbent)
    tabu_search(items, chosen, chosen, gain, gain, incumbent, 0)
    drop_too_heavy(items, state)
    fix_by_flow(items, cuts, state, incumbent, best_bound(items, cuts, state, incumbent))
    fix_by_probing(cuts, state, incumbent, 0, 0)
    cut_worker(items, incumbent, as_published=False).advance()
    _plane_workers(items, [incumbent])[0].advance()


def cut_worker(items: Items, incumbent: Incumbent, as_published: bool) -> Worker:
    return Worker(search_by_cuts, items, incumbent, new_cuts(items), as_published)


def all_free(items: Items) -> Codes:
    return np.full(items.weight.size, FREE, np.int8)


def drop_worst(run: Run, items: Items, incumbent: Incumbent) -> Codes:
    """Offer the selection that Algorithm 2 chooses, and return it as a state."""
    size = items.weight.size
    state = (items.weight <= items.budget).astype(np.int8)
    gain, ratio, winner = np.empty(size, np.int64), np.zeros(size), np.zeros(2 * size, np.int64)
    run.execute(drop_until_fit, items, state, gain, ratio, winner, incumbent)
    return state


def improve(run: Run, items: Items, incumbent: Incumbent, state: Codes) -> None:
    """Run the tabu search from `state`, which must fit."""
    moves = min(_MOVES_PER_ITEM * state.size, _MOST_TABU_WORK // max(state.size, 1))
    gain, tabu_until = np.zeros((2, state.size), np.int64)
    run.execute(tabu_search, items, state, state.copy(), gain, tabu_until, incumbent, moves)


def _round_budget_down(items: Items) -> Items:
    """Round the budget down to a multiple of the weights' greatest common divisor, which tightens every relaxation."""
    divisor = int(np.gcd.reduce(items.weight[items.weight <= items.budget])) or 1
    return items._replace(budget=items.budget - items.budget % divisor)


def _reduce(run: Run, items: Items, incumbent: Incumbent) -> Codes:
    """Lower the bound, and return a state that every selection better than the incumbent agrees with."""
    state, cuts = all_free(items), new_cuts(items)
    free = np.inf
    while run.is_open:
        if not drop_too_heavy(items, state):
            run.bound = run.best
            break
        earlier, free = free, int(np.count_nonzero(state == FREE))
        if free >= (1 - _WORTH_ANOTHER_ROUND) * earlier:
            break
        if run.call.method == "auto":
            bound = run.execute(best_bound, items, cuts, state, incumbent)
        else:
            bound = best_bound_by_core(run.call, items, cuts, state)
        run.bound = min(run.bound, max(bound.value, run.best))
        run.early_bounds += 1
        relaxed = (cuts.nested == IN).astype(np.int8)
        improve(run, items, incumbent, relaxed if items.weight @ relaxed <= items.budget else 0 * relaxed)
        if run.is_open:
            excess, slack = run.execute(fix_by_flow, items, cuts, state, incumbent, bound)
            if free * cuts.left.size <= _MOST_PROBING_WORK:
                run.execute(fix_by_probing, cuts, state, incumbent, excess, slack)
    return state


def _suits_planes(items: Items) -> bool:
    """Cuts are faster on sparse problems, unless pairs are so rare that what matters is how many items fit."""
    size, listed = items.weight.size, items.other.size
    is_sparse = size > _FEW_ITEMS and size < listed < _LEAST_PLANE_DENSITY * size**2
    return 0 < size <= _MOST_PLANE_ITEMS and not is_sparse


def _plane_workers(items: Items, incumbents: list[Incumbent]) -> list[Worker]:
    return [
        Worker(search_by_planes, items, incumbent, planes, all_free(items), np.empty_like(items.linear))
        for incumbent, planes in zip(incumbents, new_planes(items, len(incumbents)), strict=True)
    ]
