"""Time `assignment` beside SciPy and `transport` beside POT, from a cost matrix to the answer.

    python bench/matching.py [WORD ...] [--runs 3] [--seed 0]

Only the cases whose names have one of the words run. Each time is the best of the runs, which are interleaved. All
costs must agree.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import ot
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

import pdflow

Runs = dict[str, Callable[[], float]]  # pdflow, then its peer


def matching(cost: Any, maximize: bool = False) -> Runs:
    peer = linear_sum_assignment if isinstance(cost, np.ndarray) else min_weight_full_bipartite_matching
    return {"pdflow": lambda: pdflow.assignment(cost, maximize).cost, "SciPy": lambda: cost[peer(cost, maximize)].sum()}


def shipping(supply: np.ndarray, demand: np.ndarray, cost: np.ndarray) -> Runs:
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


def cases(seed: int) -> Iterator[tuple[str, Runs]]:
    random = np.random.default_rng(seed)
    here, there = random.random((2, 2000, 2))
    yield "assignment 2,000, uniform floats", matching(random.random((2000, 2000)))
    yield "assignment 2,000, uniform integers", matching(random.integers(0, 10**6, (2000, 2000)))
    yield "assignment 2,000, geometric floats", matching(cdist(here, there))
    yield "assignment 2,000, geometric integers", matching((10**6 * cdist(here, there)).astype(int))
    yield "assignment 2,000, geometric floats, maximised", matching(1 - cdist(here, there), maximize=True)
    yield "assignment 1,000 x 2,000, geometric floats", matching(cdist(here[:1000], there))
    yield "assignment 200, uniform floats", matching(random.random((200, 200)))
    yield "assign-30k, sparse", matching(sparse_costs(pdflow.generate("assign-30k", seed)))
    network = pdflow.generate("transport-1000", seed)
    supply, demand = np.split(np.abs(network.supply), 2)
    yield "transport-1000, integers", shipping(supply, demand, network.cost.reshape(1000, 1000))
    masses, here, there = random.dirichlet(np.full(1000, 100), 2), here[:1000], there[:1000]
    yield "transport-1000, floats", shipping(*masses, cdist(here, there, "sqeuclidean"))
    yield "transport 1,000, floats, clouds apart", shipping(*masses, cdist(here, there / 2 + 0.5, "sqeuclidean"))


def measure(name: str, runs: Runs, repeats: int, clock: Callable[[], float]) -> dict[str, float]:
    seconds, costs = dict.fromkeys(runs, math.inf), {}
    for _ in range(repeats):
        for solver, run in runs.items():
            began = clock()
            costs[solver] = run()
            seconds[solver] = min(seconds[solver], clock() - began)
    if not math.isclose(*costs.values(), rel_tol=1e-9):
        raise SystemExit(f"the costs differ on {name}: {costs}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a busy machine")
    options = parser.parse_args()
    pdflow.assignment(cdist(*np.random.default_rng(0).random((2, 400, 2))))  # compile
    print("| Case | pdflow (s) | Peer | Peer (s) | Peer / pdflow |\n|---|--:|---|--:|--:|")
    for name, runs in cases(options.seed):
        if any(word in name for word in options.words):
            seconds = measure(name, runs, options.runs, time.process_time if options.cpu else time.perf_counter)
            (_, own), (peer, other) = seconds.items()
            print(f"| {name} | {own:#.3g} | {peer} | {other:#.3g} | {other / own:.2f} |", flush=True)


if __name__ == "__main__":
    main()
