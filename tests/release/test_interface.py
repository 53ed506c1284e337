"""A program written against a release keeps working. The interface may grow, but may lose nothing."""

import dataclasses
import json
import re
from pathlib import Path

import pytest
import typer
from release.interface import breaks, describe, describe_commands, describe_objects
from typer import Argument, Option

import pdflow

SNAPSHOTS = sorted(Path(__file__).parent.glob("stored/*/interface.json"))
# Defaults that now give what they gave, and more. `test_speedup_as_json` holds the released rows to their places.
EXTENDED = {"pdflow speedup --methods: `default` was 'spd,aspd1,aspd2', and is None"}
NETWORK = pdflow.Network([0], [1], [1], [1, -1])


def test_every_release_is_still_served():
    assert SNAPSHOTS
    for snapshot in SNAPSHOTS:
        assert set(breaks(json.loads(snapshot.read_text()), describe())) <= EXTENDED, snapshot.parent.name


@pytest.mark.parametrize(
    ("call", "choices"),
    [
        (lambda word: pdflow.solve(NETWORK, word), "auto pd simplex scaling spd aspd1 aspd2"),
        (lambda word: pdflow.solve_with_limits(NETWORK, word), "auto supply demand both"),
        (lambda word: pdflow.write_solution(NETWORK, pdflow.Solution(1, [1], [1, 0]), "-", word), "csv json dimacs"),
        (lambda word: pdflow.stress(word), "real deterministic exhaustive"),
        (lambda word: pdflow.stress(method=word), "spd aspd1 aspd2"),
        (lambda word: pdflow.stress(fault=word), "skip-check overwrite-prices as-printed"),
        (
            lambda word: pdflow.route_mesh([(0, 0), (1, 0)], [(0, 1)], 1, [1, 0], 1, 1, word),
            "mlu mlu-a mlu-pc mlu-apc sp",
        ),
        (
            pdflow.generate,
            "netgen road image assignment transport ng31-sized ng35-sized sparse-16k sparse-64k light-64k dense-4k "
            "road-400 image-192 assign-30k transport-1000",
        ),
    ],
    ids=["method", "limits", "format", "stress-mode", "stress-method", "stress-fault", "scheme", "generate"],
)
def test_the_released_choices_are_still_offered(call, choices):
    """The commands declare no choices: they pass the word on, and the function's refusal lists what it takes."""
    with pytest.raises(pdflow.InputError) as caught:
        call("unknown")
    assert set(choices.split()) <= set(re.findall(r"[\w-]+", str(caught.value)))


def compare(old, new):
    return breaks(describe_objects({"it": old}), describe_objects({"it": new}))


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        (lambda a, b=1, d=0, *, e=0, c=2, **more: 0, True),
        (lambda a=0, b=1, c=2, **more: 0, True),
        (lambda a, *, c=2, **more: 0, False),
        (lambda x, b=1, *, c=2, **more: 0, False),
        (lambda b=1, a=0, *, c=2, **more: 0, False),
        (lambda a, d=0, b=1, *, c=2, **more: 0, False),
        (lambda a, b, *, c=2, **more: 0, False),
        (lambda a, b=3, *, c=2, **more: 0, False),
        (lambda a, b=1, *, c=3, **more: 0, False),
        (lambda a, *, b=1, c=2, **more: 0, False),
        (lambda a, /, b=1, *, c=2, **more: 0, False),
        (lambda a, b=1, *, c=2, d, **more: 0, False),
        (lambda a, b=1, *, c=2: 0, False),
    ],
)
def test_changes_to_a_function_are_judged(new, compatible):
    assert (not compare(lambda a, b=1, *, c=2, **more: 0, new)) == compatible


def result(fields=("a", "b"), **members):
    members = {"gap": property(lambda self: 0), "show": lambda self, wide=False: 0} | members
    kept = {name: member for name, member in members.items() if member}
    return dataclasses.make_dataclass("Result", fields, namespace=kept)


def error(base=ValueError, exit_code=2, attribute="nodes"):
    def __init__(self, message):
        setattr(self, attribute, [])

    return type("Failure", (base,), {"exit_code": exit_code, "__init__": __init__})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (result(), result(["a", "b", ("c", int, 0)], more=lambda self: 0), None),
        (result(), result(["b", "a"]), "`fields`"),
        (result(), result(["a", "b", "c"]), "`call`"),
        (result(), result(gap=None), "`has`"),
        (result(), result(gap=lambda self: 0), "`has`"),
        (result(), result(show=None), "it.show is gone"),
        (result(), result(show=lambda self, wide=True: 0), "it.show: `call`"),
        (error(), error(UnicodeError), None),
        (error(), error(Exception), "`is`"),
        (error(), error(exit_code=1), "`exit_code`"),
        (error(), error(attribute="places"), "`has`"),
    ],
)
def test_changes_to_a_class_are_judged(old, new, cause):
    found = compare(old, new)
    assert cause in "\n".join(found) if cause else not found


def commands(name="solve", file=Argument(), output=Option("-", "-o", "--output"), kind=str, more=Option(0)):
    def command(file: str = file, output: kind = output, more: int = more):
        pass

    app = typer.Typer(add_completion=False)
    app.callback()(lambda: None)
    app.command(name)(command)
    return describe_commands(app)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"output": Option("-", "--to", "-o", "--output"), "file": Argument("-")}, None),
        ({"name": "run"}, "pdflow solve is gone"),
        ({"file": Option()}, "argument 1 is gone"),
        ({"output": Option("-", "--output")}, "-o is gone"),
        ({"output": Option("plan", "-o", "--output")}, "`default`"),
        ({"output": Option(..., "-o", "--output")}, "`requires`"),
        ({"output": Option(False, "-o", "--output"), "kind": bool}, "`takes`"),
        ({"more": Option(..., "--new")}, "`requires`"),
    ],
)
def test_changes_to_a_command_are_judged(change, cause):
    found = breaks(commands(), commands(**change))
    assert cause in "\n".join(found) if cause else not found
