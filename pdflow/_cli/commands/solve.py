"""`pdflow solve` and `pdflow verify`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pdflow._cli.options import (
    INPUT,
    OUTPUT,
    AsJson,
    Columns,
    DecimalMark,
    Method,
    Nodes,
    PriceUpdates,
    ProblemFile,
    Relax,
    TimeLimit,
    Workers,
)
from pdflow._cli.outcome import reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.reports.titles import describe_file
from pdflow._cli.terminal import note, progress_bar
from pdflow._errors import InfeasibleError, InputError, UnboundedError

if TYPE_CHECKING:
    from pdflow._formats.problems import Problem

Maximize = Annotated[
    bool,
    Option(
        "--maximize",
        help="For a DIMACS 'p asn' file: seek the matching of greatest total weight, of any size, instead of the"
        " cheapest that matches the whole smaller side.",
        rich_help_panel=INPUT,
    ),
]

_KINDS = ("min", "max", "asn")
_VERDICTS = {
    "min": "Verified: the flow is feasible, costs {}, and its prices prove it optimal.",
    "max": "Verified: the flow is feasible, has the value {}, and its cut proves it the greatest.",
}
_PLAN_HINT = "`pdflow plan` lets supply go spare and demand go short, and gives the best plan that is possible"
_MATCHING_VERDICT = "Verified: the pairs are a matching, total {}, and no other does better."


def solve(
    file: ProblemFile,
    nodes: Nodes = None,
    columns: Columns = None,
    decimal: DecimalMark = None,
    maximize: Maximize = False,
    method: Method = "auto",
    workers: Workers = None,
    time_limit: TimeLimit = None,
    relax: Relax = False,
    price_updates: PriceUpdates = True,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the solution to this file; - is standard output.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The format of -o: csv, xlsx, parquet, json or dimacs. By default the file's suffix decides, and "
            "any other suffix means dimacs.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Draw a small network's flow, or the reason that there is no optimum, as .png, .svg or .pdf. Needs "
            "matplotlib.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest flow that meets every supply and demand.

    FILE is a table with a row for each arc (from, to, cost and optionally
    capacity), or a DIMACS 'p min' file. DIMACS maximum flow ('p max') and
    assignment ('p asn') files are solved too. If supply and demand don't
    balance, use 'pdflow plan'.

    Examples:
      pdflow solve examples/routes.csv --nodes examples/sites.csv
      pdflow solve examples/depots.min -o plan.sol
    """
    with reporting(as_json) as outcome:
        from pdflow._cli.reports.solve import format_solution, solution_fields
        from pdflow._cli.solving import solve_problem, verify_problem
        from pdflow._formats.solution_file import write_answer
        from pdflow._solver import Call

        check_files((file, nodes), {"-o": output}, plot, as_json)
        _check_format(output, format)
        problem = _as_asked(outcome.read_problem(file, nodes, columns, decimal, _KINDS), file, maximize)
        if relax and problem.kind != "min":
            raise InputError(f"--relax is for minimum cost flow problems, and {file} is not one")
        draw = _painter(problem, file, plot)
        try:
            with progress_bar("Solving") as progress:
                call = Call(method, workers, time_limit, progress, relax=relax, price_updates=price_updates)
                solution = solve_problem(problem, call)
        except (InfeasibleError, UnboundedError) as error:
            draw(error)
            if isinstance(error, InfeasibleError) and problem.network.names:
                raise InfeasibleError(f"{error}; {_PLAN_HINT}", error.nodes, error.shortfall) from None
            raise
        if problem.has_prices:
            verify_problem(problem, solution)
        if output is not None:
            write_answer(problem, solution, output, format)
        draw(solution)
        if as_json:
            outcome.print_json("optimal", solution.cost, **solution_fields(problem, solution))
        else:
            outcome.print_summary(format_solution(problem, solution, output, outcome.compiled()), output)


def verify(
    file: ProblemFile,
    solution_file: Annotated[
        str, Argument(metavar="SOLUTION", help="The solution, in any format that 'pdflow solve -o' writes.")
    ],
    nodes: Nodes = None,
    columns: Columns = None,
    decimal: DecimalMark = None,
    maximize: Maximize = False,
    as_json: AsJson = False,
) -> None:
    """Check that a saved solution is feasible and optimal.

    The solution must also have the value that it states. Give the same input
    options as you gave to 'pdflow solve'. The exit code is 1 if the check
    fails.

    Examples:
      pdflow solve examples/depots.min -o plan.sol
      pdflow verify examples/depots.min plan.sol
    """
    with reporting(as_json) as outcome:
        from pdflow._cli.solving import verify_problem
        from pdflow._formats.solution_file import read_answer

        check_files((file, solution_file, nodes), {}, None, as_json)
        problem = _as_asked(outcome.read_problem(file, nodes, columns, decimal, _KINDS), file, maximize)
        solution = read_answer(problem, solution_file)
        verify_problem(problem, solution)
        if as_json:
            outcome.print_json("optimal", solution.cost)
        else:
            outcome.print_summary(_VERDICTS.get(problem.kind, _MATCHING_VERDICT).format(solution.cost))


def _check_format(output: str | None, format: str | None) -> None:
    from pdflow._formats.solution_file import choose_format

    if output is not None:
        choose_format(output, format)
    elif format is not None:
        raise InputError("--format is the format of -o: add -o FILE, or -o - for standard output")


def _as_asked(problem: "Problem", file: str, maximize: bool) -> "Problem":
    from pdflow._formats.problems import HeaviestMatchingProblem, MatchingProblem

    if not maximize:
        return problem
    if not isinstance(problem, MatchingProblem):
        raise InputError(f"--maximize is for DIMACS `p asn` problems, and {file} is not one")
    return HeaviestMatchingProblem(network=problem.network, on_left=problem.on_left)


def _painter(problem: "Problem", file: str, plot: str | None) -> Callable[[Any], None]:
    """A function that draws how the solve ended, if a picture is wanted. A network too large for one is refused now."""
    if plot is None:
        return lambda ending: None
    from pdflow._pictures.flow import draw_ending
    from pdflow._pictures.network import check_size

    check_size(problem.network.nodes, problem.network.arcs)

    def draw(ending: Any) -> None:
        draw_ending(plot, describe_file(file), problem, ending)
        note(f"drew {plot}")

    return draw
