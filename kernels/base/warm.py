"""Turns any flow and any prices into a start that the simplex and cost scaling can't overflow on."""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array, kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index
from pdflow.kernels.base.problem import Problem

EMPTY, BETWEEN, FULL = 1, 0, -1  # so slackness says that an arc's side times its reduced cost is not negative


class Warm(NamedTuple):
    flow: Array  # within its bounds
    price: Array  # from 0 up to the cost of two paths
    surplus: Array  # at most FLOW_LIMIT in all
    side: Array  # by arc: EMPTY, BETWEEN or FULL


@kernel
def _survey(tail: Array, head: Array, capacity: Array, warm: Warm) -> bool:
    flow, surplus = warm.flow, warm.surplus
    for arc in range(flow.size):
        flow[arc] = amount = min(max(flow[arc], 0), capacity[arc])
        warm.side[arc] = EMPTY
        if amount:
            start, end = Index(tail[arc]), Index(head[arc])
            warm.side[arc] = FULL if amount == capacity[arc] else BETWEEN
            surplus[start] -= amount
            surplus[end] += amount
            if max(-surplus[start], surplus[end]) > 2 * FLOW_LIMIT:
                return False
    total = 0
    for amount in surplus:
        total += abs(amount)
        if total > FLOW_LIMIT:
            return False
    return True


def warm_start(problem: Problem, flow: Array, price: Array) -> Warm | None:
    """None if the flow is too wild to start from."""
    if not flow.size:
        return None
    price = price.clip(-(2**61), 2**61).astype(np.int64)
    price = np.minimum(price - price.min(), 2 * price.size * problem.largest_cost)
    warm = Warm(flow.copy(), price, problem.supply.copy(), np.empty(flow.size, np.int8))
    return warm if _survey(problem.tail, problem.head, problem.capacity, warm) else None
