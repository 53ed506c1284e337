"""Compare `pdflow speedup --simulate` with the measurement that it predicts.

The command does the timing, and verifies every solution. Give it no more workers than the machine has idle cores.
"""

import json
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import pdflow
from bench.harness import Table, run_python
from bench.instances.named import NAMES, SMALL, named
from bench.options import add_names, add_rounds, positive

QUICK = {"names": ["ng35-sized"], "rounds": 2}
ROUNDS_IF_SMALL = 41  # solves of milliseconds are noisy, and cheap to repeat

Row = dict[str, Any]


def speedup_rows(network: pdflow.Network, *flags: str) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        pdflow.write(network, path := Path(folder, "problem.min"))
        return json.loads(run_python("-m", "pdflow", "speedup", path, "--json", *flags))["rows"]


def discarded(row: Row) -> str:
    return f"{row['discarded'] / (row['accepted'] + row['discarded']):.0%}"


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, NAMES, ["ng35-sized", "assign-30k"])
    parser.add_argument("--workers", type=positive, default=2, help="default: %(default)s")
    add_rounds(parser, 3)


def run(options: Namespace) -> None:
    heads = "Measured speed-up", "Simulated", "Error", "Measured discards", "Simulated"
    table = Table("Instance", "Method", *heads, left=(0, 1))
    for name in options.names:
        network = named(name, quick=options.quick)
        rounds = ROUNDS_IF_SMALL if name in SMALL and not options.quick else options.rounds
        flags = "--methods=spd,aspd1,aspd2", f"--workers={options.workers}", f"--runs={rounds}"
        pairs = zip(speedup_rows(network, *flags), speedup_rows(network, *flags, "--simulate"), strict=True)
        for real, simulated in pairs:
            measured, predicted = real["speedup"], simulated["speedup"]
            speedups = f"{measured:.2f}", f"{predicted:.2f}", f"{predicted / measured - 1:+.0%}"
            table.add(name, f"`{real['method']}`", *speedups, discarded(real), discarded(simulated))
