"""Scans of a dense cost matrix, by the reduced cost `cost[row, col] - row_dual[row] - col_dual[col]`.

The matrix holds float64 values, with inf for a forbidden pair. A dual of -inf hides its row or column.
A scan takes time linear in the number of pairs, plus a list's length for each pair that enters a shortlist.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Floats, Indices, Mask
from pdflow.kernels.base.jit import inline, kernel, step

NOBODY = -1
_CHUNK = 32  # pairs ruled out by one vectorised test; `python -m bench matching` measures it


class Shortlists(NamedTuple):
    """For each line, which is a row or a column, the few partners with the least reduced costs."""

    partner: Indices  # (lines, length), best first; NOBODY where the list is not full
    reduced: Floats  # their reduced costs, and the limit in the empty places
    cutoff: Floats  # what a pair must be below to enter each list: a contiguous copy of the last of its `reduced`


def empty_shortlists(lines: int, length: int, limit: float) -> Shortlists:
    """Lists that take only reduced costs below `limit`."""
    return Shortlists(
        partner=np.full((lines, length), NOBODY), reduced=np.full((lines, length), limit), cutoff=np.full(lines, limit)
    )


def joined(parts: list[Shortlists]) -> Indices:
    """Each line's best partners among several lists of it. Ties go to the earlier, as they do within a scan."""
    if len(parts) == 1:
        return parts[0].partner
    best = np.hstack([part.reduced for part in parts]).argsort(axis=1, kind="stable")[:, : parts[0].partner.shape[1]]
    return np.take_along_axis(np.hstack([part.partner for part in parts]), best, axis=1)


@inline
def _insert(lists: Shortlists, line: int, partner: int, reduced: float) -> None:
    """Insert a partner in order, and drop the last."""
    partners, values = lists.partner[line], lists.reduced[line]
    place = len(values) - 1
    while place > 0 and values[place - 1] > reduced:
        partners[place], values[place] = partners[place - 1], values[place - 1]
        place -= 1
    partners[place], values[place] = partner, reduced
    lists.cutoff[line] = values[len(values) - 1]


@inline
def _any_passes(cost: Floats, dual: float, col_dual: Floats, cutoff: float, col_cutoff: Floats) -> bool:
    """Whether any pair of a chunk could enter a list. It has no early exit, so that it can be vectorised."""
    passes = 0
    for col in range(_CHUNK):
        reduced = cost[col] - dual - col_dual[col]
        passes += (reduced < cutoff) | (reduced < col_cutoff[col])
    return passes > 0


@step
def _scan(
    cost: Floats, loaded: Mask, row: int, dual: float, col_dual: Floats, by_row: Shortlists, by_col: Shortlists,
    begin: int, end: int,
) -> None:  # fmt: skip
    """Offer one row's pairs, from column `begin` up to `end`, to the lists."""
    for first in range(begin, end, _CHUNK):
        last = min(first + _CHUNK, end)
        if last - first == _CHUNK and not _any_passes(
            cost[first:last], dual, col_dual[first:last], by_row.cutoff[row], by_col.cutoff[first:last]
        ):
            continue
        for col in range(np.uint64(first), np.uint64(last)):
            reduced = cost[col] - dual - col_dual[col]
            if reduced < max(by_row.cutoff[row], by_col.cutoff[col]) and not loaded[col]:
                if reduced < by_row.cutoff[row]:
                    _insert(by_row, row, col, reduced)
                if reduced < by_col.cutoff[col]:
                    _insert(by_col, col, row, reduced)


@kernel
def shortlist(
    cost: Floats,
    loaded: Mask,
    row_dual: Floats,
    col_dual: Floats,
    by_row: Shortlists,
    by_col: Shortlists,
    rows: Indices,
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
def lower_col_duals(cost: Floats, row_dual: Floats, col_dual: Floats) -> None:
    """Lower each `col_dual` just enough that no reduced cost in its column is negative."""
    for row in range(len(row_dual)):
        line, dual = cost[row], row_dual[row]
        for col in range(len(col_dual)):
            slack, least = line[col] - dual, col_dual[col]
            col_dual[col] = slack if slack < least else least
