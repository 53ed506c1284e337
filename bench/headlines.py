"""The README's headline figures, worked out from the tables of the performance page."""

import textwrap
from collections.abc import Mapping

from bench.harness import geometric_mean
from bench.regions import Rows, Tables, column

_WIDTH = 120


def _spread(ratios: Mapping[str, float], cases: str) -> str:
    worst = min(ratios, key=ratios.__getitem__)
    mean = geometric_mean(ratios.values())
    return f"{_times(mean)} on {len(ratios)} {cases} (worst {_times(ratios[worst])}, {worst})"


def _times(ratio: float) -> str:
    return f"{ratio:.2f}x" if ratio < 1.5 else f"{ratio:.1f}x"


def _leads(rows: Rows, peers: list[str]) -> dict[str, float]:
    """Over the fastest of those that ran."""
    theirs = [column(rows, peer) for peer in peers]
    return {
        name: min(each[name] for each in theirs if name in each) / own for name, own in column(rows, "pdflow").items()
    }


def headlines(tables: Tables) -> str:
    tuned, unseen, further = (column(tables(name), "Lead") for name in ("tuned", "held-out", "further"))
    hardest = min(further, key=further.__getitem__)
    cuts = _leads(tables("max-flow"), ["OR-Tools", "SciPy", "PyMaxflow", "PyMaxflow, paired"])
    matchings = column(tables("matching"), "Peer / pdflow")
    assignments = {name: lead for name, lead in matchings.items() if not name.startswith("transport")}
    large, smaller = (column(tables(name), "Speed-up") for name in ("cores", "smaller"))
    bullets = [
        f"**Against the fastest of LEMON and OR-Tools**, on one core: {_spread(tuned, 'realistic networks')}, and "
        f"{_spread(unseen, 'that pdflow was never tuned on')}. The worst of {len(further)} further kinds is "
        f"{_times(further[hardest])}, {hardest}.",
        f"**Maximum flow**, against the fastest of OR-Tools, SciPy and PyMaxflow: {_spread(cuts, 'networks')}.",
        f"**Assignment**, against SciPy: {_spread(assignments, 'cases')}.",
        f"**A second core**, with the default method: {_spread(large, 'large networks')}. "
        f"It is {_spread(smaller, 'smaller ones')}.",
        f"**Two asynchronous workers** (`aspd2`), against the serial primal-dual method: "
        f"{_spread(column(tables('primal-dual'), 'aspd2'), 'networks')}.",
    ]
    opening = "How many times as fast pdflow is on a two-core machine, as geometric means, with the worst cases:"
    return "\n".join([opening, "", *(textwrap.fill(f"- {each}", _WIDTH, subsequent_indent="  ") for each in bullets)])
