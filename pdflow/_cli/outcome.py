"""How a command ends: its JSON object, or the message and the exit code of an error that pdflow foresees."""

import contextlib
import dataclasses
import sys
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import typer

import pdflow
from pdflow._cli.options import parse_columns
from pdflow._cli.reports.tables import describe_tables
from pdflow._cli.terminal import compile_notice, note, print_summary
from pdflow._errors import (
    Error,
    InfeasibleError,
    InputError,
    TimeLimitError,
    UnboundedError,
    VerificationError,
    WorkerError,
)
from pdflow._text import to_json

if TYPE_CHECKING:
    from pdflow._formats.problems import Problem
    from pdflow._formats.tables.reading import Reading

INTERRUPTED = 130  # as shells report SIGINT
_STATUSES: dict[type[Error], str] = {
    InfeasibleError: "infeasible",
    UnboundedError: "unbounded",
    VerificationError: "rejected",
    InputError: "input_error",
    TimeLimitError: "time_limit",
    WorkerError: "worker_error",
}


@dataclasses.dataclass
class Outcome:
    """Reports how a command ended, in the names or the numbering of the file that it read."""

    as_json: bool
    network: "pdflow.Network | None" = None
    names: Sequence[Hashable] | None = None  # of the nodes, for a command that has no network
    first_arc: int = 0  # likewise
    compiled: Callable[[], bool] = lambda: False  # whether the command has had to compile a kernel
    reading: "Reading | None" = None

    def start_reading(self, columns: list[str] | None, decimal: str | None) -> "Reading":
        """The summary and the JSON object will say which columns it has read."""
        from pdflow._formats.tables.reading import Reading

        self.reading = Reading(parse_columns(columns), decimal)
        return self.reading

    def read_problem(
        self,
        file: str,
        nodes: str | None,
        columns: list[str] | None,
        decimal: str | None,
        kinds: Sequence[str] = ("min",),
    ) -> "Problem":
        from pdflow._formats.dimacs import read_problem

        problem = read_problem(file, nodes, self.start_reading(columns, decimal), kinds)
        self.network = problem.network
        if self.network.names and nodes is None and not self.network.supply.any():
            note("warning: without --nodes FILE, no node has a supply or a demand")
        return problem

    def print_summary(self, summary: str, *outputs: str | None) -> None:
        tables = describe_tables(self.reading.record) if self.reading else ""
        print_summary(f"{summary}\n\n{tables}" if tables else summary, *outputs)

    def print_json(self, status: str, value: float | None, **details: Any) -> None:
        size = {} if self.network is None else {"nodes": self.network.nodes, "arcs": self.network.arcs}
        read = [entry._asdict() for entry in self.reading.record] if self.reading else []
        print(to_json({"status": status, "value": value, **size, **details, **({"tables": read} if read else {})}))

    def report(self, error: Error) -> None:
        status = next((name for kind, name in _STATUSES.items() if isinstance(error, kind)), "error")
        note(f"{status}: {error}" if error.exit_code == 1 else str(error))
        if self.as_json:
            self.print_json(status, None, message=str(error), **self._certificate(error))

    def _certificate(self, error: Error) -> dict[str, Any]:
        from pdflow._network import Labels

        network = self.network
        first = self.first_arc if network is None else Labels(network).first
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
