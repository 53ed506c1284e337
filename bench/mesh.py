"""Time `mlu` by the direct program and by column generation, on random meshes of degree about 8.

Each time is the mean over several meshes. The two ways must agree, and the bound must prove each answer.
"""

import math
import statistics
from argparse import ArgumentParser, Namespace
from functools import partial
from unittest import mock

import numpy as np

import pdflow
from bench.harness import Table, Timed, check, compare, time_once
from bench.instances.mesh import Mesh, scattered_mesh
from bench.options import add_rounds, positive
from pdflow._cli.experiments.mesh import random_mesh
from pdflow.problems.mesh import _program

QUICK = {"sizes": [10]}
WAYS = {"Direct": math.inf, "Columns": -1}  # the most links for the direct program, set so as to force each way


def route(mesh: Mesh, way: str) -> Timed:
    with mock.patch.object(_program, "_DIRECT_UP_TO", WAYS[way]):
        seconds, routing = time_once(partial(pdflow.route_mesh, *mesh))
    check(routing.optimal, f"{way}: the bound does not prove the answer")
    return Timed(seconds, routing.utilization)


def compare_ways(sizes: list[int], rounds: int) -> None:
    route(scattered_mesh(20, 0), "Columns")  # loads the kernels
    table = Table("Nodes", "Links", *(f"{way} (s)" for way in WAYS), "Chosen", left=(4,))
    for nodes in sizes:
        meshes = [scattered_mesh(nodes, seed) for seed in range(6 if nodes <= 300 else 2)]
        timings = [
            compare(f"{nodes} nodes", {way: partial(route, mesh, way) for way in WAYS}, rounds, tolerance=1e-6)
            for mesh in meshes
        ]
        times = (f"{statistics.mean(each[way].best for each in timings):.3f}" for way in WAYS)
        links = statistics.mean(len(mesh.links) for mesh in meshes)
        chosen = "Direct" if len(meshes[0].links) <= _program._DIRECT_UP_TO else "Columns"
        table.add(f"{nodes:,}", f"{links:,.0f}", *times, chosen)


def compare_with_exact(sizes: list[int], meshes: int) -> None:
    table = Table("Nodes", "Meshes", "`mlu-a` optimal", "Mean excess", "Worst excess", left=())
    for nodes in sizes:
        excess = np.zeros(meshes)
        for count in range(meshes):
            mesh = random_mesh(nodes, round(nodes / 3), (0, nodes, count))
            best = pdflow.route_mesh(*mesh, "mlu-a", exact=True, time_limit=300)
            check(best.optimal, f"{nodes} nodes: time ran out")
            excess[count] = pdflow.route_mesh(*mesh, "mlu-a").utilization / best.utilization - 1
        table.add(nodes, meshes, (excess < 1e-5).sum(), f"{excess.mean():.2%}", f"{excess.max():.2%}")


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("sizes", nargs="*", type=positive, metavar="NODES", help="the sizes of the meshes")
    parser.add_argument("--exact", action="store_true", help="instead, how far `mlu-a` is from the exact optimum")
    add_rounds(parser, 1)


def run(options: Namespace) -> None:
    if options.exact:
        compare_with_exact(options.sizes or [10, 20, 30], 2 if options.quick else 20)
    else:
        compare_ways(options.sizes or [30, 100, 200, 300, 1000, 3000], options.rounds)
