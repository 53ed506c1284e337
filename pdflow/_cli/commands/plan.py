"""`pdflow plan`."""

import os
from typing import Annotated

from typer import Argument, Exit, Option

from pdflow._cli.options import (
    INPUT,
    OUTPUT,
    SOLVER,
    AsJson,
    Columns,
    DecimalMark,
    Method,
    TimeLimit,
    Workers,
    parse_number,
)
from pdflow._cli.outcome import reporting
from pdflow._cli.outputs import check_files, check_outputs
from pdflow._cli.terminal import note, progress_bar
from pdflow._errors import InfeasibleError


def plan(
    file: Annotated[
        str,
        Argument(
            metavar="ARCS",
            help="A table of links (from, to, cost), a grid of costs, or a workbook that also holds the sites.",
        ),
    ],
    nodes: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A table of sites, which may have the columns supply, demand, throughput, cost, penalty, x and y.",
            rich_help_panel=INPUT,
        ),
    ] = None,
    penalty: Annotated[
        str | None,
        Option(
            metavar="COST",
            help="The cost of each unit of unmet demand, at the sites that state no penalty. By default their "
            "demand must be met: if it can't be, the plan meets as much as it can and the exit code is 1.",
            rich_help_panel=INPUT,
        ),
    ] = None,
    columns: Columns = None,
    decimal: DecimalMark = None,
    savings: Annotated[
        bool,
        Option(
            help="Work out what one more unit of capacity would save at each full link and site. This takes a search"
            " for each.",
            rich_help_panel=SOLVER,
        ),
    ] = True,
    method: Method = "auto",
    workers: Workers = None,
    time_limit: TimeLimit = None,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write every table to FILE.xlsx, FILE.json or FOLDER/, or only the links to FILE.csv.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Draw the plan, on a map if every site has x and y, as .png, .svg or .pdf. Needs matplotlib.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Plan the cheapest shipments, allowing spare supply and shortages.

    The report says what moves along each link, which links and sites are full,
    and which sites receive less than they need. Unlike 'pdflow solve', it gives
    the best possible plan even when demand can't be met.

    Example:
      pdflow plan examples/lanes.csv --nodes examples/lane-sites.csv
    """
    with reporting(as_json) as outcome:
        from pdflow._formats.plan_tables import read_plan
        from pdflow._plan import make_plan, read_penalty
        from pdflow._solver import Call

        _check_files((file, nodes), output, plot, as_json)
        default = read_penalty(None if penalty is None else parse_number(penalty, "--penalty"))
        links, sites = read_plan(file, nodes, outcome.start_reading(columns, decimal), default)
        outcome.names, outcome.first_arc = sites.names, 1
        with progress_bar("Planning") as progress:
            best = make_plan(Call(method, workers, time_limit, progress), links, sites, savings)
        if output is not None:
            best.write(output)
        if as_json:
            outcome.print_json(**best.to_dict())
            outcome.as_json = False  # a picture that fails must not add a second object
        else:
            saved = "Use -o FILE.xlsx or -o FOLDER/ to save every table." if output is None else f"Wrote {output}."
            outcome.print_summary(f"{best}" + f"\n\n{saved}" * (output != "-"), output)
        if plot is not None:
            best.draw(plot)
            note(f"drew {plot}")
    if best.status != "optimal":
        raise Exit(InfeasibleError.exit_code)


def _check_files(inputs: tuple[str, str | None], output: str | None, plot: str | None, as_json: bool) -> None:
    from pdflow._plan.result import files_in, is_folder

    check_files(inputs, {"-o": None if is_folder(output) else output}, plot, as_json)
    if output is not None and os.path.isdir(output):
        check_outputs({f"-o ({name})": path for name, path in files_in(output).items()}, inputs, as_json)
