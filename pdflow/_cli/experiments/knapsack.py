"""Tables 1 and 2 of Chaillou, Hansen and Mahieu, on problems drawn as theirs were."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Numbers
from pdflow.problems.knapsack._paper import branch_and_bound, greedy_selection, lagrangean_bound, random_knapsack
from pdflow.problems.knapsack._result import Selection

Row = dict[str, Any]  # a column holds a number, or a Spread

_TABLE_1 = list(itertools.product((100, 75, 50, 25), (50, 40, 30, 20, 10)))  # density in %, and items
_TABLE_2 = [(100, 50), (100, 40)]
_PROBLEMS = 20, 30  # for each row of Table 1, and of Table 2


class Spread(NamedTuple):
    mean: float
    deviation: float


class Solved(NamedTuple):
    """A random problem, and the best selection that the search found."""

    profit: Numbers
    weight: Numbers
    budget: int
    best: Selection


def _spread(values: list[float]) -> Spread:
    return Spread(mean=float(np.mean(values)), deviation=float(np.std(values)))


def rerun(
    problems: int | None,
    seed: int,
    time_limit: float | None,
    local_search: bool,
    progress: Callable[[float], None] | None,
) -> tuple[list[Row], list[Row]]:
    """Both tables, with `problems` for each row or else as many as the paper has."""
    counts = (problems, problems) if problems else _PROBLEMS
    done, total = itertools.count(1), counts[0] * len(_TABLE_1) + counts[1] * len(_TABLE_2)

    def solved(table: int, density: int, items: int) -> Iterator[Solved]:
        for index in range(counts[table]):
            profit, weight, budget = random_knapsack(items, density / 100, [seed, table, density, items, index])
            best = branch_and_bound(profit, weight, budget, time_limit, local_search=local_search)
            if best.status == "interrupted":
                raise KeyboardInterrupt
            if progress is not None:
                progress(next(done) / total)
            yield Solved(profit=profit, weight=weight, budget=budget, best=best)

    effort = [{"D": density, "n": items} | _effort(list(solved(0, density, items))) for density, items in _TABLE_1]
    closeness = [
        {"n": items} | _closeness(list(solved(1, density, items)), local_search) for density, items in _TABLE_2
    ]
    return effort, closeness


def _share_proved(results: list[Solved]) -> float:
    return 100 * sum(each.best.optimal for each in results) / len(results)


def _effort(results: list[Solved]) -> Row:
    """A row of Table 1, under its own column names."""
    stats = [each.best.stats for each in results]
    columns: dict[str, list[Any]] = {
        "m": [np.count_nonzero(each.profit) for each in results],
        "Nsp": [each.bounds for each in stats],
        "ms": [1000 * each.seconds for each in stats],
        "Np": [each.fixed for each in stats],
        "Nb": [each.backtracks for each in stats],
        "Nbb": [each.best.chosen.size - each.best.stats.fixed for each in results],
        "Nspbb": [each.nodes for each in stats],
    }
    return {name: _spread(values) for name, values in columns.items()} | {"S": _share_proved(results)}


def _closeness(results: list[Solved], local_search: bool) -> Row:
    """A row of Table 2: the gaps of the upper and the lower bound, in % of the best value."""
    above, below = np.zeros((2, len(results)))
    for index, each in enumerate(results):
        upper = lagrangean_bound(each.profit, each.weight, each.budget).bound
        lower = greedy_selection(each.profit, each.weight, each.budget, local_search=local_search).value
        one_percent = max(each.best.value, 1) / 100
        above[index] = float(upper - each.best.value) / one_percent
        below[index] = (each.best.value - lower) / one_percent
    columns = {"UB-opt": above, "opt-LB": below, "UB-LB": above + below}
    return {name: _spread(list(gaps)) for name, gaps in columns.items()} | {"S": _share_proved(results)}
