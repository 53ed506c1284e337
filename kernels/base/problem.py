"""What every method is given."""

from typing import NamedTuple

from pdflow.kernels.base.jit import Array


class Problem(NamedTuple):
    """A problem with lower bounds of 0 and balanced supplies, in read-only int64 arrays.

    There are fewer than 2**31 nodes and arcs, (nodes + 1) * (dearest + 1) <= 2**58, and each capacity and
    sum|supply| is at most 2**61.
    """

    tail: Array
    head: Array
    cost: Array
    capacity: Array
    supply: Array
    largest_cost: int  # the largest magnitude of a cost
    price: Array  # a cold start, at which no very wide arc has a negative reduced cost, and often no arc at all
