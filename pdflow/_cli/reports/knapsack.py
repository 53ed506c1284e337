"""A selection of items, and the tables of Chaillou, Hansen and Mahieu, as text."""

import dataclasses
import math
import textwrap
from typing import Any

import pdflow
from pdflow._arrays import Numbers
from pdflow._cli.experiments.knapsack import Row, Spread
from pdflow._text import align, escape, show

_MOST_LISTED = 200  # items in the summary
_LINE_WIDTH = 100


def result_fields(best: "pdflow.Selection", weight: Numbers, budget: float, names: list[Any] | None) -> dict[str, Any]:
    """The result for one budget, as `--json` gives it."""
    chosen = best.chosen.nonzero()[0].tolist()
    return {
        "status": best.status,
        "value": best.value,
        "bound": best.bound,
        "gap": best.gap,
        "items": weight.size,
        "budget": budget,
        "weight": weight[best.chosen].sum().item(),
        "chosen": chosen,
        **({} if names is None else {"names": [names[item] for item in chosen]}),
        "stats": dataclasses.asdict(best.stats),
    }


def choice_columns(best: "pdflow.Selection", weight: Numbers, names: list[Any] | None) -> dict[str, Any]:
    chosen = ["yes" if each else "no" for each in best.chosen]
    return {"item": range(weight.size) if names is None else names, "weight": weight, "chosen": chosen}


def format_result(result: dict[str, Any]) -> str:
    chosen, stats = result["chosen"], result["stats"]
    verdict = f"optimal: profit {show(result['value'])}"
    if result["status"] != "optimal":
        verdict = (
            f"{result['status'].replace('_', ' ')}: profit {show(result['value'])}, not proved optimal; "
            f"at most {show(result['bound'])} is possible (gap {100 * result['gap']:.3g}%)"
        )
    label, gap = ("chosen", ", ") if "names" in result else ("chosen, counting from 0", " ")
    listed = escape(gap.join(map(str, result.get("names", chosen)[:_MOST_LISTED])))
    listed += " ... (--json lists all)" * (len(chosen) > _MOST_LISTED)
    lines = (
        verdict,
        f"{len(chosen):,} of {result['items']:,} items, "
        f"weight {show(result['weight'])} of {'unlimited' if result['budget'] == math.inf else show(result['budget'])}",
        textwrap.fill(f"{label}: {listed or 'none'}", _LINE_WIDTH, subsequent_indent="  "),
        f"{stats['seconds']:.3f} s, {stats['fixed']:,} items fixed before the search, {stats['nodes']:,} nodes",
    )
    return "\n".join(lines)


def format_tables(effort: list[Row], closeness: list[Row]) -> str:
    lines = [
        "Table 1. Algorithm 3: mean (standard deviation)",
        *_table(effort, places=0),
        "",
        "Table 2. Algorithms 1 (UB) and 2 (LB), in % of the optimum",
        *_table(closeness, places=3),
    ]
    return "\n".join(lines)


def _table(rows: list[Row], places: int) -> list[str]:
    def text(cell: Any) -> str:
        return f"{cell.mean:.{places}f} ({cell.deviation:.{places}f})" if isinstance(cell, Spread) else f"{cell:.4g}"

    return align([list(rows[0]), *([text(cell) for cell in row.values()] for row in rows)])
