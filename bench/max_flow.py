"""Time `max_flow` and its peers side by side, from arrays to the answer, on four families of about a million arcs.

Each time is the best of the rounds, but a solver that takes over five seconds runs once. All values must agree.
PyMaxflow runs on the grid only, and gives the cut but not the flows.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

import maxflow
import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import pdflow
from bench.harness import Table, compare
from bench.instances.max_flow import FAMILIES, Instance, family
from bench.options import add_names, add_rounds, add_seed

QUICK = {"rounds": 1}
SLOW_SECONDS = 5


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


SOLVERS = {"pdflow": own, "OR-Tools": or_tools, "SciPy": scipy_dinic, "PyMaxflow": py_maxflow}


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, FAMILIES)
    add_rounds(parser, 2)
    add_seed(parser)


def run(options: Namespace) -> None:
    own(family("grid", quick=True))  # loads the kernels
    table = Table("Family", "Arcs", *SOLVERS)
    for name in options.names:
        instance = family(name, options.seed, options.quick)
        contenders = {solver: partial(solve, instance) for solver, solve in SOLVERS.items()}
        if name != "grid":
            del contenders["PyMaxflow"]
        timings = compare(name, contenders, options.rounds, once_above=SLOW_SECONDS)
        table.add(name, f"{instance.tail.size:,}", *(f"{timing.best:.3f} s" for timing in timings.values()))
