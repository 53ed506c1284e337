"""A maximum flow with integer capacities, found as one minimum cost flow with one more arc.

The source supplies more than any cut can pass. The rest takes a bypass to the sink, which is the only arc that has a
cost. So the cheapest flow sends as much as possible through the other arcs.
"""

import numpy as np

from pdflow._arrays import Amounts, Money
from pdflow._network import Network
from pdflow._numbers import UNLIMITED
from pdflow._solution import Partial
from pdflow._solver import Call, solve_network
from pdflow._solver.cuts import contract_terminals, value_bound
from pdflow._solver.methods.pseudoflow import VALUE_LIMIT, within_capacity
from pdflow.kernels.cut.terminals import Arcs


def by_minimum_cost(call: Call, arcs: Arcs, start: Amounts, price: Money) -> Amounts:
    """The flow that the call's method finds, from the flow `start` and its `price`, or from COLD."""
    offered = int(value_bound(arcs, VALUE_LIMIT)) + 1
    contracted, source, sink = contract_terminals(arcs)
    supply = np.zeros(arcs.role.size, np.int64)
    supply[[source, sink]] = offered, -offered
    network = Network(
        tail=np.append(contracted.tail, source),
        head=np.append(contracted.head, sink),
        cost=np.append(np.zeros_like(contracted.tail), 1),
        supply=supply,
        capacity=np.append(contracted.capacity, UNLIMITED),
    )
    if not (flow := within_capacity(start, contracted.capacity)).size:
        return solve_network(call, network).flow[:-1]
    bypassed = max(offered - int(flow[contracted.tail == source].sum()), 0)
    return solve_network(call, network, Partial(flow=np.append(flow, bypassed), price=price)).flow[:-1]
