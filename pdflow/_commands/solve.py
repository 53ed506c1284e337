"""`pdflow solve` and `pdflow verify`."""

import dataclasses
import sys
from typing import Annotated

from typer import Argument, Option

import pdflow
from pdflow._commands.common import AsJson, ProblemFile, Relax, check_output, describe_size, reporting
from pdflow._errors import (
    InputError,
)
from pdflow._terminal import progress_bar


def solve(
    file: ProblemFile,
    method: Annotated[str, Option(help="auto; pd, simplex, scaling (serial); spd, aspd1, aspd2.")] = "auto",
    workers: Annotated[int | None, Option(help="Processes that compute. By default, one per usable core.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Give up after this long.")] = None,
    relax: Relax = False,
    output: Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write flows and prices here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find a flow of least cost, and verify it."""
    with reporting(as_json) as outcome:
        if output == "-" and as_json:
            raise InputError("--json and -o - both need standard output: give -o a file name")
        check_output(output, file)
        network = outcome.read(file)
        with progress_bar("Solving") as progress:
            solution = pdflow.solve(network, method, workers, time_limit, progress=progress, relax=relax)
        pdflow.verify(network, solution)
        if output is not None:
            pdflow.write_solution(network, solution, output)
        if as_json:
            outcome.print_json("optimal", solution.cost, stats=dataclasses.asdict(solution.stats))
        else:
            summary = _summary(network, solution, output, outcome.compiled())
            print(summary, file=sys.stderr if output == "-" else sys.stdout)


def verify(
    file: ProblemFile,
    solution_file: Annotated[str, Argument(metavar="SOLUTION", help="A file written by 'pdflow solve -o'.")],
    as_json: AsJson = False,
) -> None:
    """Check that a solution is feasible, and that its prices prove it optimal."""
    with reporting(as_json) as outcome:
        if file == solution_file == "-":
            raise InputError("only one of FILE and SOLUTION can come from standard input")
        network = outcome.read(file)
        solution = pdflow.read_solution(network, solution_file)
        pdflow.verify(network, solution)
        if as_json:
            outcome.print_json("optimal", solution.cost)
        else:
            print(f"Verified: the flow is feasible, costs {solution.cost}, and its prices prove it optimal.")


def _summary(network: "pdflow.Network", solution: "pdflow.Solution", output: str | None, compiled: bool) -> str:
    stats = solution.stats
    place = "standard output" if output == "-" else output
    lines = {
        "Optimal cost": f"{solution.cost} (verified)",
        "Network": f"{describe_size(network)}, {int((solution.flow != 0).sum()):,} with flow",
        "Method": stats.method + (f" on {stats.workers} workers" if stats.workers > 1 else ""),
        "Iterations": f"{stats.augmentations:,} accepted, {stats.discarded:,} discarded",
        "Time": f"{stats.seconds:.3f} s" + (", compiling included" if compiled else ""),
        "Solution": "use -o FILE to save the flows and prices" if output is None else f"written to {place}",
    }
    return "\n".join(f"{label:<14}{text}" for label, text in lines.items())
