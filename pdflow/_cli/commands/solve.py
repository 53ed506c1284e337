"""`pdflow solve` and `pdflow verify`."""

import dataclasses
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import pdflow
from pdflow._cli.common import (
    AsJson,
    Columns,
    Method,
    Nodes,
    Outcome,
    ProblemFile,
    Relax,
    TimeLimit,
    Workers,
    check_files,
    describe_size,
    parse_columns,
    print_summary,
    reporting,
)
from pdflow._cli.terminal import note, progress_bar
from pdflow._errors import InfeasibleError, InputError, UnboundedError
from pdflow._network import Labels

if TYPE_CHECKING:
    from pdflow._formats.problems import Problem

Maximize = Annotated[bool, Option("--maximize", help="For 'p asn': the greatest weight of a matching of any size.")]

_MOST_LISTED = 20  # flows in the summary


def solve(
    file: ProblemFile,
    nodes: Nodes = None,
    columns: Columns = None,
    maximize: Maximize = False,
    method: Method = "auto",
    workers: Workers = None,
    time_limit: TimeLimit = None,
    relax: Relax = False,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="FILE", help="Write the solution here; - is standard output.")
    ] = None,
    format: Annotated[
        str | None, Option(metavar="NAME", help="What -o writes: csv, json or dimacs. By default its suffix decides.")
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw a small network's flow, or its bottleneck: .png, .svg or .pdf.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve a minimum cost flow problem from CSV or DIMACS 'p min', or a DIMACS 'p max' or 'p asn' problem."""
    with reporting(as_json) as outcome:
        from pdflow._cli.solving import solve_problem, verify_problem
        from pdflow._formats.solution_file import write_answer
        from pdflow._solver import Call

        check_files((file, nodes), {"-o": output}, plot, as_json)
        _check_format(output, format)
        problem = _read(outcome, file, nodes, columns, maximize)
        if relax and problem.kind != "min":
            raise InputError(f"--relax is for minimum cost flow problems, and {file} is not one")
        draw = _painter(problem, file, plot)
        try:
            with progress_bar("Solving") as progress:
                solution = solve_problem(problem, Call(method, workers, time_limit, progress, relax=relax))
        except (InfeasibleError, UnboundedError) as error:
            draw(error)
            raise
        if problem.has_prices:
            verify_problem(problem, solution)
        if output is not None:
            write_answer(problem, solution, output, format)
        draw(solution)
        if as_json:
            outcome.print_json("optimal", solution.cost, **_details(problem, solution))
        else:
            print_summary(_summary(problem, solution, output, outcome.compiled()), output)


def verify(
    file: ProblemFile,
    solution_file: Annotated[str, Argument(metavar="SOLUTION", help="A file written by 'pdflow solve -o'.")],
    nodes: Nodes = None,
    columns: Columns = None,
    maximize: Maximize = False,
    as_json: AsJson = False,
) -> None:
    """Check that a solution is feasible, and that prices prove it optimal."""
    with reporting(as_json) as outcome:
        from pdflow._cli.solving import verify_problem
        from pdflow._formats.solution_file import read_answer

        check_files((file, solution_file, nodes), {}, None, as_json)
        problem = _read(outcome, file, nodes, columns, maximize)
        solution = read_answer(problem, solution_file)
        verify_problem(problem, solution)
        if as_json:
            outcome.print_json("optimal", solution.cost)
        elif problem.kind == "min":
            print(f"Verified: the flow is feasible, costs {solution.cost}, and its prices prove it optimal.")
        elif problem.kind == "max":
            print(f"Verified: the flow is feasible, has the value {solution.cost}, and its cut proves it the greatest.")
        else:
            print(f"Verified: the pairs are a matching, total {solution.cost}, and no other does better.")


def _check_format(output: str | None, format: str | None) -> None:
    from pdflow._formats.solution_file import choose_format

    if output is not None:
        choose_format(output, format)
    elif format is not None:
        raise InputError("--format is the format of -o: add -o FILE, or -o - for standard output")


def _read(outcome: Outcome, file: str, nodes: str | None, columns: list[str] | None, maximize: bool) -> "Problem":
    from pdflow._formats.dimacs import read_problem
    from pdflow._formats.problems import HeaviestMatchingProblem, MatchingProblem

    problem = read_problem(file, nodes, parse_columns(columns))
    outcome.set_network(problem.network, nodes)
    if not maximize:
        return problem
    if not isinstance(problem, MatchingProblem):
        raise InputError(f"--maximize is for DIMACS `p asn` problems, and {file} is not one")
    return HeaviestMatchingProblem(problem.network, problem.on_left)


def _painter(problem: "Problem", file: str, plot: str | None) -> Callable[[Any], None]:
    """A function that draws how the solve ended, if a picture is wanted. A network too large for one is refused now."""
    if plot is None:
        return lambda ending: None
    from pdflow._cli.pictures.flow import draw_bottleneck, draw_cycle, draw_flow
    from pdflow._cli.pictures.network import check_size

    check_size(problem.network.nodes, problem.network.arcs)
    title = "standard input" if file == "-" else os.path.basename(file)
    painters: dict[type, Any] = {InfeasibleError: draw_bottleneck, UnboundedError: draw_cycle}

    def draw(ending: Any) -> None:
        painters.get(type(ending), draw_flow)(problem, ending, title, plot)
        note(f"drew {plot}")

    return draw


def _cut(problem: "Problem", solution: "pdflow.Solution") -> list[int]:
    network = problem.network
    crossing = (solution.price[network.tail] > solution.price[network.head]).nonzero()[0]
    return (crossing + Labels(network).first).tolist()


def _flows(problem: "Problem", solution: "pdflow.Solution") -> list[Any]:
    """The tail, head and flow of each arc that carries any."""
    from pdflow._formats.solution_table import node_labels

    network, used = problem.network, solution.flow != 0
    ends = node_labels(network, network.tail[used]), node_labels(network, network.head[used])
    return list(zip(*ends, solution.flow[used].tolist(), strict=True))


def _details(problem: "Problem", solution: "pdflow.Solution") -> dict[str, Any]:
    if problem.kind == "min":
        return {"stats": dataclasses.asdict(solution.stats)}
    stats = {"stats": {"method": solution.stats.method, "seconds": solution.stats.seconds}}
    if problem.kind == "max":
        return {"cut": _cut(problem, solution), **stats}
    return {"pairs": [[tail, head] for tail, head, _ in _flows(problem, solution)], **stats}


def _summary(problem: "Problem", solution: "pdflow.Solution", output: str | None, compiled: bool) -> str:
    network, stats = problem.network, solution.stats
    used = int((solution.flow != 0).sum())
    saved = {"min": "flows and prices", "max": "flows and the cut"}.get(problem.kind, "pairs")
    place = "standard output" if output == "-" else output
    iterated = stats.augmentations + stats.discarded > 0
    lines = {
        problem.objective: f"{solution.cost}" + (" (verified)" if problem.has_prices else ""),
        "Network": f"{describe_size(network)}, {used:,} {'with flow' if problem.has_prices else 'chosen'}",
        "Minimum cut": f"{len(_cut(problem, solution)):,} of the arcs" if problem.kind == "max" else None,
        "Method": _describe_method(stats),
        "Iterations": f"{stats.augmentations:,} accepted, {stats.discarded:,} discarded" if iterated else None,
        "Time": f"{stats.seconds:.3f} s" + (", compiling included" if compiled else ""),
        "Solution": f"use -o FILE to save the {saved}" if output is None else f"written to {place}",
    }
    summary = [f"{label:<14}{text}" for label, text in lines.items() if text]
    if network.names and output is None and 0 < used <= _MOST_LISTED:
        summary += ["", *_flow_lines(_flows(problem, solution))]
    return "\n".join(summary)


def _flow_lines(flows: list[Any]) -> list[str]:
    from pdflow._formats.table import to_cell

    rows = [
        ("From", "To", "Flow"),
        *((_printable(tail), _printable(head), str(to_cell(flow))) for tail, head, flow in flows),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"{tail:<{widths[0]}}  {head:<{widths[1]}}  {flow:>{widths[2]}}" for tail, head, flow in rows]


def _printable(name: str) -> str:
    """A name may hold a line end, or a letter that this terminal lacks."""
    encoding = sys.stdout.encoding or "ascii"
    return (name if name.isprintable() else repr(name)).encode(encoding, "backslashreplace").decode(encoding)


def _describe_method(stats: "pdflow.Stats") -> str:
    if stats.workers < 2:
        return stats.method
    if stats.method in ("simplex", "scaling"):
        return f"{stats.method}, which won a race on {stats.workers} cores"
    return f"{stats.method} on {stats.workers} workers"
