"""The examples in the docstrings run, and give what they show."""

import doctest
import importlib
from pathlib import Path

import pytest

import pdflow

HOME = Path(pdflow.__file__).parent
SOURCES = [path for folder in (HOME, HOME / "kernels", HOME / "sched") for path in folder.rglob("*.py")]
MODULES = {
    ".".join(path.relative_to(HOME.parent).with_suffix("").parts) for path in SOURCES if b">>> " in path.read_bytes()
}


@pytest.mark.parametrize("name", sorted(name.removesuffix(".__init__") for name in MODULES))
def test_examples(name):
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed
