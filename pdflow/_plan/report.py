"""A plan in words, and the top of each of its tables."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pdflow._scale import total
from pdflow._text import align, and_more, list_some, show

Tables = Mapping[str, Mapping[str, list[Any]]]
Row = dict[str, Any]

_MOST_LISTED = 20  # rows of each table
_DIGITS = 10


def headline(status: str, value: float, shortfall: float) -> str:
    if status == "optimal":
        return f"The best plan costs {_show(value)}" + f", and leaves {_show(shortfall)} unmet" * bool(shortfall)
    return f"Demand can't be met: the best plan is short by {_show(shortfall)}, and costs {_show(value)}"


def describe(status: str, value: float, costs: Mapping[str, float], tables: Tables) -> str:
    sites, links, shortages = tables["sites"], tables["links"], tables["shortages"]
    parts = [f"{part} {_show(cost)}" for part, cost in costs.items() if cost]
    supply = "unlimited" if None in sites["supply"] else _sum(sites["supply"])
    lines = [
        headline(status, value, _total(shortages["short"])) + (f" ({', '.join(parts)})." if len(parts) > 1 else "."),
        f"It delivers {_sum(sites['delivered'])} of a demand of {_sum(sites['demand'])}, from a supply of {supply}.",
    ]
    lines += _section("Who goes short", shortages, ["Site", "Demand", "Short", "Penalty"], _shortage)
    if cut_off := list(itertools.compress(shortages["site"], shortages["cut_off"])):
        lines += ["", f"No links lead from any supply to {list_some(cut_off, str, _MOST_LISTED)}."]
    blamed = [at for at, is_blamed in enumerate(tables["bottlenecks"]["to_blame"]) if is_blamed]
    heads = ["Limit", "Amount", "Meets more", "Changes the cost by"]
    lines += _section("To blame, and what one more unit there would do", tables["bottlenecks"], heads, _blame, blamed)
    used = [at for at, flow in enumerate(links["flow"]) if flow]
    lines += _section("What moves", links, ["From", "To", "Flow", "Unit cost", "Cost", "Capacity"], _link, used, 2)
    routes = tables["routes"]
    if any(len(path) > 2 for path in routes["path"]):  # or else they are the links
        largest = sorted(range(len(routes["path"])), key=lambda at: -routes["amount"][at])
        lines += _section("Routes", routes, ["Path", "Amount", "Unit cost", "Cost"], _route, largest)
    others = range(len(blamed), len(tables["bottlenecks"]["kind"]))
    lines += _section("What is full", tables["bottlenecks"], ["Limit", "Amount", "One more saves"], _full, others)
    return "\n".join(lines)


def _section(
    title: str,
    table: Mapping[str, list[Any]],
    heads: list[str],
    cells: Callable[[Row], list[str]],
    rows: Sequence[int] | None = None,
    names: int = 1,
) -> list[str]:
    """Its first columns are so many `names`. A column that is empty in every row is left out."""
    rows = range(len(next(iter(table.values())))) if rows is None else rows
    listed = [cells({header: column[row] for header, column in table.items()}) for row in rows[:_MOST_LISTED]]
    columns = [column for column in zip(heads, *listed, strict=True) if any(column[1:])]
    lines = align(zip(*columns, strict=True), left=range(names))
    lines += [and_more(len(rows) - _MOST_LISTED)] * (len(rows) > _MOST_LISTED)
    return ["", f"{title}:", *(f"  {line}" for line in lines)] if rows else []


def _shortage(row: Row) -> list[str]:
    return [str(row["site"]), *(_show(row[each]) for each in ("demand", "short", "penalty"))]


def _link(row: Row) -> list[str]:
    figures = (_show(row[each]) for each in ("flow", "unit_cost", "cost"))
    return [str(row["from"]), str(row["to"]), *figures, "full" if row["full"] else _show(row["capacity"])]


def _route(row: Row) -> list[str]:
    return [" > ".join(map(str, row["path"])), *(_show(row[each]) for each in ("amount", "unit_cost", "cost"))]


def _full(row: Row) -> list[str]:
    wording = {"link": "{} -> {}", "minimum": "the minimum on {} -> {}", "site": "through {}", "supply": "supply at {}"}
    return [wording[row["kind"]].format(row["site"], row["to"]), _show(row["limit"]), _show(row["saving"])]


def _blame(row: Row) -> list[str]:
    if row["saving"] is None or row["kind"] == "minimum":
        return [*_full(row)[:2], "", ""]
    return [*_full(row)[:2], _show(row["relief"]), "+" * (row["saving"] < 0) + _show(0 - row["saving"])]


def _show(number: float | None) -> str:
    return "" if number is None else show(number, _DIGITS if abs(number) < 10**6 else _DIGITS + 4)


def _total(numbers: list[Any]) -> Any:
    return total(np.array(numbers)) if numbers else 0


def _sum(numbers: list[Any]) -> str:
    return _show(_total(numbers))
