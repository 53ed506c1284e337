"""Detected bits, bit error rates and the sizes of the cut networks, as text."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from pdflow._arrays import Numbers
from pdflow._text import align, and_more, show
from pdflow.problems.cdma._detect import Detection
from pdflow.problems.cdma._simulate import ErrorRates

_MOST_SYMBOLS_SHOWN = 10
DETECTORS = {  # the fields of `ErrorRates`, and their labels
    "matched_filter": "Matched filter",
    "decorrelator": "Decorrelator",
    "mmse": "MMSE",
    "maximum_likelihood": "Max. likelihood",
    "single_user": "Single user",
}


def likelihood(bits: Numbers, y: Numbers, correlation: Numbers, amplitude: float | list[float]) -> float | None:
    """The metric Ω(b) of Tan, Motani and Lim, summed over the symbols; None if no float holds it."""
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
        lines.append(f"  {and_more(symbols - _MOST_SYMBOLS_SHOWN)}; -o FILE writes them all")
    return "\n".join(lines)


def _table(columns: dict[str, Iterable[str]]) -> str:
    return "\n".join(align([list(columns), *zip(*columns.values(), strict=True)]))


def format_rates(rates: ErrorRates, title: str) -> str:
    columns: dict[str, Iterable[str]] = {"Eb/N0": [f"{snr:g} dB" for snr in rates.snr]}
    columns |= {label: [f"{rate:.2e}" for rate in getattr(rates, name)] for name, label in DETECTORS.items()}
    if rates.unproved.any():
        columns["Unproved symbols"] = [f"{count:,}" for count in rates.unproved]
    return f"{title}\n{_table(columns)}"


def format_edges(table: dict[str, Sequence[int]]) -> str:
    headers = {"users": "Users", "network_a": "Network-A", "network_c": "Network-C"}
    columns = {header: map(show, table[name]) for name, header in headers.items()}
    saved = (f"{1 - a / c:.1%}" for a, c in zip(table["network_a"], table["network_c"], strict=True))
    return _table({**columns, "Saved": saved})
