"""`pdflow cdma`."""

import os
import warnings
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from pdflow._cli.options import AsJson, DecimalMark, TimeLimit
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
        Argument(metavar="FILE", help="The matched filters' outputs, a row for each symbol. Without it, simulate."),
    ] = None,
    codes: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="m-sequence (the default), gold, random, or a file with a row for each user."),
    ] = None,
    correlation: Annotated[
        str | None,
        Option(metavar="FILE", help="The codes' correlation matrix, in place of --codes. Not for a simulation."),
    ] = None,
    amplitude: Annotated[
        str, Option(metavar="NUMBERS", help="The amplitude of all users, or one each, such as 1,0.5,2.")
    ] = "1",
    users: Annotated[
        int | None, Option(help=f"How many users. By default as many as a file shows, or {_USERS}.")
    ] = None,
    length: Annotated[int | None, Option(help="Chips in each code. By default it suits the users.")] = None,
    snr: Annotated[str | None, Option(metavar="NUMBERS", help=f"Eb/N0 in dB to simulate. By default {_SNR}.")] = None,
    symbols: Annotated[int | None, Option(help=f"Symbols to simulate at each ratio. By default {_SYMBOLS}.")] = None,
    seed: Annotated[int, Option(help="For the bits, the noise and random codes.")] = 0,
    edges: Annotated[
        bool, Option("--edges", help="Only count the edges of Tan, Motani and Lim's two networks, up to --users.")
    ] = False,
    work_limit: Annotated[int | None, Option(help="Steps of search for each symbol. By default a million.")] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="auto, or a method of 'pdflow solve' to find the cuts.")
    ] = "auto",
    workers: Annotated[
        int | None, Option(help="Threads, or a parallel method's processes. By default, one per core.")
    ] = None,
    time_limit: TimeLimit = None,
    decimal: DecimalMark = None,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="Write the result as CSV or .xlsx.")
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the error rates or edge counts: .png, .svg or .pdf.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Detect the most likely bits of CDMA users, or simulate bit error rates."""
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
