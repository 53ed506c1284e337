"""The manual's two charts, drawn from the tables of the performance page."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.methods import PARALLEL
from bench.regions import Tables, column


def draw_leads(tables: Tables, path: Path) -> None:
    figure = Figure((7, 3.6), layout="constrained")
    _bars(axes := figure.subplots(), {"": column(tables("named"), "Lead, one core")})
    axes.set_xlabel("The fastest peer's time over pdflow's on one core (above 1, pdflow is faster)")
    figure.savefig(path)


def draw_speedups(tables: Tables, path: Path) -> None:
    figure = Figure((9.5, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    _bars(left, {"auto": column(tables("cores"), "Speed-up")}, first_colour=len(PARALLEL) + 1)
    _bars(right, {method: column(tables("primal-dual"), method) for method in PARALLEL})
    left.set(title="The default method", xlabel="Speed-up on all cores, over one")
    right.set(title="The primal-dual methods", xlabel="Speed-up on all cores, over the serial method")
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(path)


def _bars(axes: Axes, series: dict[str, dict[str, float]], first_colour: int = 0) -> None:
    """A group of bars for each network, and a line at 1."""
    height = 0.8 / len(series)
    for place, (label, ratios) in enumerate(series.items()):
        middles = np.arange(len(ratios)) + (place + 0.5) * height - 0.4
        bars = axes.barh(middles, list(ratios.values()), height, label=label, color=f"C{first_colour + place}")
        axes.bar_label(bars, fmt="%.2fx", padding=2, fontsize=8, bbox={"color": "white", "pad": 0})
    axes.set_yticks(range(len(ratios)), list(ratios))
    axes.axvline(1, color="black", linewidth=1, zorder=1.5)
    axes.invert_yaxis()
    axes.margins(x=0.15)
