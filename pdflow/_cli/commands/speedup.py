"""`pdflow speedup`."""

import dataclasses
from typing import Annotated

from typer import Option

import pdflow
from pdflow._cli.options import AsJson, Columns, Nodes, ProblemFile, Relax, parse_columns
from pdflow._cli.outcome import reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.reports.titles import describe_file, describe_size
from pdflow._cli.terminal import print_summary, progress_bar
from pdflow._errors import InputError


def speedup(
    file: ProblemFile,
    nodes: Nodes = None,
    columns: Columns = None,
    workers: Annotated[
        str | None, Option(metavar="COUNTS", help="Such as 1,2,4,8. By default 1, 2, 4, ... up to the usable cores.")
    ] = None,
    methods: Annotated[str, Option(metavar="NAMES", help="The parallel methods to time.")] = "spd,aspd1,aspd2",
    runs: Annotated[int, Option(help="Timed runs of each method at each count.")] = 11,
    relax: Relax = False,
    simulate: Annotated[
        bool, Option("--simulate", help="Simulate the processors on one core; by default 4, 8, 16, 32 and 64.")
    ] = False,
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw a chart: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Time the parallel methods against the serial one, by number of workers."""
    with reporting(as_json) as outcome:
        from pdflow._cli.pictures.speedup import draw
        from pdflow._cli.reports.speedup import format_report
        from pdflow._speedup import timing

        usual = timing.SIMULATED_COUNTS if simulate else timing.default_counts()
        plan = timing.Plan(
            methods=_split(methods),
            counts=_counts(workers) if workers else usual,
            runs=runs,
            relax=relax,
            simulated=simulate,
        )
        check_files((file, nodes), {}, plot, as_json)
        network = pdflow.read(file, nodes, columns=parse_columns(columns))
        outcome.set_network(network, nodes)
        with progress_bar("Simulating" if simulate else "Timing") as progress:
            report = timing.measure(network, plan, progress)
        title = f"{describe_file(file)}: {describe_size(network)}"
        if as_json:
            fields = dataclasses.asdict(report)
            outcome.print_json("optimal", fields.pop("cost"), **fields)
            outcome.as_json = False  # a chart that fails must not add a second object
        else:
            print_summary(format_report(report, title))
        if plot is not None:
            draw(report, title, plot)


def _split(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text.replace(",", " ").split()))


def _counts(text: str) -> tuple[int, ...]:
    try:
        return tuple(sorted({int(word) for word in _split(text)}))
    except ValueError:
        raise InputError(f"--workers takes whole numbers separated by commas, such as 1,2,4,8, not {text!r}") from None
