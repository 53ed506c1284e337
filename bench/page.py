"""Rewrite docs/performance.md: run the benchmark of each section, and put what it prints on the page.

The page lists the benchmarks itself, in comments such as `<!-- bench tuned: workloads --rounds 2 -->`. Each runs in a
process of its own, and the page is saved after each. The README's headlines and the charts are then made from the
page's tables. The whole page takes about 40 minutes, and needs an idle machine.
"""

import subprocess
import sys
from argparse import ArgumentParser, Namespace
from functools import partial

import psutil

from bench import regions
from bench.harness import CHECKOUT, check, run_python, time_once
from bench.headlines import headlines
from bench.options import add_names
from pdflow.sched.host import usable_cores

QUICK: dict[str, object] = {}
PAGE, README = CHECKOUT / "docs" / "performance.md", CHECKOUT / "README.md"
_MOST_STOLEN = 0.02  # of the cores' time, without a remark


def _stolen_seconds() -> float:
    """How long a virtual machine's cores have waited for their host."""
    return getattr(psutil.cpu_times(), "steal", 0)


def write_section(name: str, command: str, quick: bool) -> bool:
    """Returns whether the benchmark succeeded. The times of a quick run mean nothing, so they are not saved."""
    stolen = _stolen_seconds()
    try:
        seconds, printed = time_once(partial(run_python, "-m", "bench", *command.split(), *["--quick"] * quick))
    except subprocess.CalledProcessError:
        return False
    if (share := (_stolen_seconds() - stolen) / (seconds * usable_cores())) > _MOST_STOLEN:
        printed += f"\nThe host was busy, and withheld {share:.0%} of the cores' time during this run."
    if not quick:
        regions.rewrite(PAGE, name, f"`python -m bench {command}`\n\n{printed.strip()}")
    print(f"{name}: {seconds:.0f} s", file=sys.stderr)
    return True


def summarise() -> None:
    from bench import charts

    tables = partial(regions.first_table, PAGE)
    regions.rewrite(README, "headlines", headlines(tables))
    charts.draw_leads(tables, PAGE.with_name("peers.png"))
    charts.draw_speedups(tables, PAGE.with_name("speedup.png"))


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, regions.commands(PAGE))


def run(options: Namespace) -> None:
    commands = regions.commands(PAGE)
    failed = [name for name in options.names if not write_section(name, commands[name], options.quick)]
    check(not failed, f"these sections failed, and keep their old figures: {', '.join(failed)}")
    if not options.quick:
        summarise()
