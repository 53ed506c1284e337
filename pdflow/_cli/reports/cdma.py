"""The tables and charts of `pdflow cdma`."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pdflow._checks import read_count
from pdflow._cli.pictures.canvas import BLUE, GREEN, GREY, ORANGE, RED, drawing
from pdflow.kernels.base.jit import Array
from pdflow.problems.cdma._detect import Detection
from pdflow.problems.cdma._networks import edge_counts
from pdflow.problems.cdma._simulate import ErrorRates

_MOST_SYMBOLS_SHOWN = 10
_EDGE_ROWS = 10
_CURVES = {  # field: label, colour, line and marker
    "matched_filter": ("Matched filter", RED, "-^"),
    "decorrelator": ("Decorrelator", ORANGE, "-s"),
    "mmse": ("MMSE", GREEN, "-D"),
    "maximum_likelihood": ("Max. likelihood", BLUE, "-o"),
    "single_user": ("Single user", GREY, "--"),
}


def likelihood(bits: Array, y: Array, correlation: Array, amplitude: Any) -> Any:
    """The paper's Ω(b), summed over the symbols; None if no float holds it."""
    with np.errstate(all="ignore"):
        sent = bits * np.asarray(amplitude, float)
        total = float(np.vdot(sent, 2 * y.astype(float) - sent @ correlation.astype(float)))
    return total if math.isfinite(total) else None


def format_detection(found: Detection, value: float | None) -> str:
    symbols, users = found.bits.shape
    lines = [f"Users: {users:,}", f"Symbols: {symbols:,}, of which {found.proved.sum():,} proved the most likely"]
    lines += [] if value is None else [f"Likelihood metric: {value:.10g}"]
    for bits, proved in zip(found.bits[:_MOST_SYMBOLS_SHOWN], found.proved, strict=False):
        lines.append("  " + "".join(np.where(bits > 0, "+", "-")) + ("" if proved else "  (not proved)"))
    if symbols > _MOST_SYMBOLS_SHOWN:
        lines.append(f"  and {symbols - _MOST_SYMBOLS_SHOWN:,} more; -o FILE writes them all")
    return "\n".join(lines)


def _align(columns: dict[str, Iterable[str]]) -> str:
    cells = [[header, *column] for header, column in columns.items()]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    return "\n".join("  ".join(row) for row in zip(*padded, strict=True))


def format_rates(rates: ErrorRates, title: str) -> str:
    columns: dict[str, Iterable[str]] = {"Eb/N0": [f"{snr:g} dB" for snr in rates.snr]}
    columns |= {label: [f"{rate:.2e}" for rate in getattr(rates, name)] for name, (label, *_) in _CURVES.items()}
    if rates.unproved.any():
        columns["Unproved symbols"] = [f"{count:,}" for count in rates.unproved]
    return f"{title}\n{_align(columns)}"


def draw_rates(rates: ErrorRates, title: str, path: str) -> None:
    order = np.argsort(rates.snr)
    with drawing(path, title, (7, 5)) as figure:
        axes = figure.subplots()
        axes.set(yscale="log", ylim=(0.5 / rates.bits, 1), xlabel="Eb/N0 (dB)", ylabel="Bit error rate")
        for name, (label, colour, style) in _CURVES.items():
            rate = getattr(rates, name)[order]  # a count of 0 has no place on a log scale
            axes.plot(rates.snr[order], np.where(rate > 0, rate, np.nan), style, color=colour, label=label, mfc="none")
        axes.grid(alpha=0.3)
        has_gaps = not all(getattr(rates, name).all() for name in _CURVES)
        axes.legend(loc="best", title="No point: no errors seen" if has_gaps else None)


def edge_table(users: int) -> dict[str, Sequence[int]]:
    """The two networks' sizes, in even steps up to `users`."""
    users = read_count(users, "users", most=10**6)
    step = math.ceil(users / _EDGE_ROWS)
    counts = [*range(step, users, step), users]
    halved, conventional = zip(*map(edge_counts, counts), strict=True)
    return {"users": counts, "network_a": halved, "network_c": conventional}


def format_edges(table: dict[str, Sequence[int]]) -> str:
    headers = "Users", "Network-A", "Network-C"
    columns = {header: [f"{n:,}" for n in column] for header, column in zip(headers, table.values(), strict=True)}
    saved = (f"{1 - a / c:.1%}" for a, c in zip(table["network_a"], table["network_c"], strict=True))
    return _align({**columns, "Saved": saved})


def draw_edges(table: dict[str, Sequence[int]], path: str) -> None:
    with drawing(path, "Edges in the detector's network", (6, 4.5)) as figure:
        axes = figure.subplots()
        axes.plot(table["users"], table["network_c"], "-s", color=RED, label="Network-C")
        axes.plot(table["users"], table["network_a"], "-o", color=BLUE, label="Network-A")
        axes.set(xlabel="Users", ylabel="Edges", xlim=0, ylim=0)
        axes.grid(alpha=0.3)
        axes.legend()
