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
    """`plan[i, j]` goes from row `i` to column `j`, and the duals prove that no plan has a lower `cost`.

    `supply_dual[i] + demand_dual[j]` is at most the cost of every allowed pair, and equals it where the plan ships.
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
    """Ship `supply[i]` from each row and `demand[j]` to each column, at `cost[i, j]` a unit.

    >>> best = transport([3, 2], [1, 4], [[1, 5], [4, 6]])
    >>> best.cost, best.plan.toarray().tolist()
    (23, [[1, 2], [0, 2]])

    `cost` is a matrix, dense or SciPy sparse. A pair is forbidden if its entry is `inf` or is not stored; a stored
    zero is a free pair. The two totals must be equal, up to the round-off of their type.
    `method`, `workers`, `time_limit`, `progress` and `solver` are as in `pdflow.solve`.

    Raises InfeasibleError if they are not, or if the allowed pairs can't carry them: its `nodes` count the rows, then
    the columns. Raises InputError, TimeLimitError or WorkerError too.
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
