"""The whole units in which a matrix's listed costs are solved, by the rule in pdflow/_precision.py.

Whole numbers and short decimals lose nothing. Other floats are rounded at the finest power of two that fits, and
`is_fine_enough` must then accept the matching.
"""

import math
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Floats
from pdflow._precision import SHORT, bits_to_spare, fits_exactly, is_multiple, is_negligible
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Word
from pdflow.kernels.base.penalties import ordinary_range

WHOLE, DECIMAL, BINARY, ROUNDED, NO_UNITS = range(5)  # a BINARY scale loses nothing either

MOST_UNITS = 2.0**58  # in a cost, if every row has an exit

_MOST_ADDED = 2**63 // SHORT  # short decimals, in one integer
_LEAST, _GREATEST = 1e-280, 1e280  # of the largest cost, so that no scale or total leaves a float's range

_bits_to_spare, _fits_exactly = inline(bits_to_spare), inline(fits_exactly)
_is_multiple, _is_negligible = inline(is_multiple), inline(is_negligible)


class Units(NamedTuple):
    kind: int
    scale: float  # how many make 1


@inline
def _all_are_multiples(values: Floats, scale: float) -> bool:
    for value in values:  # noqa: SIM110  Numba can't compile a generator
        if not _is_multiple(value, scale):
            return False
    return True


@step
def choose_units(values: Floats, largest: float, most_units: float) -> Units:
    """Units for finite values, in which `largest` is at most `most_units`."""
    if largest > _GREATEST or 0 < largest < _LEAST:
        return Units(NO_UNITS, 1.0)
    if _fits_exactly(1.0, largest, largest, most_units) and _all_are_multiples(values, 1.0):
        return Units(WHOLE, 1.0)
    scale = 1.0
    while _fits_exactly(10 * scale, largest, largest, most_units):
        scale *= 10
    if scale > 1 and _all_are_multiples(values, scale):
        return Units(DECIMAL, scale)
    scale = math.ldexp(1.0, _bits_to_spare(largest, most_units))
    return Units(BINARY if _all_are_multiples(values, scale) else ROUNDED, scale)


@inline
def to_units(units: Units, value: float) -> int:
    """No positive value becomes 0, so a matching that costs no units truly costs nothing."""
    scaled = value * units.scale
    return Word(max(np.ceil(scaled), 1.0) if units.kind == ROUNDED and value > 0 else np.rint(scaled))


@inline
def is_fine_enough(units: Units, paid: Floats, has_negative_costs: bool) -> bool:
    """Whether rounding can't matter to a matching that pays these costs."""
    if units.kind != ROUNDED:
        return True
    (least, greatest), total, count = ordinary_range(paid), 0.0, 0
    if least == np.inf:
        return not has_negative_costs
    for cost in paid:
        if abs(cost) <= greatest:
            total, count = total + abs(cost), count + 1
    return _is_negligible(1 / units.scale, total / count, least)


@inline
def add_up(units: Units, paid: Floats) -> float:
    """The sum: correctly rounded for short decimals, and for other floats as good as with twice the precision."""
    if units.kind == DECIMAL and paid.size < _MOST_ADDED:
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
