"""Real numbers as integers, which are all that the kernels take.

Short decimals are multiplied by a power of ten, which loses nothing. Other floats are multiplied by the largest power
of two that fits, and rounded. A problem that calls a kernel itself must check that this rounding was fine enough.
A `Network` of floats needs no such care: `pdflow._solver.reals` refines its answer until it is accurate.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pdflow._numbers import UNLIMITED
from pdflow._precision import MOST_PLACES, SHORT, bits_to_spare, fits_exactly, is_multiple

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from pdflow._arrays import Amounts, Floats, Numbers

_SAMPLE = 64  # values tried at each number of places before all are: the float cases of `python -m bench matching`


class Scale(NamedTuple):
    """Values are multiplied by `base ** exponent`. If `exact`, that makes them whole."""

    base: int = 10
    exponent: int = 0
    exact: bool = True

    @property
    def unit(self) -> Fraction:
        """What the integer 1 stands for."""
        return Fraction(self.base) ** -self.exponent

    @property
    def error(self) -> float:
        """The most by which rounding changes a value."""
        return 0.0 if self.exact else max(float(self.unit), math.ulp(0.0))

    def to_integers(
        self, values: Numbers, rounding: Callable[..., Any] = np.rint, out: Amounts | None = None
    ) -> NDArray[np.int64]:
        """The values in units. Those of 2**62 units or more, such as inf, become ±UNLIMITED.

        `rounding` may be `np.ceil` or `np.floor`, and applies unless the scale is exact. Floats may be given an `out`.
        """
        if values.dtype.kind != "f" and not self.exponent:
            return values
        out = np.empty(values.shape, np.int64) if out is None else out
        scaled = self._multiply(values, self.exponent)
        (np.rint if self.exact else rounding)(scaled, out=scaled)
        if largest(scaled) < 2**62:
            out[...] = scaled
        else:
            huge = np.abs(scaled) >= 2**62
            out[...] = np.where(huge, 0, scaled)
            out[huge] = np.where(scaled[huge] > 0, UNLIMITED, -UNLIMITED)
        return out

    def to_floats(self, integers: Numbers) -> NDArray[np.float64]:
        """What an array of integers stands for."""
        return self._multiply(integers, -self.exponent)

    def to_float(self, integer: int) -> float:
        """What an integer of any size stands for, correctly rounded."""
        return float(int(integer) * self.unit)

    def _multiply(self, values: Numbers, exponent: int) -> NDArray[np.float64]:
        values = np.asarray(values, np.float64)
        with np.errstate(over="ignore", under="ignore"):
            if self.base == 10:
                return values * 10.0**exponent if exponent >= 0 else values / 10.0**-exponent
            # ldexp is slow, so it is kept for powers of two near the ends of a float's range.
            return values * 2.0**exponent if abs(exponent) < 1000 else np.ldexp(values, exponent)


def as_fraction(number: float) -> Fraction:
    """A float stands for the decimal that it prints as, so that a budget of 0.3 buys three units at 0.1."""
    return Fraction(str(number))


def mean_cost(cost: Numbers, flow: Numbers) -> float:
    """The magnitude of a cost, averaged over every unit of flow on every arc."""
    used = np.flatnonzero(flow != 0)
    carried = np.abs(flow[used], dtype=np.float64)
    return float(np.abs(cost[used]) @ (carried / carried.sum())) if used.size else 0.0


def largest(values: Numbers) -> float:
    """The largest magnitude, or 0."""
    return max(float(values.max(initial=0)), -float(values.min(initial=0)))


def magnitude(integers: Numbers) -> int:
    """The largest magnitude, exactly, or 0."""
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def choose_scale(*arrays: Numbers, limit: int, reach: float | None = None) -> Scale:
    """One scale for all the `arrays`, at which `reach` is at most `limit` units. Arrays of integers need none.

    `reach` is the largest magnitude that matters, such as the total supply, and by default the largest finite value.
    Values beyond it, such as capacities that no flow can fill, play no part in the choice.

    >>> scale = choose_scale(np.array([0.25, 1.5, np.inf]), limit=2**40)
    >>> scale.to_integers(np.array([0.25, 1.5])).tolist(), scale.to_float(175)
    ([25, 150], 1.75)
    """
    if all(values.dtype.kind != "f" for values in arrays):
        return Scale()
    groups = [_within(values, np.finfo(np.float64).max if reach is None else reach) for values in arrays]
    top = max(size for _, size in groups)
    reach = top if reach is None else reach
    places = 0
    for values, _ in groups:
        places = _decimal_places(values, places)
    if fits_exactly(10.0**places, top, reach, limit):
        return Scale(base=10, exponent=places)
    return Scale(base=2, exponent=bits_to_spare(reach, limit), exact=False)


def _within(values: Numbers, reach: float) -> tuple[Floats, float]:
    """The values that are no larger than `reach`, and the largest of them."""
    values = np.asarray(values, np.float64).ravel()
    if (top := largest(values)) <= reach:
        return values, top
    values = values[np.abs(values) <= reach]
    return values, largest(values)


def _decimal_places(values: Floats, places: int) -> int:
    """The fewest places, from `places` up, that write every value; over MOST_PLACES if they aren't short decimals."""
    sample = values[:: values.size // _SAMPLE + 1]
    while True:
        while places <= MOST_PLACES and _needing_more_places(sample, places).size:
            places += 1
        if places > MOST_PLACES or (places and largest(sample) * 10.0**places >= SHORT):
            return MOST_PLACES + 1
        if not (sample := _needing_more_places(values, places)[:_SAMPLE]).size:
            return places


def _needing_more_places(values: Floats, places: int) -> Floats:
    """The values that this many decimal places can't write."""
    with np.errstate(over="ignore"):
        return values[~is_multiple(values, 10.0**places)]


def balance(supply: Amounts) -> Amounts:
    """Scaled supplies that sum to 0: what round-off left over is shared among them in proportion to their sizes."""
    if not (excess := int(supply.sum())):
        return supply
    running = np.cumsum(np.abs(supply), dtype=np.float64)
    shared = np.rint(running / running[-1] * excess).astype(np.int64)
    balanced = supply - np.diff(shared, prepend=0)
    balanced[np.abs(supply).argmax()] -= excess - int(shared[-1])
    return balanced


def total(values: Numbers, weights: Numbers | None = None) -> Any:
    """The sum of the values, each times its weight: an exact int for integers, correctly rounded for short decimals.

    >>> total(np.array([0.1, 0.2])), total(np.array([0.7, 0.1]), np.array([3, 3]))
    (0.3, 2.4)
    """
    weights = np.ones(values.size, np.int64) if weights is None else weights
    used = np.flatnonzero(weights != 0)
    values, weights = values[used], weights[used]
    if values.dtype.kind != "f" and weights.dtype.kind != "f":
        return _exact_dot(values, weights)
    first, second = choose_scale(values, limit=2**61), choose_scale(weights, limit=2**61)
    if first.exact and second.exact and largest(values) < math.inf:
        return float(_exact_dot(first.to_integers(values), second.to_integers(weights)) * first.unit * second.unit)
    with np.errstate(over="ignore", invalid="ignore"):
        terms = values * weights
        return math.fsum(terms.tolist()) if np.abs(terms).sum() < math.inf else float(terms.sum())


def _exact_dot(first: Numbers, second: Numbers) -> int:
    if largest(first) * largest(second) * first.size < 2**62:
        return int(first @ second)
    return sum(map(int.__mul__, first.tolist(), second.tolist()))


class Digits(NamedTuple):
    """Floats held exactly, as `whole` units of `2 ** -exponent` and a `rest` of less than one unit either way.

    Refinement takes from `whole` what a solve has settled, so that `whole` can hold more bits from `rest`.
    """

    whole: NDArray[np.int64]
    rest: Floats
    exponent: int

    @classmethod
    def of(cls, values: Floats, exponent: int) -> Digits:
        whole = np.trunc(np.ldexp(values, exponent))
        return cls(whole=whole.astype(np.int64), rest=values - np.ldexp(whole, -exponent), exponent=exponent)

    def finer(self, bits: int) -> Digits:
        """The same values, in units that are `2 ** bits` times smaller."""
        more = Digits.of(self.rest, self.exponent + bits)
        return more._replace(whole=(self.whole << bits) + more.whole)

    def ceil(self) -> NDArray[np.int64]:
        return self.whole + (self.rest > 0)

    def floor(self) -> NDArray[np.int64]:
        return self.whole - (self.rest < 0)
