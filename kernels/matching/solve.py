"""From a matrix to its best matching, in one call. The matrix has at least as many columns as rows.

If every row must be matched and no pair is forbidden, a matrix's greatest entry serves as its ceiling: a row that pays
that can take any column that is left. So a gated matrix, which is mostly one large constant, is in effect sparse.

A matrix is DECLINED if anything is unusual: a fault, no complete matching, too much work, or costs too far apart.
"""

import numpy as np

from pdflow._arrays import Floats, Indices, Words
from pdflow.kernels.base.jit import inline, kernel, step
from pdflow.kernels.matching.listing import (
    COMPLETE,
    TOO_MANY,
    Costing,
    list_given,
    list_pairs,
    set_costs,
    set_thresholds,
)
from pdflow.kernels.matching.paths import FREE, GAVE_UP, MATCHED, match_rows
from pdflow.kernels.matching.space import Space, lay_out
from pdflow.kernels.matching.units import MOST_UNITS, NO_UNITS, WHOLE, add_up, is_fine_enough, to_units

DECLINED, IN_INTEGERS, IN_FLOATS = range(3)  # the verdict on a matrix
VERDICT, COST, SIZE, DUALS = range(4)  # the places in a row of results. The rows' duals come first, then the columns'
NEGATED, TRANSPOSED = 1, 2  # bits: what was done to the user's matrices, and is undone in the results

_FIRST_GROUPS, _GROWTH = 16, 8  # for thresholds, and in each later try. `python -m bench matching` measures them
_EXACT = 2.0**52  # whole floats up to this add up exactly


@inline
def _to_float(costing: Costing, whole: int) -> float:
    """A dual. If the exits' cost stood for a higher ceiling, that takes its place again."""
    units, exit_cost = costing.units, costing.exit_cost
    if not (exit_cost and exit_cost < costing.ceiling < np.inf):
        return whole / units.scale
    exits = np.rint(whole / units.scale / exit_cost)
    return (whole - np.int64(exits) * to_units(units, exit_cost)) / units.scale + exits * costing.ceiling


@inline
def _write_duals(space: Space, costing: Costing, row_dual: Floats, col_dual: Floats) -> float:
    """Returns their largest magnitude."""
    pairs, matching, largest = space.pairs, space.matching, 0.0
    for row in range(row_dual.size):
        pair = matching.pair_of[row]
        whole = pairs.exit[row] if pair == FREE else pairs.cost[pair] - matching.price[pairs.col[pair]]
        row_dual[row] = _to_float(costing, whole)
        largest = max(largest, abs(row_dual[row]))
    for col in range(col_dual.size):
        col_dual[col] = _to_float(costing, matching.price[col])
        largest = max(largest, abs(col_dual[col]))
    return largest


@inline
def _add_up_cost(space: Space, costing: Costing, exits_pay: bool) -> float:
    """nan if rounding may have spoilt the matching."""
    paid, size = space.threshold, 0
    for pair in space.matching.pair_of:
        if pair != FREE:
            paid[size] = space.entry[pair]
            size += 1
    if not is_fine_enough(costing.units, paid[:size], costing.has_negatives):
        return np.nan
    exits = (paid.size - size) * exits_pay
    if exits and costing.exit_cost < costing.ceiling:  # then the units may not hold it
        return add_up(costing.units, paid[:size]) + exits * costing.ceiling
    for place in range(size, size + exits):
        paid[place] = costing.ceiling
    return add_up(costing.units, paid[: size + exits])


@inline
def _write_lines(space: Space, fills_up: bool, transposed: bool, lines: Indices) -> int:
    """Write the user's rows in rising order, and their columns. With `fills_up`, rows that exit get free columns."""
    row_of, col_of, free, size = space.matching.row_of, space.matching.pair_of, 0, 0
    for row in range(col_of.size):
        if col_of[row] != FREE:
            col_of[row] = space.pairs.col[col_of[row]]
        elif fills_up:
            while row_of[free] != FREE:
                free += 1
            col_of[row], row_of[free] = free, row
    for line, partner in enumerate(row_of if transposed else col_of):
        if partner != FREE:
            lines[0, size], lines[1, size] = line, partner
            size += 1
    return size


