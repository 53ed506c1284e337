"""The detector's arguments, checked."""

from typing import Any

import numpy as np

from pdflow._arrays import Floats
from pdflow._checks import check_memory
from pdflow._errors import InputError
from pdflow._labels import aligned, labels_of
from pdflow._numbers import as_array, read_floats
from pdflow._scale import largest

_ASYMMETRY = 1e-6  # allowed, as a share of the largest entry: about float32's round-off
_BYTES_AN_ENTRY = 80  # about the most memory that detection takes, for each entry of the correlation


def read_array(values: Any, name: str, dimensions: tuple[int, ...], shape: str) -> Floats:
    """A float64 copy with finite values. `shape` says in words what the `dimensions` allow."""
    array = as_array(values, name)
    if array.ndim not in dimensions:
        raise InputError(f"{name} must be {shape}, not an array of shape {array.shape}")

    def describe(at: int) -> str:
        return f"{name}{[int(index) for index in np.unravel_index(at, array.shape)] or ''}"

    return read_floats(array, name, describe)


def _check_users(users: int) -> None:
    check_memory(users**2 * _BYTES_AN_ENTRY, f"for {users:,} users")


def read_correlation(correlation: Any) -> Floats:
    correlation = aligned(correlation, labels_of(correlation), "a row of correlation", "its index", 1)
    matrix = read_array(correlation, "correlation", (2,), "a square matrix")
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"correlation must be a square matrix with a row for each user, not of shape {matrix.shape}")
    _check_users(len(matrix))
    matrix /= 2
    skew = matrix - matrix.T
    if skew.max() > _ASYMMETRY * largest(matrix):
        row, column = divmod(int(skew.argmax()), len(matrix))
        raise InputError(
            f"correlation is not symmetric: [{row}, {column}] is {2 * matrix[row, column]:g} "
            f"but [{column}, {row}] is {2 * matrix[column, row]:g}"
        )
    return matrix + matrix.T


def read_amplitude(amplitude: Any, users: int) -> Floats:
    values = read_array(amplitude, "amplitude", (0, 1), "a number, or one for each user")
    if values.ndim and values.size != users:
        raise InputError(f"amplitude has {values.size} values, but there are {users} users")
    values = np.broadcast_to(values, users)
    if values.min() <= 0:
        raise InputError(
            f"the amplitude of user {values.argmin()} is {values.min():g}, but amplitudes must be positive"
        )
    return values


def read_received(y: Any, users: int, batch: bool) -> Floats:
    shape = "one value for each user" + (", or a row of them for each symbol" if batch else "")
    values = read_array(y, "y", (1, 2) if batch else (1,), shape)
    if values.shape[-1] != users:
        raise InputError(f"y has {values.shape[-1]} values a symbol, but correlation has {users} users")
    return values


def read_codes(codes: Any) -> Floats:
    """The codes, with unit energy."""
    chips = read_array(codes, "codes", (2,), "a matrix with a row of chips for each user")
    if not chips.size:
        raise InputError("codes is empty")
    _check_users(len(chips))
    peak = np.abs(chips).max(axis=1, keepdims=True)
    if not peak.all():
        raise InputError(f"the code of user {peak.argmin()} is all zeros")
    chips /= peak
    return chips / np.linalg.norm(chips, axis=1, keepdims=True)
