"""The assignment problem: pair rows with columns, each at most once, at the least total cost.

It is solved as a minimum cost flow with supplies of 1; `_bipartite` gives the method and its cost. If no matching is
complete, one maximum flow finds the lines that break the condition of Hall's theorem (1935).
"""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InfeasibleError, InputError
from pdflow._scale import magnitude
from pdflow._solver import Call, Progress, Solver, new_call
from pdflow.problems._bipartite import Frame, Shipment, ship
from pdflow.problems._pairs import Costs, DenseCosts, name_lines, read_costs
from pdflow.problems.max_flow import find_max_flow

__all__ = ["Assignment", "assignment"]

# A matrix is thin if its long side has this many times the lines that `_candidates` may keep. No benchmark has one.
_THIN = 2
_FIRST_TRY_SHARE = 0.5  # of the work that is left, for progress reports


@dataclass(frozen=True, eq=False)
class Assignment:
    """Row `rows[k]` takes column `cols[k]`, in rising order of rows. `cost` is the sum of those pairs' entries.

    The duals prove it the best. `row_dual[i] + col_dual[j]` is at most the entry of every allowed pair, and equals it
    for a matched pair. An unmatched row or column has the greatest dual of its side. Maximising reverses both.
    """

    cost: int | float
    rows: Indices
    cols: Indices
    row_dual: Numbers
    col_dual: Numbers


