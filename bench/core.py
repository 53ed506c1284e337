"""Measure what bench/peers.py does not: other families, warm starts, tiny problems and a million nodes.

python bench/core.py families | warm | tiny | million
"""

import functools
import math
import multiprocessing
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pdflow

ARRAYS = ("tail", "head", "cost", "supply", "capacity")


def layered(random, length, width):
    nodes = length * width
    tail = np.repeat(np.arange(nodes - width), 4)
    head = (tail // width + 1) * width + (tail + np.tile([-1, 0, 1, 2], nodes - width)) % width
    capacity = random.integers(1, 1000, tail.size) + np.tile([0, 300, 0, 0], nodes - width)
    supply = np.r_[np.full(width, 300), np.zeros(nodes - 2 * width, int), np.full(width, -300)]
    return pdflow.Network(tail, head, random.integers(1, 10_000, tail.size), supply, capacity)


def circulation(random, nodes):
    tail, head = random.integers(0, nodes, (2, 8 * nodes))
    cost, capacity = random.integers(-3000, 10_000, tail.size), random.integers(1, 1000, tail.size)
    return pdflow.Network(tail, head, cost, np.zeros(nodes, int), capacity)


def many_sources(random, nodes):
    ring = np.arange(nodes)
    tail, head = np.c_[random.integers(0, nodes, (2, 8 * nodes)), [ring, np.roll(ring, -1)]]
    supply = np.r_[np.zeros(5, int), random.integers(0, 10, nodes - 5)]
    total = supply.sum()
    supply[:5] = -np.diff(np.arange(6) * total // 5)
    capacity = np.r_[random.integers(1, 5000, 8 * nodes), np.full(nodes, total)]
    return pdflow.Network(tail, head, random.integers(1, 10_000, tail.size), supply, capacity)


def lot_sizing(random, periods):
    """Node 0 can produce in any period, and stock is carried from each period to the next."""
    each, demand = np.arange(1, periods + 1), random.integers(1, 100, periods)
    tail, head = np.r_[np.zeros(periods, int), each[:-1]], np.r_[each, each[1:]]
    cost = np.r_[random.integers(100, 10_000, periods), random.integers(1, 10, periods - 1)]
    capacity = np.r_[random.integers(100, 200, periods), np.full(periods - 1, demand.sum())]
    return pdflow.Network(tail, head, cost, np.r_[demand.sum(), -demand], capacity)


def few_depots(random, customers, depots=50):
    tail, head = np.repeat(np.arange(depots), customers), np.tile(depots + np.arange(customers), depots)
    place, demand = random.random((depots + customers, 2)), random.integers(1, 100, customers)
    cost = (10_000 * np.hypot(*(place[tail] - place[head]).T)).astype(int)
    return pdflow.Network(tail, head, cost, np.r_[np.diff(np.arange(depots + 1) * demand.sum() // depots), -demand])


def with_cost(network, cost):
    return pdflow.Network(network.tail, network.head, cost, network.supply, network.capacity)


def spread_costs(random):
    network = pdflow.generate("sparse-16k", 1)
    return with_cost(network, np.exp(random.uniform(0, 25, network.arcs)).astype(int))


FAMILIES = {
    "layered, 1000 x 16": lambda random: layered(random, 1000, 16),
    "layered, 16 x 1000": lambda random: layered(random, 16, 1000),
    "circulation, 2,000 nodes": lambda random: circulation(random, 2000),
    "circulation, 16,000 nodes": lambda random: circulation(random, 16_000),
    "20,000 sources, 5 sinks": lambda random: many_sources(random, 20_000),
    "lot sizing, 20,000 periods": lambda random: lot_sizing(random, 20_000),
    "50 depots, 10,000 customers": lambda random: few_depots(random, 10_000),
    "netgen, costs over 11 decades": spread_costs,
    "netgen, 4,096 nodes": lambda _: pdflow.generate("netgen", 1),
    "netgen, 30,000 nodes": lambda _: pdflow.generate("netgen", 1, nodes=30_000),
    "road, side 150": lambda _: pdflow.generate("road", 1, side=150),
    "image, side 96": lambda _: pdflow.generate("image", 1, side=96),
    "assignment, 5,000 people": lambda _: pdflow.generate("assignment", 1, people=5000),
}


def best_times(calls, runs=7):
    """The best seconds of each call, interleaved. One that meets its time limit counts as endless."""
    seconds, costs = dict.fromkeys(calls, math.inf), set()
    for _ in range(runs):
        for name, call in calls.items():
            try:
                solution = call()
            except pdflow.TimeLimitError:
                continue
            costs.add(solution.cost)
            seconds[name] = min(seconds[name], solution.stats.seconds)
    if len(costs) != 1:
        raise SystemExit(f"the costs differ: {costs}")
    return seconds


def families(*files):
    networks = {name: make(np.random.default_rng(1)) for name, make in FAMILIES.items()}
    networks |= {Path(file).name: pdflow.read(file) for file in files}
    print("| Network | Best method | Its seconds | auto / best | auto on one core / best |\n|---|---|--:|--:|--:|")
    for name, network in networks.items():
        solve = functools.partial(pdflow.solve, network)
        calls = {method: functools.partial(solve, method) for method in ("auto", "simplex", "scaling")}
        calls["pd"] = functools.partial(solve, "pd", time_limit=2 * solve().stats.seconds)
        seconds = best_times(calls | {"one": functools.partial(solve, workers=1)})
        best = min(("pd", "simplex", "scaling"), key=seconds.get)
        ratios = " | ".join(f"{seconds[auto] / seconds[best]:.2f}" for auto in ("auto", "one"))
        print(f"| {name} | `{best}` | {seconds[best]:.2g} | {ratios} |", flush=True)


def warm():
    old, random = pdflow.generate("sparse-64k"), np.random.default_rng(0)
    start = pdflow.solve(old)
    print("| New random costs on | Cold / warm: median of 15 draws | Least |\n|---|--:|--:|")
    for label, count, among in (
        ("100 arcs", 100, old.arcs),
        ("3,000 arcs", 3000, old.arcs),
        ("100 arcs that carry flow", 100, np.flatnonzero(start.flow)),
    ):
        ratios = []
        for _ in range(15):
            cost = old.cost.copy()
            cost[random.choice(among, count, replace=False)] = random.integers(1, cost.max() + 1, count)
            solve = functools.partial(pdflow.solve, with_cost(old, cost))
            seconds = best_times({"cold": solve, "warm": functools.partial(solve, start=start)}, runs=2)
            ratios.append(seconds["cold"] / seconds["warm"])
        print(f"| {label} | {statistics.median(ratios):.1f} | {min(ratios):.1f} |", flush=True)


def tiny():
    network = circulation(np.random.default_rng(0), 8)
    arrays = [getattr(network, name)[:20].copy() for name in ARRAYS]
    seconds = []
    for _ in range(5000):
        began = time.perf_counter()
        pdflow.solve(pdflow.Network(*arrays))
        seconds.append(time.perf_counter() - began)
    print(f"20 arcs, from arrays to solution: median {statistics.median(seconds) * 1e6:.0f} microseconds")


def solve_saved(path, solver):
    """Runs in a fresh process, so that its peak memory is this solve's."""
    if solver == "pdflow":
        pdflow.solve(pdflow.generate("netgen", nodes=7000))  # load the kernels
    else:
        from pylmcf.pylmcf_cpp import lmcf_cost_scaling
    tail, head, cost, supply, capacity = np.load(path).values()
    began = time.perf_counter()
    if solver == "pdflow":
        value = pdflow.solve(pdflow.Network(tail, head, cost, supply, capacity)).cost
    else:
        value = lmcf_cost_scaling(supply, tail, head, capacity, cost) @ cost
    seconds = time.perf_counter() - began
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    print(f"{solver}: cost {value}, {seconds:.1f} s, peak {peak / tail.size:.0f} bytes an arc", flush=True)
    return value


def million():
    network = pdflow.generate("netgen", nodes=1_000_000, degree=8)
    order = np.lexsort((network.head, network.tail))
    arrays = {name: getattr(network, name)[slice(None) if name == "supply" else order] for name in ARRAYS}
    with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1, None, (), 1) as pool:
        np.savez(path := f"{folder}/million.npz", **arrays)
        if len({pool.apply(solve_saved, (path, solver)) for solver in ("pdflow", "LEMON scaling")}) != 1:
            raise SystemExit("the costs differ")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (families, warm, tiny, million)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        raise SystemExit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
