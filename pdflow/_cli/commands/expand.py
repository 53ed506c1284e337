"""`pdflow expand`."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from pdflow._cli.common import (
    AsJson,
    Columns,
    Method,
    Outcome,
    TimeLimit,
    Workers,
    check_files,
    parse_columns,
    parse_number,
    print_summary,
    reporting,
)
from pdflow._cli.terminal import note
from pdflow._errors import InputError, UnboundedError

if TYPE_CHECKING:
    from pdflow._cli.tables.expansion import Arcs
    from pdflow.problems.expansion import Breakpoint, Expansion, UnreachableError

_MOST_LISTED = 30  # breakpoints, or arcs of a cut


def expand(
    file: Annotated[str, Argument(metavar="FILE", help="A CSV table: from, to, capacity, max_extra, unit_cost.")],
    source: Annotated[list[str], Option(metavar="NODE", help="Where the flow starts. May be repeated.")],
    sink: Annotated[list[str], Option(metavar="NODE", help="Where it ends. May be repeated.")],
    target: Annotated[str | None, Option(metavar="FLOW", help="Plan to carry this much at the least cost.")] = None,
    budget: Annotated[str | None, Option(metavar="SUM", help="Plan to carry the most for this sum.")] = None,
    tolerance: Annotated[float, Option(help="Let the curve overstate costs by this share, with fewer points.")] = 0,
    columns: Columns = None,
    method: Method = "auto",
    workers: Workers = None,
    time_limit: TimeLimit = None,
    output: Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write the result as CSV.")] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the plan, the blocking cut or the curve: .png, .svg or .pdf.")
    ] = None,
    nodes: Annotated[str | None, Option(metavar="FILE", help="A CSV table of node, x, y, to draw a map.")] = None,
    as_json: AsJson = False,
) -> None:
    """Plan which arcs to widen or build. With no --target or --budget, give the curve of cost against flow."""
    with reporting(as_json) as outcome:
        from pdflow._cli.pictures import expansion as _pictures
        from pdflow._cli.tables.expansion import read_arcs
        from pdflow._formats.table import write_table
        from pdflow.problems import expansion

        goal = _goal(target, budget, tolerance)
        check_files((file, nodes), {"-o": output}, plot, as_json, refused=[".json"])
        arcs = read_arcs(file, source, sink, nodes, parse_columns(columns))
        options: dict[str, Any] = {"method": method, "workers": workers, "time_limit": time_limit}
        if goal:
            plan = _plan(outcome, arcs, plot, goal | options)
            summary = _plan_summary(arcs, plan, budget is not None)
            table, details = _plan_table(arcs, plan), _plan_details(arcs, plan)
            if plot is not None:
                _pictures.draw_plan(plot, arcs, plan)
        else:
            curve = expansion.expansion_curve(*arcs.arguments, tolerance=tolerance, **options)
            summary, table, details = _curve_summary(curve), _curve_table(curve), _curve_details(curve)
            if plot is not None:
                _pictures.draw_curve(plot, curve)
        if output is not None:
            write_table(output, table)
        if as_json:
            outcome.print_json("optimal", **details)
        else:
            print_summary(summary, output)


def _goal(target: str | None, budget: str | None, tolerance: float) -> dict[str, Any]:
    given = {name: text for name, text in (("target", target), ("budget", budget)) if text is not None}
    if len(given) > 1:
        raise InputError("give --target or --budget, not both")
    if given and tolerance:
        raise InputError("--tolerance is for the curve: leave out --target and --budget")
    return {name: parse_number(text, f"--{name}") for name, text in given.items()}


def _plan(outcome: Outcome, arcs: "Arcs", plot: str | None, options: dict[str, Any]) -> "Expansion":
    """If there is no plan, report why in the table's names, and exit."""
    from pdflow._cli.pictures.expansion import draw_cut
    from pdflow._cli.pictures.network import check_size
    from pdflow.problems.expansion import UnreachableError, expand_network

    if plot is not None:
        check_size(len(arcs.names), arcs.tail.size, on_a_map=arcs.position is not None)
    try:
        return expand_network(*arcs.arguments, **options)
    except UnreachableError as error:
        if plot is not None:
            draw_cut(plot, arcs, error)
        _report_cut(outcome, arcs, error, options["target"])
        raise Exit(error.exit_code) from None
    except UnboundedError as error:
        _report_path(outcome, arcs, error)
        raise Exit(error.exit_code) from None