@step
def _write_answer(
    space: Space, costing: Costing, fills_up: bool, transposed: bool, lines: Indices, result: Floats
) -> int:
    """Returns the verdict."""
    rows, duals = space.threshold.size, result[DUALS:]
    row_dual, col_dual = (duals[-rows:], duals[:-rows]) if transposed else (duals[:rows], duals[rows:])
    largest = _write_duals(space, costing, row_dual, col_dual)
    result[COST] = _add_up_cost(space, costing, fills_up)
    result[SIZE] = _write_lines(space, fills_up, transposed, lines)
    if costing.units.kind == WHOLE and (not costing.exit_cost or costing.ceiling == np.rint(costing.ceiling)):
        if 2 * largest * rows < _EXACT:
            return IN_INTEGERS
        if largest < MOST_UNITS:  # a network would give these integers exactly
            return DECLINED
    return IN_FLOATS if np.isfinite(result[COST] + largest) else DECLINED


@step
def _match(
    matrix: Floats, limit: float, budget: int, transposed: bool, space: Space, lines: Indices, result: Floats
) -> int:
    """Returns the verdict. If some row's threshold proves too low, it tries again with higher ones."""
    groups = _FIRST_GROUPS
    while True:
        greatest = set_thresholds(matrix, space, groups)
        fills_up = -np.inf < greatest < np.inf and (limit == COMPLETE or greatest <= limit)
        ceiling = greatest if fills_up else limit
        most = np.inf if ceiling == COMPLETE else ceiling
        count = list_pairs(matrix, space, np.nextafter(most, -np.inf) if fills_up or most == np.inf else most)
        if count == TOO_MANY:
            return DECLINED
        costing = set_costs(space, count, ceiling)
        if costing.units.kind == NO_UNITS:
            return DECLINED
        ending, budget = match_rows(space.pairs, space.matching, budget - count)
        if ending == MATCHED:
            return _write_answer(space, costing, fills_up, transposed, lines, result)
        if ending == GAVE_UP:
            return DECLINED
        groups *= _GROWTH


@inline
def _undo(undo: int, limit: float, cols: int, result: Floats) -> None:
    if undo & TRANSPOSED and np.isfinite(limit):  # it is the user's rows that pay the limit to stay unmatched
        for place in range(DUALS, result.size):
            result[place] += limit if place < DUALS + cols else -limit
        if result[VERDICT] == IN_INTEGERS and limit != np.rint(limit):
            result[VERDICT] = IN_FLOATS
    if undo & NEGATED:  # subtracting from 0 never gives -0.0, as negating does
        result[COST] = 0.0 - result[COST]
        for place in range(DUALS, result.size):
            result[place] = 0.0 - result[place]


@kernel
def match_stack(
    stack: Floats, limit: float, budget: int, undo: int, scratch: Words, stop: Words, lines: Indices, results: Floats
) -> None:
    """For each matrix, fill its row of `results`, and its two rows of `lines`: the matched rows and their columns.

    `limit` is the ceiling, or COMPLETE. `budget` limits the work on each matrix, in pairs scanned. Once `stop` is
    set, every matrix is DECLINED.
    """
    space = lay_out(scratch, stop, stack.shape[1], stack.shape[2])
    for index in range(len(stack)):
        result = results[index]
        result[VERDICT] = _match(stack[index], limit, budget, undo & TRANSPOSED > 0, space, lines[index], result)
        _undo(undo, limit, stack.shape[2], result)


@kernel
def match_sparse(
    pairs: tuple[Indices, Indices, Floats],
    limit: float,
    budget: int,
    undo: int,
    scratch: Words,
    stop: Words,
    lines: Indices,
    results: Floats,
) -> None:
    """As `match_stack`, for one matrix whose rows, columns and finite entries are given in order of row."""
    rows, result = lines.shape[2], results[0]
    cols = result.size - DUALS - rows
    space = lay_out(scratch, stop, rows, cols)
    count = list_given(pairs[0], pairs[1], pairs[2], space, np.inf if limit == COMPLETE else limit)
    costing, result[VERDICT] = set_costs(space, count, limit), DECLINED
    if costing.units.kind != NO_UNITS and match_rows(space.pairs, space.matching, budget)[0] == MATCHED:
        result[VERDICT] = _write_answer(space, costing, False, undo & TRANSPOSED > 0, lines[0], result)
    _undo(undo, limit, cols, result)
