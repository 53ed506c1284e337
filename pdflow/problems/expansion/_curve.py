"""The curve of cost against flow, by Eisner and Severance's method.

Between two known points, the curve lies under their chord and over their tangents. Solving where the tangents cross
finds a breakpoint or a new linear piece, so the whole curve takes at most about two solves for each breakpoint.
"""

import math
from fractions import Fraction
from itertools import pairwise

from pdflow._errors import UnboundedError
from pdflow._numbers import TOLERANCE, UNLIMITED
from pdflow.problems.expansion._extended import Extended, Point, exact
from pdflow.problems.expansion._results import Breakpoint

_VALUE_ERROR = Fraction(1, 10**12)  # relative, in a real flow value that lies on the search's grid
_LEAST_RUN = Fraction(1, 10**13)  # of an interval: with real costs, tangents that cross nearer its start are noise


def trace(network: Extended, tolerance: float) -> tuple[Breakpoint, ...]:
    tracer = _Tracer(network)
    final_slope: Fraction | float
    try:
        points, final_slope = tracer.corners(network.most(), exact(tolerance)), math.inf
    except UnboundedError:  # beyond the sum of the finite capacities, the curve is straight
        far = network.on_grid(2 * exact(sum(tracer.widths.tolist()))) or Fraction(1)
        points, final_slope = tracer.corners(far, exact(tolerance)), network.point(far).slope
    slopes: list[Fraction | float] = [*(_chord(left, right) for left, right in pairwise(points)), final_slope]
    if len(points) > 1 and slopes[-2] >= final_slope * (1 - tracer.noise):
        del points[-1], slopes[-1]
    return tuple(
        Breakpoint(network.number(point.value), tracer.money(point.cost), tracer.money(slope))
        for point, slope in zip(points, slopes, strict=True)
    )


def _chord(left: Point, right: Point) -> Fraction:
    return (right.cost - left.cost) / (right.value - left.value)


class _Tracer:
    def __init__(self, network: Extended) -> None:
        self.network = network
        self.widths = network.width[network.width < UNLIMITED]
        self.narrowest = exact(self.widths.min().item()) if self.widths.size else Fraction(1)
        whole_costs = network.whole and network.price.dtype.kind != "f"
        self.noise = Fraction(0) if whole_costs else exact(TOLERANCE) / 10  # relative, in a cost

    def money(self, amount: Fraction | float) -> int | float:
        return int(amount) if not self.noise and amount % 1 == 0 else float(amount)

    def corners(self, last: Fraction, tolerance: Fraction) -> list[Point]:
        """The ends of the linear pieces from 0 to `last`, found from left to right."""
        zero = Fraction(0)
        try:
            free = self.network.most(for_free=True)
        except UnboundedError:
            free = last
        points = [Point(value, zero, zero) for value in sorted({zero, free})]
        ahead = [self.network.point(last)] if last > free else []
        while ahead:
            if (value := self._split(points[-1], ahead[-1], max(self.noise, tolerance))) is not None:
                ahead.append(self.network.point(value))
                continue
            if len(points) > 1 and self._is_straight(points[-2], points[-1], ahead[-1], self.noise):
                points.pop()
            points.append(ahead.pop())
        return points

    def _is_straight(self, left: Point, middle: Point, right: Point, share: Fraction) -> bool:
        """Whether `middle` is within this `share` of the chord, apart from the round-off in a real value."""
        slope = _chord(left, right)
        on_chord = left.cost + slope * (middle.value - left.value)
        blur = 0 if self.network.whole else _VALUE_ERROR * max(middle.value, self.narrowest)
        return on_chord - middle.cost <= share * on_chord + blur * slope

    def _split(self, left: Point, right: Point, share: Fraction) -> Fraction | None:
        """Where to solve next, or None if the chord is the curve."""
        chord, width = _chord(left, right), right.value - left.value
        if chord <= left.slope:
            return None
        run = width * max(right.slope - chord, Fraction(0)) / (max(right.slope, chord) - left.slope)
        run = max(run, width * _LEAST_RUN) if self.noise else run
        crossing = Point(left.value + run, left.cost + left.slope * run, left.slope)
        if self._is_straight(left, crossing, right, share):
            return None
        # A tangent at a breakpoint may be so steep that the crossing rounds to an end.
        for value in (crossing.value, crossing.value + 1 if self.network.whole else left.value + width / 2):
            if left.value < (value := self.network.on_grid(value)) < right.value:
                return value
        return None
