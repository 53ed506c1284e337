"""What `pdflow cdma --plot` draws: the bit error rates, or the sizes of the two cut networks."""

from collections.abc import Sequence

import numpy as np

from pdflow._cli.reports.cdma import DETECTORS
from pdflow._pictures.canvas import BLUE, GREEN, GREY, ORANGE, RED, drawing
from pdflow.problems.cdma._simulate import ErrorRates

_COLOURS = {
    "matched_filter": RED,
    "decorrelator": ORANGE,
    "mmse": GREEN,
    "maximum_likelihood": BLUE,
    "single_user": GREY,
}
_LINES = {"matched_filter": "-^", "decorrelator": "-s", "mmse": "-D", "maximum_likelihood": "-o", "single_user": "--"}


def draw_rates(rates: ErrorRates, title: str, path: str) -> None:
    order = np.argsort(rates.snr)
    with drawing(path, title, (7, 5)) as figure:
        axes = figure.subplots()
        axes.set(yscale="log", ylim=(0.5 / rates.bits, 1), xlabel="Eb/N0 (dB)", ylabel="Bit error rate")
        for name, label in DETECTORS.items():
            rate = getattr(rates, name)[order]
            shown = np.where(rate > 0, rate, np.nan)  # a log scale can't show 0
            axes.plot(rates.snr[order], shown, _LINES[name], color=_COLOURS[name], label=label, mfc="none")
        axes.grid(alpha=0.3)
        has_gaps = not all(getattr(rates, name).all() for name in DETECTORS)
        axes.legend(loc="best", title="No point: no errors seen" if has_gaps else None)


def draw_edges(table: dict[str, Sequence[int]], path: str) -> None:
    with drawing(path, "Edges in the detector's network", (6, 4.5)) as figure:
        axes = figure.subplots()
        axes.plot(table["users"], table["network_c"], "-s", color=RED, label="Network-C")
        axes.plot(table["users"], table["network_a"], "-o", color=BLUE, label="Network-A")
        axes.set(xlabel="Users", ylabel="Edges", xlim=0, ylim=0)
        axes.grid(alpha=0.3)
        axes.legend()
