"""One side of `against`: a process that imports the pdflow of one tree, and times one row after another.

Nothing here imports pdflow until `enter` has put the tree first on the path.
"""

import contextlib
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench.harness import Timed, Timing, check, repeat, run_python

_resources = contextlib.ExitStack()  # of the present row
_rounds: dict[str, Callable[[], Timing]] = {}  # the present row, and the function that times a round of it


def enter(tree: Path) -> None:
    """Have this process, and any that it starts, import pdflow from `tree`."""
    os.chdir(tree)
    sys.path.insert(0, str(tree))
    os.environ["PYTHONPATH"] = str(tree)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or only a tree that had been used before would have bytecode


def check_new_process(tree: Path) -> None:
    _check_inside(tree, "pdflow in a new process", run_python("-c", "import pdflow; print(pdflow.__file__)").strip())


def _check_inside(tree: Path, name: str, file: str) -> None:
    source = Path(file).resolve()
    check(source.is_relative_to(tree), f"{name} was imported from {source}, which is outside {tree}")


def begin_row(name: str, quick: bool) -> None:
    from bench.against_rows import ROWS, Setting

    row = ROWS[name]
    _rounds[name] = partial(repeat, row.prepare(Setting(quick, _resources)), 1 if quick else row.calls)


def time_round(name: str) -> Timed:
    timing = _rounds[name]()
    return Timed(timing.median, timing.result)


def end_row(tree: Path) -> None:
    """Free the row's input. Check every module, since an editable install can supply those that a tree lacks."""
    _rounds.clear()
    _resources.close()
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "pdflow" and (file := getattr(module, "__file__", None)):
            _check_inside(tree, name, file)
