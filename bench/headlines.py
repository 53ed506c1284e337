"""The README's headline figures, worked out from the tables of the performance page."""

import textwrap
from collections.abc import Mapping

from bench.harness import geometric_mean
from bench.regions import MEANS, Rows, Tables, column

_WIDTH = 120


def _spread(ratios: Mapping[str, float], cases: str, mean: float | None = None) -> str:
    worst = min(ratios, key=ratios.__getitem__)
    mean = mean or geometric_mean(ratios.values())
    return f"{_times(mean)} on {len(ratios)} {cases} (worst {_times(ratios[worst])}, {worst})"


def _as_tabled(rows: Rows, header: str, cases: str) -> str:
    """With the table's own mean: one taken of its rounded cells could differ in the last digit."""
    return _spread(column(rows, header), cases, float(rows[MEANS][header]))


def _times(ratio: float) -> str:
    return f"{ratio:.2f}x" if ratio < 1.5 else f"{ratio:.1f}x"


def _leads(rows: Rows, peers: list[str]) -> dict[str, float]:
    """Over the fastest of those that ran."""
    theirs = [column(rows, peer) for peer in peers]
    return {
        name: min(each[name] for each in theirs if name in each) / own for name, own in column(rows, "pdflow").items()
    }


def headlines(tables: Tables) -> str:
    tuned = _as_tabled(tables("tuned"), "Lead", "realistic networks")
    unseen = _as_tabled(tables("held-out"), "Lead", "that pdflow was never tuned on")
    further = column(tables("further"), "Lead")
    hardest = min(further, key=further.__getitem__)
    cuts = _leads(tables("max-flow"), ["OR-Tools", "SciPy", "PyMaxflow", "PyMaxflow, paired"])
    matchings = column(tables("matching"), "Peer / pdflow")
    assignments = {name: lead for name, lead in matchings.items() if not name.startswith("transport")}
    large = _as_tabled(tables("cores"), "Speed-up", "large networks")
    smaller = _as_tabled(tables("smaller"), "Speed-up", "smaller ones")
    asynchronous = _as_tabled(tables("primal-dual"), "aspd2", "networks")
    bullets = [
        f"**Against the fastest of LEMON and OR-Tools**, on one core: {tuned}, and {unseen}. "
        f"The worst of {len(further)} further kinds is {_times(further[hardest])}, {hardest}.",
        f"**Maximum flow**, against the fastest of OR-Tools, SciPy and PyMaxflow: {_spread(cuts, 'networks')}.",
        f"**Assignment**, against SciPy: {_spread(assignments, 'cases')}.",
        f"**A second core**, with the default method: {large}, and {smaller}.",
        f"**Two asynchronous workers** (`aspd2`), against the serial primal-dual method: {asynchronous}.",
    ]
    opening = "How many times as fast pdflow is on a two-core machine, as geometric means, with the worst cases:"
    return "\n".join([opening, "", *(textwrap.fill(f"- {each}", _WIDTH, subsequent_indent="  ") for each in bullets)])
