"""Tables 1 and 2 of Chaillou, Hansen and Mahieu, on problems drawn as theirs were."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pdflow.problems.knapsack._paper import branch_and_bound, greedy_selection, lagrangean_bound, random_knapsack
from pdflow.problems.knapsack._result import Selection

Row = dict[str, Any]  # a column holds a number, or a Spread

_TABLE_1 = list(itertools.product((100, 75, 50, 25), (50, 40, 30, 20, 10)))  # density in %, and items
_TABLE_2 = [(100, 50), (100, 40)]
_PROBLEMS = 20, 30  # for each row of the two


class Spread(NamedTuple):
    mean: float
    deviation: float


def _spread(values: list[float]) -> Spread:
    return Spread(float(np.mean(values)), float(np.std(values)))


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

    def solved(table: int, density: int, items: int) -> Iterator[tuple[Any, Selection]]:
        for index in range(counts[table]):
            problem = random_knapsack(items, density / 100, [seed, table, density, items, index])
            best = branch_and_bound(*problem, time_limit, local_search=local_search)
            if best.status == "interrupted":
                raise KeyboardInterrupt
            if progress is not None:
                progress(next(done) / total)
            yield problem, best

    effort = [{"D": density, "n": items} | _effort(list(solved(0, density, items))) for density, items in _TABLE_1]
    return effort, [
        {"n": items} | _closeness(list(solved(1, density, items)), local_search) for density, items in _TABLE_2
    ]


def _share_proved(results: list[tuple[Any, Selection]]) -> float:
    return 100 * sum(best.optimal for _, best in results) / len(results)


def _effort(results: list[tuple[Any, Selection]]) -> Row:
    stats = [best.stats for _, best in results]
    columns: dict[str, list[Any]] = {
        "m": [np.count_nonzero(problem[0]) for problem, _ in results],
        "Nsp": [each.bounds for each in stats],
        "ms": [1000 * each.seconds for each in stats],
        "Np": [each.fixed for each in stats],
        "Nb": [each.backtracks for each in stats],
        "Nbb": [best.chosen.size - best.stats.fixed for _, best in results],
        "Nspbb": [each.nodes for each in stats],
    }
    return {name: _spread(values) for name, values in columns.items()} | {"S": _share_proved(results)}


def _closeness(results: list[tuple[Any, Selection]], local_search: bool) -> Row:
    """In % of the best value."""
    values = np.array([max(best.value, 1) for _, best in results]) / 100
    above = np.array([float(lagrangean_bound(*problem).bound - best.value) for problem, best in results]) / values
    greedy = [greedy_selection(*problem, local_search=local_search).value for problem, _ in results]
    below = (np.array([best.value for _, best in results]) - greedy) / values
    columns = {"UB-opt": above, "opt-LB": below, "UB-LB": above + below}
    return {name: _spread(list(gaps)) for name, gaps in columns.items()} | {"S": _share_proved(results)}


def format_table(rows: list[Row], places: int) -> str:
    def text(cell: Any) -> str:
        return f"{cell.mean:.{places}f} ({cell.deviation:.{places}f})" if isinstance(cell, Spread) else f"{cell:.4g}"

    lines = [list(rows[0]), *([text(cell) for cell in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)
