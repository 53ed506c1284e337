"""Time `expand_network` beside one minimum cost flow with the same arcs, supply, capacities and prices.

    python bench/expansion.py [--arcs 100000] [--runs 3] [--seed 0]

In the plain flow every unit pays the arc's price. Each time is the best of the runs, which are interleaved, on one
core. The plans' costs must agree with OR-Tools' on the extended network, whose time is shown too.
"""

import argparse
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

import pdflow

Problem = dict[str, np.ndarray]


def random_ends(random: np.random.Generator, arcs: int) -> tuple[np.ndarray, ...]:
    """Eight arcs for each node, with one node in a hundred a source and as many a sink."""
    nodes = arcs // 8
    return *random.integers(0, nodes, (2, arcs)), *np.arange(nodes // 100 * 2).reshape(2, -1)


def grid_ends(_: np.random.Generator, arcs: int) -> tuple[np.ndarray, ...]:
    """Two-way streets, to be crossed from the left edge to the right."""
    side = math.isqrt(arcs // 4)
    node = np.arange(side * side).reshape(side, side)
    one, other = np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:])
    return np.append(one, other), np.append(other, one), node[:, 0], node[:, -1]


def make_problem(ends: Callable[..., tuple[np.ndarray, ...]], arcs: int, seed: int) -> Problem:
    """A fifth of the arcs are yet to be built."""
    random = np.random.default_rng(seed)
    tail, head, source, sink = ends(random, arcs)
    capacity, max_extra, unit_cost = random.integers(1, 101, (3, tail.size))
    capacity[random.random(tail.size) < 0.2] = 0
    amounts = {"capacity": capacity, "max_extra": max_extra, "unit_cost": unit_cost}
    return {"tail": tail, "head": head, "source": source, "sink": sink, **amounts}


def merged(problem: Problem, value: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tails, heads and supplies, with the sources made one node and the sinks another."""
    node = np.arange(max(problem["tail"].max(), problem["head"].max()) + 1)
    supply = np.zeros_like(node)
    for terminals, amount in ((problem["source"], value), (problem["sink"], -value)):
        node[terminals], supply[terminals[0]] = terminals[0], amount
    return node[problem["tail"]], node[problem["head"]], supply


def plain_flow(problem: Problem, value: int) -> pdflow.Solution:
    tail, head, supply = merged(problem, value)
    capacity = problem["capacity"] + problem["max_extra"]
    return pdflow.solve(pdflow.Network(tail, head, problem["unit_cost"], supply, capacity), workers=1)


def or_tools(problem: Problem, value: int) -> int:
    tail, head, supply = merged(problem, value)
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(tail, head, problem["capacity"], np.zeros_like(tail))
    solver.add_arcs_with_capacity_and_unit_cost(tail, head, problem["max_extra"], problem["unit_cost"])
    solver.set_nodes_supplies(np.arange(supply.size), supply)
    solver.solve()
    return solver.optimal_cost()


def measure(problem: Problem, repeats: int, clock: Callable[[], float]) -> dict[str, float]:
    """The target is halfway from what the network carries to the most that it could. The budget is its cost."""
    target = sum(pdflow.expand_network(**problem, budget=budget).value for budget in (0, math.inf)) // 2
    budget = or_tools(problem, target)
    runs: dict[str, Callable[[], Any]] = {
        "flow": lambda: plain_flow(problem, target),
        "target": lambda: pdflow.expand_network(**problem, target=target, workers=1),
        "budget": lambda: pdflow.expand_network(**problem, budget=budget, workers=1),
        "OR-Tools": lambda: or_tools(problem, target),
    }
    seconds, results = dict.fromkeys(runs, math.inf), {}
    for _ in range(repeats):
        for name, run in runs.items():
            began = clock()
            results[name] = run()
            seconds[name] = min(seconds[name], clock() - began)
    for plan in (results["target"], results["budget"]):
        if (plan.value, plan.cost) != (target, budget):
            raise SystemExit(f"a plan carries {plan.value} for {plan.cost}, and OR-Tools' {target} for {budget}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--arcs", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a busy machine")
    options = parser.parse_args()
    print("| Network | Arcs | Plain flow (s) | Target (s) | Budget (s) | OR-Tools, target (s) | Target / plain flow |")
    print("|---" + "|--:" * 6 + "|")
    for name, ends in (("random", random_ends), ("grid", grid_ends)):
        problem = make_problem(ends, options.arcs, options.seed)
        seconds = measure(problem, options.runs, time.process_time if options.cpu else time.perf_counter)
        times = " | ".join(f"{taken:#.3g}" for taken in seconds.values())
        print(
            f"| {name} | {problem['tail'].size:,} | {times} | {seconds['target'] / seconds['flow']:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