def assignment(
    cost: Any,
    maximize: bool = False,
    partial: bool = False,
    method: str = "auto",
    workers: int | None = None,
    *,
    any_size: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Assignment:
    """Match every row to a column of its own, or every column to a row if the columns are fewer, at the least cost.

    >>> best = assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> best.cost, best.cols.tolist()
    (5, [1, 0, 2])

    `cost` is a matrix, dense or SciPy sparse. A pair is forbidden if its entry is `inf` or is not stored; a stored
    zero is a free pair. `maximize` seeks the greatest total, and then `-inf` forbids a pair too. `partial` settles for
    the best of the largest matchings. `any_size` gives the best of all matchings, however few pairs it has.
    `method`, `workers`, `time_limit`, `progress` and `solver` are as in `pdflow.solve`.

    Raises InfeasibleError if no matching is complete: its `nodes` are rows that have too few columns between them, or
    columns (numbered after the rows) that have too few rows. Raises InputError, TimeLimitError or WorkerError too.
    """
    for name, flag in (("maximize", maximize), ("partial", partial), ("any_size", any_size)):
        if not isinstance(flag, Integral | np.bool_):  # such as a method, given in its place
            raise InputError(f"{name} must be True or False, not {flag!r}")
    if partial and any_size:
        raise InputError("partial asks for a largest matching and any_size for one of any size: choose one")
    call = new_call(method, workers, time_limit, progress, solver)
    costs = read_costs(cost, bool(maximize))
    with call.turn():
        return find_assignment(call, costs, maximize=maximize, partial=partial, any_size=any_size)


def find_assignment(call: Call, costs: Costs, *, maximize: bool, partial: bool, any_size: bool) -> Assignment:
    """As `assignment`, during the call's turn."""
    try:
        with call.part(_FIRST_TRY_SHARE if partial else 1):
            best = _match(costs, None if any_size else min(costs.shape), call)
    except InfeasibleError:
        with call.part(_FIRST_TRY_SHARE):
            shortage = _shortage(costs, call)
        if not partial:
            raise shortage from None
        best = _match(costs, min(costs.shape) - int(shortage.shortfall), call)
    row_dual, col_dual = _anchored_duals(best)
    cost = best.cost
    if maximize:  # subtracting from 0 never gives -0.0, as negating does
        cost, row_dual, col_dual = 0 - cost, 0 - row_dual, 0 - col_dual
    return Assignment(cost=cost, rows=best.pairs.rows, cols=best.pairs.cols, row_dual=row_dual, col_dual=col_dual)


def _match(costs: Costs, size: int | None, call: Call) -> Shipment:
    """The best matching of `size` pairs, or of any size. A thin matrix is first cut down to its candidate lines."""
    if not (isinstance(costs, DenseCosts) and _is_thin(costs)):
        return ship(costs, _frame(costs, size), call)
    axis = int(costs.shape[1] > costs.shape[0])
    kept = _candidates(costs, axis)
    part = costs.part(kept, axis)
    best = ship(part, _frame(part, size), call)
    pairs, lines = best.pairs, costs.shape[axis]
    if axis:
        return best._replace(pairs=pairs._replace(cols=kept[pairs.cols]), col_dual=_spread(best.col_dual, kept, lines))
    return best._replace(pairs=pairs._replace(rows=kept[pairs.rows]), row_dual=_spread(best.row_dual, kept, lines))


def _spread(kept_dual: Numbers, kept: Indices, lines: int) -> Numbers:
    """All the lines' duals, from those of the `kept` ones. The others are unmatched, so theirs is the greatest."""
    dual = np.full(lines, kept_dual.max())
    dual[kept] = kept_dual
    return dual


def _is_thin(costs: DenseCosts) -> bool:
    """Whether the matrix is worth cutting down.

    One of huge integers never is. As floats they may tie falsely, and an error about one must give its own place.
    """
    (short, long), kind = sorted(costs.shape), costs.given.dtype.kind
    if not short or long < _THIN * short * (short + 1):
        return False
    return kind == "f" or (kind != "O" and magnitude(costs.given) * long < 2**53)


def _candidates(costs: DenseCosts, axis: int) -> Indices:
    """The lines along the long `axis` that are among the n + 1 cheapest for one of the n lines across it.

    One of those n + 1 is always unmatched, so no costlier line is needed, and the duals hold for those lines too.
    """
    short = min(costs.shape)
    floats = costs.floats if axis else np.ascontiguousarray(costs.floats.T)
    kept = np.zeros(floats.shape[1], np.bool_)
    for line in floats:
        last = np.partition(line, short)[short]
        kept |= line < last
        kept[np.flatnonzero(line == last)[: short + 1]] = True
    return np.flatnonzero(kept)


def _anchored_duals(best: Shipment) -> tuple[Numbers, Numbers]:
    """The duals, shifted so that the greatest of a column is 0; or of a row, if only rows are left unmatched."""
    row_dual, col_dual, size = best.row_dual, best.col_dual, best.amount.size
    if not size:
        return np.zeros_like(row_dual), np.zeros_like(col_dual)
    shift = -row_dual.max() if col_dual.size == size < row_dual.size else col_dual.max()
    return row_dual + shift, col_dual - shift


def _frame(costs: Costs, size: int | None) -> Frame:
    """A spare column takes the rows that `size` pairs leave over, and a spare row the columns.

    If the size is free, the two spares can also take each other.
    """
    height, width = costs.shape
    spare_row, spare_col = height + width, height + width + 1
    idle_rows, idle_cols = height - (size or 0), width - (size or 0)
    senders = np.arange(height if idle_rows else 0)
    receivers = height + np.arange(width if idle_cols else 0)
    if size is None:
        senders = np.append(senders, spare_row)
    return Frame(
        supply=np.repeat([1, -1, idle_cols, -idle_rows], [height, width, 1, 1]),
        tail=np.concatenate([senders, np.full(receivers.size, spare_row)]),
        head=np.concatenate([np.full(senders.size, spare_col), receivers]),
    )


def _shortage(costs: Costs, call: Call) -> InfeasibleError:
    """Hall's certificate: the fewest lines of the shorter side that account for all that a largest matching misses."""
    (height, width), pairs = costs.shape, costs.allowed()
    sides = [("row", np.arange(height), pairs.rows), ("column", height + np.arange(width), height + pairs.cols)]
    (noun, lines, tail), (other_noun, others, head) = sides if height <= width else sides[::-1]
    source, sink = height + width, height + width + 1
    tail = np.concatenate([np.full(lines.size, source), tail, others])
    head = np.concatenate([lines, head, np.full(others.size, sink)])
    largest = find_max_flow(call, tail, head, np.ones_like(tail), np.array([source]), np.array([sink]), sink + 1)
    crowded, wanted = np.flatnonzero(largest.source_side[lines]), np.flatnonzero(largest.source_side[others])
    message = (
        f"{name_lines(noun, crowded)} can take {'only ' if wanted.size else ''}{name_lines(other_noun, wanted)}, "
        f"so at most {largest.value:,} of the {lines.size:,} {noun}s can be matched; partial=True settles for that"
    )
    return InfeasibleError(message, lines[crowded].tolist(), lines.size - largest.value)
