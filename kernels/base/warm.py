"""A start from which the simplex and cost scaling cannot overflow."""

from typing import NamedTuple

from pdflow._arrays import Amounts, Codes, Indices, Money
from pdflow.kernels.base.checks import move_surplus
from pdflow.kernels.base.jit import kernel
from pdflow.kernels.base.limits import Index

# An arc's state. With these values, complementary slackness requires that state * reduced cost >= 0.
EMPTY, BETWEEN, FULL = 1, 0, -1


class Warm(NamedTuple):
    flow: Amounts  # within its bounds
    price: Money  # from 0 up to 2 * nodes * largest cost
    surplus: Amounts  # the magnitudes add up to at most FLOW_LIMIT
    state: Codes  # by arc: EMPTY, BETWEEN or FULL


@kernel
def load_flow(warm: Warm, tail: Indices, head: Indices, capacity: Amounts, flow: Amounts, begin: int, end: int) -> bool:
    """Clip some arcs' flows to their bounds, note their states, and add them to the surpluses. False on overflow."""
    racing = end - begin < flow.size
    for arc in range(Index(begin), Index(end)):
        warm.flow[arc] = amount = min(max(flow[arc], 0), capacity[arc])
        warm.state[arc] = EMPTY
        if amount:
            warm.state[arc] = FULL if amount == capacity[arc] else BETWEEN
            if not move_surplus(warm.surplus, tail[arc], head[arc], amount, racing):
                return False
    return True


@kernel
def count_violations(warm: Warm, tail: Indices, head: Indices, cost: Money, begin: int, end: int) -> int:
    """How many of these arcs violate slackness."""
    count = 0
    for arc in range(Index(begin), Index(end)):
        reduced_cost, state = cost[arc] + warm.price[Index(head[arc])] - warm.price[Index(tail[arc])], warm.state[arc]
        count += (state * reduced_cost < 0) | ((state == BETWEEN) & (reduced_cost != 0))
    return count
