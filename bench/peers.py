"""Time pdflow and its peers side by side, from arrays to flows, and print a table.

    python bench/peers.py [NAME ...] [--runs 3] [--seed 0] [--docs]

Each time is the best of the runs, which are interleaved. All costs must agree. `--docs` writes the table and its chart
into docs/. LEMON's shortest paths need g++ and LEMON's headers (Debian's liblemon-dev).
"""

import argparse
import ctypes
import functools
import math
import re
import subprocess
import sys
import tempfile
import time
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
from pdflow._generate import INSTANCES

Arrays = SimpleNamespace  # tail, head, cost, supply and capacity, with the arcs sorted as LEMON needs them
Run = Callable[[Arrays], int]
NETWORKX_ARCS = 10_000
DOCS = Path(__file__).parent.parent / "docs"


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


def or_tools(arrays: Arrays) -> int:
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(arrays.tail, arrays.head, arrays.capacity, arrays.cost)
    solver.set_nodes_supplies(np.arange(arrays.supply.size), arrays.supply)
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
    graph = networkx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -supply}) for node, supply in enumerate(arrays.supply.tolist()))
    for tail, head, cost, capacity in np.c_[arrays.tail, arrays.head, arrays.cost, arrays.capacity].tolist():
        graph.add_edge(tail, head, weight=cost, capacity=capacity)
    return networkx.network_simplex(graph)[0]


OWN = {"auto": own("auto"), "auto, one core": own("auto", 1), "simplex": own("simplex"), "scaling": own("scaling")}
GENERAL = {
    "LEMON simplex": lemon(pylmcf_cpp.lmcf),
    "LEMON scaling": lemon(pylmcf_cpp.lmcf_cost_scaling),
    "OR-Tools": or_tools,
}
SPECIAL = {"transport": {"POT": pot}, "assignment": {"SciPy": scipy_matching}, "road": {"LEMON paths": lemon_paths}}


def sorted_arrays(network: pdflow.Network) -> Arrays:
    order = np.lexsort((network.cost, network.head, network.tail))
    by_arc = {name: getattr(network, name)[order] for name in ("tail", "head", "cost", "capacity")}
    return Arrays(supply=network.supply.copy(), **by_arc)


def measure(name: str, seed: int, runs: int) -> dict[str, float]:
    arrays = sorted_arrays(pdflow.generate(name, seed))
    solvers = OWN | GENERAL | SPECIAL.get(INSTANCES[name][0], {})
    if "LEMON paths" in solvers:
        try:
            lemon_library()
        except (OSError, subprocess.CalledProcessError):
            print(f"LEMON's shortest paths can't be built, so {name} lacks its fastest peer", file=sys.stderr)
            del solvers["LEMON paths"]
    if arrays.tail.size <= NETWORKX_ARCS:
        solvers["NetworkX"] = networkx_simplex
        runs *= 3
    seconds, costs = dict.fromkeys(solvers, math.inf), {}
    for _ in range(runs):
        for solver, run in solvers.items():
            began = time.perf_counter()
            costs[solver] = run(arrays)
            seconds[solver] = min(seconds[solver], time.perf_counter() - began)
    if len(set(costs.values())) > 1:
        raise SystemExit(f"the costs differ on {name}: {costs}")
    return seconds


def plot(leads: dict[str, float], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(leads), list(leads.values())), fmt="%.2fx", padding=3)
    axes.axvline(1, color="black", linewidth=1)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set_xlabel("fastest measured peer's time / pdflow's (above 1, pdflow is faster)")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(INSTANCES))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--docs", action="store_true")
    options = parser.parse_args()
    for run in (*OWN.values(), own("pd")):
        run(sorted_arrays(pdflow.generate("ng31-sized")))  # compile
    columns = [*OWN, *GENERAL]
    lines = [
        f"| Instance | {' | '.join(columns)} | Other | Lead | Lead, one core |",
        "|---" + "|--:" * (len(columns) + 3) + "|",
    ]
    print(*lines, sep="\n")
    leads = {}
    for name in options.names:
        seconds = measure(name, options.seed, options.runs)
        peer = min(taken for solver, taken in seconds.items() if solver not in OWN)
        leads[name] = peer / seconds["auto"]
        others = ", ".join(f"{solver} {taken:.2g}" for solver, taken in seconds.items() if solver not in columns)
        cells = [name, *(f"{seconds[solver]:#.3g}" for solver in columns), others]
        lines.append(f"| {' | '.join(cells)} | {leads[name]:.2f} | {peer / seconds['auto, one core']:.2f} |")
        print(lines[-1], flush=True)
    if options.docs:
        page = DOCS / "performance.md"
        page.write_text(
            re.sub(r"\| Instance \| auto \|.*?\n\n", "\n".join(lines) + "\n\n", page.read_text(), count=1, flags=re.S)
        )
        plot(leads, DOCS / "peers.png")


if __name__ == "__main__":
    main()
