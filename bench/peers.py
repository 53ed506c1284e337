"""Time pdflow and its peers side by side, from arrays to flows, validation included.

Each time is the best of the rounds. All costs must agree. LEMON's shortest paths need g++ and LEMON's headers
(Debian's liblemon-dev).
"""

import ctypes
import functools
import subprocess
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import networkx
import numpy as np
import ot
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from pylmcf import pylmcf_cpp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

import pdflow
from bench.harness import Table, best_seconds, compare, geometric_mean
from bench.instances.named import LARGE_EIGHT, NAMES, named
from bench.networkx_backend import as_graph
from bench.options import add_names, add_rounds, add_seed

QUICK = {"rounds": 1}
NETWORKX_ARCS = 10_000

Arrays = SimpleNamespace  # tail, head, cost, supply and capacity, with the arcs sorted as LEMON needs them
Run = Callable[[Arrays], int]


def own(method: str, workers: int | None = None) -> Run:
    return lambda arrays: pdflow.solve(pdflow.Network(**vars(arrays)), method, workers).cost


def lemon(function: Callable[..., np.ndarray]) -> Run:
    return lambda a: int(function(a.supply, a.tail, a.head, a.capacity, a.cost) @ a.cost)


def lemon_paths(arrays: Arrays) -> int:
    pointers = (getattr(arrays, name).ctypes for name in ("tail", "head", "cost", "supply", "capacity"))
    return lemon_library().least_cost(ctypes.c_long(arrays.supply.size), ctypes.c_long(arrays.tail.size), *pointers)


@functools.cache
def lemon_library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("lemon_paths.cpp"), f"{folder}/lemon_paths.so"
        subprocess.run(["g++", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", built], check=True)
        library = ctypes.CDLL(built)
    library.least_cost.restype = ctypes.c_long
    return library


def has_lemon_paths() -> bool:
    try:
        lemon_library()
    except (OSError, subprocess.CalledProcessError):
        print("LEMON's shortest paths can't be built, so some networks lack their fastest peer", file=sys.stderr)
        return False
    return True


def loaded_or_tools(arrays: Arrays) -> tuple[SimpleMinCostFlow, np.ndarray]:
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(arrays.tail, arrays.head, arrays.capacity, arrays.cost)
    solver.set_nodes_supplies(np.arange(arrays.supply.size), arrays.supply)
    return solver, arcs


def or_tools(arrays: Arrays) -> int:
    solver, arcs = loaded_or_tools(arrays)
    solver.solve()
    return int(solver.flows(arcs) @ arrays.cost)


def pot(arrays: Arrays) -> int:
    sources, sinks = np.split(np.abs(arrays.supply).astype(float), 2)
    cost = arrays.cost.reshape(sources.size, -1).astype(float)
    return round(np.vdot(ot.emd(sources, sinks, cost, numItermax=10**9), cost))


def scipy_matching(arrays: Arrays) -> int:
    people = arrays.supply.size // 2
    cheapest = np.r_[True, (np.diff(arrays.tail) != 0) | (np.diff(arrays.head) != 0)]
    cost = csr_array((arrays.cost[cheapest], (arrays.tail[cheapest], arrays.head[cheapest] - people)))
    return int(cost[min_weight_full_bipartite_matching(cost)].sum())


def networkx_simplex(arrays: Arrays) -> int:
    return networkx.network_simplex(as_graph(arrays, networkx.MultiDiGraph))[0]


OWN = {"auto": own("auto"), "auto, one core": own("auto", 1), "simplex": own("simplex"), "scaling": own("scaling")}
GENERAL = {
    "LEMON simplex": lemon(pylmcf_cpp.lmcf),
    "LEMON scaling": lemon(pylmcf_cpp.lmcf_cost_scaling),
    "OR-Tools": or_tools,
}
SPECIAL = {
    "transport-1000": {"POT": pot},
    "assign-30k": {"SciPy": scipy_matching},
    "road-400": {"LEMON paths": lemon_paths},
}


def sorted_arrays(network: pdflow.Network) -> Arrays:
    order = np.lexsort((network.cost, network.head, network.tail))
    by_arc = {name: getattr(network, name)[order] for name in ("tail", "head", "cost", "capacity")}
    return Arrays(supply=network.supply.copy(), **by_arc)


def measure(name: str, arrays: Arrays, rounds: int) -> dict[str, float]:
    solvers = OWN | GENERAL | SPECIAL.get(name, {})
    if "LEMON paths" in solvers and not has_lemon_paths():
        del solvers["LEMON paths"]
    if arrays.tail.size <= NETWORKX_ARCS:
        solvers["NetworkX"] = networkx_simplex
        rounds *= 3
    contenders = {solver: functools.partial(solve, arrays) for solver, solve in solvers.items()}
    return best_seconds(compare(name, contenders, rounds))


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, NAMES)
    add_rounds(parser, 3)
    add_seed(parser)


def run(options: Namespace) -> None:
    for solve in (*OWN.values(), own("pd")):
        solve(sorted_arrays(named("ng31-sized")))  # loads the kernels
    columns = [*OWN, *GENERAL]
    table = Table("Instance", *columns, "Other", "Lead", "Lead, one core")
    leads, one_core_leads = {}, {}
    for name in options.names:
        seconds = measure(name, sorted_arrays(named(name, options.seed, options.quick)), options.rounds)
        peer = min(taken for solver, taken in seconds.items() if solver not in OWN)
        leads[name], one_core_leads[name] = peer / seconds["auto"], peer / seconds["auto, one core"]
        others = ", ".join(f"{solver} {taken:.2g}" for solver, taken in seconds.items() if solver not in columns)
        times = (f"{seconds[solver]:#.3g}" for solver in columns)
        table.add(name, *times, others, f"{leads[name]:.2f}", f"{one_core_leads[name]:.2f}")
    if leads.keys() >= set(LARGE_EIGHT):
        lead, on_one = (geometric_mean(each[name] for name in LARGE_EIGHT) for each in (leads, one_core_leads))
        print(f"\nOver the large eight the geometric mean of the lead is {lead:.2f}, or {on_one:.2f} on one core.")
