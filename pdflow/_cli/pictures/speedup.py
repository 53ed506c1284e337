"""A speed-up report as a chart: the speed-up by worker count, beside where the time went."""

from typing import Any

from pdflow._cli.reports.speedup import describe_machine, time_unit
from pdflow._pictures.canvas import BLUE, GREEN, ORANGE, PINK, RED, SKY, drawing
from pdflow._speedup.timing import Report

_LINES = {  # colour and marker
    "spd": (RED, "s"),
    "aspd1": (BLUE, "o"),
    "aspd2": (GREEN, "^"),
    "parallel-scaling": (ORANGE, "D"),
    "auto": (PINK, "v"),
}
_FILLS = {"searching": "#44546A", "copying": SKY, "merging": PINK, "waiting": ORANGE, "other": "#CCCCCC"}


def draw(report: Report, title: str, path: str) -> None:
    title += f"\n{describe_machine(report)}"
    with drawing(path, title, (11, max(4.6, 2 + 0.22 * len(report.baselines + report.rows)))) as figure:
        for axes, panel in zip(figure.subplots(1, 2), (_draw_speedups, _draw_phases), strict=True):
            panel(axes, report)
            axes.spines[["top", "right"]].set_visible(False)
            axes.legend(
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                ncols=5 if panel is _draw_phases else 3,
                frameon=False,
                fontsize=9,
                columnspacing=1,
            )


def _draw_speedups(axes: Any, report: Report) -> None:
    counts = report.counts
    axes.axhline(1, color="grey", linestyle="--", linewidth=1, label="serial")
    for method in filter(_LINES.__contains__, report.methods):  # a serial method is the line at 1
        rows = [row for row in report.rows if row.method == method]
        spread = [row.speedup * row.deviation / row.mean for row in rows]
        colour, marker = _LINES[method]
        speedups = [row.speedup for row in rows]
        axes.errorbar(
            [row.workers for row in rows],
            speedups,
            spread,
            color=colour,
            marker=marker,
            capsize=3,
            label=method.upper(),
        )
    axes.set_xscale("log", base=2)
    axes.set_xticks(counts, [str(count) for count in counts])
    axes.minorticks_off()
    left, right = counts[0] / 1.15, counts[-1] * 1.15
    if crowded := counts[-1] > report.cores and not report.simulated:
        edge = max(left, min(report.cores * 1.15, report.cores + 0.5))
        axes.axvspan(edge, right, color="#F0F0F0", zorder=0)
    workers, speedup = ("Simulated workers", "Simulated speed-up") if report.simulated else ("Workers", "Speed-up")
    axes.set(xlim=(left, right), ylim=(0, None), xlabel=workers + (" (shaded: more than cores)" if crowded else ""))
    axes.set_ylabel(f"{speedup} ± standard deviation, {report.runs} runs")


def _draw_phases(axes: Any, report: Report) -> None:
    unit, scale = time_unit(report)
    rows = (*report.baselines, *report.rows)
    labels = [row.method.upper() + f" × {row.workers}" * (row.method in _LINES) for row in rows]
    starts = [0.0] * len(rows)
    for phase, colour in _FILLS.items():
        lengths = [100 * row.shares[phase] for row in rows]
        bars = axes.barh(labels, lengths, left=starts, color=colour, label=phase)
        starts = [start + length for start, length in zip(starts, lengths, strict=True)]
    axes.bar_label(bars, [f"{row.mean * scale:.1f} {unit}" for row in rows], padding=4, fontsize=9)
    axes.invert_yaxis()
    whose = "simulated workers'" if report.simulated else "workers'"
    axes.set(xlim=(0, 118), xticks=range(0, 101, 20), xlabel=f"Share of the {whose} time (%), and the mean time")
