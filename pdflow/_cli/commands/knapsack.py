"""`pdflow knapsack`."""

import dataclasses
import textwrap
from typing import Annotated, Any

import typer
from typer import Argument, Option

import pdflow
from pdflow._cli.common import INTERRUPTED, AsJson, Outcome, parse_number, reporting
from pdflow._cli.terminal import progress_bar
from pdflow._errors import InputError, TimeLimitError

_EXIT_CODES = {"optimal": 0, "time_limit": TimeLimitError.exit_code, "interrupted": INTERRUPTED}
_MOST_LISTED = 200  # items in the summary
_PAPER = "The paper's experiment"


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
            raise InputError("give a FILE to solve, or --tables to rerun the paper's experiment")
        elif problems or seed or local_search:
            raise InputError("--problems, --seed and --local-search go with --tables")
        else:
            status = _solve_file(outcome, file, budget, time_limit=time_limit, method=method, workers=workers)
    raise typer.Exit(_EXIT_CODES[status])


def _solve_file(outcome: Outcome, file: str, budget: str | None, **options: Any) -> str:
    from pdflow.problems.knapsack import read_knapsack

    profit, weight, budgets = read_knapsack(file)
    results = []
    for each in budgets if budget is None else [parse_number(budget, "--budget")]:
        with progress_bar("Searching") as progress:
            best = pdflow.quadratic_knapsack(profit, weight, each, progress=progress, **options)
        results.append(_fields(best, weight, each))
        if not outcome.as_json:
            print("\n" * (len(results) > 1) + _summary(results[-1]), flush=True)
        if best.status == "interrupted":
            break
    status: str = max((result["status"] for result in results), key=_EXIT_CODES.__getitem__)
    if outcome.as_json:
        several = {"status": status, "value": [result["value"] for result in results], "results": results}
        outcome.print_json(**(several if budget is None and len(budgets) > 1 else results[0]))
    return status


def _fields(best: "pdflow.Selection", weight: Any, budget: float) -> dict[str, Any]:
    return {
        "status": best.status,
        "value": best.value,
        "bound": best.bound,
        "gap": best.gap,
        "items": weight.size,
        "budget": None if budget == float("inf") else budget,
        "weight": weight[best.chosen].sum().item(),
        "chosen": best.chosen.nonzero()[0].tolist(),
        "stats": dataclasses.asdict(best.stats),
    }


def _amount(number: float | None) -> str:
    return "unlimited" if number is None else f"{number:,}" if isinstance(number, int) else f"{number:,.12g}"


def _summary(result: dict[str, Any]) -> str:
    chosen, stats = result["chosen"], result["stats"]
    verdict = f"optimal: profit {_amount(result['value'])}"
    if result["status"] != "optimal":
        verdict = (
            f"{result['status'].replace('_', ' ')}: profit {_amount(result['value'])}, not proved optimal; "
            f"at most {_amount(result['bound'])} is possible (gap {100 * result['gap']:.3g}%)"
        )
    listed = " ".join(map(str, chosen[:_MOST_LISTED])) + " ... (--json lists all)" * (len(chosen) > _MOST_LISTED)
    lines = (
        verdict,
        f"{len(chosen):,} of {result['items']:,} items, "
        f"weight {_amount(result['weight'])} of {_amount(result['budget'])}",
        textwrap.fill(f"chosen, counting from 0: {listed or 'none'}", 100, subsequent_indent="  "),
        f"{stats['seconds']:.3f} s, {stats['fixed']:,} items fixed before the search, {stats['nodes']:,} nodes",
    )
    return "\n".join(lines)


def _rerun_tables(
    outcome: Outcome, problems: int | None, seed: int, time_limit: float | None, local_search: bool
) -> str:
    from pdflow._cli.experiments.knapsack import format_table, rerun

    with progress_bar("Solving") as progress:
        effort, closeness = rerun(problems, seed, time_limit, local_search, progress)
    status = "optimal" if all(row["S"] == 100 for row in effort + closeness) else "time_limit"
    if outcome.as_json:
        outcome.print_json(status, None, table_1=effort, table_2=closeness)
    else:
        print(f"Table 1. Algorithm 3: mean (standard deviation)\n{format_table(effort, 0)}\n")
        print(f"Table 2. Algorithms 1 (UB) and 2 (LB), in % of the optimum\n{format_table(closeness, 3)}")
    return status
