"""Reads the user's numbers into arrays: exact int64 if they are whole, and float64 if not."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._errors import InputError
from pdflow._precision import SHORT_DIGITS, TOLERANCE

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from pdflow._arrays import Numbers

UNLIMITED = 2**63 - 1
"""The capacity of an arc that has no limit, and the largest magnitude of any integer in a network."""

# The relative error allowed for in amounts that were computed. These decide accuracy, so no benchmark measures them.
_DOUBLE_ROUND_OFF = 1e-12
_MOST_DOUBLE_ROUND_OFF = TOLERANCE / 4  # however many amounts there are
_SINGLE_ROUND_OFF = 1e-6
_CHANCE_ONE_IN = 1000  # up to this share of the doubles may look like float32 by chance

_FEW = 40  # up to this many values, Python finds the largest sooner than NumPy: `python -m bench core tiny`
_SAMPLE = 64  # values tested for fractions before all are: the float cases of `python -m bench matching`

Describe = Callable[[int], str]  # what a message calls the value at an index, such as "the cost of arc 3"


def as_array(values: Any, name: str) -> Numbers:
    """`values` as an array of whichever type loses nothing."""
    if type(values) is np.ndarray:
        return values
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise InputError(f"{name} has masked values: fill them in first")
    try:
        array = np.asarray(values)
        # numpy rounds big integers that share a list with floats, and turns numbers beside a string into strings.
        if not hasattr(values, "dtype") and (array.dtype.kind not in "biufO" or _may_be_rounded(array)):
            return np.array(values, dtype=object)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a one-dimensional array of numbers") from None
    return array


def _may_be_rounded(array: Numbers) -> bool:
    return array.dtype.kind == "f" and bool((np.abs(array[np.isfinite(array)], dtype=np.longdouble) >= 2**53).any())


def read_numbers(values: Any, name: str, describe: Describe, *, unlimited: bool = False, copy: bool = True) -> Numbers:
    """A one-dimensional copy: int64 if every value is whole and fits, and otherwise float64.

    With `unlimited`, inf is allowed, and is UNLIMITED among integers. Raises InputError for anything else that is not
    a finite number, and for integers that are too large to hold exactly. Without `copy`, an array that the kernels can
    take as it is comes back as a view, unchecked: it is for callers that refuse negative values.
    """
    array = as_array(values, name)
    if array.ndim != 1:
        given = f"shape {array.shape}" if array.ndim else f"a single {type(array.item()).__name__}"
        raise InputError(f"{name} must be a one-dimensional array of numbers, not {given}")
    if not copy and array.dtype == np.int64 and array.flags.c_contiguous and array.flags.aligned:
        return array.view()
    kind = array.dtype.kind
    if not array.size:
        return np.zeros(0, np.int64)
    if kind not in "biufO":
        raise InputError(f"{name} must hold numbers, not {array.dtype.name} values")
    if kind in "biu" and _integers_fit(array):
        return array.astype(np.int64)
    if kind == "f" and (numbers := _read_at_once(array, unlimited)) is not None:
        return numbers
    return _read_each(array.tolist(), describe, unlimited)


def read_addends(values: Any, name: str, describe: Describe, limit: int) -> Numbers:
    """As `read_numbers`, but whole floats stay floats if their magnitudes add up to `limit` or more."""
    numbers = read_numbers(given := as_array(values, name), name, describe)
    is_huge = numbers.dtype.kind != "f" and has_floats(given) and np.abs(numbers).sum(dtype=float) >= limit
    return as_floats(numbers) if is_huge else numbers


def read_floats(given: Numbers, name: str, describe: Describe, *, unlimited: bool = False) -> NDArray[np.float64]:
    """As `read_numbers`, for an array of any shape whose values are never needed as integers."""
    numbers = read_numbers(given.ravel(), name, describe, unlimited=unlimited)
    return as_floats(numbers, unlimited=unlimited).reshape(given.shape)


def has_floats(given: Numbers) -> bool:
    kind = given.dtype.kind
    return kind == "f" or (kind == "O" and any(isinstance(value, float | np.floating) for value in given.flat))


def has_huge_floats(given: Numbers, count: int = 1) -> bool:
    """Whether its finite floats add up to 2**53, past which a float is whole only because it is so large.

    Whole floats are solved as integers. Each problem falls back on floats if that overflows and they pass this test.
    A single number stands for `count` of them.
    """
    least = 2**53 if given.ndim else 2**53 / max(count, 1)
    if given.dtype == object:
        given = np.array([value for value in given.flat if isinstance(value, float | np.floating)])
    if given.dtype.kind != "f":
        return False
    with np.errstate(over="ignore"):
        return bool(np.abs(given).sum(where=np.isfinite(given), dtype=np.float64) >= least)


def no_limit(numbers: Numbers) -> float:
    """What stands for inf among these numbers."""
    return math.inf if numbers.dtype.kind == "f" else UNLIMITED


def is_unlimited(numbers: Numbers) -> NDArray[np.bool_]:
    return numbers == no_limit(numbers)


def as_floats(numbers: Numbers, *, unlimited: bool = False) -> NDArray[np.float64]:
    """What `read_numbers` gave, as floats. With `unlimited`, UNLIMITED becomes inf."""
    if numbers.dtype.kind == "f":
        return numbers
    return np.where(numbers == UNLIMITED, math.inf, numbers) if unlimited else numbers.astype(np.float64)


def round_off(*arrays: Numbers) -> float:
    """The relative error that a sum of these amounts may owe to the arithmetic that made them.

    It is larger if some were float32, even if they have since been converted to float64.
    """
    for values in arrays:
        if values.dtype.kind == "f" and (values.itemsize < 8 or _were_single(values)):
            return _SINGLE_ROUND_OFF
    return min(max(_DOUBLE_ROUND_OFF, len(arrays[0]) * 2.0**-53), _MOST_DOUBLE_ROUND_OFF)


def _were_single(values: Numbers) -> bool:
    """Whether doubles seem to have been float32: the last 29 bits of such a value are 0, but seldom the last 35.

    A short decimal, such as 100000.03125, is no evidence. A binary fraction has as many decimal places as binary ones.
    """
    bits = np.asarray(values, np.float64).view(np.uint64)
    single = values[(bits << np.uint64(64 - 29) == 0) & (bits << np.uint64(64 - 35) != 0)]
    single = single[np.isfinite(single)]
    places = (SHORT_DIGITS - np.ceil(np.log10(np.abs(single) + 1))).clip(0).astype(np.int32)
    return bool(np.count_nonzero(np.ldexp(single, places) % 1) > values.size // _CHANCE_ONE_IN)


def _integers_fit(array: Numbers) -> bool:
    if array.itemsize < 8:
        return True
    # -2**63 is refused because it has no negative.
    if array.dtype.kind == "u":
        return not exceeds(array, UNLIMITED)
    return (min(array.tolist()) if array.size <= _FEW else int(array.min())) >= -UNLIMITED


def highest(integers: Numbers) -> int:
    """The greatest, of at least one."""
    return max(integers.tolist()) if integers.size <= _FEW else int(integers.max())


def exceeds(integers: Numbers, limit: int) -> bool:
    """Whether any is above `limit`."""
    return bool(integers.size) and highest(integers) > limit


def in_both(first: Numbers, second: Numbers) -> set[int]:
    """The integers that the two arrays share."""
    if first.size + second.size <= _FEW:
        return set(first.tolist()).intersection(second.tolist())
    return set(second[np.isin(second, first)].tolist())


def _read_at_once(array: Numbers, unlimited: bool) -> Numbers | None:
    """As `read_numbers`, for an array of floats; or None if a value has to be refused."""
    infinite = array == math.inf if unlimited else None
    finite = array if infinite is None else np.where(infinite, 0, array)
    top = max(float(finite.max()), -float(finite.min()))
    if not math.isfinite(top):
        return None
    sample = finite[:: finite.size // _SAMPLE + 1]  # most real data show a fraction here, and skip the full test
    if top >= 2.0**63 or (sample % 1).any() or ((whole := finite.astype(np.int64)) != finite).any():
        return array.astype(np.float64)
    if infinite is not None:
        whole[infinite] = UNLIMITED
    return whole


def _read_each(values: list[Any], describe: Describe, unlimited: bool) -> Numbers:
    """As `read_numbers`, one value at a time. This is slow, but takes any type and names the value at fault."""
    numbers: list[float] = []
    for index, value in enumerate(values):
        try:
            numbers.append(_read_one(value, unlimited))
        except InputError as cause:
            raise InputError(f"{describe(index)} {cause}") from None
    real = any(isinstance(number, float) for number in numbers)
    limit = float(np.finfo(np.float64).max) if real else UNLIMITED
    for index, number in enumerate(numbers):
        if abs(number) > limit:
            shown = number if abs(number) < 2**128 else f"{Decimal(number):.3e}"
            advice = "; use inf for no limit" if unlimited and number > 0 else ""
            most = "a float" if real else "2**63 - 1"
            raise InputError(f"{describe(index)} is {shown}, beyond the largest magnitude of {most}{advice}")
    if not real:
        return np.array(numbers, np.int64)
    return np.array([math.inf if unlimited and number == UNLIMITED else number for number in numbers], np.float64)


def _read_one(value: Any, unlimited: bool) -> float:
    """An int if the value is one, or is whole and fits; otherwise a float."""
    if isinstance(value, Integral | np.bool_):
        return int(value)
    if not isinstance(value, Real | Decimal):
        raise InputError(f"is {value!r}, which is not a number")
    try:
        number = float(value)
    except ValueError:  # a signalling Decimal
        number = math.nan
    except OverflowError:  # a huge Fraction
        number = math.inf
    if math.isnan(number):
        raise InputError("is nan, which is not a number")
    if math.isinf(number) and value != number:
        raise InputError("is beyond the largest magnitude of a float")
    if number == math.inf and unlimited:
        return UNLIMITED
    if math.isinf(number):
        raise InputError(f"is {number}: only a capacity or a cost may be infinite, and only +inf")
    whole = int(value)  # type: ignore[arg-type]
    return whole if whole == value and abs(whole) <= UNLIMITED else number
