"""Single passes over a problem or its answer, on the way in and out of a method."""

from pdflow._arrays import Amounts, Indices, Money
from pdflow.kernels.base.jit import kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index


@kernel
def extremes(values: Amounts | Money) -> tuple[int, int]:
    """The least and the greatest of the values and 0. One pass here is faster than two calls of NumPy."""
    least = greatest = 0
    for index in range(values.size):
        least, greatest = min(least, values[index]), max(greatest, values[index])
    return least, greatest


@kernel
def totals(values: Amounts) -> tuple[int, int]:
    """The sum of the positive values, and of the negative values' magnitudes. Each is capped at FLOW_LIMIT + 1."""
    positive = negative = 0
    for value in values:
        positive = min(positive + min(max(value, 0), FLOW_LIMIT + 1), FLOW_LIMIT + 1)
        negative = min(negative + min(max(-value, 0), FLOW_LIMIT + 1), FLOW_LIMIT + 1)
    return positive, negative


@kernel
def dot(cost: Money, flow: Amounts) -> tuple[int, bool]:
    """The total cost, and whether it is certain not to have overflowed."""
    total, size = 0, 0.0
    for arc in range(cost.size):
        if flow[arc]:
            total += cost[arc] * flow[arc]
            size += abs(float(cost[arc]) * float(flow[arc]))
    return total, size < 2.0**62


@kernel
def is_optimal(
    tail: Indices, head: Indices, cost: Money, capacity: Amounts, surplus: Amounts, flow: Amounts, price: Money
) -> bool:
    """Whether the flow is feasible and satisfies slackness. `surplus` holds the supplies, and is overwritten."""
    for arc in range(flow.size):
        start, end, amount = Index(tail[arc]), Index(head[arc]), flow[arc]
        reduced_cost = cost[arc] + price[end] - price[start]
        if reduced_cost < 0 and amount != capacity[arc]:
            return False
        if amount != 0:
            surplus[start] -= amount
            surplus[end] += amount
            if reduced_cost > 0 or not 0 < amount <= capacity[arc] or max(-surplus[start], surplus[end]) > FLOW_LIMIT:
                return False
    unbalanced = 0
    for amount in surplus:
        unbalanced |= amount
    return unbalanced == 0
