"""The transport problem: ship the rows' supplies to meet the columns' demands at the least total cost.

This is Hitchcock's problem (1941), solved as a minimum cost flow; `_bipartite` gives the method and its cost.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

from pdflow._arrays import Numbers
from pdflow._errors import InfeasibleError, InputError
from pdflow._labels import aligned, labels_of
from pdflow._numbers import as_array, read_addends, round_off
from pdflow._solver import Progress, Solver, new_call
from pdflow.kernels.dense_pricing import lower_col_duals
from pdflow.problems._bipartite import Frame, Shipment, ship
from pdflow.problems._pairs import Costs, DenseCosts, name_lines, read_costs

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["Transport", "transport"]

_EXACT_TOTAL = 2**53  # whole floats that add up to more may be whole only because they are so large
_EVEN = 1e-14  # totals that differ by less than this share are left alone, so that short decimals stay exact


@dataclass(frozen=True, eq=False)
class Transport:
    """A cheapest transport plan, and the dual values that prove it. `transport` returns one.

    Attributes
    ----------
    cost : int or float
        The least total cost. It is an exact int for integer data.
    plan : scipy.sparse.csr_array of shape (rows, columns)
        ``plan[i, j]`` is the amount that row ``i`` ships to column ``j``. Whole supplies and demands give whole
        amounts.
    supply_dual : ndarray of shape (rows,)
        The dual value of each row.
    demand_dual : ndarray of shape (columns,)
        The dual value of each column.

    Notes
    -----
    The reduced costs are ``cost - supply_dual[:, None] - demand_dual``, for the cost matrix. None is negative, those of
    the routes in use are zero, and ``supply_dual @ supply + demand_dual @ demand`` equals the total cost. With floats
    the first holds exactly if it is evaluated in that order, and the other two hold to the tolerance of `pdflow.solve`.

    The duals are not unique: a constant can be added to one side and subtracted from the other.
    """

    cost: int | float
    plan: csr_array
    supply_dual: Numbers
    demand_dual: Numbers


def transport(
    supply: ArrayLike,
    demand: ArrayLike,
    cost: Any,
    method: str = "auto",
    workers: int | None = None,
    *,
    time_limit: float | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Transport:
    """Ship each row's supply to meet each column's demand, at the least total cost.

    Parameters
    ----------
    supply : array_like of shape (rows,)
        The amount that each row ships, 0 or more.
    demand : array_like of shape (columns,)
        The amount that each column receives, 0 or more. The two totals must be equal, up to the round-off of their
        types. If float32 weights meet float64 ones, for example, the less precise side is rescaled to the other's
        total.
    cost : array_like or SciPy sparse matrix of shape (rows, columns)
        The cost of shipping one unit from each row to each column. The entries mean the same as in `assignment`: a
        route is forbidden if its entry is ``inf``, masked or not stored, and a stored zero is a free route. If this is
        a pandas DataFrame, a Series of supplies or demands is matched to it by label.
    method, workers, time_limit, progress, solver
        As in `pdflow.solve`.

    Returns
    -------
    Transport
        The plan, its cost and the dual values.

    Raises
    ------
    InfeasibleError
        If the totals differ, or the allowed routes cannot carry them. In its `nodes`, row ``i`` is ``i`` and column
        ``j`` is ``rows + j``.
    InputError
        If the shapes or labels disagree, an amount is negative or not finite, a cost is ``nan`` or ``-inf``, or an
        option is invalid. Also if a number is outside the numeric range of `pdflow.solve`.
    TimeLimitError
        If the time limit passes. It has no `partial` to resume from.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    assignment : For supplies and demands of 1.
    solve_with_limits : For supplies or demands that are upper bounds.

    Notes
    -----
    A large dense matrix is solved by sifting, which gives the solver only a few cheap routes for each row and column
    and adds others as needed. Besides the matrix, that takes one byte for each entry, and a float64 copy unless the
    matrix is a C-ordered float64 array already.

    References
    ----------
    - Hitchcock (1941), for the problem.
    - Bixby, Gregory, Lustig, Marsten and Shanno (1992), for sifting.

    Examples
    --------
    >>> import pdflow
    >>> best = pdflow.transport(supply=[3, 2], demand=[1, 4], cost=[[1, 5], [4, 6]])
    >>> best.cost, best.plan.toarray().tolist()
    (23, [[1, 2], [0, 2]])
    """
    call = new_call(method, workers, time_limit, progress, solver)
    costs = read_costs(cost)
    supply = aligned(supply, labels_of(cost), "supply", "the index of cost")
    demand = aligned(demand, labels_of(cost, 1), "demand", "a row of cost")
    sent, received = _read_masses(supply, demand, costs.shape)
    with call.turn():
        try:
            best = ship(costs, Frame(supply=np.concatenate([sent, 0 - received])), call)
        except InfeasibleError as error:
            raise _in_rows_and_columns(error, sent, received) from None
    plan = csr_array((best.amount, (best.pairs.rows, best.pairs.cols)), costs.shape)
    supply_dual, demand_dual = _feasible_duals(costs, best)
    return Transport(cost=best.cost, plan=plan, supply_dual=supply_dual, demand_dual=demand_dual)


def _read_side(values: Numbers, name: str, line: str, length: int) -> Numbers:
    mass = read_addends(values, name, lambda index: f"the {name} of {line} {index}", _EXACT_TOTAL)
    if mass.size != length:
        raise InputError(f"{name} has length {mass.size} but cost has {length} {line}s: give one value per {line}")
    if mass.min(initial=0) < 0:
        raise InputError(f"the {name} of {line} {mass.argmin()} is {mass.min()}, but it must be 0 or more")
    return mass


def _read_masses(supply: ArrayLike, demand: ArrayLike, shape: tuple[int, int]) -> tuple[Numbers, Numbers]:
    """The supplies and the demands. If their totals differ by round-off, the less precise side is scaled to match."""
    given = as_array(supply, "supply"), as_array(demand, "demand")
    sides = [_read_side(given[0], "supply", "row", shape[0]), _read_side(given[1], "demand", "column", shape[1])]
    totals = [_total(side) for side in sides]
    real = any(side.dtype.kind == "f" for side in sides)
    errors = [round_off(values) if real and values.dtype.kind in "fO" else 0 for values in given]
    gap = abs(totals[0] - totals[1])
    if gap > max(errors) * sum(totals):
        message = f"the supplies total {totals[0]} but the demands total {totals[1]}"
        raise InfeasibleError(message, range(sum(shape)), gap)
    if gap > _EVEN * totals[0]:
        rough = int(errors[1] >= errors[0])
        sides[rough] = sides[rough] * (totals[1 - rough] / totals[rough])
    return sides[0], sides[1]


def _total(mass: Numbers) -> int | float:
    try:
        return math.fsum(mass) if mass.dtype.kind == "f" else sum(mass.tolist())
    except OverflowError:
        raise InputError("the supplies or demands total more than a float can hold: use larger units") from None


def _in_rows_and_columns(error: InfeasibleError, supply: Numbers, demand: Numbers) -> InfeasibleError:
    """The core's error, reworded from nodes to rows and columns."""
    nodes = np.sort(np.array(error.nodes, np.int64))
    rows, cols = nodes[nodes < supply.size], nodes[nodes >= supply.size] - supply.size
    sent, received = _total(supply[rows]), _total(demand[cols])
    senders, receivers = name_lines("row", rows), name_lines("column", cols)
    if sent > received:
        reach = f"only {receivers}, with a demand of {received}" if cols.size else receivers
        message = f"{senders} must ship {sent} but can reach {reach}"
    else:
        reach = f"only {senders}, with a supply of {sent}" if rows.size else senders
        message = f"{receivers} must receive {received} but can draw on {reach}"
    return InfeasibleError(message, nodes.tolist(), error.shortfall)


def _feasible_duals(costs: Costs, best: Shipment) -> tuple[Numbers, Numbers]:
    """The core's duals, with the columns' lowered by whatever round-off left them too high."""
    given = costs.given if isinstance(costs, DenseCosts) else costs.pairs.cost
    if "f" not in (given.dtype.kind, best.row_dual.dtype.kind):
        return best.row_dual, best.col_dual
    row_dual, col_dual = best.row_dual.astype(float), best.col_dual.astype(float)
    if isinstance(costs, DenseCosts):
        lower_col_duals(costs.floats, row_dual, col_dual)
    else:
        np.minimum.at(col_dual, costs.pairs.cols, costs.pairs.cost.astype(float) - row_dual[costs.pairs.rows])
    return row_dual, col_dual
