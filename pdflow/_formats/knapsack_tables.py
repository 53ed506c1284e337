"""A quadratic knapsack as tables of named items and of pairs. docs/knapsack.md describes their columns."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pdflow._arrays import Numbers
from pdflow._formats.files import suffix
from pdflow._formats.network_layouts import doubt_of_any
from pdflow._formats.node_names import warn_of_lookalikes
from pdflow._formats.tables.columns import Layout, aliases
from pdflow._formats.tables.reading import Reading, Source

_PROFIT = aliases("value, benefit, gain, score, revenue")
_ITEMS = Layout(
    name="items",
    required={
        "item": aliases("name, id, label, item name, project"),
        "weight": aliases("size, cost, price", "(weight|size|cost|price) per (item|unit)"),
        "profit": _PROFIT,
    },
    doubt=doubt_of_any,
)
_PAIRS = Layout(
    name="pairs",
    required={
        "first": aliases("item 1, project 1, item a, a, from"),
        "second": aliases("item 2, project 2, item b, b, to"),
        "pair_profit": (*_PROFIT, *aliases("profit, synergy, bonus, joint profit, extra profit")),
    },
)


class NamedItems(NamedTuple):
    names: list[Hashable]
    profit: Any  # a sparse matrix that has each pair once
    weight: Numbers


def holds_items(source: Source, reading: Reading) -> bool:
    """Whether it is a table, and not in a format of the published instances, whose numbers only spaces separate."""
    reading.expect(_ITEMS, _PAIRS)
    if source.text is None or reading.fitting(source, _ITEMS):
        return True
    return suffix(source.name) in (".csv", ".tsv") and bool(re.search(rb"^[^#\n]*[,;]", source.text, re.MULTILINE))


def read_items(source: Source, pairs: Any, reading: Reading) -> NamedItems:
    """Without `pairs`, they are sought on another sheet of the same workbook."""
    items = reading.table(source, _ITEMS)
    names = items.names("item", distinct=True).cells
    warn_of_lookalikes(names)
    first = second = np.arange(len(names))
    profit = items.numbers("profit")
    source = source.book or source
    if pairs is not None or (len(source.sheets) > 1 and reading.fitting(source, _PAIRS)):
        table = reading.table(source if pairs is None else pairs, _PAIRS)
        ends = np.sort([table.find(role, "item", names, items.name) for role in ("first", "second")], axis=0)
        table.require(ends[0] != ends[1], f"an item can't be paired with itself; its own profit goes in {items.name}")
        is_new = np.zeros(len(table), np.bool_)
        is_new[np.unique(ends, axis=1, return_index=True)[1]] = True
        table.require(is_new, "this pair is listed already; list each once, in either order")
        first, second = np.append(first, ends[0]), np.append(second, ends[1])
        profit = np.append(profit, table.amounts("pair_profit"))
    profit = profit.astype(float) if profit.dtype == object else profit
    matrix = sparse.csr_array((profit, (first, second)), shape=(len(names), len(names)))
    return NamedItems(names=names, profit=matrix, weight=items.amounts("weight"))
