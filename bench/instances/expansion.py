"""Network expansion problems, as the keyword arguments of `expand_network`."""

import math
from collections.abc import Callable

import numpy as np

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


def halfway_target(problem: Problem) -> int:
    """Halfway from what the network carries to the most that it could."""
    return sum(pdflow.expand_network(**problem, budget=budget).value for budget in (0, math.inf)) // 2
