"""The most flow that a budget buys, by Newton's method on the curve of cost against flow.

The curve is convex, so a tangent meets the budget at or beyond the answer, and the steps approach it from above. Each
step but the last few reaches a new linear piece, so their number does not grow with the number of units. The cost is
two maximum flows, and one warm solve for each step.
"""

import contextlib
import math
from fractions import Fraction

from pdflow._errors import InputError, UnboundedError
from pdflow._precision import TOLERANCE
from pdflow._scale import as_fraction
from pdflow._solver.prepare import TooMuchFlow
from pdflow.problems.expansion._extended import Extended

# These allow for round-off in real data. They decide accuracy rather than speed, so no benchmark measures them.
_DAMPING = 1 - as_fraction(TOLERANCE)  # shortens each step, so that errors in costs and prices can't make it overshoot
_LEAST_REAL_STEP = Fraction(1, 10**12)  # of the value; it doubles each time that it is needed


def affordable(network: Extended, budget: float, most_flow: float) -> int | float:
    """The greatest value of a flow that costs no more than `budget`."""
    if budget == math.inf:
        return network.number(network.most())
    money, free = as_fraction(budget), network.most(for_free=True)
    ceiling = network.on_grid(Fraction(most_flow))
    value = min(_upper_bound(network, money, free, ceiling), ceiling)
    least_step = _LEAST_REAL_STEP
    while value > free and (point := network.point(value)).cost > money:
        slope = max(point.slope, point.cost / (value - free))  # no tangent is flatter than the chord
        nearer = network.on_grid(value - (point.cost - money) / slope * _DAMPING)
        if nearer >= value:  # only round-off separates the cost from the budget
            nearer, least_step = network.on_grid(value * (1 - least_step)), 2 * least_step
        value = nearer
    if value == ceiling:
        raise TooMuchFlow(f"the budget buys a flow of over {float(ceiling):.3g}: use larger units")
    return network.number(max(value, free))


def _upper_bound(network: Extended, money: Fraction, free: Fraction, ceiling: Fraction) -> Fraction:
    """A value that the answer can't exceed: each unit beyond the `free` ones pays at least the lowest price."""
    prices = network.unit_cost[network.unit_cost > 0]
    if not money or not prices.size:
        return free
    bound = free + money / as_fraction(prices.min().item())
    with contextlib.suppress(UnboundedError, InputError):  # the maximum flow has no limit, or is too large to count
        if (most := network.most()) <= bound:
            return most
    return network.on_grid(min(bound, ceiling))
