"""The benchmarks write the performance page, and the README's headlines follow from it."""

import importlib
from functools import partial
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "performance.md"


@pytest.fixture
def regions(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return importlib.import_module("bench.regions")


def test_a_region_is_rewritten_alone_and_read_back(regions, tmp_path):
    other = "<!-- bench b: mesh -->\nkept\n<!-- /bench -->\n"
    (page := tmp_path / "page.md").write_text(f"Prose.\n<!-- bench a: core tiny -->\nold\n<!-- /bench -->\n{other}")
    regions.rewrite(page, "a", "| Case | Time |\n|---|--:|\n| one | 1.5 s |\n| two |  |\n| Geometric mean | 9 |")
    assert regions.commands(page) == {"a": "core tiny", "b": "mesh"}
    assert regions.column(regions.first_table(page, "a"), "Time") == {"one": 1.5}
    assert page.read_text().startswith("Prose.") and page.read_text().endswith(other) and "old" not in page.read_text()


def test_the_headlines_are_those_of_the_page(regions):
    headlines = importlib.import_module("bench.headlines").headlines(partial(regions.first_table, PAGE))
    assert headlines in (ROOT / "README.md").read_text()
