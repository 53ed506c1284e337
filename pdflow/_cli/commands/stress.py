"""`pdflow stress`."""

import dataclasses
from typing import Annotated

import typer
from typer import Option

import pdflow
from pdflow._cli.options import AsJson
from pdflow._cli.outcome import reporting
from pdflow._cli.reports.stress import format_report
from pdflow._cli.terminal import print_summary, progress_bar
from pdflow._errors import VerificationError


def stress(
    mode: Annotated[str, Option(metavar="NAME", help="real, deterministic or exhaustive.")] = "real",
    solves: Annotated[
        int | None, Option(help="How many problems. By mode: 1000, 10000 or 100. With --kills, one for each kill.")
    ] = None,
    seed: Annotated[int, Option(help="Chooses the sequence of problems.")] = 0,
    first: Annotated[int, Option(help="Where in that sequence to start.")] = 0,
    method: Annotated[str | None, Option(metavar="NAME", help="spd, aspd1 or aspd2. By default, all.")] = None,
    workers: Annotated[int | None, Option(help="By mode: the usable cores and 2 more, 2 to 8, or 2.")] = None,
    relax: Annotated[bool | None, Option(help="Single-node relaxation. By default, in half of the solves.")] = None,
    kills: Annotated[int, Option(help="In real mode, kill a worker in this many of the solves.")] = 0,
    fault: Annotated[
        str | None, Option(metavar="NAME", help="Merge wrongly on purpose: skip-check, overwrite-prices or as-printed.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve random problems under hostile timing, and check every merge."""
    with reporting(as_json) as outcome:
        with progress_bar("Stressing") as progress:
            report = pdflow.stress(
                mode,
                solves,
                seed=seed,
                first=first,
                method=method,
                workers=workers,
                relax=relax,
                kills=kills,
                fault=fault,
                progress=progress,
            )
        if as_json:
            outcome.print_json("passed" if report.passed else "failed", report.solves, **dataclasses.asdict(report))
        else:
            print_summary(format_report(report))
    if not report.passed:
        raise typer.Exit(VerificationError.exit_code)
