"""Which matching is wanted, and the answer."""

import math
import sys
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._numbers import UNLIMITED


@dataclass(frozen=True, eq=False)
class Assignment:
    """A best matching of rows to columns, and the dual values that prove it. `assignment` returns one.

    Attributes
    ----------
    cost : int or float
        The sum of the matched pairs' entries. It is an exact int for integer costs.
    rows : ndarray of int, shape (pairs,)
        The matched rows, in increasing order.
    cols : ndarray of int, shape (pairs,)
        Their columns: row ``rows[k]`` takes column ``cols[k]``.
    row_dual : ndarray of shape (rows,)
        The dual value of each row.
    col_dual : ndarray of shape (columns,)
        The dual value of each column.

    Notes
    -----
    ``row_dual[i] + col_dual[j]`` is at most the entry of every allowed pair, and equals it for a matched pair.

    An unmatched row or column has the greatest dual of its side. That dual is 0, and all the duals add up to `cost`,
    except in two cases: ``partial=True`` leaves both rows and columns unmatched, or a `cost_limit` is given without
    `partial`. In the second case an unmatched row's dual is the `cost_limit`.

    When maximising, read "at least" for "at most" and "least" for "greatest". With floats, these conditions hold to the
    tolerance of `pdflow.solve`.
    """

    cost: int | float
    rows: Indices
    cols: Indices
    row_dual: Numbers
    col_dual: Numbers


class Goal(NamedTuple):
    maximize: bool = False
    partial: bool = False  # the best of the largest matchings
    limit: int | float = math.inf  # on a pair's cost, as one to minimise. Unless `partial`, an unmatched row pays it


_CHEAPEST_COMPLETE = Goal()


def read_goal(maximize: Any, partial: Any, any_size: Any, cost_limit: Any) -> Goal:
    if maximize is partial is any_size is False and cost_limit is None:  # a tiny solve would notice the checks
        return _CHEAPEST_COMPLETE
    for name, flag in (("maximize", maximize), ("partial", partial), ("any_size", any_size)):
        if not isinstance(flag, (bool, Integral, np.bool_)):  # such as a method, given in its place
            raise InputError(f"{name} must be True or False, not {flag!r}")
    if partial and any_size:
        raise InputError("partial asks for a largest matching and any_size for one of any size: choose one")
    limit: int | float = 0 if any_size else math.inf
    if cost_limit is not None:
        limit = min(limit, _read_limit(cost_limit, -1 if maximize else 1))
    return Goal(bool(maximize), bool(partial) or (cost_limit is not None and limit == math.inf), limit)


def _read_limit(given: Any, sign: int) -> int | float:
    try:
        limit = int(given) if isinstance(given, Integral) else float(given)
    except (TypeError, ValueError, OverflowError):
        limit = math.nan
    if isinstance(given, bool) or not isinstance(given, (float, Real, Decimal)) or limit != limit:  # noqa: PLR0124
        raise InputError(f"cost_limit must be a number, not {given!r}")
    if sign * limit < -sys.float_info.max or (isinstance(limit, int) and abs(limit) > UNLIMITED):
        raise InputError(f"cost_limit is {given}, which is out of range")
    return sign * limit
