"""The caller's knapsack, checked and turned into the integers that the kernels take."""

import math
import sys
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pdflow._arrays import Amounts, Codes, Indices, Mask, Money, Numbers
from pdflow._errors import InputError
from pdflow._labels import aligned, labels_of
from pdflow._numbers import UNLIMITED, as_array, read_addends, read_numbers
from pdflow._scale import Scale, as_fraction, choose_scale
from pdflow.kernels.knapsack.items import FREE, TOTAL_LIMIT, Items, appraise


class Entries(NamedTuple):
    """The stored entries of the profit matrix."""

    rows: Indices
    columns: Indices
    values: Numbers

    def take(self, mask: Mask) -> "Entries":
        return Entries(rows=self.rows[mask], columns=self.columns[mask], values=self.values[mask])


class Instance(NamedTuple):
    items: Items  # in whole units
    entries: Entries  # in the caller's own numbers
    profit_unit: Fraction  # what the integer 1 stands for
    weight_unit: Fraction

    @property
    def is_real(self) -> bool:
        return self.entries.values.dtype.kind == "f"

    def value_of(self, chosen: Mask) -> int | float:
        """`chosen @ profit @ chosen`, from the caller's own numbers."""
        values = self.entries.values[chosen[self.entries.rows] & chosen[self.entries.columns]]
        return math.fsum(values) if self.is_real else int(values.sum())

    def to_profit(self, units: int) -> int | float:
        return float(units * self.profit_unit) if self.is_real else int(units * self.profit_unit)


