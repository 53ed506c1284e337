"""`pdflow cdma`."""

import os
import warnings
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from pdflow._cli.options import OUTPUT, SOLVER, AsJson, DecimalMark, TimeLimit
from pdflow._cli.outcome import Outcome, reporting
from pdflow._cli.outputs import check_files
from pdflow._cli.terminal import note, print_summary, progress_bar
from pdflow._errors import InputError, TimeLimitError

if TYPE_CHECKING:
    from pdflow._arrays import Floats, Numbers
    from pdflow._formats.tables.reading import Reading

_USERS, _SNR, _SYMBOLS = 31, "0,2,4,6,8", 10_000


def cdma(
    file: Annotated[
        str | None,
        Argument(
            metavar="FILE",
            help="The received signal (the matched filters' outputs), with a row for each symbol and a column for "
            "each user. Leave it out to run a simulation.",
        ),
    ] = None,
    codes: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="The spreading codes: m-sequence (the default in a simulation), gold, random, or a file with a row "
            "of chips for each user.",
            rich_help_panel="Users and their codes",
        ),
    ] = None,
    correlation: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="The codes' correlation matrix, in place of --codes. Not for a simulation.",
            rich_help_panel="Users and their codes",
        ),
    ] = None,
    amplitude: Annotated[
        str,
        Option(
            metavar="NUMBERS",
            help="The signal amplitude: one number for all users, or one for each, such as 1,0.5,2.",
            rich_help_panel="Users and their codes",
        ),
    ] = "1",
    users: Annotated[
        int | None,
        Option(
            metavar="N",
            help=f"The number of users. By default, as many as a file shows, or else {_USERS}.",
            rich_help_panel="Users and their codes",
        ),
    ] = None,
    length: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of chips in each code. By default, it is chosen to suit the number of users.",
            rich_help_panel="Users and their codes",
        ),
    ] = None,
    snr: Annotated[
        str | None,
        Option(
            metavar="NUMBERS",
            help=f"The signal-to-noise ratios to simulate, as Eb/N0 in dB. By default {_SNR}.",
            rich_help_panel="Simulation and experiment",
        ),
    ] = None,
    symbols: Annotated[
        int | None,
        Option(
            metavar="N",
            help=f"The number of symbols to simulate at each ratio. By default {_SYMBOLS}.",
            rich_help_panel="Simulation and experiment",
        ),
    ] = None,
    seed: Annotated[
        int,
        Option(
            metavar="N",
            help="The random seed for the bits, the noise and random codes.",
            rich_help_panel="Simulation and experiment",
        ),
    ] = 0,
    edges: Annotated[
        bool,
        Option(
            "--edges",
            help="Only count the edges of the two networks in Tan, Motani and Lim's paper, for up to --users users.",
            rich_help_panel="Simulation and experiment",
        ),
    ] = False,
    work_limit: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The most steps of search for each symbol; by default a million. If that leaves a symbol of FILE "
            "unproved, the exit code is 3.",
            rich_help_panel=SOLVER,
        ),
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto, or a method of 'pdflow solve' with which to find the minimum cuts.",
            rich_help_panel=SOLVER,
        ),
    ] = "auto",
    workers: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of threads, or of processes for a method that uses them. By default, one for each core.",
            rich_help_panel=SOLVER,
        ),
    ] = None,
    time_limit: TimeLimit = None,
    decimal: DecimalMark = None,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the bits, error rates or edge counts: CSV, or .xlsx or .parquet by its suffix; - is standard"
            " output.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Draw the error rates or edge counts as .png, .svg or .pdf. Needs matplotlib.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    r"""Recover the bits sent by users who share a CDMA radio channel.

    With FILE, it finds the most likely bits, and needs --codes or
    --correlation. Without FILE, it simulates a noisy channel and reports bit
    error rates.

    Examples:
      pdflow cdma examples/cdma-received.csv --codes m-sequence \
          --amplitude 1,1,1,1,2,2,3
      pdflow cdma --users 31 --snr 0,4,8
    """
    with reporting(as_json) as outcome:
        options: dict[str, Any] = {"method": method, "workers": workers, "time_limit": time_limit}
        options |= {} if work_limit is None else {"work_limit": work_limit}
        check_files((file, codes, correlation), {"-o": output}, plot, as_json, refused=[".json"])
        reading = outcome.start_reading(None, decimal)
        if edges:
            _refuse(
                "with --edges",
                FILE=file,
                codes=codes,
                correlation=correlation,
                length=length,
                snr=snr,
                symbols=symbols,
                time_limit=time_limit,
            )
            _count_edges(outcome, _USERS if users is None else users, output, plot)
        elif file is None:
            _refuse("without FILE", correlation=correlation)
            chips = _codes(codes, users, length, seed, reading)
            options |= {"symbols": _SYMBOLS if symbols is None else symbols, "seed": seed}
            options |= {
                "snr": _numbers(_SNR if snr is None else snr, "--snr"),
                "amplitude": _numbers(amplitude, "--amplitude"),
            }
            _simulate(outcome, chips, options, output, plot)
        else:
            from pdflow._formats.tables.matrix import read_matrix

            _refuse("with FILE", snr=snr, symbols=symbols, plot=plot)
            y = read_matrix(file, reading)
            if correlation is not None:
                _refuse("with --correlation", codes=codes, users=users, length=length)
                matrix = read_matrix(correlation, reading)
            elif codes is not None:
                chips = _codes(codes, y.shape[1] if users is None else users, length, seed, reading)
                matrix = chips @ chips.T
            else:
                raise InputError(f"say how the users in {file} interfere: give --codes or --correlation")
            _detect(outcome, y, matrix, _numbers(amplitude, "--amplitude"), options, output)


def _refuse(case: str, **given: object) -> None:
    """Raise InputError if any of these options was given."""
    for name, value in given.items():
        if value is not None:
            raise InputError(f"{name if name.isupper() else '--' + name.replace('_', '-')} has no use {case}")


def _numbers(text: str, option: str) -> float | list[float]:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers separated by commas, such as 1,0.5,2, not {text!r}") from None
    return numbers if len(numbers) > 1 else numbers[0]


def _codes(name: str | None, users: int | None, length: int | None, seed: int, reading: "Reading") -> "Floats":
    from pdflow._formats.files import split_sheet
    from pdflow._formats.tables.matrix import read_matrix
    from pdflow.problems.cdma import gold_codes, m_sequence_codes, random_codes
    from pdflow.problems.cdma._read import read_codes

    count = _USERS if users is None else users
    if name is None or name == "m-sequence":
        return m_sequence_codes(count, length)
    if name == "gold":
        return gold_codes(count, length)
    if name == "random":
        return random_codes(count, length, seed)
    if name != "-" and not os.path.exists(split_sheet(name)[0]):
        raise InputError(f"--codes must be m-sequence, gold, random or a file, and there is no file {name}")
    _refuse("with a file of codes", length=length)
    given = read_matrix(name, reading)
    if set(given.ravel().tolist()) == {0, 1}:
        warnings.warn(f"{name}: the chips are read as on and off; for binary codes write 1 and -1", stacklevel=1)
    chips = read_codes(given)
    if users not in (None, len(chips)):
        raise InputError(f"{name} has {len(chips)} codes, but there are {users} users")
    return chips


def _detect(
    outcome: Outcome, y: "Numbers", matrix: "Numbers", amplitude: Any, options: dict[str, Any], output: str | None
) -> None:
    from pdflow._cli.reports.cdma import format_detection, likelihood
    from pdflow._formats.tables.writing import write_table
    from pdflow.problems.cdma import detect_bits

    with progress_bar("Detecting") as progress:
        found = detect_bits(y, matrix, amplitude, progress=progress, **options)
    value = likelihood(found.bits, y, matrix, amplitude)
    if output is not None:
        write_table(output, {f"user {user}": bits for user, bits in enumerate(found.bits.T)})
    if outcome.as_json:
        outcome.print_json(_status(found.optimal), value, bits=found.bits.tolist(), proved=found.proved.tolist())
    else:
        print_summary(format_detection(found, value), output)
    if not found.optimal:
        note("not every symbol is proved the most likely: raise --work-limit")
        raise typer.Exit(TimeLimitError.exit_code)


def _simulate(outcome: Outcome, chips: "Floats", options: dict[str, Any], output: str | None, plot: str | None) -> None:
    from pdflow._cli.pictures.cdma import draw_rates
    from pdflow._cli.reports.cdma import format_rates
    from pdflow.problems.cdma import bit_error_rates

    with progress_bar("Simulating") as progress:
        rates = bit_error_rates(chips, progress=progress, **options)
    title = f"Bit error rates: {len(chips):,} users, {chips.shape[1]:,} chips, {rates.bits:,} bits at each ratio"
    if plot is not None:
        draw_rates(rates, title, plot)
    columns = {name: values.tolist() for name, values in vars(rates).items() if name != "bits"}
    status = _status(not rates.unproved.any())
    _print_table(outcome, status, "maximum_likelihood", columns, format_rates(rates, title), output)


def _count_edges(outcome: Outcome, users: int, output: str | None, plot: str | None) -> None:
    from pdflow._cli.experiments.cdma import edge_table
    from pdflow._cli.pictures.cdma import draw_edges
    from pdflow._cli.reports.cdma import format_edges

    columns = edge_table(users)
    if plot is not None:
        draw_edges(columns, plot)
    _print_table(outcome, "optimal", "network_a", columns, format_edges(columns), output)


def _print_table(
    outcome: Outcome, status: str, value: str, columns: dict[str, Any], text: str, output: str | None
) -> None:
    """A table, as JSON or as text. `value` names the column whose last entry is the JSON's value."""
    from pdflow._formats.tables.writing import write_table

    if output is not None:
        write_table(output, columns)
    if outcome.as_json:
        outcome.print_json(status, columns[value][-1], **columns)
    else:
        print_summary(text, output)


def _status(optimal: bool) -> str:
    return "optimal" if optimal else "work_limit"
