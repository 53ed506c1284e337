"""Describe this machine, and give the versions of the libraries that the benchmarks time."""

import platform
from argparse import ArgumentParser, Namespace
from importlib.metadata import version

from pdflow._speedup.timing import processor_name
from pdflow.sched.host import usable_cores

QUICK: dict[str, object] = {}
LIBRARIES = ("numba", "numpy", "scipy", "pylmcf", "ortools", "pot", "pymaxflow", "networkx", "pandas")


def add_options(parser: ArgumentParser) -> None:
    """It has none."""


def run(options: Namespace) -> None:
    print(f"{usable_cores()} cores of {processor_name()}; {platform.system()}; Python {platform.python_version()}.")
    print(", ".join(f"{name} {version(name)}" for name in LIBRARIES) + ".")
