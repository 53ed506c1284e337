"""An assignment as a minimum cost flow with supplies of 1; `_bipartite` gives the method and its cost.

If no matching is complete, one maximum flow finds the lines that break the condition of Hall's theorem (1935).
"""

import math

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InfeasibleError
from pdflow._numbers import read_numbers
from pdflow._scale import magnitude, total
from pdflow._solver import Call
from pdflow.problems._bipartite import Frame, Shipment, ship
from pdflow.problems._pairs import Costs, DenseCosts, name_lines
from pdflow.problems.assignment._result import Assignment, Goal
from pdflow.problems.max_flow import find_max_flow

# A matrix is thin if its long side has this many times the lines that `_candidates` may keep. No benchmark has one.
_THIN = 2
_FIRST_TRY_SHARE = 0.5  # of the work that is left, for progress reports


def find_assignment(call: Call, costs: Costs, goal: Goal) -> Assignment:
    """As `assignment` of one matrix, by a network, during the call's turn."""
    if goal.limit < math.inf and (goal.partial or goal.limit):
        costs = costs.up_to(goal.limit)
    if goal.partial or goal.limit == math.inf:
        best = _match_most(costs, goal.partial, call)
        row_dual, col_dual = _anchored_duals(best)
    else:
        best = _match_within(costs, goal.limit, call)
        row_dual, col_dual = _duals_at_limit(best, goal.limit)
    cost = best.cost
    if goal.maximize:  # subtracting from 0 never gives -0.0, as negating does
        cost, row_dual, col_dual = 0 - cost, 0 - row_dual, 0 - col_dual
    return Assignment(cost=cost, rows=best.pairs.rows, cols=best.pairs.cols, row_dual=row_dual, col_dual=col_dual)


def _match_most(costs: Costs, partial: bool, call: Call) -> Shipment:
    try:
        with call.part(_FIRST_TRY_SHARE if partial else 1):
            return _match(costs, min(costs.shape), call)
    except InfeasibleError:
        with call.part(_FIRST_TRY_SHARE):
            shortage = _shortage(costs, call)
        if not partial:
            raise shortage from None
        return _match(costs, min(costs.shape) - int(shortage.shortfall), call)


def _match_within(costs: Costs, limit: int | float, call: Call) -> Shipment:
    """The best matching if each unmatched row costs `limit`."""
    if not limit:
        return _match(costs, None, call)
    frame = _frame(costs, None)
    best = ship(costs, frame._replace(cost=np.where(frame.tail < costs.shape[0], limit, 0)), call)
    paid = read_numbers(best.pairs.cost, "cost", "the cost of pair {}".format)
    return best._replace(cost=total(paid))


def _duals_at_limit(best: Shipment, limit: int | float) -> tuple[Numbers, Numbers]:
    """The duals, shifted so that an unmatched row has `limit`, and an unmatched column 0."""
    if not best.amount.size:
        return np.zeros_like(best.row_dual) + limit, np.zeros_like(best.col_dual)
    is_short = best.row_dual.size > best.amount.size
    shift = limit - best.row_dual.max() if is_short else best.col_dual.max()
    return best.row_dual + shift, best.col_dual - shift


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
