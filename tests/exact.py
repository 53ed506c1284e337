"""Reference answers in exact fractions, from NetworkX's simplex on Python's integers."""

import math
from fractions import Fraction
from math import inf

import networkx as nx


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
