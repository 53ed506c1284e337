"""Random real numbers, and reference answers in exact fractions, from NetworkX's simplex on Python's integers."""

import math
from fractions import Fraction
from math import inf
from types import SimpleNamespace

import networkx as nx
import numpy as np

KINDS = ("ordinary", "decimal", "wide", "extreme", "past 2^53", "penalty")
METHODS = ("auto", "pd", "scaling")


class Draw:
    """Positive costs and amounts of one kind."""

    def __init__(self, kind, seed):
        self.kind, self.random, self.method = kind, np.random.default_rng(seed), METHODS[seed % 3]
        self._amount_power = int(self.random.integers(-298, 299))
        self._cost_power = int(self.random.integers(-298, 299)) if seed % 4 == 0 else -self._amount_power

    def _numbers(self, shape, power):
        random, values = self.random, 0.01 + self.random.random(shape)
        if self.kind == "decimal":
            return (100 * values).round(random.integers(1, 8))
        if self.kind == "wide":
            return values * 10.0 ** random.integers(-8, 9, shape)
        return values * {"extreme": 10.0**power, "past 2^53": 2.0 ** random.integers(52, 66)}.get(self.kind, 1)

    def amounts(self, shape):
        return self._numbers(shape, self._amount_power)

    def costs(self, shape):
        penalty = 10.0 ** self.random.integers(5, 60) if self.kind == "penalty" else 1
        return self._numbers(shape, self._cost_power) * np.where(self.random.random(shape) < 0.3, penalty, 1)

    def ends(self, nodes=6, arcs=16):
        return self.random.integers(0, nodes, (2, arcs))


def exact_flow(network, read=Fraction):
    """An optimal flow in fractions, or None if there is none. The problem must not be unbounded."""
    cost, supply, lower = ([read(x) for x in array.tolist()] for array in (network.cost, network.supply, network.lower))
    capacity = [None if x in (inf, 2**63 - 1) else read(x) for x in network.capacity.tolist()]
    amounts = [*supply, *lower, *filter(None, capacity)]
    per_cost, per_amount = (math.lcm(*(x.denominator for x in group)) for group in (cost, amounts))
    ample = 3 * sum(map(abs, amounts))
    graph, ends = nx.MultiDiGraph(), list(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    for arc, (tail, head) in enumerate(ends):
        residual = (ample if capacity[arc] is None else capacity[arc]) - lower[arc]
        graph.add_edge(tail, head, arc, capacity=int(residual * per_amount), weight=int(cost[arc] * per_cost))
        supply[tail] -= lower[arc]
        supply[head] += lower[arc]
    graph.add_nodes_from((node, {"demand": -int(x * per_amount)}) for node, x in enumerate(supply))
    try:
        flow = nx.network_simplex(graph)[1]
    except nx.NetworkXUnfeasible:
        return None
    return [lower[arc] + Fraction(flow[tail][head][arc], per_amount) for arc, (tail, head) in enumerate(ends)]


def as_decimal(number):
    return Fraction(str(number))


def cost_of(network, flow, read=Fraction):
    return sum(read(cost) * Fraction(x) for cost, x in zip(network.cost.tolist(), flow, strict=True))


def best_cost(tail, head, cost, supply, capacity=inf, lower=0):
    """The least cost and its gross, the sum of the terms' magnitudes; or None and None."""
    columns = {"cost": cost, "capacity": capacity, "lower": lower}
    columns = {name: np.broadcast_to(np.array(each, object), len(tail)) for name, each in columns.items()}
    network = SimpleNamespace(tail=np.array(tail), head=np.array(head), supply=np.array(supply, object), **columns)
    if (flow := exact_flow(network)) is None:
        return None, None
    return cost_of(network, flow), sum(abs(Fraction(c) * x) for c, x in zip(network.cost, flow, strict=True))


def best_shipment(supply, demand, cost):
    rows, cols = np.indices(cost.shape).reshape(2, -1)
    return best_cost(rows, len(supply) + cols, cost.ravel(), [*supply, *(-each for each in demand)])[0]
