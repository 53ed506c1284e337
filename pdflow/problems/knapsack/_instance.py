"""The caller's knapsack, checked and turned into the integers that the kernels take."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pdflow._errors import InputError
from pdflow._numbers import as_array, read_numbers
from pdflow._scale import Scale, choose_scale
from pdflow.kernels.base.jit import Array
from pdflow.kernels.knapsack.items import FREE, TOTAL_LIMIT, Items, appraise


class Entries(NamedTuple):
    """The stored entries of the profit matrix."""

    rows: Array
    columns: Array
    values: Array

    def take(self, mask: Array) -> "Entries":
        return Entries(*(each[mask] for each in self))


class Instance(NamedTuple):
    items: Items
    entries: Entries
    profit_unit: Fraction  # what the integer 1 stands for
    weight_unit: Fraction

    @property
    def is_real(self) -> bool:
        return self.entries.values.dtype.kind == "f"

    def value_of(self, chosen: Array) -> int | float:
        """`chosen @ profit @ chosen`, from the caller's own numbers."""
        values = self.entries.values[chosen[self.entries.rows] & chosen[self.entries.columns]]
        return math.fsum(values) if self.is_real else int(values.sum())

    def to_profit(self, units: int) -> int | float:
        return float(units * self.profit_unit) if self.is_real else int(units * self.profit_unit)


def read_instance(profit: Any, weight: Any, budget: Any) -> Instance:
    weight = read_numbers(weight, "weight", lambda item: f"the weight of item {item}")
    if (negative := np.flatnonzero(weight < 0)).size:
        raise InputError(f"the weight of item {negative[0]} is {weight[negative[0]]}: weights must be 0 or more")
    entries = _read_entries(profit, weight.size)
    whole_weight, whole_budget, weight_unit = _whole_weights(weight, _read_budget(budget))
    if entries.values.dtype.kind == "f":
        entries, useless = _earnable(entries, whole_weight, whole_budget)
        whole_weight[useless] = whole_budget + 1
    values, profit_unit = _whole_profits(entries)
    matrix = sparse.csr_array((values, entries[:2]), shape=(weight.size, weight.size))
    linear, pairs = matrix.diagonal(), sparse.triu(matrix + matrix.T, 1, format="csr")
    divisor = int(np.gcd.reduce(np.concatenate([linear, pairs.data]))) or 1  # bounds round down to its multiples
    pairs.data //= divisor
    items = _items(linear // divisor, whole_weight, pairs + pairs.T, whole_budget, 0)
    return Instance(items, entries, profit_unit * divisor, weight_unit)


def pair_matrix(items: Items) -> Any:
    return sparse.csr_array((items.profit, items.other, items.first), shape=(items.weight.size,) * 2)


def free_part(items: Items, state: Array) -> tuple[Items, Array]:
    """The knapsack that the FREE items leave, by rising weight, and which items those are."""
    gain = np.empty_like(items.linear)
    value, room = appraise(items, state, gain)
    free = np.flatnonzero(state == FREE)
    free = free[np.argsort(items.weight[free], kind="stable")]
    return _items(gain[free], items.weight[free], pair_matrix(items)[free][:, free], room, value), free


def _items(linear: Array, weight: Array, pairs: Any, budget: int, base: int) -> Items:
    pairs = sparse.csr_array(pairs)
    arrays = (np.array(each, np.int64) for each in (linear, weight, pairs.indptr, pairs.indices, pairs.data))
    return Items._make((*arrays, budget, base))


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
    entries = Entries(rows, columns, read_numbers(values, "profit", lambda at: f"profit[{rows[at]}, {columns[at]}]"))
    _check_total(entries.values, "profits")
    if (entries.values < 0).any():
        matrix = sparse.csr_array((entries.values, entries[:2]), shape=(size, size))
        pairs = sparse.triu(matrix + matrix.T, 1, format="coo")
        if (negative := np.flatnonzero(pairs.data < 0)).size:
            left, right, earned = pairs.row[negative[0]], pairs.col[negative[0]], pairs.data[negative[0]]
            raise InputError(
                f"items {left} and {right} have a negative pair profit, {earned}: "
                "only an item's own profit, on the diagonal, may be negative"
            )
    return entries


def _check_total(values: Array, name: str) -> float:
    with np.errstate(over="ignore"):
        total = float(np.abs(values).sum(dtype=np.float64))
    if not total < (math.inf if values.dtype.kind == "f" else TOTAL_LIMIT):
        limit = "the largest float" if values.dtype.kind == "f" else "the limit of 2**60"
        raise InputError(f"the {name} add up to {total:.3g}, which is beyond {limit}: use a larger unit")
    return total


def _earnable(entries: Entries, weight: Array, budget: int) -> tuple[Entries, Array]:
    """Only the floats that a best selection can earn, as the others must not use up the precision.

    Also the mask of the items that lose more than all their pairs earn, such as one that is forbidden by -1e30.
    """
    together = weight[entries.rows] + weight[entries.columns] * (entries.rows != entries.columns)
    entries, useless = entries.take(together <= budget), np.zeros(weight.size, np.bool_)
    if not (entries.values < 0).any() or _profit_scale(entries).exact:
        return entries, useless
    ends = np.minimum(*entries[:2]), np.maximum(*entries[:2])  # a pair's two entries may cancel
    net = sparse.csr_array((entries.values, ends), shape=(weight.size, weight.size)).tocoo()
    entries = Entries(net.row, net.col, net.data)
    while True:
        rows, columns, values = entries
        most = np.bincount(rows, values, weight.size) + np.bincount(columns, values * (rows != columns), weight.size)
        if not (most < 0).any():
            return entries, useless
        useless |= most < 0
        entries = entries.take(~(useless[rows] | useless[columns]))


def _profit_scale(entries: Entries) -> Scale:
    return choose_scale(entries.values, limit=TOTAL_LIMIT // 2, reach=_check_total(entries.values, "profits"))


def _whole_profits(entries: Entries) -> tuple[Array, Fraction]:
    scale = _profit_scale(entries)
    return scale.to_integers(entries.values), scale.unit


def _whole_weights(weight: Array, budget: int | float) -> tuple[Array, int, Fraction]:
    """Integers are exact, and so are short decimals. Other floats may exceed the budget by a sum's round-off."""
    is_real = weight.dtype.kind == "f"
    allowed = budget * (1 + weight.size * 2.0**-53) if is_real else math.floor(min(budget, 2**63 - 1))
    fits = weight <= allowed
    weight = np.where(fits, weight, 0)
    total = _check_total(weight, "weights")
    scale = choose_scale(weight, limit=TOTAL_LIMIT // 4, reach=total)
    whole = scale.to_integers(weight)
    room = int(whole.sum())
    if allowed < math.inf:
        rounding = 0 if scale.exact else weight.size
        room = min(room, math.floor(Fraction(allowed) / scale.unit) + rounding)
    return np.where(fits, whole, room + 1), room, scale.unit
