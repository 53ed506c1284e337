"""`pdflow stress`."""

import dataclasses
import shlex
from typing import Annotated

import typer
from typer import Argument, Option

import pdflow
from pdflow._cli.options import SOLVER, AsJson, Columns, DecimalMark, Nodes
from pdflow._cli.outcome import reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.reports.stress import format_report
from pdflow._cli.terminal import progress_bar
from pdflow._errors import InputError, VerificationError


def stress(
    file: Annotated[
        str | None,
        Argument(
            metavar="[FILE]",
            help="Your own problem, as for 'pdflow solve'; - is standard input. By default, small random problems "
            "are used.",
        ),
    ] = None,
    nodes: Nodes = None,
    columns: Columns = None,
    decimal: DecimalMark = None,
    mode: Annotated[
        str,
        Option(
            metavar="NAME",
            help="real runs processes or threads with random delays. deterministic simulates the workers, in an "
            "order that the seed chooses. exhaustive tries every order of their steps, on tiny problems.",
            rich_help_panel="What to test",
        ),
    ] = "real",
    solves: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of solves. By default 1000 in real mode, 10000 in deterministic mode and 100 in "
            "exhaustive mode; 20 with FILE; and one for each kill with --kills.",
            rich_help_panel="What to test",
        ),
    ] = None,
    seed: Annotated[
        int,
        Option(
            metavar="N",
            help="Chooses the sequence of problems. Give each machine a different seed.",
            rich_help_panel="What to test",
        ),
    ] = 0,
    first: Annotated[
        int,
        Option(
            metavar="N",
            help="The position in that sequence to start from, as when replaying a failure.",
            rich_help_panel="What to test",
        ),
    ] = 0,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Test only spd, aspd1, aspd2 or (in real mode) parallel-scaling. By default, all are tested.",
            rich_help_panel="What to test",
        ),
    ] = None,
    workers: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of workers: at most 64, or 3 in exhaustive mode. By default, 2 more than the usable "
            "cores in real mode, 2 to 8 in deterministic mode and 2 in exhaustive mode.",
            rich_help_panel="What to test",
        ),
    ] = None,
    relax: Annotated[
        bool | None,
        Option(
            help="Always or never use single-node relaxation. By default, half of the solves use it.",
            rich_help_panel=SOLVER,
        ),
    ] = None,
    price_updates: Annotated[
        bool | None,
        Option(
            help="Always or never use global price updates in the primal-dual methods. By default, three quarters of"
            " the solves use them.",
            rich_help_panel=SOLVER,
        ),
    ] = None,
    kills: Annotated[
        int,
        Option(
            metavar="N",
            help="Kill one worker process in this many of the solves, to test recovery. Only in real mode.",
            rich_help_panel="Deliberate failures",
        ),
    ] = 0,
    fault: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Add a known bug, to see the checks catch it. skip-check augments a path without checking it. "
            "overwrite-prices and overwrite-update replace the shared prices instead of taking the maximum. "
            "as-printed merges relaxation as the paper prints it. plain-push drops scaling's atomic operations.",
            rich_help_panel="Deliberate failures",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Test that the parallel methods stay correct however workers are timed.

    It solves many problems, and checks the shared flows and prices after every
    merge of a worker's result and every phase of scaling. At the first failure
    it prints a command to replay it, and exits with code 1.

    Examples:
      pdflow stress --solves 50
      pdflow stress --mode deterministic --fault skip-check
    """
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
