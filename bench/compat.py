"""k-means-constrained, a package written for OR-Tools, with its `SimpleMinCostFlow` and with pdflow's.

Only that one name is replaced. Each time is that of a whole `fit`, the best of the rounds. The first flow that the
package asks for must cost the same in both. Later ones may differ, since a flow can have several optima.
"""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from k_means_constrained import KMeansConstrained, k_means_constrained_
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from bench.harness import Table, compare
from bench.options import add_rounds
from pdflow import compat

QUICK = {"rounds": 1, "shrink": 20}
SIZES = ((2000, 10), (20_000, 10), (5000, 100))  # points and clusters
ITERATIONS = 5


def fit(solver: type, points: Any, clusters: int) -> int:
    """Returns the cost of the first flow, which is of the same network for both."""
    made = []

    def new_problem() -> Any:
        made.append(solver())
        return made[-1]

    size = len(points) // clusters
    model = KMeansConstrained(
        clusters,
        size_min=size * 4 // 5,
        size_max=size * 6 // 5 + 1,
        n_init=1,
        max_iter=ITERATIONS,
        tol=1e-30,
        random_state=0,
    )
    with mock.patch.object(k_means_constrained_, "SimpleMinCostFlow", new_problem):
        model.fit(points)
    return int(made[0].optimal_cost())


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--shrink", type=int, default=1, help="divide the numbers of points by this")
    add_rounds(parser, 3)


def run(options: Namespace) -> None:
    table = Table("Points", "Clusters", "OR-Tools, s", "pdflow, s", "Ratio", left=())
    fit(compat.SimpleMinCostFlow, np.random.default_rng(0).random((3000, 2)), 3)  # loads the kernels
    for count, clusters in SIZES:
        points = np.random.default_rng(0).normal(size=(count // options.shrink, 8))
        solvers = {"OR-Tools": SimpleMinCostFlow, "pdflow": compat.SimpleMinCostFlow}
        contenders = {name: partial(fit, solver, points, clusters) for name, solver in solvers.items()}
        theirs, ours = (each.best for each in compare("fit", contenders, options.rounds, once_above=8).values())
        table.add(f"{len(points):,}", clusters, f"{theirs:.2f}", f"{ours:.2f}", f"{theirs / ours:.1f}x")
