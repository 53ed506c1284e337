"""Time `max_flow` and its peers side by side, from arrays to the answer, on four families of about a million arcs.

    python bench/max_flow.py [NAME ...] [--runs 2] [--seed 0]

Each time is the best of the runs, which are interleaved. All values must agree. PyMaxflow runs on the grid only, and
gives the cut but not the flows.
"""

import argparse
import time
from collections.abc import Callable
from typing import NamedTuple

import maxflow
import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import pdflow

Random = np.random.Generator


class Instance(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    source: int
    sink: int


def joined(groups: list[tuple], source: int, sink: int) -> Instance:
    """An instance from groups of (tail, head, capacity) that broadcast."""
    columns = zip(*([values.ravel() for values in np.broadcast_arrays(*group)] for group in groups), strict=True)
    return Instance(*(np.concatenate(column).astype(np.int64) for column in columns), source, sink)


def neighbours(node: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Both directions between neighbours along the last two axes."""
    pairs = [(node[..., :-1], node[..., 1:]), (node[..., :-1, :], node[..., 1:, :])]
    return pairs + [(second, first) for first, second in pairs]


def sparse(random: Random, nodes: int = 125_000, degree: int = 8) -> Instance:
    """Random arcs. The source and the sink each have wide arcs to 1% of the nodes, so the flow has far to spread."""
    tail, head = random.integers(0, nodes, (2, nodes * degree))
    fed, drained = random.choice(nodes, (2, nodes // 100), replace=False)
    inner = tail, head, random.integers(1, 1001, tail.size)
    return joined([inner, (nodes, fed, 10_000), (drained, nodes + 1, 10_000)], nodes, nodes + 1)


def layered(random: Random, side: int = 56, frames: int = 64) -> Instance:
    """Goldfarb and Grigoriadis's RMF: wide square grids, each joined to the next by a random matching."""
    node = np.arange(frames * side * side).reshape(frames, side, side)
    within = [(tail, head, 1000 * side * side) for tail, head in neighbours(node)]
    flat = node.reshape(frames, -1)
    between = flat[:-1], random.permuted(flat[1:], axis=1), random.integers(1, 1001, flat[1:].shape)
    return joined([*within, between], 0, node.size - 1)


def bipartite(random: Random, side: int = 140_000, degree: int = 5) -> Instance:
    """A largest matching."""
    left, source, sink = np.arange(side), 2 * side, 2 * side + 1
    pairs = left[:, None], side + random.integers(0, side, (side, degree)), 1
    return joined([(source, left, 1), pairs, (side + left, sink, 1)], source, sink)


def grid(random: Random, side: int = 410) -> Instance:
    """Segment a noisy picture of blobs: each pixel leans to one terminal, and like neighbours hold together."""
    blobs = gaussian_filter(random.standard_normal((side, side)), side / 30) > 0
    picture = np.clip(96 + 64 * blobs + random.normal(0, 40, blobs.shape), 0, 255).round().ravel()
    node, source, sink = np.arange(side * side), side * side, side * side + 1
    between = [
        (tail, head, 20 + 80 * np.exp(-((picture[tail] - picture[head]) ** 2) / 5000))
        for tail, head in neighbours(node.reshape(side, side))
    ]
    return joined([*between, (source, node, picture), (node, sink, 255 - picture)], source, sink)


def own(instance: Instance) -> int | float:
    return pdflow.max_flow(*instance).value


def or_tools(instance: Instance) -> int:
    solver = SimpleMaxFlow()
    arcs = solver.add_arcs_with_capacity(instance.tail, instance.head, instance.capacity)
    solver.solve(instance.source, instance.sink)
    solver.flows(arcs)
    return solver.optimal_flow()


def scipy_dinic(instance: Instance) -> int:
    tail, head, capacity = (values.astype(np.int32) for values in instance[:3])
    matrix = csr_array((capacity, (tail, head)), shape=(instance.sink + 1,) * 2)
    return maximum_flow(matrix, instance.source, instance.sink).flow_value


def py_maxflow(instance: Instance) -> int:
    """With the two directions between neighbours as one edge, as it prefers. This relies on `grid`'s order."""
    pixels = instance.source
    edges = (instance.tail.size - 2 * pixels) // 2
    graph = maxflow.GraphInt(pixels, edges)
    node = graph.add_nodes(pixels)
    ahead, back, fed, drained = np.split(instance.capacity, [edges, 2 * edges, 2 * edges + pixels])
    graph.add_edges(instance.tail[:edges], instance.head[:edges], ahead, back)
    graph.add_grid_tedges(node, fed, drained)
    value = graph.maxflow()
    graph.get_grid_segments(node)
    return value


FAMILIES = {family.__name__: family for family in (sparse, layered, bipartite, grid)}
SOLVERS: dict[str, Callable[[Instance], int | float]] = {
    "pdflow": own,
    "OR-Tools": or_tools,
    "SciPy": scipy_dinic,
    "PyMaxflow": py_maxflow,
}


def measure(family: str, instance: Instance, runs: int) -> dict[str, float]:
    """A solver that takes over five seconds runs once."""
    seconds = {name: [] for name in SOLVERS if name != "PyMaxflow" or family == "grid"}
    values = {}
    for _ in range(runs):
        for name, times in seconds.items():
            if not times or times[0] < 5:
                started = time.perf_counter()
                values[name] = SOLVERS[name](instance)
                times.append(time.perf_counter() - started)
    if len(set(values.values())) > 1:
        raise SystemExit(f"{family}: the values differ: {values}")
    return {name: min(times) for name, times in seconds.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(FAMILIES))
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    own(grid(np.random.default_rng(0), side=30))  # compile or load the kernels
    print(f"| Family | Arcs | {' | '.join(SOLVERS)} |\n|---|{'---:|' * (len(SOLVERS) + 1)}")
    for family in options.names or FAMILIES:
        instance = FAMILIES[family](np.random.default_rng(options.seed))
        best = measure(family, instance, options.runs)
        cells = (f"{best[name]:.3f} s" if name in best else "" for name in SOLVERS)
        print(f"| {family} | {instance.tail.size:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
