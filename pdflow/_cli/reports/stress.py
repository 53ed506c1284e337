"""What a stress test did, as text."""

import pdflow
from pdflow._text import align


def format_report(report: "pdflow.StressReport") -> str:
    if not report.passed:
        return f"FAILED in {report.failure}\nReplay it with:\n  {report.replay}"
    lines = {}
    if report.merges or not report.phases:
        lines["Merges checked"] = f"{report.merges:,}"
        lines["Iterations"] = f"{report.accepted:,} accepted, {report.discarded:,} discarded"
    if report.phases:
        lines["Phases checked"] = f"{report.phases:,}"
    lines["Price updates"] = f"{report.updates:,}"
    if report.kills:
        lines["Workers killed"] = f"{report.kills:,}"
    if report.mode == "exhaustive":
        lines["Interleavings"] = f"{report.interleavings:,}"
        lines["Cut short"] = f"{report.cut_short:,} of the solves, for having too many states"
    if report.mode != "real":
        lines["Oldest copy"] = f"{report.oldest_copy:,} merges behind"
    solves = f"{report.solves:,} solve{'s' * (report.solves != 1)}"
    heading = f"Passed: {solves} in {report.mode} mode with seed {report.seed}, in {report.seconds:.1f} s"
    return "\n".join([heading, *(f"  {line}" for line in align(lines.items(), left=[0, 1]))])
