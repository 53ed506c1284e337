"""Time `assignment` beside SciPy and `transport` beside POT, from a cost matrix to the answer.

Each time is the best of the rounds. All costs must agree.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
import ot
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

import pdflow
from bench.harness import Contender, Table, best_seconds, compare
from bench.instances.named import named
from bench.options import add_clock, add_rounds, add_seed

QUICK = {"rounds": 1}

Contenders = dict[str, Contender]  # pdflow, then its peer


def matching(cost: Any, maximize: bool = False) -> Contenders:
    peer = linear_sum_assignment if isinstance(cost, np.ndarray) else min_weight_full_bipartite_matching
    return {"pdflow": lambda: pdflow.assignment(cost, maximize).cost, "SciPy": lambda: cost[peer(cost, maximize)].sum()}


def shipping(supply: np.ndarray, demand: np.ndarray, cost: np.ndarray) -> Contenders:
    floats = [np.asarray(each, float) for each in (supply, demand, cost)]
    return {
        "pdflow": lambda: pdflow.transport(supply, demand, cost).cost,
        "POT": lambda: ot.emd(*floats, numItermax=10**9, log=True)[1]["cost"],
    }


def sparse_costs(network: pdflow.Network) -> csr_array:
    """Of parallel arcs, only the cheapest is kept."""
    people, order = network.nodes // 2, np.argsort(network.cost, kind="stable")
    kept = order[np.unique((network.tail * network.nodes + network.head)[order], return_index=True)[1]]
    return csr_array((network.cost[kept], (network.tail[kept], network.head[kept] - people)))


def cases(seed: int, quick: bool) -> Iterator[tuple[str, Contenders]]:
    random, size = np.random.default_rng(seed), 60 if quick else 2000
    half, tenth = size // 2, size // 10
    here, there = random.random((2, size, 2))
    yield "assignment 2,000, uniform floats", matching(random.random((size, size)))
    yield "assignment 2,000, uniform integers", matching(random.integers(0, 10**6, (size, size)))
    yield "assignment 2,000, geometric floats", matching(cdist(here, there))
    yield "assignment 2,000, geometric integers", matching((10**6 * cdist(here, there)).astype(int))
    yield "assignment 2,000, geometric floats, maximised", matching(1 - cdist(here, there), maximize=True)
    yield "assignment 1,000 x 2,000, geometric floats", matching(cdist(here[:half], there))
    yield "assignment 200, uniform floats", matching(random.random((tenth, tenth)))
    yield "assign-30k, sparse", matching(sparse_costs(named("assign-30k", seed, quick)))
    network = named("transport-1000", seed, quick)
    supply, demand = np.split(np.abs(network.supply), 2)
    yield "transport-1000, integers", shipping(supply, demand, network.cost.reshape(supply.size, -1))
    masses, here, there = random.dirichlet(np.full(half, 100), 2), here[:half], there[:half]
    yield "transport-1000, floats", shipping(*masses, cdist(here, there, "sqeuclidean"))
    yield "transport 1,000, floats, clouds apart", shipping(*masses, cdist(here, there / 2 + 0.5, "sqeuclidean"))


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", default=[""], metavar="WORD", help="only the cases whose names have one")
    add_rounds(parser, 3)
    add_seed(parser)
    add_clock(parser)


def run(options: Namespace) -> None:
    pdflow.assignment(cdist(*np.random.default_rng(0).random((2, 400, 2))))  # loads the kernels
    table = Table("Case", "pdflow (s)", "Peer", "Peer (s)", "Peer / pdflow", left=(0, 2))
    for name, contenders in cases(options.seed, options.quick):
        if any(word in name for word in options.words):
            timings = compare(name, contenders, options.rounds, tolerance=1e-9, clock=options.clock)
            (_, own), (peer, other) = best_seconds(timings).items()
            table.add(name, f"{own:#.3g}", peer, f"{other:#.3g}", f"{other / own:.2f}")
