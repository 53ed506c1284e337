"""Time `mlu` by the direct program and by column generation, on random meshes of degree about 8.

python bench/mesh.py [NODES ...]
python bench/mesh.py --exact        # instead, how far `mlu-a` is from the exact optimum
"""

import math
import statistics
import sys
import time
from unittest import mock

import numpy as np

import pdflow
from pdflow._cli.experiments.mesh import random_mesh
from pdflow.problems.mesh import _program, _routing, links_in_range
from pdflow.problems.mesh._model import Mesh

WAYS = {"Direct": _program.ArcProgram, "Columns": _program.GrowingArcProgram}
DEGREE = 8


def instance(nodes, seed):
    """A third of the nodes that can reach the gateway are sources. Odd seeds give every link the same capacity."""
    random = np.random.default_rng(seed)
    position = random.random((nodes, 2))
    reach = math.sqrt(DEGREE / (math.pi * nodes))
    links = links_in_range(position, reach)
    gateway = np.bincount(links.ravel()).argmax()
    sends = Mesh(position, links, 1, 0, gateway, 0).reachable & (random.random(nodes) < 1 / 3)
    capacity = 50 if seed % 2 else random.uniform(1, 100, len(links))
    return position, links, capacity, sends * random.uniform(0, 2, nodes), gateway, reach


def timed(way, arguments):
    with mock.patch.object(_routing, "program_for", lambda mesh: way):
        start = time.perf_counter()
        routing = pdflow.route_mesh(*arguments)
        seconds = time.perf_counter() - start
    assert routing.optimal, "the bound does not prove the answer"
    return seconds, routing.utilization


def compare_ways(sizes):
    timed(WAYS["Columns"], instance(20, 0))  # loads the kernels
    print("| Nodes | Links | Direct (s) | Columns (s) | Chosen |\n|--:|--:|--:|--:|---|")
    for nodes in sizes:
        meshes = [instance(nodes, seed) for seed in range(6 if nodes <= 300 else 2)]
        seconds, values = np.array([[timed(way, mesh) for mesh in meshes] for way in WAYS.values()]).transpose(2, 0, 1)
        assert np.allclose(*values, rtol=1e-6), "the two ways disagree"
        chosen = next(name for name, way in WAYS.items() if way is _program.program_for(Mesh(*meshes[0])))
        links = statistics.mean(len(mesh[1]) for mesh in meshes)
        print(
            f"| {nodes:,} | {links:,.0f} | {seconds[0].mean():.3f} | {seconds[1].mean():.3f} | {chosen} |", flush=True
        )


def compare_with_exact(runs=20):
    print("| Nodes | Meshes | `mlu-a` optimal | Mean excess | Worst excess |\n|--:|--:|--:|--:|--:|")
    for nodes in (10, 20, 30):
        excess = np.zeros(runs)
        for run in range(runs):
            mesh = random_mesh(nodes, round(nodes / 3), (0, nodes, run))
            best = pdflow.route_mesh(*mesh, "mlu-a", exact=True, time_limit=300)
            assert best.optimal, "time ran out"
            excess[run] = pdflow.route_mesh(*mesh, "mlu-a").utilization / best.utilization - 1
        print(f"| {nodes} | {runs} | {(excess < 1e-5).sum()} | {excess.mean():.2%} | {excess.max():.2%} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--exact"]:
        compare_with_exact()
    else:
        compare_ways([int(word) for word in sys.argv[1:]] or [30, 100, 200, 300, 1000, 3000])
