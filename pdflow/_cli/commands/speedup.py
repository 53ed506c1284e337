"""`pdflow speedup`."""

import dataclasses
import os
from typing import Annotated

from typer import Option

import pdflow
from pdflow._cli.common import (
    AsJson,
    Columns,
    Nodes,
    ProblemFile,
    Relax,
    check_files,
    describe_size,
    parse_columns,
    reporting,
)
from pdflow._cli.terminal import progress_bar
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
        from pdflow._cli.pictures import speedup as chart
        from pdflow._cli.reports import speedup as table
        from pdflow._speedup import timing

        usual = timing.SIMULATED_COUNTS if simulate else timing.default_counts()
        plan = timing.Plan(_split(methods), _counts(workers) if workers else usual, runs, relax, simulate)
        check_files((file, nodes), {}, plot, as_json)
        network = pdflow.read(file, nodes, columns=parse_columns(columns))
        outcome.set_network(network, nodes)
        with progress_bar("Simulating" if simulate else "Timing") as progress:
            report = timing.measure(network, plan, progress)
        title = f"{'standard input' if file == '-' else os.path.basename(file)}: {describe_size(network)}"
        if as_json:
            fields = dataclasses.asdict(report)
            outcome.print_json("optimal", fields.pop("cost"), **fields)
            outcome.as_json = False  # a chart that fails must not add a second object
        else:
            print(table.format_report(report, title))
        if plot is not None:
            chart.draw(report, title, plot)


def _split(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text.replace(",", " ").split()))


def _counts(text: str) -> tuple[int, ...]:
    try:
        return tuple(sorted({int(word) for word in _split(text)}))
    except ValueError:
        raise InputError(f"--workers takes whole numbers separated by commas, such as 1,2,4,8, not {text!r}") from None
