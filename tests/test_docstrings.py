"""The examples in the docstrings run and give what they show, and the API reference is complete."""

import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re
import sys
from pathlib import Path

import pytest

import pdflow
import pdflow.problems

HOME = Path(pdflow.__file__).parent
SOURCES = [path for folder in (HOME, HOME / "kernels", HOME / "sched") for path in folder.rglob("*.py")]
MODULES = {
    ".".join(path.relative_to(HOME.parent).with_suffix("").parts) for path in SOURCES if b">>> " in path.read_bytes()
}


@pytest.mark.parametrize("name", sorted(name.removesuffix(".__init__") for name in MODULES))
def test_examples(name):
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed


def public_objects():
    """By the name that the API reference lists. A name that `pdflow` exports is listed only there."""
    problems = (each.name for each in pkgutil.iter_modules(pdflow.problems.__path__) if each.name[0] != "_")
    found = {}
    for module in ("pdflow", "pdflow.compat", *(f"pdflow.problems.{name}" for name in problems)):
        for name in importlib.import_module(module).__all__:
            found.setdefault(getattr(sys.modules[module], name), f"{module}.{name}")
    return {name: each for each, name in found.items() if not inspect.ismodule(each)}


PUBLIC = public_objects()
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)} | {
    f"{name}.{method}": function
    for name, each in PUBLIC.items()
    if inspect.isclass(each) and ".compat." not in name  # its methods are OR-Tools' one-line accessors
    for method, function in vars(each).items()
    if inspect.isfunction(function) and not method.startswith("_")
}


def sections(documented):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(documented), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    lines = re.findall(r"^(\S.*?)(?: :.*)?$", section, re.MULTILINE)
    return sorted(name.strip(" *") for line in lines for name in line.split(","))


def test_the_reference_lists_every_public_name():
    page = Path(__file__).parent.parent / "docs" / "api.md"
    assert sorted(re.findall(r"^ +(pdflow\.\S+)$", page.read_text(), re.MULTILINE)) == sorted(PUBLIC)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_parameters_its_result_and_an_example(name):
    found, signature = sections(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    parameters = sorted(each for each in signature.parameters if each != "self")
    assert entries(found.get("Parameters", "")) == parameters
    assert ("Returns" in found) == (signature.return_annotation not in (None, "None"))
    assert ("Raises" in found or not parameters) and ">>> " in found["Examples"]


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if dataclasses.is_dataclass(each)])
def test_a_result_gives_its_fields(name):
    fields = {each.name for each in dataclasses.fields(PUBLIC[name]) if not each.name.startswith("_")}
    assert fields <= set(entries(sections(PUBLIC[name])["Attributes"]))
