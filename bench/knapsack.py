"""Time the quadratic knapsack on the published instances, and check each value. Prints a markdown table.

PDFLOW_PUBLIC_DATA=folder python bench/knapsack.py --sizes 100 200 300 --time-limit 120

The folder holds the files and `answers.csv`, which has the columns `file`, `kind` (`qkp`) and `value`.
"""

import argparse
import csv
import os
import statistics
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

import pdflow
from pdflow.problems.knapsack import read_knapsack


def published(folder, pattern):
    """Yields a name, the problem, and the best known value as it is written."""
    with open(folder / "answers.csv", newline="") as answers:
        rows = [row for row in csv.DictReader(answers) if row["kind"] == "qkp" and pattern in row["file"]]
    for row in rows:
        profit, weight, budgets = read_knapsack(folder / row["file"])
        for budget, known in zip(budgets, row["value"].split(" / "), strict=True):
            name = Path(row["file"]).stem + (f", budget {budget}" if len(budgets) > 1 else "")
            yield name, (profit, weight, budget), known


def verdict(selection, problem, known):
    """Raises if the selection is wrong. A value with decimals is a rounded one."""
    profit, weight, budget = problem
    rounding = 0.5 * 10.0 ** -len(known.partition(".")[2]) if "." in known else 0
    x = selection.chosen.astype(np.int64)
    if weight @ x > budget or not np.isclose(x @ profit @ x, selection.value, 1e-12, 0):
        raise AssertionError("the selection does not fit, or is not worth its value")
    if selection.bound < float(known) - rounding:
        raise AssertionError(f"the bound {selection.bound} is below the known value {known}")
    if selection.value > float(known) + rounding:
        return "better"
    return "equal" if selection.value >= float(known) - rounding else f"{1 - selection.value / float(known):.3%} short"


def highs_seconds(problem, value, time_limit):
    """The usual linear model: a variable for each pair, at most each of its items'."""
    profit, weight, budget = problem
    pairs, size = sparse.triu(profit, 1, format="coo"), weight.size
    items = sparse.identity(size, format="csr")
    each = sparse.identity(pairs.nnz)
    rows = sparse.bmat([[-items[pairs.row], each], [-items[pairs.col], each], [weight[None], None]])
    started = time.perf_counter()
    result = optimize.milp(
        -np.append(profit.diagonal(), pairs.data),
        integrality=np.arange(size + pairs.nnz) < size,
        bounds=(0, 1),
        constraints=(rows, -np.inf, np.append(np.zeros(2 * pairs.nnz), budget)),
        options={"time_limit": time_limit, "mip_rel_gap": 0},
    )
    if result.status == 0 and value > -result.fun * (1 + 1e-6):
        raise AssertionError(f"HiGHS proves {-result.fun}, not {value}")
    return f"{time.perf_counter() - started:.2f}" if result.status == 0 else "-"


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*cells):
    print_row(*cells)
    print_row(*["---"] * len(cells))


def summarise(by_size):
    print_head("Items", "Instances", "Proved", "Median s", "Longest s", "Longest s to the best value")
    for size, selections in sorted(by_size.items()):
        seconds = [each.stats.seconds for each in selections]
        found = max(each.stats.seconds_to_best for each in selections)
        times = (f"{each:.3f}" for each in (statistics.median(seconds), max(seconds), found))
        print_row(size, len(selections), sum(each.optimal for each in selections), *times)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", help="numbers of items; all by default")
    parser.add_argument("--match", default="", help="only files whose names contain this")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each instance")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--highs", action="store_true", help="also time HiGHS, which mostly runs to the limit")
    options = parser.parse_args()
    if not (folder := os.environ.get("PDFLOW_PUBLIC_DATA")):
        sys.exit("set PDFLOW_PUBLIC_DATA to the folder of public files")

    by_size = defaultdict(list)
    peer = ["HiGHS s"] if options.highs else []
    print_head("Instance", "Value", "Against known", "Gap", "s to value", "s to proof", "Fixed", "Nodes", *peer)
    for name, problem, known in published(Path(folder), options.match):
        if options.sizes and problem[1].size not in options.sizes:
            continue
        best = pdflow.quadratic_knapsack(*problem, options.time_limit, workers=options.workers)
        by_size[problem[1].size].append(best)
        stats = best.stats
        times = f"{stats.seconds_to_best:.3f}", f"{stats.seconds:.3f}" if best.optimal else "-"
        peer = [highs_seconds(problem, best.value, options.time_limit)] if options.highs else []
        answer = f"{best.value:.10g}", verdict(best, problem, known), f"{best.gap:.3%}"
        print_row(name, *answer, *times, stats.fixed, stats.nodes, *peer)
    print()
    summarise(by_size)


if __name__ == "__main__":
    main()
