"""`pdflow knapsack`."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

import pdflow
from pdflow._cli.options import AsJson, parse_number
from pdflow._cli.outcome import INTERRUPTED, Outcome, reporting
from pdflow._cli.terminal import print_summary, progress_bar
from pdflow._errors import InputError, TimeLimitError

_EXIT_CODES = {"optimal": 0, "time_limit": TimeLimitError.exit_code, "interrupted": INTERRUPTED}
_PAPER = "Chaillou, Hansen and Mahieu's experiment"


def knapsack(
    file: Annotated[
        str | None,
        Argument(
            metavar="FILE", help="The profits (a triangle or a list), weights and budget, or - for standard input."
        ),
    ] = None,
    budget: Annotated[str | None, Option(metavar="NUMBER", help="Use this budget, not the file's.")] = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Stop each problem after this long, with the best selection so far."),
    ] = None,
    workers: Annotated[int | None, Option(help="Threads that search. By default, one per core.")] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="auto, or a method of 'pdflow solve' to find the cuts before the search.")
    ] = "auto",
    as_json: AsJson = False,
    tables: Annotated[
        bool, Option("--tables", help="Rerun Tables 1 and 2 of Chaillou, Hansen and Mahieu.", rich_help_panel=_PAPER)
    ] = False,
    problems: Annotated[
        int | None,
        Option(
            min=1, help="Problems for each row. By default 20 in Table 1 and 30 in Table 2.", rich_help_panel=_PAPER
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, help="For the random problems.", rich_help_panel=_PAPER)] = 0,
    local_search: Annotated[
        bool, Option("--local-search", help="Improve Algorithm 2's selection first.", rich_help_panel=_PAPER)
    ] = False,
) -> None:
    """Choose the most profitable items that fit a budget, where pairs of items earn profit too."""
    with reporting(as_json) as outcome:
        if tables:
            if (file, budget, workers, method) != (None, None, None, "auto"):
                raise InputError("--tables draws its own problems, and takes no FILE, --budget, --workers or --method")
            status = _rerun_tables(outcome, problems, seed, time_limit, local_search)
        elif file is None:
            raise InputError("give a FILE to solve, or --tables to rerun Chaillou, Hansen and Mahieu's experiment")
        elif problems or seed or local_search:
            raise InputError("--problems, --seed and --local-search go with --tables")
        else:
            status = _solve_file(outcome, file, budget, time_limit=time_limit, method=method, workers=workers)
    raise typer.Exit(_EXIT_CODES[status])


def _solve_file(outcome: Outcome, file: str, budget: str | None, **options: Any) -> str:
    from pdflow._cli.reports.knapsack import format_result, result_fields
    from pdflow.problems.knapsack import read_knapsack

    profit, weight, budgets = read_knapsack(file)
    results = []
    for each in budgets if budget is None else [parse_number(budget, "--budget")]:
        with progress_bar("Searching") as progress:
            best = pdflow.quadratic_knapsack(profit, weight, each, progress=progress, **options)
        results.append(result_fields(best, weight, each))
        if not outcome.as_json:
            print_summary("\n" * (len(results) > 1) + format_result(results[-1]))
        if best.status == "interrupted":
            break
    status: str = max((result["status"] for result in results), key=_EXIT_CODES.__getitem__)
    if outcome.as_json:
        several = {"status": status, "value": [result["value"] for result in results], "results": results}
        outcome.print_json(**(several if budget is None and len(budgets) > 1 else results[0]))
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
