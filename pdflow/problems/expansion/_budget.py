"""The most flow that a budget buys, by Newton's method on the curve of cost against flow.

The curve is convex, so a tangent meets the budget at or beyond the answer, and the steps approach it from above. Each
step but the last few reaches a new linear piece, so their number does not grow with the number of units.
"""

import contextlib
import math
from fractions import Fraction

from pdflow._errors import InputError, UnboundedError
from pdflow._numbers import TOLERANCE
from pdflow.problems.expansion._extended import Extended, exact
from pdflow.problems.expansion._input import FLOW_CEILING

_CAUTION = 1 - exact(TOLERANCE)  # a step this short can't overshoot through the error in real costs and prices
_LEAST_REAL_STEP = Fraction(1, 10**12)  # of the value


def affordable(network: Extended, budget: float) -> int | float:
    if budget == math.inf:
        return network.number(network.most())
    money, free = exact(budget), network.most(for_free=True)
    ceiling = network.on_grid(Fraction(FLOW_CEILING))
    value = min(_upper_bound(network, money, free), ceiling)
    least_step = _LEAST_REAL_STEP
    while value > free and (point := network.point(value)).cost > money:
        slope = max(point.slope, point.cost / (value - free))  # no tangent is flatter than the chord
        nearer = network.on_grid(value - (point.cost - money) / slope * _CAUTION)
        if nearer >= value:  # only round-off separates the cost from the budget
            nearer, least_step = network.on_grid(value * (1 - least_step)), 2 * least_step
        value = nearer
    if value == ceiling:
        raise InputError(f"the budget buys a flow of over {float(ceiling):.3g}: use larger units")
    return network.number(max(value, free))


def _upper_bound(network: Extended, money: Fraction, free: Fraction) -> Fraction:
    """Each unit beyond the `free` ones pays the least price at least, and none is beyond the maximum flow."""
    prices = network.price[network.price > 0]
    if not money or not prices.size:
        return free
    bound = free + money / exact(prices.min().item())
    with contextlib.suppress(UnboundedError, InputError):  # it has no limit, or is too large to count
        if (most := network.most()) <= bound:
            return most
    return network.on_grid(min(bound, Fraction(FLOW_CEILING)))
