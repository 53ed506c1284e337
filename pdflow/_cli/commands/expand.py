"""`pdflow expand`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from pdflow._cli.options import INPUT, OUTPUT, AsJson, Columns, DecimalMark, Method, TimeLimit, Workers, parse_number
from pdflow._cli.outcome import Outcome, reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.terminal import note, progress_bar
from pdflow._errors import InputError, UnboundedError

if TYPE_CHECKING:
    from pdflow._cli.reports.expansion import Explanation
    from pdflow._cli.tables.expansion import Arcs


def expand(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="A table of arcs: from, to, capacity, max_extra (the most that can be added) and unit_cost (the "
            "cost of each unit added).",
        ),
    ],
    source: Annotated[
        list[str], Option(metavar="NODE", help="A node where the flow starts. May be repeated.", rich_help_panel="Goal")
    ],
    sink: Annotated[
        list[str],
        Option(
            metavar="NODE",
            help="A node where the flow ends. May be repeated: the flow is the total from all sources to all sinks. "
            "To cap one of them, give it an arc of that capacity.",
            rich_help_panel="Goal",
        ),
    ],
    target: Annotated[
        str | None,
        Option(
            metavar="FLOW",
            help="Find the cheapest way to carry this much flow, in the unit of capacity.",
            rich_help_panel="Goal",
        ),
    ] = None,
    budget: Annotated[
        str | None,
        Option(
            metavar="SUM",
            help="Find the most flow that this sum can buy, in the currency of unit_cost.",
            rich_help_panel="Goal",
        ),
    ] = None,
    tolerance: Annotated[
        float,
        Option(
            metavar="SHARE",
            help="Give the curve fewer points, overstating no cost by more than about this share: 0.01 is 1%. With "
            "0, the curve is exact.",
            rich_help_panel="Goal",
        ),
    ] = 0,
    columns: Columns = None,
    decimal: DecimalMark = None,
    method: Method = "auto",
    workers: Workers = None,
    time_limit: TimeLimit = None,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write a row for each arc, or for each point of the curve: CSV, or .xlsx or .parquet by its suffix;"
            " - is standard output.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Draw the plan, the arcs that block the target, or the curve, as .png, .svg or .pdf. Needs "
            "matplotlib.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    nodes: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A table of node, x and y, with which --plot draws a map of up to 2,000 nodes.",
            rich_help_panel=INPUT,
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    r"""Choose which arcs to widen or build so that a network carries more.

    Give --target or --budget for one plan. With neither, it prints the curve of
    least cost against flow.

    Example:
      pdflow expand examples/water.csv --source Reservoir --source Wells \
          --sink Town --target 60
    """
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
