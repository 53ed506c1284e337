"""`pdflow stress`."""

import dataclasses
import shlex
from typing import Annotated

import typer
from typer import Argument, Option

import pdflow
from pdflow._cli.options import AsJson, Columns, DecimalMark, Nodes
from pdflow._cli.outcome import reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.reports.stress import format_report
from pdflow._cli.terminal import progress_bar
from pdflow._errors import InputError, VerificationError


def stress(
    file: Annotated[
        str | None,
        Argument(metavar="[FILE]", help="Your own problem, or - for standard input. By default, random ones."),
    ] = None,
    nodes: Nodes = None,
    columns: Columns = None,
    decimal: DecimalMark = None,
    mode: Annotated[str, Option(metavar="NAME", help="real, deterministic or exhaustive.")] = "real",
    solves: Annotated[
        int | None, Option(help="By mode: 1000, 10000 or 100. With FILE, 20. With --kills, one for each kill.")
    ] = None,
    seed: Annotated[int, Option(help="Chooses the sequence of problems.")] = 0,
    first: Annotated[int, Option(help="Where in that sequence to start.")] = 0,
    method: Annotated[
        str | None, Option(metavar="NAME", help="spd, aspd1, aspd2 or parallel-scaling. By default, all.")
    ] = None,
    workers: Annotated[int | None, Option(help="By mode: the usable cores and 2 more, 2 to 8, or 2.")] = None,
    relax: Annotated[bool | None, Option(help="Single-node relaxation. By default, in half of the solves.")] = None,
    price_updates: Annotated[bool | None, Option(help="Global price updates. By default, in most solves.")] = None,
    kills: Annotated[int, Option(help="In real mode, kill a worker in this many of the solves.")] = 0,
    fault: Annotated[
        str | None,
        Option(
            metavar="NAME", help="Plant one: skip-check, overwrite-prices, as-printed, overwrite-update or plain-push."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve problems under hostile timing, and check every merge and every phase."""
    with reporting(as_json) as outcome:
        network = None
        if file is not None:
            check_files((file, nodes), {}, None, as_json)
            network = outcome.read_problem(file, nodes, columns, decimal).network
        elif nodes is not None or columns:
            raise InputError("--nodes and --column describe a FILE: name one")
        with progress_bar("Stressing") as progress:
            report = pdflow.stress(
                mode,
                solves,
                seed=seed,
                first=first,
                method=method,
                workers=workers,
                relax=relax,
                price_updates=price_updates,
                kills=kills,
                fault=fault,
                network=network,
                progress=progress,
            )
        if file is not None and report.replay is not None:
            report = dataclasses.replace(
                report, replay=report.replay.removesuffix("FILE") + _naming(file, nodes, columns, decimal)
            )
        if as_json:
            outcome.print_json("passed" if report.passed else "failed", report.solves, **dataclasses.asdict(report))
        else:
            outcome.print_summary(format_report(report))
    if not report.passed:
        raise typer.Exit(VerificationError.exit_code)


def _naming(file: str, nodes: str | None, columns: list[str] | None, decimal: str | None) -> str:
    """The arguments that name the same problem again."""
    options = [f"--nodes={nodes}"] * (nodes is not None) + [f"--column={column}" for column in columns or ()]
    options += [f"--decimal={decimal}"] * (decimal is not None)
    return shlex.join([*options, *["--"] * (file.startswith("-") and file != "-"), file])
