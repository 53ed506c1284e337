"""`pdflow plan`."""

import os
from typing import Annotated

from typer import Argument, Exit, Option

from pdflow._cli.options import AsJson, Columns, DecimalMark, Method, TimeLimit, Workers, parse_number
from pdflow._cli.outcome import reporting
from pdflow._cli.outputs import check_files, check_outputs
from pdflow._cli.terminal import note, progress_bar
from pdflow._errors import InfeasibleError


def plan(
    file: Annotated[
        str, Argument(metavar="ARCS", help="A table of links (from, to, cost), a grid of costs, or a workbook.")
    ],
    nodes: Annotated[
        str | None, Option(metavar="FILE", help="A table of sites: supply, demand, throughput, cost, penalty, x, y.")
    ] = None,
    penalty: Annotated[
        str | None, Option(metavar="COST", help="For each unit of unmet demand, at the sites that state none.")
    ] = None,
    columns: Columns = None,
    decimal: DecimalMark = None,
    savings: Annotated[bool, Option(help="Work out what one more unit at each full link and site would save.")] = True,
    method: Method = "auto",
    workers: Workers = None,
    time_limit: TimeLimit = None,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FILE", help="Every table to .xlsx, .json or FOLDER/; the links to .csv."),
    ] = None,
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw the plan: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Meet demand from supply at the least cost, and say what moves, what is full and who goes short."""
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