def _report_path(outcome: Outcome, arcs: "Arcs", error: UnboundedError) -> None:
    nodes = [arcs.ends(error.cycle[0])[0], *(arcs.ends(arc)[1] for arc in error.cycle)]
    message = f"{error}: {' -> '.join(nodes)}"
    note(f"unbounded: {message}")
    if outcome.as_json:
        certificate = {"cycle": [int(arc) + 1 for arc in error.cycle], "nodes": nodes[:-1]}
        outcome.print_json("unbounded", None, message=message, certificate=certificate)


def _report_cut(outcome: Outcome, arcs: "Arcs", error: "UnreachableError", target: float) -> None:
    from pdflow.problems.expansion._results import show

    cause = "these arcs are full with everything built:" if error.cut else "no arcs lead to a sink"
    lines = [f"the target is {show(target)}, but at most {show(error.value)} can be carried; {cause}"]
    lines += [f"  {' -> '.join(arcs.ends(arc))} (line {arcs.lines[arc]})" for arc in error.cut[:_MOST_LISTED]]
    if len(error.cut) > _MOST_LISTED:
        lines.append(f"  and {len(error.cut) - _MOST_LISTED:,} more")
    note("infeasible: " + "\n".join(lines))
    if outcome.as_json:
        side, cut = [arcs.names[node] for node in error.nodes], [_identify(arcs, arc) for arc in error.cut]
        certificate = {"nodes": side, "shortfall": error.shortfall, "most": error.value, "cut": cut}
        outcome.print_json("infeasible", None, message="\n".join(lines), certificate=certificate)


def _identify(arcs: "Arcs", arc: int) -> dict[str, Any]:
    return dict(zip(("from", "to", "line"), (*arcs.ends(arc), arcs.lines[arc]), strict=True))


def _plan_summary(arcs: "Arcs", plan: "Expansion", for_a_budget: bool) -> str:
    from pdflow.problems.expansion._results import describe, show

    if for_a_budget and not plan.steps:
        return f"The network carries {show(plan.value)} as it is, and the budget buys no more."
    return describe(plan, lambda step: " -> ".join(arcs.ends(step.arc)))


def _plan_details(arcs: "Arcs", plan: "Expansion") -> dict[str, Any]:
    steps = [
        _identify(arcs, step.arc) | {"action": step.action, "added": step.added, "cost": step.cost}
        for step in plan.steps
    ]
    return {"value": plan.value, "cost": plan.cost, "steps": steps}


def _plan_table(arcs: "Arcs", plan: "Expansion") -> dict[str, Any]:
    action, cost = [""] * arcs.tail.size, [0 * plan.cost] * arcs.tail.size
    for step in plan.steps:
        action[step.arc], cost[step.arc] = step.action, step.cost
    tail, head = ([arcs.names[node] for node in ends.tolist()] for ends in (arcs.tail, arcs.head))
    changes = {"action": action, "added": plan.added, "cost": cost}
    return {"from": tail, "to": head, "capacity": arcs.capacity, **changes, "flow": plan.flow}


def _curve_summary(curve: Sequence["Breakpoint"]) -> str:
    from pdflow.problems.expansion._results import show

    rows = [("flow", "cost", "each further unit")]
    rows += [(show(at.value), show(at.cost), show(at.unit_cost).replace("inf", "no more")) for at in curve]
    if len(rows) > _MOST_LISTED:
        rows[_MOST_LISTED - 2 : -1] = [("...", "...", f"{len(rows) - _MOST_LISTED + 1:,} rows left out")]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _curve_details(curve: Sequence["Breakpoint"]) -> dict[str, Any]:
    points = [asdict(point) for point in curve]
    if limited := curve[-1].unit_cost == math.inf:
        points[-1]["unit_cost"] = None  # JSON has no inf
    return {"value": curve[-1].value if limited else None, "curve": points}


def _curve_table(curve: Sequence["Breakpoint"]) -> dict[str, Any]:
    rows = ((point.value, point.cost, point.unit_cost) for point in curve)
    return dict(zip(("flow", "cost", "unit_cost"), zip(*rows, strict=True), strict=True))
