"""A plan, a curve, or why there is no plan, in the planner's names: as text, and as fields for CSV and JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from pdflow._cli.tables.expansion import Arcs
from pdflow._cli.terminal import printable
from pdflow._errors import UnboundedError
from pdflow._text import align, and_more, show
from pdflow.problems.expansion._results import Breakpoint, Expansion, UnreachableError, describe

_MOST_LISTED = 30  # breakpoints, or arcs of a cut


class Explanation(NamedTuple):
    """Why there is no plan."""

    cause: str
    details: list[str]  # the lines below the cause
    certificate: dict[str, Any]


def explain_path(arcs: Arcs, error: UnboundedError) -> Explanation:
    nodes = [arcs.names[node] for node in (arcs.tail[error.cycle[0]], *arcs.head[error.cycle])]
    certificate = {"cycle": [arc + 1 for arc in error.cycle], "nodes": nodes[:-1]}
    return Explanation(cause=f"{error}: {' -> '.join(nodes)}", details=[], certificate=certificate)


def explain_cut(arcs: Arcs, error: UnreachableError, target: float) -> Explanation:
    obstacle = "these arcs are full with everything built:" if error.cut else "no arcs lead to a sink"
    cause = f"the target is {show(target)}, but at most {show(error.value)} can be carried; {obstacle}"
    details = [f"  {_name(arcs, arc)} (line {arcs.lines[arc]})" for arc in error.cut[:_MOST_LISTED]]
    if len(error.cut) > _MOST_LISTED:
        details.append(f"  {and_more(len(error.cut) - _MOST_LISTED)}")
    side, cut = [arcs.names[node] for node in error.nodes], [_arc_fields(arcs, arc) for arc in error.cut]
    certificate = {"nodes": side, "shortfall": error.shortfall, "most": error.value, "cut": cut}
    return Explanation(cause, details, certificate)


def _name(arcs: Arcs, arc: int) -> str:
    return " -> ".join(arcs.ends(arc))


def _arc_fields(arcs: Arcs, arc: int) -> dict[str, Any]:
    tail, head = arcs.ends(arc)
    return {"from": tail, "to": head, "line": arcs.lines[arc]}


def format_plan(arcs: Arcs, plan: Expansion, for_a_budget: bool) -> str:
    if for_a_budget and not plan.steps:
        return f"The network carries {show(plan.value)} as it is, and the budget buys no more."
    return describe(plan, lambda step: printable(_name(arcs, step.arc)))


def plan_fields(arcs: Arcs, plan: Expansion) -> dict[str, Any]:
    steps = [
        _arc_fields(arcs, step.arc) | {"action": step.action, "added": step.added, "cost": step.cost}
        for step in plan.steps
    ]
    return {"value": plan.value, "cost": plan.cost, "steps": steps}


def plan_columns(arcs: Arcs, plan: Expansion) -> dict[str, Any]:
    action, cost = [""] * arcs.tail.size, [0 * plan.cost] * arcs.tail.size
    for step in plan.steps:
        action[step.arc], cost[step.arc] = step.action, step.cost
    tail, head = ([arcs.names[node] for node in ends.tolist()] for ends in (arcs.tail, arcs.head))
    changes = {"action": action, "added": plan.added, "cost": cost}
    return {"from": tail, "to": head, "capacity": arcs.capacity, **changes, "flow": plan.flow}


def format_curve(curve: Sequence[Breakpoint]) -> str:
    rows = [("flow", "cost", "each further unit")]
    rows += [(show(at.value), show(at.cost), show(at.unit_cost).replace("inf", "no more")) for at in curve]
    if len(rows) > _MOST_LISTED:
        rows[_MOST_LISTED - 2 : -1] = [("...", "...", f"{len(rows) - _MOST_LISTED + 1:,} rows left out")]
    return "\n".join(align(rows))


def curve_fields(curve: Sequence[Breakpoint]) -> dict[str, Any]:
    """The value is the most that can be carried, if there is a limit."""
    last = curve[-1]
    return {"value": last.value if last.unit_cost == math.inf else None, "curve": list(map(asdict, curve))}


def curve_columns(curve: Sequence[Breakpoint]) -> dict[str, Any]:
    return {
        "flow": [point.value for point in curve],
        "cost": [point.cost for point in curve],
        "unit_cost": [point.unit_cost for point in curve],
    }
