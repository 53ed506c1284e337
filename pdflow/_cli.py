"""The `pdflow` command. docs/cli.md describes it.

Commands import what they need when they run, so that `--help` does not wait for Numba.
"""

import contextlib
import dataclasses
import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any

import typer
from typer import Argument, Option

import pdflow
from pdflow._errors import (
    Error,
    InfeasibleError,
    InputError,
    TimeLimitError,
    UnboundedError,
    VerificationError,
    WorkerError,
)
from pdflow._terminal import compile_notice, note, progress_bar

_INTERNAL_ERROR = 70  # EX_SOFTWARE
_INTERRUPTED = 130  # as shells report SIGINT
_READER_LEFT = 141  # and SIGPIPE
_STATUSES: dict[type[Error], str] = {
    InfeasibleError: "infeasible",
    UnboundedError: "unbounded",
    VerificationError: "rejected",
    InputError: "input_error",
    TimeLimitError: "time_limit",
    WorkerError: "worker_error",
}

ProblemFile = Annotated[str, Argument(metavar="FILE", help="A DIMACS 'p min' file, or - for standard input.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
Relax = Annotated[bool, Option("--relax", help="Mix single-node relaxation into the primal-dual methods.")]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pdflow {pdflow.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Exact minimum cost flow by serial and parallel primal-dual methods."""


@app.command()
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
    with _outcome(as_json) as outcome:
        if output == "-" and as_json:
            raise InputError("--json and -o - both need standard output: give -o a file name")
        _check_output(output, file)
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


@app.command()
def verify(
    file: ProblemFile,
    solution_file: Annotated[str, Argument(metavar="SOLUTION", help="A file written by 'pdflow solve -o'.")],
    as_json: AsJson = False,
) -> None:
    """Check that a solution is feasible, and that its prices prove it optimal."""
    with _outcome(as_json) as outcome:
        if file == solution_file == "-":
            raise InputError("only one of FILE and SOLUTION can come from standard input")
        network = outcome.read(file)
        solution = pdflow.read_solution(network, solution_file)
        pdflow.verify(network, solution)
        if as_json:
            outcome.print_json("optimal", solution.cost)
        else:
            print(f"Verified: the flow is feasible, costs {solution.cost}, and its prices prove it optimal.")


@app.command()
def generate(
    name: Annotated[
        str,
        Argument(
            metavar="NAME",
            help="A family: netgen, road, image, assignment or transport. Or an instance: ng31-sized, ng35-sized, "
            "sparse-16k, sparse-64k, light-64k, dense-4k, road-400, image-192, assign-30k or transport-1000.",
        ),
    ],
    output: Annotated[str, Option("-o", "--output", metavar="FILE", help="Where to; - is standard output.")] = "-",
    seed: Annotated[int, Option(help="The same seed gives the same network.")] = 0,
    nodes: Annotated[int | None, Option(help="netgen: nodes.")] = None,
    degree: Annotated[float | None, Option(help="netgen: arcs per node. assignment: jobs per person.")] = None,
    ends: Annotated[int | None, Option(help="netgen: sources, and as many sinks.")] = None,
    load: Annotated[int | None, Option(help="netgen: the mean supply of a source.")] = None,
    uncapacitated: Annotated[bool, Option("--uncapacitated", help="netgen: no capacity binds.")] = False,
    side: Annotated[int | None, Option(help="road, image: nodes along the grid's side.")] = None,
    people: Annotated[int | None, Option(help="assignment: people, and as many jobs.")] = None,
    points: Annotated[int | None, Option(help="transport: points in each cloud.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a seeded random problem as a DIMACS file."""
    sizes = dict(nodes=nodes, degree=degree, ends=ends, load=load, side=side, people=people, points=points)
    sizes["uncapacitated"] = uncapacitated or None
    with _outcome(as_json):
        if output == "-" and as_json:
            raise InputError("--json and the network both need standard output: give -o a file name")
        _check_output(output)
        network = pdflow.generate(name, seed, **{size: value for size, value in sizes.items() if value is not None})
        pdflow.write(network, output)
        if as_json:
            print(json.dumps({"status": "written", "nodes": network.nodes, "arcs": network.arcs}))
        elif output != "-":
            print(f"Wrote {output}: {_size(network)}")


@app.command()
def speedup(
    file: ProblemFile,
    workers: Annotated[
        str | None, Option(metavar="COUNTS", help="Such as 1,2,4,8. By default 1, 2, 4, ... up to the usable cores.")
    ] = None,
    methods: Annotated[str, Option(metavar="NAMES", help="The parallel methods to time.")] = "spd,aspd1,aspd2",
    runs: Annotated[int, Option(help="Timed runs of each method at each count.")] = 11,
    relax: Relax = False,
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw a chart: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Time the parallel methods against the serial one, by number of workers."""
    with _outcome(as_json) as outcome:
        from pdflow import _speedup, _speedup_chart, _speedup_table

        plan = _speedup.Plan(_split(methods), _counts(workers) if workers else _speedup.default_counts(), runs, relax)
        if plot is not None:
            _check_output(plot, file)
            _speedup_chart.check_drawable(plot)
        network = outcome.read(file)
        with progress_bar("Timing") as progress:
            report = _speedup.measure(network, plan, progress)
        title = f"{'standard input' if file == '-' else os.path.basename(file)}: {_size(network)}"
        if as_json:
            fields = dataclasses.asdict(report)
            outcome.print_json("optimal", fields.pop("cost"), **fields)
            outcome.as_json = False  # a chart that fails must not add a second object
        else:
            print(_speedup_table.format_report(report, title))
        if plot is not None:
            _speedup_chart.draw(report, title, plot)


@dataclasses.dataclass
class _Outcome:
    """Reports how a command ended, in the numbering of the file that it read."""

    as_json: bool
    network: "pdflow.Network | None" = None
    compiled: Callable[[], bool] = lambda: False

    def read(self, file: str) -> "pdflow.Network":
        self.network = pdflow.read(file)
        return self.network

    def print_json(self, status: str, value: int | None, **details: Any) -> None:
        size = {} if self.network is None else {"nodes": self.network.nodes, "arcs": self.network.arcs}
        print(json.dumps({"status": status, "value": value, **size, **details}))

    def report(self, error: Error) -> None:
        status = next((name for kind, name in _STATUSES.items() if isinstance(error, kind)), "error")
        note(f"{status}: {error}" if error.exit_code == 1 else str(error))
        if self.as_json:
            self.print_json(status, None, message=str(error), **self._certificate(error))

    def _certificate(self, error: Error) -> dict[str, Any]:
        first = 0 if self.network is None else self.network._first_label
        if isinstance(error, InfeasibleError):
            return {"certificate": {"nodes": [int(node) + first for node in error.nodes], "shortfall": error.shortfall}}
        if isinstance(error, UnboundedError):
            return {"certificate": {"cycle": [int(arc) + first for arc in error.cycle]}}
        return {}


@contextlib.contextmanager
def _outcome(as_json: bool) -> Iterator[_Outcome]:
    """Run a command's body, and turn each way in which it can fail into a message and an exit code."""
    outcome = _Outcome(as_json)
    try:
        try:
            with compile_notice() as outcome.compiled:
                yield outcome
        except MemoryError:
            raise InputError("the problem is too large for this machine's memory") from None
        sys.stdout.flush()
    except Error as error:
        outcome.report(error)
        raise typer.Exit(error.exit_code) from None
    except KeyboardInterrupt:
        note("interrupted")
        raise typer.Exit(_INTERRUPTED) from None
    except BrokenPipeError:
        _discard_output()
        raise typer.Exit(_READER_LEFT) from None


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would complain a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _check_output(output: str | None, problem_file: str | None = None) -> None:
    """Refuse before the work, not after it."""
    if output is None or output == "-":
        return
    if os.path.isdir(output):
        raise InputError(f"{output}: cannot be written: it is a folder")
    if not os.path.isdir(folder := os.path.dirname(output) or "."):
        raise InputError(f"{output}: cannot be written: there is no folder {folder}")
    with contextlib.suppress(OSError):  # one of them does not exist
        if problem_file is not None and os.path.samefile(output, problem_file):
            raise InputError(f"{output} is the problem's own file: choose another name for the output")


def _split(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text.replace(",", " ").split()))


def _counts(text: str) -> tuple[int, ...]:
    try:
        return tuple(sorted({int(word) for word in _split(text)}))
    except ValueError:
        raise InputError(f"--workers takes whole numbers separated by commas, such as 1,2,4,8, not {text!r}") from None


def _size(network: "pdflow.Network") -> str:
    return f"{network.nodes:,} nodes, {network.arcs:,} arcs"


def _summary(network: "pdflow.Network", solution: "pdflow.Solution", output: str | None, compiled: bool) -> str:
    stats = solution.stats
    place = "standard output" if output == "-" else output
    lines = {
        "Optimal cost": f"{solution.cost} (verified)",
        "Network": f"{_size(network)}, {int((solution.flow != 0).sum()):,} with flow",
        "Method": stats.method + (f" on {stats.workers} workers" if stats.workers > 1 else ""),
        "Iterations": f"{stats.augmentations:,} accepted, {stats.discarded:,} discarded",
        "Time": f"{stats.seconds:.3f} s" + (", compiling included" if compiled else ""),
        "Solution": "use -o FILE to save the flows and prices" if output is None else f"written to {place}",
    }
    return "\n".join(f"{label:<14}{text}" for label, text in lines.items())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    try:
        app(arguments, prog_name="pdflow")
    except SystemExit as ending:
        return int(ending.code or 0)
    except OSError as error:  # such as a full disk behind standard output
        note(str(error))
        _discard_output()
        return InputError.exit_code
    except Exception as error:
        if os.environ.get("PDFLOW_TRACEBACK"):
            raise
        note(f"internal error: {type(error).__name__}: {error} (set PDFLOW_TRACEBACK=1 to see where)")
        return _INTERNAL_ERROR
    return 0
