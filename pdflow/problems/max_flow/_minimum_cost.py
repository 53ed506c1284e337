"""A maximum flow with integer capacities, found as a minimum cost flow."""

import numpy as np

from pdflow._network import Network
from pdflow._numbers import UNLIMITED
from pdflow._solution import Partial
from pdflow._solver import Call, solve_network
from pdflow._solver.cuts import joined, value_bound
from pdflow._solver.methods.pseudoflow import VALUE_LIMIT, within_capacity
from pdflow.kernels.base.jit import Array
from pdflow.kernels.cut.terminals import Arcs


def by_minimum_cost(call: Call, arcs: Arcs, start: Array, price: Array) -> Array:
    """A maximum flow from the core: offer more than can pass, and a bypass that is the only arc to cost anything."""
    offered = int(value_bound(arcs, VALUE_LIMIT)) + 1
    (tail, head, capacity, role), source, sink = joined(arcs)
    cost, supply = np.append(np.zeros_like(tail), 1), np.zeros(role.size, np.int64)
    supply[[source, sink]] = offered, -offered
    network = Network(np.append(tail, source), np.append(head, sink), cost, supply, np.append(capacity, UNLIMITED))
    if not (flow := within_capacity(start, capacity)).size:
        return solve_network(call, network).flow[:-1]
    bypassed = max(offered - int(flow[tail == source].sum()), 0)
    return solve_network(call, network, Partial(np.append(flow, bypassed), price)).flow[:-1]
