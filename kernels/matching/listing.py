"""Few of a matrix's pairs can matter to its best matching, and only those are listed.

- Each long row gets a *threshold*, at about its fiftieth least entry, and lists no pair above it. That is safe as long
  as the row's dual stays below the threshold, which is then its exit.
- No pair is listed above the *ceiling*, the cost at which a row may stay unmatched.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Floats, Indices
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.base.limits import Index
from pdflow.kernels.matching.paths import NO_EXIT
from pdflow.kernels.matching.space import Space
from pdflow.kernels.matching.units import MOST_UNITS, NO_UNITS, Units, choose_units, to_units

COMPLETE = -np.inf  # in place of a ceiling: every row must be matched. With inf, as many as possible are
TOO_MANY = -1

_COLS_PER_GROUP = 4  # at least, or else a row has no threshold. `python -m bench matching` measures it
_PENALTY = 8  # times the rows and the largest listed cost: an exit so high outweighs any saving, as a higher one would


class Costing(NamedTuple):
    """How the listed pairs got their whole costs."""

    units: Units
    ceiling: float
    exit_cost: float  # stands for the ceiling, and is less if that would take all the bits; 0 if no row has it
    has_negatives: bool


@inline
def _fold(entries: Floats, least: Floats, greatest: Floats) -> None:
    for place in range(Index(entries.size)):
        entry, low, high = entries[place], least[place], greatest[place]
        least[place], greatest[place] = entry if entry < low else low, entry if entry > high else high


@step
def set_thresholds(matrix: Floats, space: Space, groups: int) -> float:
    """Each row's is the greatest of its `groups` of columns' least entries. Returns the greatest entry of all.

    A group has every so many columns, since neighbouring entries may be alike.
    """
    cols, top = matrix.shape[1], -np.inf
    has_groups = groups * _COLS_PER_GROUP <= cols
    groups = groups if has_groups else cols
    least, greatest = space.least[:groups], space.greatest[:groups]
    for group in range(groups):
        least[group], greatest[group] = np.inf, -np.inf
    for row in range(len(matrix)):
        for begin in range(0, cols, groups):
            _fold(matrix[row][begin : begin + groups], least, greatest)
        space.threshold[row] = -np.inf if has_groups else np.inf
        for group in range(groups * has_groups):
            space.threshold[row], least[group] = max(space.threshold[row], least[group]), np.inf
    for entry in greatest:
        top = max(top, entry)
    return top


@step
def list_pairs(matrix: Floats, space: Space, most: float) -> int:
    """List the pairs up to each row's threshold, and up to `most`. Returns how many they are, or TOO_MANY."""
    pairs, count = space.pairs, 0
    for row in range(len(matrix)):
        if count + matrix.shape[1] >= pairs.col.size:
            return TOO_MANY
        entries, bound, pairs.first[row] = matrix[row], min(space.threshold[row], most), count
        for col in range(Index(entries.size)):
            if not entries[col] > bound:  # so nan is listed, and then noticed
                pairs.col[Index(count)], space.entry[Index(count)] = col, entries[col]
                count += 1
    pairs.first[-1] = count
    return count


@step
def list_given(rows: Indices, cols: Indices, entries: Floats, space: Space, most: float) -> int:
    """List those of a sparse matrix's pairs, which are in order of row, that cost at most `most`. Returns how many."""
    pairs, count, given = space.pairs, 0, 0
    for row in range(space.threshold.size):
        pairs.first[row], space.threshold[row] = count, np.inf
        while given < rows.size and rows[given] == row:
            pairs.col[count], space.entry[count] = cols[given], entries[given]
            count, given = count + (entries[given] <= most), given + 1
    pairs.first[-1] = count
    return count


@step
def set_costs(space: Space, count: int, ceiling: float) -> Costing:
    """Give the pairs whole costs, and the rows their exits. There are NO_UNITS if an entry is nan or -inf."""
    pairs, rows, greatest, least, is_sound = space.pairs, space.threshold.size, 0.0, 0.0, True
    for entry in space.entry[:count]:
        greatest, least = entry if entry > greatest else greatest, entry if entry < least else least
        is_sound &= entry > -np.inf
    largest, has_exits, lacks_exits = max(greatest, -least), False, False
    for row in range(rows):
        pairs.may_exit[row] = COMPLETE < ceiling <= space.threshold[row]
        has_exits |= pairs.may_exit[row] > 0
        lacks_exits |= ceiling == COMPLETE and space.threshold[row] == np.inf
    space.entry[count] = exit_cost = min(ceiling, _PENALTY * (rows + 1) * (largest or 1.0)) if has_exits else 0.0
    entries, most_units = space.entry[: count + (exit_cost == ceiling)], MOST_UNITS / (rows * lacks_exits + 1)
    units = choose_units(entries, max(largest, abs(exit_cost)) if is_sound else np.inf, most_units)
    if units.kind != NO_UNITS:
        for pair in range(Index(count)):
            pairs.cost[pair] = to_units(units, space.entry[pair])
        for row in range(rows):
            cost = exit_cost if pairs.may_exit[row] else space.threshold[row]
            pairs.exit[row] = NO_EXIT if cost == np.inf else to_units(units, cost)
    return Costing(units=units, ceiling=ceiling, exit_cost=exit_cost, has_negatives=least < 0)
