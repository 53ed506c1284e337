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

    >>> lanes = {"From": ["Mill", "Quay"], "To": ["Shop", "Shop"], "Cost": [2, 5], "Capacity": [6, None]}
    >>> best = plan(lanes, {"Mill": 20, "Quay": 20, "Shop": -10})
    >>> best.value, best.links["flow"], best.links["saving"]
    (32, [6, 4], [3, 0])

    `arcs` is a table of links or a grid of costs, and `nodes` a table of sites, in any form that `from_tables` takes.
    Supply may go spare. Demand goes short only at a site that has a penalty, or where no plan can meet it; `penalty`
    is for the sites that state none. `columns` and `decimal` are as in `from_tables`. Without `savings`, it does not
    work out what more capacity would save. The other options are those of `pdflow.solve`.

    Raises InputError; InfeasibleError if the links' minimums can't be kept; UnboundedError, whose `cycle` lists links;
    TimeLimitError or WorkerError. Warns as `from_tables` does.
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
