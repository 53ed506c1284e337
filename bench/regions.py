"""The parts of a Markdown page that benchmarks write: from `<!-- bench NAME: COMMAND -->` to `<!-- /bench -->`."""

import re
from collections.abc import Callable
from pathlib import Path

Rows = dict[str, dict[str, str]]  # by the first cell, and then by the header
Tables = Callable[[str], Rows]  # by the name of a region

MEANS = "Geometric mean"  # the first cell of a table's row of means
_REGION = re.compile(r"<!-- bench (?P<name>[\w-]+)(?:: (?P<command>.*?))? -->\n(?P<text>.*?)<!-- /bench -->", re.DOTALL)


def commands(page: Path) -> dict[str, str]:
    return {region["name"]: region["command"] for region in _REGION.finditer(page.read_text(encoding="utf-8"))}


def rewrite(page: Path, name: str, text: str) -> None:
    region = _find(page, name)
    before, after = region.string[: region.start("text")], region.string[region.end("text") :]
    page.write_text(f"{before}\n{text}\n\n{after}", encoding="utf-8")


def first_table(page: Path, name: str) -> Rows:
    table = re.search(r"(^\|.*\n)+", _find(page, name)["text"], re.MULTILINE)
    if table is None:
        raise SystemExit(f"the section {name} of {page.name} has no table yet")
    heads, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table[0].splitlines())
    return {row[0]: dict(zip(heads, row, strict=True)) for row in rows}


def column(rows: Rows, header: str) -> dict[str, float]:
    """The numbers of a column, by row, without their units. Empty cells and the row of means are left out."""
    cells = {name: row[header] for name, row in rows.items() if name != MEANS}
    return {name: float(cell.rstrip(" sx")) for name, cell in cells.items() if cell}


def _find(page: Path, name: str) -> re.Match[str]:
    return next(region for region in _REGION.finditer(page.read_text(encoding="utf-8")) if region["name"] == name)
