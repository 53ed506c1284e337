"""Reads the user's numbers into arrays: exact int64 if they are whole, and float64 if not."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from pdflow._errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray

UNLIMITED = 2**63 - 1
"""The capacity of an arc that has no limit, and the largest magnitude of any integer in a network."""

_FEW = 40  # values, which Python looks through before NumPy has started
TOLERANCE = 1e-9
"""The relative error allowed in an answer to real data."""

_DOUBLE_ROUND_OFF, _SINGLE_ROUND_OFF = 1e-12, 1e-6

Describe = Callable[[int], str]  # what a message calls the value at an index, such as "the cost of arc 3"


def as_array(values: Any, name: str) -> NDArray[Any]:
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


def _may_be_rounded(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "f" and bool((np.abs(array[np.isfinite(array)], dtype=np.longdouble) >= 2**53).any())


def read_numbers(
    values: Any, name: str, describe: Describe, *, unlimited: bool = False, copy: bool = True
) -> NDArray[Any]:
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
    if kind == "f" and (numbers := _read_floats(array, unlimited)) is not None:
        return numbers
    return _read_each(array.tolist(), describe, unlimited)


def as_floats(numbers: NDArray[Any], *, unlimited: bool = False) -> NDArray[np.float64]:
    """What `read_numbers` gave, as floats. With `unlimited`, UNLIMITED becomes inf."""
    if numbers.dtype.kind == "f":
        return numbers
    return np.where(numbers == UNLIMITED, math.inf, numbers) if unlimited else numbers.astype(np.float64)


def round_off(*arrays: NDArray[Any]) -> float:
    """The relative error that a sum of these amounts may owe to the arithmetic that made them.

    It is larger if some were float32. Those are often widened on the way here, but they show it: they end within 24
    bits, and use most of them.
    """
    for values in arrays:
        if values.dtype.kind == "f" and (values.itemsize < 8 or _were_single(values)):
            return _SINGLE_ROUND_OFF
    return min(max(_DOUBLE_ROUND_OFF, len(arrays[0]) * 2.0**-53), TOLERANCE / 4)


def _were_single(values: NDArray[Any]) -> bool:
    bits = np.asarray(values, np.float64).view(np.uint64)
    single = values[(bits << np.uint64(64 - 29) == 0) & (bits << np.uint64(64 - 35) != 0)]
    # Sixteenths are likelier to be meant, and among millions of doubles one may end early by chance.
    return bool(np.count_nonzero(single % 0.0625) > values.size // 1000)


def _integers_fit(array: NDArray[Any]) -> bool:
    if array.itemsize < 8:
        return True
    # -2**63 is refused because it has no negative.
    if array.dtype.kind == "u":
        return not exceeds(array, UNLIMITED)
    return (min(array.tolist()) if array.size <= _FEW else int(array.min())) >= -UNLIMITED


def exceeds(integers: NDArray[Any], limit: int) -> bool:
    """Whether any is above `limit`."""
    return bool(integers.size) and (max(integers.tolist()) if integers.size <= _FEW else int(integers.max())) > limit


def _read_floats(array: NDArray[Any], unlimited: bool) -> NDArray[Any] | None:
    """None if a value has to be refused."""
    infinite = array == math.inf if unlimited else None
    finite = array if infinite is None else np.where(infinite, 0, array)
    top = max(float(finite.max()), -float(finite.min()))
    if not math.isfinite(top):
        return None
    sample = finite[:: finite.size // 64 + 1]  # spares most real data the full test
    if top >= 2.0**63 or (sample % 1).any() or ((whole := finite.astype(np.int64)) != finite).any():
        return array.astype(np.float64)
    if infinite is not None:
        whole[infinite] = UNLIMITED
    return whole


def _read_each(values: list[Any], describe: Describe, unlimited: bool) -> NDArray[Any]:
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
        raise InputError(f"is {number}: only a capacity may be infinite, and only +inf")
    whole = int(value)  # type: ignore[arg-type]
    return whole if whole == value and abs(whole) <= UNLIMITED else number
