"""A speed-up report as plain text that reads the same in a terminal and in a file, and as a table of rows."""

import dataclasses
from collections.abc import Callable
from typing import Any

from pdflow._speedup.timing import Report, SpeedupRow
from pdflow._text import align


def time_unit(report: Report) -> tuple[str, int]:
    """The unit that suits the report's times, and how many of it make a second."""
    return ("s", 1) if report.serial_rows[0].mean >= 1 else ("ms", 1000)


def describe_machine(report: Report) -> str:
    if report.simulated:
        return f"SIMULATED processors, from steps timed on one core of: {report.processor}"
    return f"{report.processor}; usable cores: {report.cores}"


def format_report(report: Report, title: str) -> str:
    unit, scale = time_unit(report)
    settings = ", with relaxation" * report.relax + ", without price updates" * (not report.price_updates)
    time, iterations = ("Simulated time", "Simulated iterations") if report.simulated else ("Time", "Iterations")
    serial = "; ".join(f"{_serial_name(row)} {_time(row, scale)}" for row in report.serial_rows)
    lines = [
        f"{title}, optimal cost {report.cost}",
        describe_machine(report),
        "",
        f"{time} in {unit}: mean (standard deviation) of {report.runs} runs{settings}, and speed-up",
        f"over the serial method, which {'really ' * report.simulated}takes: {serial}",
        "",
        *_by_workers(report, lambda row: f"{_time(row, scale)} {row.speedup:5.2f}x"),
        "",
        "Speed-up over one worker, and efficiency: the speed-up over the serial method for each worker",
        "",
        *_by_workers(report, lambda row: f"{row.speedup_over_one:.2f}x {row.efficiency:4.0%}"),
        "",
        f"{iterations} per run, and where the workers' time went",
        "",
        *align(_details(report)),
    ]
    if report.warnings:
        lines += ["", *(f"Note: {warning}" for warning in report.warnings)]
    return "\n".join(lines)


def row_columns(report: Report) -> dict[str, list[Any]]:
    """Every field but the times of single runs, with a column for each share."""
    columns: dict[str, list[Any]] = {}
    for row in (*report.baselines, *report.rows):
        fields = dataclasses.asdict(row)
        del fields["seconds"]
        shares = {f"{phase}_share": share for phase, share in fields.pop("shares").items()}
        for name, value in (fields | shares).items():
            columns.setdefault(name, []).append(value)
    return columns


def _serial_name(row: SpeedupRow) -> str:
    return "AUTO on one core" if row.method == "auto" else row.method.upper()


def _time(row: SpeedupRow, scale: int) -> str:
    return f"{row.mean * scale:.2f} ({row.deviation * scale:.2f})"


def _by_workers(report: Report, cell: Callable[[SpeedupRow], str]) -> list[str]:
    """As Bertsekas and Castañon lay out their tables: a line for each worker count, a column for each method."""
    cells = {(row.method, row.workers): cell(row) for row in report.rows}
    lines = [[str(count), *(cells.get((method, count), "") for method in report.methods)] for count in report.counts]
    return list(align([["Workers", *(method.upper() for method in report.methods)], *lines]))


def _details(report: Report) -> list[list[str]]:
    lines = [["Method", "Workers", "Accepted", "Discarded", "Search", "Copy", "Merge", "Wait", "Other"]]
    for row in (*report.baselines, *report.rows):
        wasted = row.discarded / ((row.accepted + row.discarded) or 1)
        iterations = [f"{row.accepted:,.0f}", f"{row.discarded:,.0f} {f'({wasted:.0%})':>5}"]
        shares = [f"{share:.0%}" for share in row.shares.values()]
        lines.append([row.method.upper(), str(row.workers), *iterations, *shares])
    return lines
