"""Single passes over a problem or its answer, on the way in and out of a method.

A kernel with a `begin` and an `end` does that part of a pass, while other threads may be doing the rest.
"""

from pdflow._arrays import Amounts, Indices, Money
from pdflow.kernels.base.adjacency import AHEAD
from pdflow.kernels.base.atomics import add, prefetch
from pdflow.kernels.base.jit import inline, kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index, Unsigned


@kernel
def survey(cost: Money, capacity: Amounts, lower: Amounts, begin: int, end: int) -> tuple[int, int, int, int]:
    """The greatest cost, negated cost, capacity and magnitude of a lower bound, or 0 for any that is less."""
    positive = negative = widest = bound = 0
    for arc in range(Index(begin), Index(end)):
        positive, negative = max(positive, cost[arc]), max(negative, -cost[arc])
        widest, bound = max(widest, capacity[arc]), max(bound, abs(lower[arc]))
    return positive, negative, widest, bound


@kernel
def totals(values: Amounts) -> tuple[int, int]:
    """The sum of the positive values, and of the negative values' magnitudes. Each is capped at FLOW_LIMIT + 1."""
    positive = negative = 0
    for value in values:
        positive = min(positive + min(max(value, 0), FLOW_LIMIT + 1), FLOW_LIMIT + 1)
        negative = min(negative + min(max(-value, 0), FLOW_LIMIT + 1), FLOW_LIMIT + 1)
    return positive, negative


@kernel
def restore_lower_bounds(
    cost: Money, lower: Amounts, above: Amounts, flow: Amounts, begin: int, end: int
) -> tuple[int, bool, bool]:
    """Fill `flow` with `lower` plus the flow `above` it.

    Returns its cost, whether that is certain not to have overflowed, and whether any flow is FLOW_LIMIT above.
    """
    total, size, at_limit = 0, 0.0, False
    for arc in range(Index(begin), Index(end)):
        flow[arc] = amount = lower[arc] + above[arc]
        at_limit |= above[arc] >= FLOW_LIMIT
        if amount:
            total += cost[arc] * amount
            size += abs(float(cost[arc]) * float(amount))
    return total, size < 2.0**62, at_limit


@inline
def move_surplus(surplus: Amounts, tail: Unsigned, head: Unsigned, amount: int, racing: bool) -> bool:
    """Account for a flow of at most FLOW_LIMIT. False if a surplus has grown so large that another might wrap it."""
    if amount == 0:
        return True
    at_tail, at_head = add(surplus, tail, -amount, racing), add(surplus, head, amount, racing)
    return max(amount - at_tail, at_head + amount) <= 2 * FLOW_LIMIT


@kernel
def check_arcs(
    tail: Indices,
    head: Indices,
    cost: Money,
    capacity: Amounts,
    flow: Amounts,
    price: Money,
    surplus: Amounts,
    begin: int,
    end: int,
) -> bool:
    """Whether the arcs' flows are within their bounds and satisfy slackness. They are added to `surplus`."""
    racing = end - begin < flow.size
    for arc in range(Index(begin), Index(end)):
        prefetch(price, head[Index(min(arc + 2 * AHEAD, end - 1))])
        amount, reduced_cost = flow[arc], cost[arc] + price[Index(head[arc])] - price[Index(tail[arc])]
        if reduced_cost < 0 and amount != capacity[arc]:
            return False
        if amount != 0 and not (
            reduced_cost <= 0
            and 0 < amount <= capacity[arc]
            and move_surplus(surplus, tail[arc], head[arc], amount, racing)
        ):
            return False
    return True
