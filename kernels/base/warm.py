"""Turns any flow and any prices into a start from which the simplex and cost scaling cannot overflow."""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Codes, Indices, Money
from pdflow.kernels.base.jit import kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index
from pdflow.kernels.base.problem import Problem

# An arc's state. With these values, complementary slackness requires that state * reduced cost >= 0.
EMPTY, BETWEEN, FULL = 1, 0, -1
_PRICE_CLIP = 2**61  # so that the difference of two prices fits in 64 bits


class Warm(NamedTuple):
    flow: Amounts  # within its bounds
    price: Money  # from 0 up to 2 * nodes * largest cost
    surplus: Amounts  # the magnitudes add up to at most FLOW_LIMIT
    state: Codes  # by arc: EMPTY, BETWEEN or FULL


@kernel
def _load_flow(tail: Indices, head: Indices, capacity: Amounts, warm: Warm) -> bool:
    """Clip the flow to its bounds, and work out the states and surpluses. False if the surpluses are too large.

    `warm.surplus` holds the supplies on entry.
    """
    flow, surplus = warm.flow, warm.surplus
    for arc in range(flow.size):
        flow[arc] = amount = min(max(flow[arc], 0), capacity[arc])
        warm.state[arc] = EMPTY
        if amount:
            start, end = Index(tail[arc]), Index(head[arc])
            warm.state[arc] = FULL if amount == capacity[arc] else BETWEEN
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


def warm_start(problem: Problem, flow: Amounts, price: Money) -> Warm | None:
    """A start made from copies of `flow` and `price`. None if there are no arcs, or the surpluses are too large."""
    if not flow.size:
        return None
    price = price.clip(-_PRICE_CLIP, _PRICE_CLIP).astype(np.int64)
    price = np.minimum(price - price.min(), 2 * price.size * problem.largest_cost)
    warm = Warm(flow=flow.copy(), price=price, surplus=problem.supply.copy(), state=np.empty(flow.size, np.int8))
    return warm if _load_flow(problem.tail, problem.head, problem.capacity, warm) else None
