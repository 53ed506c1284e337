"""`pdflow knapsack`."""

from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer
from typer import Argument, Option

import pdflow
from pdflow._cli.options import INPUT, OUTPUT, SOLVER, AsJson, Columns, DecimalMark, parse_number
from pdflow._cli.outcome import INTERRUPTED, Outcome, reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.terminal import print_summary, progress_bar
from pdflow._errors import InputError, TimeLimitError

if TYPE_CHECKING:
    from pdflow._arrays import Numbers
    from pdflow._formats.tables.reading import Reading

_EXIT_CODES = {"optimal": 0, "time_limit": TimeLimitError.exit_code, "interrupted": INTERRUPTED}
_PAPER = "Chaillou, Hansen and Mahieu's experiment"


def knapsack(
    file: Annotated[
        str | None,
        Argument(
            metavar="FILE",
            help="A table with the columns item, weight and profit, or a published benchmark instance; - is standard"
            " input.",
        ),
    ] = None,
    budget: Annotated[
        str | None,
        Option(
            metavar="NUMBER",
            help="The most that the chosen items may weigh. A table needs it. It replaces a published instance's own"
            " budgets.",
            rich_help_panel=INPUT,
        ),
    ] = None,
    pairs: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A table with the columns first, second and profit: what two items earn extra if both are chosen.",
            rich_help_panel=INPUT,
        ),
    ] = None,
    columns: Columns = None,
    decimal: DecimalMark = None,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write each item and whether it is chosen: CSV, or .xlsx or .parquet by its suffix; - is standard "
            "output.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Stop after this many seconds for each budget or problem, with the best selection so far and exit "
            "code 3. By default there is no time limit.",
            rich_help_panel=SOLVER,
        ),
    ] = None,
    workers: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of threads that search. By default, one for each core.",
            rich_help_panel=SOLVER,
        ),
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto, or a method of 'pdflow solve' with which to find the minimum cuts before the search.",
            rich_help_panel=SOLVER,
        ),
    ] = "auto",
    as_json: AsJson = False,
    tables: Annotated[
        bool,
        Option(
            "--tables",
            help="Rerun Tables 1 and 2 of their paper on random problems, instead of solving a FILE.",
            rich_help_panel=_PAPER,
        ),
    ] = False,
    problems: Annotated[
        int | None,
        Option(
            min=1,
            metavar="N",
            help="The number of problems for each row. By default 20 in Table 1 and 30 in Table 2.",
            rich_help_panel=_PAPER,
        ),
    ] = None,
    seed: Annotated[
        int, Option(min=0, metavar="N", help="The random seed for those problems.", rich_help_panel=_PAPER)
    ] = 0,
    local_search: Annotated[
        bool,
        Option(
            "--local-search",
            help="Improve the selection of the paper's Algorithm 2 by local search first.",
            rich_help_panel=_PAPER,
        ),
    ] = False,
) -> None:
    r"""Choose the most profitable items that fit within a budget.

    This is the quadratic knapsack problem: each item has a weight and a profit,
    and a pair of items may earn an extra profit when both are chosen.

    Example:
      pdflow knapsack examples/projects.csv --budget 40 \
          --pairs examples/project-pairs.csv
    """
    with reporting(as_json) as outcome:
        if tables:
            if method != "auto" or any(each is not None for each in (file, budget, workers, pairs, output)):
                raise InputError("--tables draws its own problems, and takes no FILE, --budget, --workers or --method")
            status = _rerun_tables(outcome, problems, seed, time_limit, local_search)
        elif file is None:
            raise InputError("give a FILE to solve, or --tables to rerun Chaillou, Hansen and Mahieu's experiment")
        elif problems or seed or local_search:
            raise InputError("--problems, --seed and --local-search go with --tables")
        else:
            check_files((file, pairs), {"-o": output}, None, as_json, refused=[".json"])
            problem = _read(file, pairs, budget, outcome.start_reading(columns, decimal))
            status = _solve(outcome, problem, output, time_limit=time_limit, method=method, workers=workers)
    raise typer.Exit(_EXIT_CODES[status])


class _Problem(NamedTuple):
    profit: Any
    weight: "Numbers"
    budgets: list[int | float]
    names: list[Any] | None = None


def _read(file: str, pairs: str | None, budget: str | None, reading: "Reading") -> _Problem:
    from pdflow._formats.knapsack import parse_knapsack
    from pdflow._formats.knapsack_tables import holds_items, read_items
    from pdflow._formats.tables.reading import open_file

    source, budgets = open_file(file), [] if budget is None else [parse_number(budget, "--budget")]
    if holds_items(source, reading):
        items = read_items(source, pairs, reading)
        if not budgets:
            raise InputError("a table of items needs --budget")
        return _Problem(profit=items.profit, weight=items.weight, budgets=budgets, names=items.names)
    if pairs is not None or reading.overrides:
        raise InputError(f"--pairs and --column are for a table of items, and {source.name} has none")
    profit, weight, stated = parse_knapsack(source.name, source.text or b"")
    return _Problem(profit=profit, weight=weight, budgets=budgets or stated)


def _solve(outcome: Outcome, problem: _Problem, output: str | None, **options: Any) -> str:
    from pdflow._cli.reports.knapsack import choice_columns, format_result, result_fields
    from pdflow._formats.tables.writing import write_table

    profit, weight, budgets, names = problem
    if output is not None and len(budgets) > 1:
        raise InputError("-o writes one choice, and the file has several budgets: give --budget")
    results = []
    for each in budgets:
        with progress_bar("Searching") as progress:
            best = pdflow.quadratic_knapsack(profit, weight, each, progress=progress, **options)
        results.append(result_fields(best, weight, each, names))
        if output is not None:
            write_table(output, choice_columns(best, weight, names))
        if not outcome.as_json:
            outcome.print_summary("\n" * (len(results) > 1) + format_result(results[-1]), output)
        if best.status == "interrupted":
            break
    status: str = max((result["status"] for result in results), key=_EXIT_CODES.__getitem__)
    if outcome.as_json:
        several = {"status": status, "value": [result["value"] for result in results], "results": results}
        outcome.print_json(**(several if len(budgets) > 1 else results[0]))
    return status


def _rerun_tables(
    outcome: Outcome, problems: int | None, seed: int, time_limit: float | None, local_search: bool
) -> str:
    from pdflow._cli.experiments.knapsack import rerun
    from pdflow._cli.reports.knapsack import format_tables

    with progress_bar("Solving") as progress:
        effort, closeness = rerun(problems, seed, time_limit, local_search, progress)
    status = "optimal" if all(row["S"] == 100 for row in effort + closeness) else "time_limit"
    if outcome.as_json:
        outcome.print_json(status, None, table_1=effort, table_2=closeness)
    else:
        print_summary(format_tables(effort, closeness))
    return status
