"""Time `assignment` beside SciPy and `transport` beside POT, from a cost matrix to the answer, on one core.

Each time is the best of the rounds. All costs must agree. Clustering is too large for POT, so its peer is OR-Tools.
The tiny cases give the time for 1,000 matrices, one call each unless they are a batch.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import ot
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

import pdflow
from bench.harness import Contender, Table, Timed, best_seconds, compare, time_once
from bench.instances.named import named
from bench.instances.workloads import sort_frames
from bench.options import add_clock, add_rounds, add_seed
from bench.peers import Arrays, or_tools

QUICK = {"rounds": 1}

Contenders = dict[str, Contender]  # pdflow, then its peer


def matching(cost: Any, maximize: bool = False) -> Contenders:
    peer = linear_sum_assignment if isinstance(cost, np.ndarray) else min_weight_full_bipartite_matching
    return {
        "pdflow": lambda: pdflow.assignment(cost, maximize, workers=1).cost,
        "SciPy": lambda: cost[peer(cost, maximize)].sum(),
    }


def shipping(supply: np.ndarray, demand: np.ndarray, cost: np.ndarray) -> Contenders:
    floats = [np.asarray(each, float) for each in (supply, demand, cost)]
    return {
        "pdflow": lambda: pdflow.transport(supply, demand, cost, workers=1).cost,
        "POT": lambda: ot.emd(*floats, numItermax=10**9, log=True)[1]["cost"],
    }


def one_by_one(stack: np.ndarray, as_batch: bool = False) -> Contenders:
    """Only the calls are timed, as the sums would take longer than SciPy does."""

    def timed(solve: Contender, add_up: Callable[[Any], float]) -> Timed:
        seconds, found = time_once(solve)
        return Timed(seconds, add_up(found))

    def own() -> list[pdflow.Assignment]:
        return pdflow.assignment(stack, workers=1) if as_batch else [pdflow.assignment(cost) for cost in stack]

    def peer_total(found: list[Any]) -> float:
        return sum(cost[pairs].sum() for cost, pairs in zip(stack, found, strict=True))

    return {
        "pdflow": lambda: timed(own, lambda found: sum(best.cost for best in found)),
        "SciPy": lambda: timed(lambda: [linear_sum_assignment(cost) for cost in stack], peer_total),
    }


def clustering(cost: np.ndarray) -> Contenders:
    points, centres = cost.shape
    supply, demand = np.ones(points, int), np.full(centres, points // centres)
    tail, head = np.divmod(np.arange(cost.size), centres)
    arrays = Arrays(
        tail=tail, head=points + head, cost=cost.ravel(), supply=np.r_[supply, -demand], capacity=0 * tail + 1
    )
    return {
        "pdflow": lambda: pdflow.transport(supply, demand, cost, workers=1).cost,
        "OR-Tools": lambda: or_tools(arrays),
    }


def banded(random: np.random.Generator, size: int, offsets: range) -> csr_array:
    return diags_array(
        [random.integers(1, 1001, size - abs(each)) for each in offsets], offsets=offsets, dtype=int
    ).tocsr()


def bell(size: int, centre: float, width: float) -> np.ndarray:
    mass = np.exp(-(((np.linspace(0, 1, size) - centre) / width) ** 2) / 2)
    return mass / mass.sum()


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
    yield "assignment 100 x 10,000, uniform floats", matching(random.random((size // 20, 5 * size)))
    apart = cdist(here, there)
    for gate in (1e5, 1e18):
        yield f"assignment 2,000, gated at {gate:.0e}", matching(np.where(apart < size**-0.5, apart, gate))
    for label, stack in (("uniform floats", random.random((half, 30, 30))), ("tracking", sort_frames(seed)[:half])):
        yield f"tiny: 30 x 30, {label}", one_by_one(stack)
        yield f"tiny: 30 x 30, {label}, a batch", one_by_one(stack, as_batch=True)
    for offsets in (range(2), range(-1, 2), range(-5, 6)):
        yield f"assignment 20,000, sparse, {len(offsets)} diagonals", matching(banded(random, 10 * size, offsets))
    yield "assign-30k, sparse", matching(sparse_costs(named("assign-30k", seed, quick)))
    network = named("transport-1000", seed, quick)
    supply, demand = np.split(np.abs(network.supply), 2)
    yield "transport-1000, integers", shipping(supply, demand, network.cost.reshape(supply.size, -1))
    masses, here, there = random.dirichlet(np.full(half, 100), 2), here[:half], there[:half]
    yield "transport-1000, floats", shipping(*masses, cdist(here, there, "sqeuclidean"))
    yield "transport 1,000, floats, clouds apart", shipping(*masses, cdist(here, there / 2 + 0.5, "sqeuclidean"))
    masses = 10.0 ** random.uniform(-200, 0, (2, half))
    yield "transport 1,000, masses over 200 decades", shipping(*masses / masses.sum(1)[:, None], cdist(here, there))
    for label, bins in (("1,000", half), ("200", tenth)):
        line, bells = np.linspace(0, 1, bins), (bell(bins, 0.3, 0.02), bell(bins, 0.6, 0.03))
        yield f"transport {label}, narrow bell curves", shipping(*bells, (line[:, None] - line) ** 2)
    apart = cdist(random.normal(size=(50 * size, 4)), random.normal(size=(10, 4)))
    yield "transport, clustering 100,000 x 10", clustering((1000 * apart).astype(int))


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
