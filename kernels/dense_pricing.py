"""Scans of a dense cost matrix, by the reduced cost `cost[row, col] - row_dual[row] - col_dual[col]`.

The matrix holds float64 values, with inf for a forbidden pair. A dual of -inf hides its row or column.
"""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.jit import Array, inline, kernel, step

NOBODY = -1
_CHUNK = 32  # pairs ruled out by one vectorised test


class Shortlists(NamedTuple):
    """The best few partners of each row, or of each column."""

    partner: Array  # (lines, length), best first; NOBODY where the list is not full
    reduced: Array  # their reduced costs, and the limit in the empty places
    bar: Array  # the last of each list's `reduced`, side by side for the vectorised test


def empty_shortlists(lines: int, length: int, limit: float) -> Shortlists:
    """Lists that take only reduced costs below `limit`."""
    return Shortlists(np.full((lines, length), NOBODY), np.full((lines, length), limit), np.full(lines, limit))


@inline
def _enlist(lists: Shortlists, line: int, partner: int, reduced: float) -> None:
    partners, values = lists.partner[line], lists.reduced[line]
    place = len(values) - 1
    while place > 0 and values[place - 1] > reduced:
        partners[place], values[place] = partners[place - 1], values[place - 1]
        place -= 1
    partners[place], values[place] = partner, reduced
    lists.bar[line] = values[len(values) - 1]


@inline
def _any_passes(cost: Array, dual: float, col_dual: Array, bar: float, col_bar: Array) -> bool:
    passes = 0
    for col in range(_CHUNK):
        reduced = cost[col] - dual - col_dual[col]
        passes += (reduced < bar) | (reduced < col_bar[col])
    return passes > 0


@step
def _scan(
    cost: Array, loaded: Array, row: int, dual: float, col_dual: Array, by_row: Shortlists, by_col: Shortlists,
    begin: int, end: int,
) -> None:  # fmt: skip
    for first in range(begin, end, _CHUNK):
        last = min(first + _CHUNK, end)
        if last - first == _CHUNK and not _any_passes(
            cost[first:last], dual, col_dual[first:last], by_row.bar[row], by_col.bar[first:last]
        ):
            continue
        for col in range(np.uint64(first), np.uint64(last)):
            reduced = cost[col] - dual - col_dual[col]
            if reduced < max(by_row.bar[row], by_col.bar[col]) and not loaded[col]:
                if reduced < by_row.bar[row]:
                    _enlist(by_row, row, col, reduced)
                if reduced < by_col.bar[col]:
                    _enlist(by_col, col, row, reduced)


@kernel
def shortlist(
    cost: Array, loaded: Array, row_dual: Array, col_dual: Array, by_row: Shortlists, by_col: Shortlists, rows: Array
) -> None:
    """Offer the pairs of `rows` that are not `loaded` to their row's list and to their column's.

    Each row is scanned from the diagonal onwards, so that equal costs don't give every row the same columns.
    """
    height, width = cost.shape
    for row in rows:
        diagonal = row * width // height
        for begin, end in ((diagonal, width), (0, diagonal)):
            _scan(cost[row], loaded[row], row, row_dual[row], col_dual, by_row, by_col, begin, end)


@kernel
def lower_col_duals(cost: Array, row_dual: Array, col_dual: Array) -> None:
    """Lower each `col_dual` just enough that no reduced cost in its column is negative."""
    for row in range(len(row_dual)):
        line, dual = cost[row], row_dual[row]
        for col in range(len(col_dual)):
            slack, least = line[col] - dual, col_dual[col]
            col_dual[col] = slack if slack < least else least
