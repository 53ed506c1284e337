"""A matrix of costs, dense or sparse, checked and held as costs to minimise.

A *pair* is a row and a column, and a *line* is either a row or a column.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Floats, Indices, Mask, Numbers
from pdflow._errors import InputError
from pdflow._numbers import as_array
from pdflow._scale import magnitude
from pdflow._text import name_some


class Pairs(NamedTuple):
    """Some allowed pairs of a row and a column. `cost` has the caller's own precision."""

    rows: Indices
    cols: Indices
    cost: Numbers

    def take(self, chosen: Indices | Mask) -> "Pairs":
        return Pairs(rows=self.rows[chosen], cols=self.cols[chosen], cost=self.cost[chosen])


@dataclass(frozen=True)
class SparseCosts:
    shape: tuple[int, int]
    pairs: Pairs

    def allowed(self) -> Pairs:
        return self.pairs

    def up_to(self, limit: float) -> "SparseCosts":
        return SparseCosts(self.shape, self.pairs.take(_is_at_most(self.pairs.cost, limit)))


@dataclass(frozen=True)
class DenseCosts:
    shape: tuple[int, int]
    given: Numbers  # as the caller gave them
    maximize: bool
    floats: Floats  # to minimise: read-only float64 rows, with inf for a forbidden pair

    def pick(self, rows: Indices, cols: Indices) -> Pairs:
        return Pairs(rows=rows, cols=cols, cost=_to_minimize(self.given[rows, cols], self.maximize))

    def allowed(self) -> Pairs:
        return self.pick(*np.nonzero(self.floats < math.inf))

    def up_to(self, limit: float) -> SparseCosts:
        """The pairs that cost no more than `limit`."""
        near = self.floats <= min(math.nextafter(limit, math.inf), sys.float_info.max)  # floats round huge integers
        return SparseCosts(self.shape, self.pick(*np.nonzero(near))).up_to(limit)

    def part(self, lines: Indices, axis: int) -> "DenseCosts":
        """These rows (`axis` 0) or columns alone."""
        return _read_dense(self.given.take(lines, axis), self.maximize)


Costs = DenseCosts | SparseCosts


def _is_at_most(cost: Numbers, limit: float) -> Mask:
    """NumPy would round the limit to a float32's precision, and an integer to a float's."""
    if cost.dtype.kind == "f":
        return np.asarray(cost, np.float64) <= limit
    return cost <= (limit if cost.dtype == object else math.floor(limit))


def name_lines(noun: str, indices: Indices) -> str:
    """Such as "rows 0, 1 and 4"."""
    return name_some(noun, indices.tolist(), str)


