"""`pdflow expand`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from pdflow._cli.options import AsJson, Columns, DecimalMark, Method, TimeLimit, Workers, parse_number
from pdflow._cli.outcome import Outcome, reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.terminal import note, progress_bar
from pdflow._errors import InputError, UnboundedError

if TYPE_CHECKING:
    from pdflow._cli.reports.expansion import Explanation
    from pdflow._cli.tables.expansion import Arcs


def expand(
    file: Annotated[str, Argument(metavar="FILE", help="A table: from, to, capacity, max_extra, unit_cost.")],
    source: Annotated[list[str], Option(metavar="NODE", help="Where the flow starts. May be repeated.")],
    sink: Annotated[list[str], Option(metavar="NODE", help="Where it ends. May be repeated.")],
    target: Annotated[str | None, Option(metavar="FLOW", help="Plan to carry this much at the least cost.")] = None,
    budget: Annotated[str | None, Option(metavar="SUM", help="Plan to carry the most for this sum.")] = None,
    tolerance: Annotated[float, Option(help="Let the curve overstate costs by this share, with fewer points.")] = 0,
    columns: Columns = None,
    decimal: DecimalMark = None,
    method: Method = "auto",
    workers: Workers = None,
    time_limit: TimeLimit = None,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="FILE", help="Write the result as CSV or .xlsx.")
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the plan, the blocking cut or the curve: .png, .svg or .pdf.")
    ] = None,
    nodes: Annotated[str | None, Option(metavar="FILE", help="A table of node, x, y, to draw a map.")] = None,
    as_json: AsJson = False,
) -> None:
    """Plan which arcs to widen or build. With no --target or --budget, give the curve of cost against flow."""
    with reporting(as_json) as outcome:
        from pdflow._cli.tables.expansion import read_arcs

        goal = _goal(target, budget, tolerance)
        check_files((file, nodes), {"-o": output}, plot, as_json, refused=[".json"])
        arcs = read_arcs(file, source, sink, nodes, outcome.start_reading(columns, decimal))
        options: dict[str, Any] = {"method": method, "workers": workers, "time_limit": time_limit}
        if goal:
            _plan(outcome, arcs, goal | options, output, plot)
        else:
            _curve(outcome, arcs, {"tolerance": tolerance} | options, output, plot)


def _goal(target: str | None, budget: str | None, tolerance: float) -> dict[str, Any]:
    given = {name: text for name, text in (("target", target), ("budget", budget)) if text is not None}
    if len(given) > 1:
        raise InputError("give --target or --budget, not both")
    if given and tolerance:
        raise InputError("--tolerance is for the curve: leave out --target and --budget")
    return {name: parse_number(text, f"--{name}") for name, text in given.items()}


def _plan(outcome: Outcome, arcs: "Arcs", options: dict[str, Any], output: str | None, plot: str | None) -> None:
    from pdflow._cli.pictures.expansion import draw_cut, draw_plan
    from pdflow._cli.reports.expansion import explain_cut, explain_path, format_plan, plan_columns, plan_fields
    from pdflow._formats.tables.writing import write_table
    from pdflow._pictures.network import check_size
    from pdflow.problems.expansion import UnreachableError, expand_network

    if plot is not None:
        check_size(len(arcs.names), arcs.tail.size, on_a_map=arcs.position is not None)
    try:
        with progress_bar("Planning") as progress:
            plan = expand_network(**arcs.arguments, progress=progress, **options)
    except UnreachableError as error:
        if plot is not None:
            draw_cut(plot, arcs, error)
        _explain(outcome, "infeasible", explain_cut(arcs, error, options["target"]))
        raise Exit(error.exit_code) from None
    except UnboundedError as error:
        _explain(outcome, "unbounded", explain_path(arcs, error))
        raise Exit(error.exit_code) from None
    if plot is not None:
        draw_plan(plot, arcs, plan)
    if output is not None:
        write_table(output, plan_columns(arcs, plan))
    if outcome.as_json:
        outcome.print_json("optimal", **plan_fields(arcs, plan))
    else:
        outcome.print_summary(format_plan(arcs, plan, for_a_budget="budget" in options), output)


def _explain(outcome: Outcome, status: str, why: "Explanation") -> None:
    note(f"{status}: {why.cause}", *why.details)
    if outcome.as_json:
        outcome.print_json(status, None, message="\n".join([why.cause, *why.details]), certificate=why.certificate)


def _curve(outcome: Outcome, arcs: "Arcs", options: dict[str, Any], output: str | None, plot: str | None) -> None:
    from pdflow._cli.pictures.expansion import draw_curve
    from pdflow._cli.reports.expansion import curve_columns, curve_fields, format_curve
    from pdflow._formats.tables.writing import write_table
    from pdflow.problems.expansion import expansion_curve

    with progress_bar("Tracing") as progress:
        curve = expansion_curve(**arcs.arguments, progress=progress, **options)
    if plot is not None:
        draw_curve(plot, curve)
    if output is not None:
        write_table(output, curve_columns(curve))
    if outcome.as_json:
        outcome.print_json("optimal", **curve_fields(curve))
    else:
        outcome.print_summary(format_curve(curve), output)
