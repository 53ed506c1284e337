"""What the commands share: options, and how a result or a failure is reported."""

import contextlib
import dataclasses
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Any

import typer
from typer import Argument, Option

import pdflow
from pdflow._cli.terminal import compile_notice, note
from pdflow._errors import (
    Error,
    InfeasibleError,
    InputError,
    TimeLimitError,
    UnboundedError,
    VerificationError,
    WorkerError,
)
from pdflow._network import Labels

INTERRUPTED = 130  # as shells report SIGINT
_READER_LEFT = 141  # and SIGPIPE
_STATUSES: dict[type[Error], str] = {
    InfeasibleError: "infeasible",
    UnboundedError: "unbounded",
    VerificationError: "rejected",
    InputError: "input_error",
    TimeLimitError: "time_limit",
    WorkerError: "worker_error",
}

ProblemFile = Annotated[str, Argument(metavar="FILE", help="A problem file, or - for standard input.")]
Nodes = Annotated[str | None, Option("--nodes", metavar="FILE", help="The supplies and demands of a CSV problem.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=HEADER", help="Name a table's column, as in cost=Price. May be repeated."),
]
Method = Annotated[
    str, Option(metavar="NAME", help="auto; the serial pd, simplex or scaling; or the parallel spd, aspd1 or aspd2.")
]
Workers = Annotated[
    int | None,
    Option(help="Processes for a parallel method; with 1, auto keeps to one core. By default, one per core."),
]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Give up after this long.")]
Relax = Annotated[bool, Option("--relax", help="Mix single-node relaxation into the primal-dual methods.")]


@dataclasses.dataclass
class Outcome:
    """Reports how a command ended, in the names or the numbering of the file that it read."""

    as_json: bool
    network: "pdflow.Network | None" = None
    names: Sequence[str] | None = None  # of the nodes, for a command that has no network
    compiled: Callable[[], bool] = lambda: False

    def set_network(self, network: "pdflow.Network", nodes_file: str | None) -> None:
        self.network = network
        if network.names and nodes_file is None:
            note("warning: without --nodes FILE, no node has a supply or a demand")

    def print_json(self, status: str, value: float | None, **details: Any) -> None:
        size = {} if self.network is None else {"nodes": self.network.nodes, "arcs": self.network.arcs}
        print(json.dumps({"status": status, "value": value, **size, **details}))

    def report(self, error: Error) -> None:
        status = next((name for kind, name in _STATUSES.items() if isinstance(error, kind)), "error")
        note(f"{status}: {error}" if error.exit_code == 1 else str(error))
        if self.as_json:
            self.print_json(status, None, message=str(error), **self._certificate(error))

    def _certificate(self, error: Error) -> dict[str, Any]:
        network = self.network
        first = 0 if network is None else Labels(network).first
        names = self.names if network is None else network.names
        if isinstance(error, InfeasibleError):
            nodes = [names[node] if names else int(node) + first for node in error.nodes]
            return {"certificate": {"nodes": nodes, "shortfall": error.shortfall}}
        if isinstance(error, UnboundedError):
            along = {"nodes": [names[node] for node in network.tail[error.cycle]]} if network and names else {}
            return {"certificate": {"cycle": [int(arc) + first for arc in error.cycle], **along}}
        return {}


@contextlib.contextmanager
def reporting(as_json: bool) -> Iterator[Outcome]:
    """Run a command's body, and turn each way in which it can fail into a message and an exit code."""
    outcome = Outcome(as_json)
    try:
        try:
            with compile_notice() as outcome.compiled, warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
                yield outcome
        except MemoryError:
            raise InputError("the problem is too large for this machine's memory") from None
        sys.stdout.flush()
    except Error as error:
        outcome.report(error)
        raise typer.Exit(error.exit_code) from None
    except KeyboardInterrupt:
        note("interrupted")
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:
        discard_output()
        raise typer.Exit(_READER_LEFT) from None


def discard_output() -> None:
    """Python flushes standard output as it exits, and would complain a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def check_outputs(outputs: Mapping[str, str | None], inputs: Sequence[str | None], as_json: bool) -> None:
    """Refuse before the work, not after it. `outputs` has the file that each option names."""
    taken: dict[str, str] = {}
    for option, output in outputs.items():
        if output is None:
            continue
        if output != "-":
            _check_writable(output, inputs)
        elif as_json:
            raise InputError(f"--json and {option} - both need standard output: give {option} a file name")
        if (other := taken.setdefault(os.path.realpath(output), option)) != option:
            raise InputError(f"{other} and {option} would both write {output}: give each its own name")


def _check_writable(output: str, inputs: Sequence[str | None]) -> None:
    if os.path.isdir(output):
        raise InputError(f"{output}: cannot be written: it is a folder")
    if not os.path.isdir(folder := os.path.dirname(output) or "."):
        raise InputError(f"{output}: cannot be written: there is no folder {folder}")
    for file in filter(None, inputs):
        with contextlib.suppress(OSError):  # one of them does not exist
            if os.path.samefile(output, file):
                raise InputError(f"{output} is the problem's own file: choose another name for the output")


def check_files(
    inputs: Sequence[str | None],
    tables: Mapping[str, str | None],
    plot: str | None,
    as_json: bool,
    refused: Sequence[str] = (),
) -> None:
    """Check a command's files together. `refused` lists suffixes that promise a format that it does not write."""
    from pdflow._cli.pictures.canvas import check_drawable
    from pdflow._formats.files import suffix

    if inputs.count("-") > 1:
        raise InputError("only one of the files can come from standard input")
    check_outputs({**tables, "--plot": plot}, inputs, as_json)
    for option, table in tables.items():
        if table is not None and suffix(table) in (".xlsx", ".xls", ".ods", *refused):
            raise InputError(f"{table}: {option} does not write {suffix(table)} files; end the name in .csv")
    if plot is not None:
        check_drawable(plot)


def print_summary(summary: str, *outputs: str | None) -> None:
    """The summary gives way to a result that goes to standard output."""
    print(summary, file=sys.stderr if "-" in outputs else sys.stdout)


def parse_number(text: str, option: str) -> float:
    """Such an option is declared as text, because a float would round a large whole number."""
    try:
        return int(text) if text.strip().removeprefix("+").isdecimal() else float(text)
    except ValueError:
        raise InputError(f"{option} must be a number, not {text!r}") from None


def parse_columns(options: list[str] | None) -> dict[str, str | None]:
    """The `--column` options as overrides for `read_table`. `ROLE=` leaves that role's column unread."""
    overrides: dict[str, str | None] = {}
    for option in options or ():
        role, equals, header = (part.strip() for part in option.partition("="))
        if not equals:
            raise InputError(f"--column takes ROLE=HEADER, as in cost=Price, not {option!r}")
        overrides[role.lower()] = header or None
    return overrides


def describe_size(network: "pdflow.Network") -> str:
    return f"{network.nodes:,} nodes, {network.arcs:,} arcs"
