"""One thread's scratch space for solve.py. It is cut from a single array, since a tiny solve notices each argument."""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Floats, Words
from pdflow.kernels.base.jit import inline
from pdflow.kernels.matching.paths import Matching, Pairs

_BY_ROW, _BY_COL, _BY_PAIR = 5, 8, 5  # how many arrays there are of each length


class Space(NamedTuple):
    pairs: Pairs
    matching: Matching
    entry: Floats  # by pair
    threshold: Floats  # by row
    least: Floats  # by group of columns
    greatest: Floats


def space_needed(rows: int, cols: int, most_pairs: int) -> int:
    """In words. Each array has a place to spare, and there is room for a row of pairs more."""
    return _BY_ROW * (rows + 1) + _BY_COL * (cols + 1) + _BY_PAIR * (most_pairs + cols + 1)


@inline
def lay_out(words: Words, stop: Words, rows: int, cols: int) -> Space:
    rows_end = _BY_ROW * (rows + 1)
    cols_end = rows_end + _BY_COL * (cols + 1)
    by_row, by_col = words[:rows_end].reshape(_BY_ROW, -1), words[rows_end:cols_end].reshape(_BY_COL, -1)
    by_pair = words[cols_end:].reshape(_BY_PAIR, -1)
    pairs = Pairs(
        first=by_row[0],
        exit=by_row[1][:rows],
        may_exit=by_row[2][:rows],
        col=by_pair[0],
        cost=by_pair[1],
    )
    matching = Matching(
        pair_of=by_row[3][:rows],
        stop=stop,
        reached=by_col[0],
        row_of=by_col[1][:cols],
        price=by_col[2][:cols],
        distance=by_col[3][:cols],
        via_row=by_col[4][:cols],
        via_pair=by_col[5][:cols],
        heap=by_pair[2],
        heap_col=by_pair[3],
    )
    return Space(
        pairs=pairs,
        matching=matching,
        entry=by_pair[4].view(np.float64),
        threshold=by_row[4][:rows].view(np.float64),
        least=by_col[6][:cols].view(np.float64),
        greatest=by_col[7][:cols].view(np.float64),
    )
