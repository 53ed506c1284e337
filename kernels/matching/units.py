"""The whole units in which a matrix's listed costs are solved, by the rules of pdflow/_scale.py.

Whole numbers and short decimals lose nothing. Other floats are rounded at the finest power of two that fits, and
`is_fine_enough` must then accept the matching.
"""

import math
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Floats
from pdflow._precision import FEWEST_UNITS, MOST_PLACES, NEGLIGIBLE, PENALTY_GAP, SHORT
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Word

WHOLE, DECIMAL, BINARY, ROUNDED, NO_UNITS = range(5)  # a BINARY scale loses nothing either

MOST_UNITS = 2.0**58  # in a cost, if every row has an exit

_SHORT, _LAST_POWER_OF_TEN = float(SHORT), 10.0**MOST_PLACES
_LEAST, _GREATEST = 1e-280, 1e280  # of the largest cost, so that no scale or total leaves a float's range


class Units(NamedTuple):
    kind: int
    scale: float  # how many make 1


@inline
def _all_are_multiples(values: Floats, scale: float) -> bool:
    for value in values:  # noqa: SIM110  Numba can't compile a generator
        if np.rint(value * scale) / scale != value:
            return False
    return True


@step
def choose_units(values: Floats, largest: float, most_units: float) -> Units:
    """Units for finite values, in which `largest` is at most `most_units`."""
    if largest > _GREATEST or 0 < largest < _LEAST:
        return Units(NO_UNITS, 1.0)
    if largest <= most_units and _all_are_multiples(values, 1.0):
        return Units(WHOLE, 1.0)
    scale = 1.0
    while scale < _LAST_POWER_OF_TEN and 10 * scale * largest < min(_SHORT, most_units):
        scale *= 10
    if scale > 1 and _all_are_multiples(values, scale):
        return Units(DECIMAL, scale)
    scale = math.ldexp(1.0, math.frexp(most_units)[1] - 1 - math.frexp(largest)[1])
    return Units(BINARY if _all_are_multiples(values, scale) else ROUNDED, scale)


@inline
def to_units(units: Units, value: float) -> int:
    """No positive value becomes 0, so a matching that costs no units truly costs nothing."""
    scaled = value * units.scale
    return Word(max(np.ceil(scaled), 1.0) if units.kind == ROUNDED and value > 0 else np.rint(scaled))


@inline
def _ordinary_mean(paid: Floats, least: float) -> float:
    """As `ordinary_mean` in pdflow/_scale.py, given the least magnitude that is not 0."""
    while True:
        total, count, dearest = 0.0, 0, least
        for value in paid:
            if abs(value) <= PENALTY_GAP * least:
                total, count, dearest = total + abs(value), count + 1, max(dearest, abs(value))
        if dearest == least or count == paid.size:
            return total / max(count, 1)
        least = dearest


@inline
def is_fine_enough(units: Units, paid: Floats, has_negative_costs: bool) -> bool:
    """Whether rounding can't matter to a matching that pays these costs."""
    least = np.inf
    for value in paid:
        least = min(least, abs(value)) if value else least
    if units.kind != ROUNDED or (least == np.inf and not has_negative_costs):
        return True
    return _ordinary_mean(paid, least) * units.scale * NEGLIGIBLE >= 1 and least * units.scale >= FEWEST_UNITS


@inline
def add_up(units: Units, paid: Floats) -> float:
    """The sum: correctly rounded for short decimals, and for other floats as good as with twice the precision."""
    if units.kind == DECIMAL and paid.size * _SHORT < 2**63:
        whole, scale = 0, units.scale
        for value in paid:
            whole += to_units(units, value)
        while whole % 10 == 0 and scale > 1:
            whole, scale = whole // 10, scale / 10
        return whole / scale
    total = lost = 0.0
    for value in paid:
        before, total = total, total + value
        lost += (before - total) + value if abs(before) >= abs(value) else (value - total) + before
    return total + lost
