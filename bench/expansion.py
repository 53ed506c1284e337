"""Time `expand_network` beside one minimum cost flow with the same arcs, supply, capacities and prices.

In the plain flow every unit pays the arc's price. Each time is the best of the rounds, on one core. The plans' costs
must agree with OR-Tools' on the extended network, whose time is shown too.
"""

from argparse import ArgumentParser, Namespace

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

import pdflow
from bench.harness import Clock, Table, best_seconds, check_agreement, compare
from bench.instances.expansion import Problem, grid_ends, halfway_target, make_problem, random_ends
from bench.options import add_clock, add_rounds, add_seed, positive

QUICK = {"rounds": 1, "arcs": 2000}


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


def measure(name: str, problem: Problem, rounds: int, clock: Clock) -> dict[str, float]:
    """The budget is the cost of the target, so both must give the same plan."""
    target = halfway_target(problem)
    budget = or_tools(problem, target)
    contenders = {
        "flow": lambda: plain_flow(problem, target),
        "target": lambda: pdflow.expand_network(**problem, target=target, workers=1),
        "budget": lambda: pdflow.expand_network(**problem, budget=budget, workers=1),
        "OR-Tools": lambda: or_tools(problem, target),
    }
    timings = compare(name, contenders, rounds, answer=lambda _: None, clock=clock)  # the plain flow's cost differs
    plans = {goal: (timings[goal].result.value, timings[goal].result.cost) for goal in ("target", "budget")}
    check_agreement(name, plans | {"OR-Tools": (target, budget)})
    return best_seconds(timings)


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--arcs", type=positive, default=100_000, help="of each network (default: %(default)s)")
    add_rounds(parser, 3)
    add_seed(parser)
    add_clock(parser)


def run(options: Namespace) -> None:
    heads = "Plain flow (s)", "Target (s)", "Budget (s)", "OR-Tools, target (s)"
    table = Table("Network", "Arcs", *heads, "Target / plain flow")
    for name, ends in (("random", random_ends), ("grid", grid_ends)):
        problem = make_problem(ends, options.arcs, options.seed)
        seconds = measure(name, problem, options.rounds, options.clock)
        times = (f"{taken:#.3g}" for taken in seconds.values())
        table.add(name, f"{problem['tail'].size:,}", *times, f"{seconds['target'] / seconds['flow']:.2f}")
