"""Minimum cost flow networks of shapes that the named instances lack."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

import pdflow


def layered(random: Generator, length: int, width: int) -> pdflow.Network:
    nodes = length * width
    tail = np.repeat(np.arange(nodes - width), 4)
    head = (tail // width + 1) * width + (tail + np.tile([-1, 0, 1, 2], nodes - width)) % width
    capacity = random.integers(1, 1000, tail.size) + np.tile([0, 300, 0, 0], nodes - width)
    supply = np.r_[np.full(width, 300), np.zeros(nodes - 2 * width, int), np.full(width, -300)]
    return pdflow.Network(tail, head, random.integers(1, 10_000, tail.size), supply, capacity)


def circulation(random: Generator, nodes: int) -> pdflow.Network:
    tail, head = random.integers(0, nodes, (2, 8 * nodes))
    cost, capacity = random.integers(-3000, 10_000, tail.size), random.integers(1, 1000, tail.size)
    return pdflow.Network(tail, head, cost, np.zeros(nodes, int), capacity)


def many_sources(random: Generator, nodes: int) -> pdflow.Network:
    ring = np.arange(nodes)
    tail, head = np.c_[random.integers(0, nodes, (2, 8 * nodes)), [ring, np.roll(ring, -1)]]
    supply = np.r_[np.zeros(5, int), random.integers(0, 10, nodes - 5)]
    total = supply.sum()
    supply[:5] = -np.diff(np.arange(6) * total // 5)
    capacity = np.r_[random.integers(1, 5000, 8 * nodes), np.full(nodes, total)]
    return pdflow.Network(tail, head, random.integers(1, 10_000, tail.size), supply, capacity)


def lot_sizing(random: Generator, periods: int) -> pdflow.Network:
    """Node 0 can produce in any period, and stock is carried from each period to the next."""
    each, demand = np.arange(1, periods + 1), random.integers(1, 100, periods)
    tail, head = np.r_[np.zeros(periods, int), each[:-1]], np.r_[each, each[1:]]
    cost = np.r_[random.integers(100, 10_000, periods), random.integers(1, 10, periods - 1)]
    capacity = np.r_[random.integers(100, 200, periods), np.full(periods - 1, demand.sum())]
    return pdflow.Network(tail, head, cost, np.r_[demand.sum(), -demand], capacity)


def few_depots(random: Generator, customers: int, depots: int = 50) -> pdflow.Network:
    tail, head = np.repeat(np.arange(depots), customers), np.tile(depots + np.arange(customers), depots)
    place, demand = random.random((depots + customers, 2)), random.integers(1, 100, customers)
    cost = (10_000 * np.hypot(*(place[tail] - place[head]).T)).astype(int)
    return pdflow.Network(tail, head, cost, np.r_[np.diff(np.arange(depots + 1) * demand.sum() // depots), -demand])


def with_cost(network: pdflow.Network, cost: np.ndarray) -> pdflow.Network:
    return pdflow.Network(network.tail, network.head, cost, network.supply, network.capacity)


def spread_costs(random: Generator, nodes: int) -> pdflow.Network:
    network = pdflow.generate("netgen", 1, nodes=nodes)
    return with_cost(network, np.exp(random.uniform(0, 25, network.arcs)).astype(int))


def twenty_arcs() -> list[np.ndarray]:
    """The arguments of `Network` for a tiny circulation."""
    network = circulation(np.random.default_rng(0), 8)
    return [getattr(network, name)[:20].copy() for name in ("tail", "head", "cost", "supply", "capacity")]


FAMILIES: dict[str, tuple[Callable[[Generator, int], pdflow.Network], int]] = {  # name: maker, size
    "layered, 1000 x 16": (functools.partial(layered, width=16), 1000),
    "layered, 16 x 1000": (lambda random, width: layered(random, 16, width), 1000),
    "circulation, 2,000 nodes": (circulation, 2000),
    "circulation, 16,000 nodes": (circulation, 16_000),
    "20,000 sources, 5 sinks": (many_sources, 20_000),
    "lot sizing, 20,000 periods": (lot_sizing, 20_000),
    "50 depots, 10,000 customers": (few_depots, 10_000),
    "netgen, costs over 11 decades": (spread_costs, 2**14),
    "netgen, 4,096 nodes": (lambda _, nodes: pdflow.generate("netgen", 1, nodes=nodes), 4096),
    "netgen, 30,000 nodes": (lambda _, nodes: pdflow.generate("netgen", 1, nodes=nodes), 30_000),
    "road, side 150": (lambda _, side: pdflow.generate("road", 1, side=side), 150),
    "image, side 96": (lambda _, side: pdflow.generate("image", 1, side=side), 96),
    "assignment, 5,000 people": (lambda _, people: pdflow.generate("assignment", 1, people=people), 5000),
}
_QUICK_SIZE = 30


def family(name: str, quick: bool = False) -> pdflow.Network:
    make, size = FAMILIES[name]
    return make(np.random.default_rng(1), _QUICK_SIZE if quick else size)
