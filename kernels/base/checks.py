"""Single passes over a problem or its answer, on the way in and out of a method."""

from pdflow.kernels.base.jit import Array, kernel
from pdflow.kernels.base.limits import FLOW_LIMIT, Index


@kernel
def extremes(values: Array) -> tuple[int, int]:
    """The least and the greatest, counting 0, in one pass and without the fixed cost of NumPy's two calls."""
    least = greatest = 0
    for index in range(values.size):
        least, greatest = min(least, values[index]), max(greatest, values[index])
    return least, greatest


@kernel
def totals(values: Array) -> tuple[int, int]:
    """The sums of the positive and of the negative values' magnitudes, each stopping just above FLOW_LIMIT."""
    positive = negative = 0
    for value in values:
        positive = min(positive + min(max(value, 0), FLOW_LIMIT + 1), FLOW_LIMIT + 1)
        negative = min(negative + min(max(-value, 0), FLOW_LIMIT + 1), FLOW_LIMIT + 1)
    return positive, negative


@kernel
def dot(cost: Array, flow: Array) -> tuple[int, bool]:
    """The total cost, and whether it is free of wrap-around."""
    total, size = 0, 0.0
    for arc in range(cost.size):
        if flow[arc]:
            total += cost[arc] * flow[arc]
            size += abs(float(cost[arc]) * float(flow[arc]))
    return total, size < 2.0**62


@kernel
def is_optimal(
    tail: Array, head: Array, cost: Array, capacity: Array, surplus: Array, flow: Array, price: Array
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
