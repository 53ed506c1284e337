"""The one rule for real numbers, which docs/guide.md states: which scale to take, and when rounding doesn't matter.

Every layer may import it. `_scale` applies it to arrays, and kernels compile these same functions. The constants decide
accuracy rather than speed, so no benchmark measures them. tests/reals has the hard cases.
"""

import math
from typing import Any

import numpy as np

TOLERANCE = 1e-9  # the relative error allowed in an answer
NEGLIGIBLE = TOLERANCE / 10  # so far within the tolerance that several such errors can add up

SHORT_DIGITS = 15  # decimals of up to so many digits are all different floats
SHORT = 10**SHORT_DIGITS
MOST_PLACES = 22  # 10.0**22 is the last power of ten that a float holds exactly

PENALTY_GAP = 1e4  # if a cost that is paid is this many times the next, it and all above it are penalties
FEWEST_UNITS = 1e4  # in any rounded cost that is paid, unless it is 0


def fits_exactly(scale: float, largest: float, reach: float, limit: float) -> bool:
    """Whether values up to `largest` may be multiplied by this power of ten, if `reach` must stay within `limit`."""
    return scale <= 10.0**MOST_PLACES and reach * scale <= limit and largest * scale < (SHORT if scale > 1 else 2**62)


def is_multiple(values: Any, scale: float) -> Any:
    """Whether a float, or each of an array, is the nearest one to some integer over `scale`."""
    return np.rint(values * scale) / scale == values


def bits_to_spare(reach: float, limit: float) -> int:
    """How often `reach` can be doubled and stay below `limit`, or at most one fewer."""
    return math.frexp(limit)[1] - 1 - math.frexp(reach)[1]


def is_negligible(error: float, ordinary_mean: float, least: float) -> bool:
    """Whether a flow is accurate if each cost that it pays is off by `error`. `least` is the least of them above 0."""
    return error <= NEGLIGIBLE * ordinary_mean and error <= least / FEWEST_UNITS
