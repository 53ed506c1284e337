"""A speed-up report as plain text that reads the same in a terminal and in a file."""

from pdflow._speedup.timing import Report, Row
from pdflow._text import align


def time_unit(report: Report) -> tuple[str, int]:
    """The unit that suits the report's times, and how many of it make a second."""
    return ("s", 1) if report.serial.mean >= 1 else ("ms", 1000)


def describe_machine(report: Report) -> str:
    if report.simulated:
        return f"SIMULATED processors, from steps timed on one core of: {report.processor}"
    return f"{report.processor}; usable cores: {report.cores}"


def format_report(report: Report, title: str) -> str:
    unit, scale = time_unit(report)
    relaxing = ", with relaxation" if report.relax else ""
    time, iterations = ("Simulated time", "Simulated iterations") if report.simulated else ("Time", "Iterations")
    lines = [
        f"{title}, optimal cost {report.cost}",
        describe_machine(report),
        "",
        f"{time} in {unit}: mean (standard deviation) of {report.runs} runs{relaxing}, and speed-up",
        f"over the serial method, which {'really ' * report.simulated}takes {_time(report.serial, scale)}",
        "",
        *align(_times(report, scale)),
        "",
        f"{iterations} per run, and where the workers' time went",
        "",
        *align(_details(report)),
    ]
    if report.warnings:
        lines += ["", *(f"Note: {warning}" for warning in report.warnings)]
    return "\n".join(lines)


def _time(row: Row, scale: int) -> str:
    return f"{row.mean * scale:.2f} ({row.deviation * scale:.2f})"


def _times(report: Report, scale: int) -> list[list[str]]:
    """As Bertsekas and Castañon lay out their tables: a line for each worker count, a column for each method."""
    cells = {(row.method, row.workers): f"{_time(row, scale)} {row.speedup:5.2f}x" for row in report.rows}
    lines = [[str(count), *(cells[method, count] for method in report.methods)] for count in report.counts]
    return [["Workers", *(method.upper() for method in report.methods)], *lines]


def _details(report: Report) -> list[list[str]]:
    lines = [["Method", "Workers", "Accepted", "Discarded", "Search", "Copy", "Merge", "Wait", "Other"]]
    for row in (report.serial, *report.rows):
        wasted = row.discarded / ((row.accepted + row.discarded) or 1)
        iterations = [f"{row.accepted:,.0f}", f"{row.discarded:,.0f} {f'({wasted:.0%})':>5}"]
        shares = [f"{share:.0%}" for share in row.shares.values()]
        lines.append([row.method.upper(), str(row.workers), *iterations, *shares])
    return lines
