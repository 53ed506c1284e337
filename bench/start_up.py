"""Time whole commands, from start to exit, before and after the kernels are compiled. Each runs once."""

import os
import tempfile
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from unittest import mock

from bench.harness import CHECKOUT, Table, run_python, time_once

QUICK: dict[str, object] = {}
SOLVE = "solve", str(CHECKOUT / "examples" / "depots.min")
STEPS = {"A first small solve": SOLVE, "`pdflow compile`": ("compile",), "The same solve again": SOLVE}


def add_options(parser: ArgumentParser) -> None:
    """It has none."""


def run(options: Namespace) -> None:
    table = Table("Step, from an empty cache", "Seconds", "Cache (MB)")
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        for step, arguments in STEPS.items():
            if not (options.quick and "compile" in arguments):
                seconds, _ = time_once(partial(run_python, "-m", "pdflow", *arguments))
                size = sum(file.stat().st_size for file in Path(cache).rglob("*") if file.is_file())
                table.add(step, f"{seconds:.1f}", f"{size / 1e6:.0f}")
