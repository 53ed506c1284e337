"""`pdflow speedup`."""

import dataclasses
from typing import Annotated

from typer import Option

from pdflow._cli.options import OUTPUT, AsJson, Columns, DecimalMark, Nodes, PriceUpdates, ProblemFile, Relax
from pdflow._cli.outcome import reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.reports.titles import describe_file, describe_size
from pdflow._cli.terminal import progress_bar
from pdflow._errors import InputError


def speedup(
    file: ProblemFile,
    nodes: Nodes = None,
    columns: Columns = None,
    decimal: DecimalMark = None,
    workers: Annotated[
        str | None,
        Option(
            metavar="COUNTS",
            help="The numbers of workers to try, such as 1,2,4,8. By default 1, 2, 4 and so on, up to the usable "
            "cores. All stay alive throughout, so 1,2,4,8 keeps 15 processes in memory.",
            rich_help_panel="What to measure",
        ),
    ] = None,
    methods: Annotated[
        str | None,
        Option(
            metavar="NAMES",
            help="Any methods of 'pdflow solve', including auto, separated by commas. Each also runs on one worker, "
            "and so does its serial method. By default spd,aspd1,aspd2,parallel-scaling.",
            rich_help_panel="What to measure",
        ),
    ] = None,
    runs: Annotated[
        int,
        Option(
            metavar="N",
            help="Timed runs of each method at each number of workers; at least 2.",
            rich_help_panel="What to measure",
        ),
    ] = 11,
    relax: Relax = False,
    price_updates: PriceUpdates = True,
    simulate: Annotated[
        bool,
        Option(
            "--simulate",
            help="Simulate more processors than this machine has, using one core. Only for spd, aspd1 and aspd2. By "
            "default it simulates 4 to 64 processors; --workers may ask for up to 1,024.",
            rich_help_panel="What to measure",
        ),
    ] = False,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write a row for each method and number of workers: CSV, or .xlsx or .parquet by its suffix; - is "
            "standard output.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Draw a chart of the speed-ups as .png, .svg or .pdf. Needs matplotlib.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure how much faster the parallel methods get with more workers.

    A speed-up is the serial method's mean time divided by the parallel
    method's. After one untimed round, each round runs every method and number
    of workers once, in shuffled order. A time runs from the network in memory
    to the solution. Every solution is verified, outside that time.

    Examples:
      pdflow generate sparse-16k -o sparse.min
      pdflow speedup sparse.min --workers 1,2 --runs 5
    """
    with reporting(as_json) as outcome:
        from pdflow._cli.pictures.speedup import draw
        from pdflow._cli.reports.speedup import format_report, row_columns
        from pdflow._formats.tables.writing import write_table
        from pdflow._speedup import timing

        names, counts = None if methods is None else _split(methods), _counts(workers) if workers else None
        plan = timing.new_plan(names, counts, runs, relax, price_updates, simulate)
        check_files((file, nodes), {"-o": output}, plot, as_json, refused=(".json",))
        network = outcome.read_problem(file, nodes, columns, decimal).network
        with progress_bar("Simulating" if simulate else "Timing") as progress:
            report = timing.measure(network, plan, progress)
        title = f"{describe_file(file)}: {describe_size(network)}"
        if output is not None:
            write_table(output, row_columns(report))
        if as_json:
            fields = dataclasses.asdict(report)
            fields["serial"] = dataclasses.asdict(report.serial_rows[0])
            outcome.print_json("optimal", fields.pop("cost"), **fields)
            outcome.as_json = False  # a chart that fails must not add a second object
        else:
            outcome.print_summary(format_report(report, title), output)
        if plot is not None:
            draw(report, title, plot)


def _split(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text.replace(",", " ").split()))


def _counts(text: str) -> tuple[int, ...]:
    try:
        return tuple(sorted({int(word) for word in _split(text)}))
    except ValueError:
        raise InputError(f"--workers takes whole numbers separated by commas, such as 1,2,4,8, not {text!r}") from None
