"""The curve of cost against flow, by Eisner and Severance's method.

Between two known points, the curve lies under their chord and over their tangents. Solving where the tangents cross
finds a breakpoint or a new linear piece, so the whole curve takes about two solves for each breakpoint.
"""

import math
from fractions import Fraction
from itertools import pairwise

from pdflow._errors import UnboundedError
from pdflow._numbers import TOLERANCE, UNLIMITED
from pdflow.problems.expansion._extended import Extended, Point, exact
from pdflow.problems.expansion._results import Breakpoint

_VALUE_ERROR = Fraction(1, 10**12)  # relative, in a real flow value that lies on the search's grid


def trace(network: Extended, tolerance: float) -> tuple[Breakpoint, ...]:
    try:
        last, limited = network.most(), True
    except UnboundedError:  # beyond all the finite capacities, the curve is straight
        finite = network.width[network.width < (UNLIMITED if network.whole else math.inf)]
        last, limited = network.on_grid(2 * exact(sum(finite.tolist()))) or Fraction(1), False
    whole_costs = network.whole and network.price.dtype.kind != "f"
    noise = Fraction(0) if whole_costs else exact(TOLERANCE) / 10
    points = [Point(Fraction(0), Fraction(0), Fraction(0))]
    ahead = [network.point(last)] if last else []
    final_slope = ahead[0].slope if not limited else math.inf
    while ahead:
        if (value := _split(network, points[-1], ahead[-1], max(noise, exact(tolerance)))) is not None:
            ahead.append(network.point(value))
            continue
        if len(points) > 1 and _is_straight(network, points[-2], ahead[-1], points[-1].value, points[-1].cost, noise):
            points.pop()
        points.append(ahead.pop())
    slopes = [*(_chord(left, right) for left, right in pairwise(points)), final_slope]
    if not limited and math.isclose(slopes[-2], final_slope, rel_tol=noise):
        del points[-1], slopes[-1]
    return tuple(
        Breakpoint(network.number(point.value), _money(point.cost, whole_costs), _money(slope, whole_costs))
        for point, slope in zip(points, slopes, strict=True)
    )


def _money(amount: Fraction | float, whole: bool) -> int | float:
    return int(amount) if whole and amount % 1 == 0 else float(amount)


def _chord(left: Point, right: Point) -> Fraction:
    return (right.cost - left.cost) / (right.value - left.value)


def _is_straight(
    network: Extended, left: Point, right: Point, value: Fraction, cost: Fraction, share: Fraction
) -> bool:
    """Whether `cost` at `value` is within this `share` of the chord, apart from the round-off in a real value."""
    slope = _chord(left, right)
    on_chord = left.cost + slope * (value - left.value)
    return on_chord - cost <= share * on_chord + (0 if network.whole else _VALUE_ERROR * value * slope)


def _split(network: Extended, left: Point, right: Point, share: Fraction) -> Fraction | None:
    """Where to solve next, or None if the chord is the curve."""
    chord = _chord(left, right)
    if not left.slope < chord < right.slope:
        return None
    run = (right.value - left.value) * (right.slope - chord) / (right.slope - left.slope)
    if _is_straight(network, left, right, left.value + run, left.cost + left.slope * run, share):
        return None
    # A tangent at a breakpoint may be so steep that the crossing rounds to an end.
    for value in (left.value + run, left.value + run + 1 if network.whole else (left.value + right.value) / 2):
        if left.value < network.on_grid(value) < right.value:
            return network.on_grid(value)
    return None