def is_sparse(cost: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # whoever has a sparse matrix has imported it
    return type(cost) is not np.ndarray and sparse is not None and sparse.issparse(cost)


def read_costs(cost: Any, maximize: bool = False) -> Costs:
    return read_sparse(cost, maximize) if is_sparse(cost) else _read_dense(cost, maximize)


def _read_dense(cost: Any, maximize: bool) -> DenseCosts:
    given = as_dense(cost, maximize)
    _check_two_dimensions(given.shape)
    floats = _as_floats(given, maximize, lambda index: divmod(index, given.shape[1]))
    return DenseCosts(shape=given.shape, given=given, maximize=maximize, floats=floats)


def read_sparse(matrix: Any, maximize: bool) -> SparseCosts:
    _check_two_dimensions(matrix.shape)
    rows, cols, values = _stored_entries(matrix)
    pairs = Pairs(rows=rows.astype(np.int64), cols=cols.astype(np.int64), cost=values)
    allowed = _as_floats(values, maximize, lambda index: (rows[index], cols[index])) < math.inf
    if not allowed.all():
        pairs = pairs.take(allowed)
    return SparseCosts(shape=matrix.shape, pairs=pairs._replace(cost=_to_minimize(pairs.cost, maximize)))


def _stored_entries(matrix: Any) -> tuple[Indices, Indices, Numbers]:
    """Rows, columns and values, row by row and with stored zeros. Duplicate entries are summed, as in SciPy."""
    if matrix.format == "dia":  # its conversions drop zeros, so convert the entries' places instead
        places = np.arange(1, matrix.data.size + 1).reshape(matrix.data.shape)
        entries = type(matrix)((places, matrix.offsets), shape=matrix.shape).tocsr().tocoo()
        return entries.row, entries.col, matrix.data.ravel()[entries.data - 1]
    compressed = matrix.tocsr(copy=True)
    compressed.sum_duplicates()
    entries = compressed.tocoo(copy=False)
    if entries.nnz < matrix.nnz and matrix.dtype.kind in "iu":
        return entries.row, entries.col, _exact_sums(matrix.tocoo())
    return entries.row, entries.col, entries.data


def _exact_sums(entries: Any) -> Numbers:
    """The sum of the integers stored in each place, row by row. SciPy's own sums may overflow."""
    order = np.lexsort((entries.col, entries.row))
    firsts = np.flatnonzero(np.diff(entries.row[order], prepend=-1) | np.diff(entries.col[order], prepend=-1))
    wide = np.int64 if magnitude(entries.data) * entries.nnz < 2**63 else object
    return np.add.reduceat(entries.data[order].astype(wide), firsts)


def _check_two_dimensions(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"cost must be a matrix, but its shape is {shape}")


def as_dense(cost: Any, maximize: bool = False) -> Numbers:
    """An array of any shape, in which a masked entry is a forbidden pair."""
    if type(cost) is np.ndarray:
        return cost
    try:
        if isinstance(cost, list | tuple) and any(hasattr(each, "mask") for each in cost):
            cost = np.ma.array(cost)  # `np.array` would drop the masks
        if not (hasattr(cost, "mask") and np.ma.is_masked(cost)):
            return as_array(cost, "cost")
    except ValueError:  # an InputError is one
        raise InputError("cost must be a matrix of numbers, with rows of one length") from None
    values, kind = cost.filled(0), cost.dtype.kind
    if kind in "iu" and magnitude(values) > 2**53:
        values = values.astype(object)
    return np.where(cost.mask, -math.inf if maximize else math.inf, values) if kind in "biufO" else values


def _as_floats(values: Numbers, maximize: bool, locate: Callable[[int], tuple[int, int]]) -> Floats:
    """The values, checked, as floats to minimise. `locate` gives the row and column of an index into `values.flat`."""

    def refusal(index: Any, cause: str) -> InputError:
        row, col = locate(int(index))
        return InputError(f"the cost of row {row}, column {col} {cause}")

    if values.dtype.kind == "O":
        for index, value in enumerate(values.flat):
            if (cause := _fault(value)) is not None:
                raise refusal(index, cause)
    elif values.dtype.kind not in "biuf":
        raise InputError(f"cost must hold real numbers, not {values.dtype.name} values")
    floats = np.array(values, np.float64, order="C") if maximize else np.ascontiguousarray(values, np.float64).view()
    if maximize:
        np.negative(floats, out=floats)
    least = floats.min(initial=0) if values.dtype.kind in "fO" else 0
    if math.isnan(least):
        raise refusal(np.isnan(floats).argmax(), "is nan, which is not a number: use inf for a forbidden pair")
    if least == -math.inf:
        if not maximize:
            raise refusal(floats.argmin(), "is -inf: only +inf marks a forbidden pair when minimising")
        floats[floats == -math.inf] = math.inf
    floats.flags.writeable = False
    return floats


def _fault(value: Any) -> str | None:
    """Why a Python object can't be a cost. Floats, the usual ones, are checked later and all at once."""
    if isinstance(value, float):
        return None
    if not isinstance(value, Real | Decimal | np.bool_):
        return f"is {value!r}, which is not a number"
    try:
        if not math.isinf(number := float(value)) or value == number:
            return None
    except ValueError:  # a signalling Decimal
        return "is nan, which is not a number"
    except OverflowError:
        pass
    return "is too large: use inf for a forbidden pair"


def _to_minimize(values: Numbers, maximize: bool) -> Numbers:
    if not maximize:
        return values
    if values.dtype.kind in "biu":  # negation wraps round in unsigned types, and at the least value of signed ones
        fits = magnitude(values) < 2**63
        values = values.astype(np.int64 if fits else object)
    return -values
