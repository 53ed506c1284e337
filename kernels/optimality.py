"""The test that lets a pair from the simplex or cost scaling skip the primal-dual finish."""

from pdflow.kernels.jit import Array, kernel
from pdflow.kernels.residual import FLOW_LIMIT, Index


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