def read_instance(profit: Any, weight: Any, budget: Any) -> Instance:
    items = labels_of(profit)
    profit, weight = (
        aligned(profit, items, "a row of profit", "its index", 1),
        aligned(weight, items, "weight", "profit"),
    )
    weight = read_addends(weight, "weight", lambda item: f"the weight of item {item}", TOTAL_LIMIT)
    if (negative := np.flatnonzero(weight < 0)).size:
        raise InputError(f"the weight of item {negative[0]} is {weight[negative[0]]}: weights must be 0 or more")
    entries = _read_entries(profit, weight.size)
    whole_weight, whole_budget, weight_unit = _whole_weights(weight, _read_budget(budget))
    if entries.values.dtype.kind == "f":
        entries, useless = _attainable(entries, whole_weight, whole_budget)
        whole_weight[useless] = whole_budget + 1
    values, profit_unit = _whole_profits(entries)
    matrix = sparse.csr_array((values, (entries.rows, entries.columns)), shape=(weight.size, weight.size))
    linear, pairs = matrix.diagonal(), sparse.triu(matrix + matrix.T, 1, format="csr")
    divisor = int(np.gcd.reduce(np.concatenate([linear, pairs.data]))) or 1  # bounds round down to its multiples
    pairs.data //= divisor
    items = _items(linear // divisor, whole_weight, pairs + pairs.T, whole_budget, base=0)
    return Instance(items=items, entries=entries, profit_unit=profit_unit * divisor, weight_unit=weight_unit)


def pair_matrix(items: Items) -> Any:
    """The pairs' profits, as a symmetric sparse matrix."""
    return sparse.csr_array((items.profit, items.other, items.first), shape=(items.weight.size,) * 2)


def free_part(items: Items, state: Codes) -> tuple[Items, Indices]:
    """The knapsack that the FREE items leave, by rising weight, and which items those are."""
    gain = np.empty_like(items.linear)
    value, residual = appraise(items, state, gain)
    free = np.flatnonzero(state == FREE)
    free = free[np.argsort(items.weight[free], kind="stable")]
    return _items(gain[free], items.weight[free], pair_matrix(items)[free][:, free], residual, value), free


def _items(linear: Money, weight: Amounts, pairs: Any, budget: int, base: int) -> Items:
    pairs = sparse.csr_array(pairs)
    return Items(
        linear=np.array(linear, np.int64),
        weight=np.array(weight, np.int64),
        first=np.array(pairs.indptr, np.int64),
        other=np.array(pairs.indices, np.int64),
        profit=np.array(pairs.data, np.int64),
        budget=budget,
        base=base,
    )


def _read_budget(budget: Any) -> int | float:
    if np.ndim(budget):
        raise InputError(f"budget must be one number, not an array of shape {np.shape(budget)}")
    number = read_numbers(as_array([budget], "budget"), "budget", lambda _: "the budget", unlimited=True).item()
    if number < 0:
        raise InputError(f"the budget is {number}: it must be 0 or more")
    return math.inf if budget == math.inf else number


def _read_entries(profit: Any, size: int) -> Entries:
    if not sparse.issparse(profit):
        try:
            profit = as_array(profit, "profit")
        except InputError:
            raise InputError(f"profit must be a {size} x {size} matrix, with no ragged rows or masked values") from None
    if profit.shape != (size, size) and (size or profit.shape != (0,)):
        raise InputError(f"profit must be a {size} x {size} matrix, as there are {size} weights, not {profit.shape}")
    if sparse.issparse(profit):
        stored = profit.tocoo()
        rows, columns, values = stored.row, stored.col, stored.data
    else:
        places = np.flatnonzero(profit) if profit.dtype.kind in "biuf" else np.arange(profit.size)
        (rows, columns), values = np.divmod(places, max(size, 1)), profit.ravel()[places]
    values = read_addends(values, "profit", lambda at: f"profit[{rows[at]}, {columns[at]}]", TOTAL_LIMIT)
    entries = Entries(rows=rows, columns=columns, values=values)
    _check_total(entries.values, "profits")
    if (entries.values < 0).any():
        matrix = sparse.csr_array((entries.values, (rows, columns)), shape=(size, size))
        pairs = sparse.triu(matrix + matrix.T, 1, format="coo")
        if (negative := np.flatnonzero(pairs.data < 0)).size:
            left, right, together = pairs.row[negative[0]], pairs.col[negative[0]], pairs.data[negative[0]]
            raise InputError(
                f"items {left} and {right} have a negative pair profit, {together}: "
                "only an item's own profit, on the diagonal, may be negative"
            )
    return entries


def _check_total(values: Numbers, name: str) -> float:
    with np.errstate(over="ignore"):
        total = float(np.abs(values).sum(dtype=np.float64))
    if not total < (math.inf if values.dtype.kind == "f" else TOTAL_LIMIT):
        limit = "the largest float" if values.dtype.kind == "f" else "the limit of 2**60"
        raise InputError(f"the {name} add up to {total:.3g}, which is beyond {limit}: use a larger unit")
    return total


def _attainable(entries: Entries, weight: Amounts, budget: int) -> tuple[Entries, Mask]:
    """The entries that a best selection could include, so that the others do not use up the precision of the scale.

    Also returns the mask of the items that lose more than all their pairs gain, such as one forbidden by -1e30.
    """
    together = weight[entries.rows] + weight[entries.columns] * (entries.rows != entries.columns)
    entries, useless = entries.take(together <= budget), np.zeros(weight.size, np.bool_)
    if not (entries.values < 0).any() or _profit_scale(entries).exact:
        return entries, useless
    # Add up each pair's two entries, which may cancel.
    ends = np.minimum(entries.rows, entries.columns), np.maximum(entries.rows, entries.columns)
    net = sparse.csr_array((entries.values, ends), shape=(weight.size, weight.size)).tocoo()
    entries = Entries(rows=net.row, columns=net.col, values=net.data)
    while True:
        rows, columns, values = entries.rows, entries.columns, entries.values
        most = np.bincount(rows, values, weight.size) + np.bincount(columns, values * (rows != columns), weight.size)
        if not (most < 0).any():
            return entries, useless
        useless |= most < 0
        entries = entries.take(~(useless[rows] | useless[columns]))


def _profit_scale(entries: Entries) -> Scale:
    return choose_scale(entries.values, limit=TOTAL_LIMIT // 2, reach=_check_total(entries.values, "profits"))


def _whole_profits(entries: Entries) -> tuple[Money, Fraction]:
    scale = _profit_scale(entries)
    return scale.to_integers(entries.values), scale.unit


def _whole_weights(weight: Numbers, budget: int | float) -> tuple[Amounts, int, Fraction]:
    """The weights and the budget in whole units, and the unit.

    Integers are exact, and so are short decimals. Other floats may exceed the budget by a sum's round-off.
    """
    is_real = weight.dtype.kind == "f"
    allowed = as_fraction(min(budget, sys.float_info.max)) * (1 + is_real * Fraction(weight.size, 2**53))
    fits = weight <= (
        float(min(allowed, Fraction(sys.float_info.max))) if is_real else min(math.floor(allowed), UNLIMITED)
    )
    weight = np.where(fits, weight, 0)
    total = _check_total(weight, "weights")
    scale = choose_scale(weight, limit=TOTAL_LIMIT // 4, reach=total)
    whole = scale.to_integers(weight)
    whole_budget = int(whole.sum())
    if budget < math.inf:
        rounding = 0 if scale.exact else weight.size
        whole_budget = min(whole_budget, math.floor(allowed / scale.unit) + rounding)
    return np.where(fits, whole, whole_budget + 1), whole_budget, scale.unit
