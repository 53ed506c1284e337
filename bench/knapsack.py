"""Time the quadratic knapsack on the published instances, to the best value and to the proof, and check each value.

The folder PDFLOW_PUBLIC_DATA holds the files and `answers.csv`, which has the columns `file`, `kind` (`qkp`) and
`value`. `--quick` needs no files: it draws a few instances that are small enough to enumerate.
"""

import csv
import itertools
import os
import statistics
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

import pdflow
from bench.harness import Table, check, time_once
from bench.options import positive
from pdflow.problems.knapsack import random_knapsack, read_knapsack

QUICK = {"time_limit": 1}


class Instance(NamedTuple):
    name: str
    profit: Any  # dense or sparse
    weight: np.ndarray
    budget: float
    known: str  # the best known value as it is written: one with decimals is a rounded one


def published(folder: Path, pattern: str) -> Iterator[Instance]:
    with open(folder / "answers.csv", newline="") as answers:
        rows = [row for row in csv.DictReader(answers) if row["kind"] == "qkp" and pattern in row["file"]]
    for row in rows:
        profit, weight, budgets = read_knapsack(folder / row["file"])
        for budget, known in zip(budgets, row["value"].split(" / "), strict=True):
            name = Path(row["file"]).stem + (f", budget {budget}" if len(budgets) > 1 else "")
            yield Instance(name, profit, weight, budget, known)


def enumerated(items: int = 12) -> Iterator[Instance]:
    subsets = np.array(list(itertools.product((0, 1), repeat=items)))
    for seed in range(3):
        profit, weight, budget = random_knapsack(items, seed=seed)
        values = (subsets @ profit * subsets).sum(axis=1)
        yield Instance(f"random {seed}", profit, weight, budget, str(values[subsets @ weight <= budget].max()))


def verdict(selection: pdflow.Selection, instance: Instance) -> str:
    """How the selection compares with the best known. Ends the benchmark if it is wrong."""
    name, known, decimals = instance.name, float(instance.known), instance.known.partition(".")[2]
    rounding = 0.5 * 10.0 ** -len(decimals) if decimals else 0
    x = selection.chosen.astype(np.int64)
    check(instance.weight @ x <= instance.budget, f"{name}: the selection does not fit")
    check(np.isclose(x @ instance.profit @ x, selection.value, 1e-12, 0), f"{name}: the selection has another value")
    check(selection.bound >= known - rounding, f"{name}: the bound {selection.bound} is below the known value {known}")
    if selection.value > known + rounding:
        return "better"
    return "equal" if selection.value >= known - rounding else f"{1 - selection.value / known:.3%} short"


def highs_seconds(instance: Instance, value: float, time_limit: float) -> str:
    """The usual linear model: a variable for each pair, at most each of its items'."""
    pairs, size = sparse.triu(instance.profit, 1, format="coo"), instance.weight.size
    items = sparse.identity(size, format="csr")
    each = sparse.identity(pairs.nnz)
    rows = sparse.bmat([[-items[pairs.row], each], [-items[pairs.col], each], [instance.weight[None], None]])
    solve = partial(
        optimize.milp,
        -np.append(instance.profit.diagonal(), pairs.data),
        integrality=np.arange(size + pairs.nnz) < size,
        bounds=(0, 1),
        constraints=(rows, -np.inf, np.append(np.zeros(2 * pairs.nnz), instance.budget)),
        options={"time_limit": time_limit, "mip_rel_gap": 0},
    )
    seconds, result = time_once(solve)
    if result.status != 0:
        return "-"
    check(value <= -result.fun * (1 + 1e-6), f"{instance.name}: HiGHS proves {-result.fun}, not {value}")
    return f"{seconds:.2f}"


def summarise(by_size: dict[int, list[pdflow.Selection]]) -> None:
    table = Table("Items", "Instances", "Proved", "Median s", "Longest s", "Longest s to the best value", left=())
    for size, selections in sorted(by_size.items()):
        seconds = [each.stats.seconds for each in selections]
        found = max(each.stats.seconds_to_best for each in selections)
        times = (f"{each:.3f}" for each in (statistics.median(seconds), max(seconds), found))
        table.add(size, len(selections), sum(each.optimal for each in selections), *times)


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--sizes", type=positive, nargs="+", help="numbers of items; all by default")
    parser.add_argument("--match", default="", help="only files whose names contain this")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each instance")
    parser.add_argument("--workers", type=positive, help="threads; one for each usable core by default")
    parser.add_argument("--summary", action="store_true", help="print no row for each instance")
    parser.add_argument("--highs", action="store_true", help="also time HiGHS, which mostly runs to the limit")


def run(options: Namespace) -> None:
    folder = os.environ.get("PDFLOW_PUBLIC_DATA", "")
    check(folder or options.quick, "set PDFLOW_PUBLIC_DATA to the folder of public files")
    by_size = defaultdict(list)
    heads = "Instance", "Value", "Against known", "Gap", "s to value", "s to proof", "Fixed", "Nodes"
    table = None if options.summary else Table(*heads, *(["HiGHS s"] if options.highs else []))
    for instance in enumerated() if options.quick else published(Path(folder), options.match):
        if options.sizes and instance.weight.size not in options.sizes:
            continue
        problem = instance.profit, instance.weight, instance.budget
        best = pdflow.quadratic_knapsack(*problem, options.time_limit, workers=options.workers)
        by_size[instance.weight.size].append(best)
        stats = best.stats
        answer = f"{best.value:.10g}", verdict(best, instance), f"{best.gap:.3%}"
        times = f"{stats.seconds_to_best:.3f}", f"{stats.seconds:.3f}" if best.optimal else "-"
        peer = [highs_seconds(instance, best.value, options.time_limit)] if options.highs else []
        if table is not None:
            table.add(instance.name, *answer, *times, stats.fixed, stats.nodes, *peer)
    summarise(by_size)
