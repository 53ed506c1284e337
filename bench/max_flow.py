"""Time `max_flow` and its peers side by side, from arrays to the answer, on generated families and workloads.

Each time is the best of the rounds, but a solver that takes over five seconds runs once. All values must agree.
PyMaxflow runs on the pictures only, and gives the cut but not the flows.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

import maxflow
import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import pdflow
from bench.harness import Contender, Table, compare
from bench.instances.max_flow import NAMES, Instance, family
from bench.instances.workloads import CUT_WORKLOADS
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
    matrix = csr_array((capacity, (tail, head)), shape=(max(tail.max(), head.max()) + 1,) * 2)
    return maximum_flow(matrix, instance.source, instance.sink).flow_value


def for_py_maxflow(instance: Instance, paired: bool) -> Contender:
    """Beforehand the terminals' arcs become two weights a node; and if `paired`, opposite arcs become one edge."""
    pixels, (tail, head, capacity) = instance.source, instance[:3]
    fed, drained = (
        np.bincount(ends, capacity * chosen)[:pixels].astype(int)
        for ends, chosen in ((head, tail == instance.source), (tail, head == instance.sink))
    )
    inner = np.maximum(tail, head) < pixels
    tail, head, capacity = tail[inner], head[inner], capacity[inner]
    ends, ahead, back = (tail, head), capacity, 0 * capacity
    if paired:
        keys, edge = np.unique(np.minimum(tail, head) * pixels + np.maximum(tail, head), return_inverse=True)
        ahead, back = (np.bincount(edge, capacity * way).astype(int) for way in (tail < head, tail > head))
        ends = np.divmod(keys, pixels)

    def solve() -> int:
        graph = maxflow.GraphInt(pixels, ahead.size)
        node = graph.add_nodes(pixels)
        graph.add_edges(*ends, ahead, back)
        graph.add_grid_tedges(node, fed, drained)
        value = graph.maxflow()
        graph.get_grid_segments(node)
        return value

    return solve


SOLVERS = {"pdflow": own, "OR-Tools": or_tools, "SciPy": scipy_dinic}
COLUMNS = (*SOLVERS, "PyMaxflow", "PyMaxflow, paired")
PICTURES = ("grid", "segment_seeds", "puma")


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, NAMES)
    add_rounds(parser, 2)
    add_seed(parser)


def run(options: Namespace) -> None:
    own(family("grid", quick=True))  # loads the kernels
    table = Table("Family", "Arcs", *COLUMNS)
    for name in options.names:
        instance = family(name, options.seed, options.quick)
        contenders = {solver: partial(solve, instance) for solver, solve in SOLVERS.items()}
        if name in CUT_WORKLOADS:  # SciPy can take a minute on a large network
            del contenders["SciPy"]
        if name in PICTURES:
            contenders["PyMaxflow"] = for_py_maxflow(instance, paired=False)
            contenders["PyMaxflow, paired"] = for_py_maxflow(instance, paired=True)
        timings = compare(name, contenders, options.rounds, once_above=SLOW_SECONDS)
        seconds = {solver: f"{timing.best:.3f} s" for solver, timing in timings.items()}
        table.add(name, f"{instance.tail.size:,}", *(seconds.get(solver, "") for solver in COLUMNS))
