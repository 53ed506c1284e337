"""What every method is given."""

from typing import NamedTuple

from pdflow._arrays import Amounts, Indices, Money


class Problem(NamedTuple):
    """A problem with lower bounds of 0 and balanced supplies, in read-only int64 arrays.

    There are fewer than 2**31 nodes and arcs, (nodes + 1) * (largest_cost + 1) <= PATH_COST_LIMIT, and each
    capacity and sum|supply| is at most FLOW_LIMIT.
    """

    tail: Indices
    head: Indices
    cost: Money
    capacity: Amounts
    supply: Amounts
    largest_cost: int  # the largest magnitude of a cost
    price: Money  # for a cold start: no arc of very large capacity has a negative reduced cost, and often no arc has
