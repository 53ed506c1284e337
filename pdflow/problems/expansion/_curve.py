"""The curve of cost against flow, by the method of Eisner and Severance (1976).

Between two known points, the curve lies under their chord and over their tangents. Solving where the tangents cross
finds a breakpoint or a new linear piece, so the whole curve takes at most about two solves for each breakpoint.
"""

import math
from fractions import Fraction
from itertools import pairwise

from pdflow._errors import UnboundedError
from pdflow._numbers import UNLIMITED
from pdflow._precision import TOLERANCE
from pdflow._scale import as_fraction
from pdflow.problems.expansion._extended import Extended, Point
from pdflow.problems.expansion._results import Breakpoint

# These allow for round-off in real data. They decide accuracy rather than speed, so no benchmark measures them.
_COST_ERROR = as_fraction(TOLERANCE) / 10  # relative
_VALUE_ERROR = Fraction(1, 10**12)  # relative, in a real flow value that lies on the search's grid
_LEAST_RUN = Fraction(1, 10**13)  # of an interval: with real costs, a crossing nearer to its start is round-off


def trace(network: Extended, tolerance: float) -> tuple[Breakpoint, ...]:
    tracer = _Tracer(network)
    final_slope: Fraction | float
    try:
        points, final_slope = tracer.breakpoints(network.most(), as_fraction(tolerance)), math.inf
    except UnboundedError:  # beyond the sum of the finite capacities, the curve is straight
        far = network.on_grid(2 * as_fraction(sum(tracer.finite_capacities.tolist()))) or Fraction(1)
        points, final_slope = tracer.breakpoints(far, as_fraction(tolerance)), network.point(far).slope
    slopes: list[Fraction | float] = [*(_chord(left, right) for left, right in pairwise(points)), final_slope]
    if len(points) > 1 and slopes[-2] >= final_slope * (1 - tracer.cost_error):
        del points[-1], slopes[-1]  # the last point is on the final straight line, so it is no breakpoint
    return tuple(
        Breakpoint(value=network.number(point.value), cost=tracer.money(point.cost), unit_cost=tracer.money(slope))
        for point, slope in zip(points, slopes, strict=True)
    )


def _chord(left: Point, right: Point) -> Fraction:
    """The slope of the line through two points."""
    return (right.cost - left.cost) / (right.value - left.value)


class _Tracer:
    """The search for breakpoints, and the round-off that it must allow for."""

    def __init__(self, network: Extended) -> None:
        self.network = network
        self.finite_capacities = network.capacity[network.capacity < UNLIMITED]
        self.least_capacity = (
            as_fraction(self.finite_capacities.min().item()) if self.finite_capacities.size else Fraction(1)
        )
        whole_costs = network.whole and network.unit_cost.dtype.kind != "f"
        self.cost_error = Fraction(0) if whole_costs else _COST_ERROR

    def money(self, amount: Fraction | float) -> int | float:
        """A cost as the caller gets it: an int if it is whole and the data are."""
        return int(amount) if not self.cost_error and amount % 1 == 0 else float(amount)

    def breakpoints(self, last: Fraction, tolerance: Fraction) -> list[Point]:
        """The ends of the linear pieces from 0 to `last`, found from left to right."""
        zero = Fraction(0)
        try:
            free = self.network.most(for_free=True)
        except UnboundedError:
            free = last
        points = [Point(value=value, cost=zero, slope=zero) for value in sorted({zero, free})]
        ahead = [self.network.point(last)] if last > free else []
        while ahead:
            if (value := self._split(points[-1], ahead[-1], max(self.cost_error, tolerance))) is not None:
                ahead.append(self.network.point(value))
                continue
            if len(points) > 1 and self._is_straight(points[-2], points[-1], ahead[-1], self.cost_error):
                points.pop()
            points.append(ahead.pop())
        return points

    def _is_straight(self, left: Point, middle: Point, right: Point, share: Fraction) -> bool:
        """Whether `middle` is within this `share` of the chord, apart from the round-off in a real value."""
        slope = _chord(left, right)
        on_chord = left.cost + slope * (middle.value - left.value)
        value_error = 0 if self.network.whole else _VALUE_ERROR * max(middle.value, self.least_capacity)
        return on_chord - middle.cost <= share * on_chord + value_error * slope

    def _split(self, left: Point, right: Point, share: Fraction) -> Fraction | None:
        """Where to solve next, or None if the chord is the curve."""
        chord, width = _chord(left, right), right.value - left.value
        if chord <= left.slope:
            return None
        run = width * max(right.slope - chord, Fraction(0)) / (max(right.slope, chord) - left.slope)
        is_lost = self.cost_error > 0 and run < width * _LEAST_RUN
        run = width * _LEAST_RUN if is_lost else run
        crossing = Point(value=left.value + run, cost=left.cost + left.slope * run, slope=left.slope)
        if self._is_straight(left, crossing, right, share):
            return None
        # A tangent at a breakpoint may be so steep that the crossing rounds to an end.
        first = crossing.value
        if is_lost:  # round-off hides where the tangents cross. Doubling finds it, where least runs would only creep
            first = max(first, min(2 * left.value, left.value + width / 2))
        for value in (first, first + 1 if self.network.whole else left.value + width / 2):
            if left.value < (value := self.network.on_grid(value)) < right.value:
                return value
        return None
