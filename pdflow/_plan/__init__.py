"""`plan`: a planner's tables, solved and explained. docs/plan.md describes it."""

import math
from typing import Any

from pdflow._errors import InputError
from pdflow._formats.plan_tables import Links, Sites, read_plan
from pdflow._formats.tables.columns import Overrides
from pdflow._formats.tables.reading import Reading
from pdflow._numbers import read_numbers
from pdflow._plan.result import Plan
from pdflow._plan.tables import tabulate
from pdflow._solver import Call, Progress, Solver, new_call
from pdflow.problems._planning import find_optimum


def plan(
    arcs: Any,
    nodes: Any = None,
    *,
    penalty: float | None = None,
    columns: Overrides | None = None,
    decimal: str | None = None,
    savings: bool = True,
    method: str = "auto",
    workers: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Plan:
    """Meet the sites' demands from their supplies at the least cost, and say what holds the plan back.

    Supply may be left unused. Demand goes short only at a site that has a penalty, or where no plan can meet it. The
    manual's page on planning lists the tables' columns.

    Parameters
    ----------
    arcs : table
        A row for each link, or a grid of costs with names on its edges, in any form that `from_tables` takes.
    nodes : table, mapping or series, optional
        A row for each site. It is not needed if `arcs` is a workbook that has the sites on other sheets, or a grid
        with supplies and demands in its margins.
    penalty : float, optional
        The cost of each unit of unmet demand, at the sites that state none. By default their demand must be met.
    columns : mapping, optional
        The header of the column that plays a role, as in `from_tables`.
    decimal : {".", ",", "point", "comma"}, optional
        The decimal mark, as in `from_tables`.
    savings : bool, default True
        Whether to work out what one more unit of each full capacity would save. That takes a search for each.
    method, workers, time_limit, progress, solver : optional
        As in `solve`. Reading the tables does not count towards the time limit.

    Returns
    -------
    Plan
        The cheapest plan among those that meet the most demand. It is returned even if some demand can't be met.

    Raises
    ------
    InputError
        If a table or an option is wrong.
    InfeasibleError
        If the links' minimums can't all be kept.
    UnboundedError
        If a cycle of links has a negative cost and no capacity. The error's `cycle` lists those links.
    TimeLimitError
        If the time limit passes.
    WorkerError
        If worker processes fail.

    Warns
    -----
    UserWarning
        As `from_tables` does, and if costs differ too much in size for the savings to be worked out.

    Examples
    --------
    The cheaper link is full. A unit more on it would replace one that costs 3 more.

    >>> import pdflow
    >>> lanes = {"From": ["Mill", "Quay"], "To": ["Shop", "Shop"], "Cost": [2, 5], "Capacity": [6, None]}
    >>> best = pdflow.plan(lanes, {"Mill": 20, "Quay": 20, "Shop": -10})
    >>> best.value, best.links["flow"], best.links["saving"]
    (32, [6, 4], [3, 0])
    """
    call = new_call(method, workers, time_limit, progress, solver)
    with call.clock_stopped():
        links, sites = read_plan(arcs, nodes, Reading(columns, decimal), read_penalty(penalty))
    return make_plan(call, links, sites, savings)


def read_penalty(penalty: Any) -> float:
    if penalty is None or (isinstance(penalty, float) and penalty == math.inf):
        return math.inf
    if (number := read_numbers([penalty], "penalty", lambda _: "the penalty").item()) < 0:
        raise InputError(f"the penalty must be 0 or more, not {number}")
    return number


def make_plan(call: Call, links: Links, sites: Sites, with_savings: bool) -> Plan:
    with call.turn():
        optimum = find_optimum(call, links, sites, with_savings)
    return tabulate(optimum)
