"""Time the work around a solve: reading and writing each format, building a network, and verifying.

Each time is the best of the rounds. What is read back must be what was written.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pdflow
from bench.harness import Contender, Table, check, repeat
from bench.instances.families import with_cost
from bench.instances.named import named
from bench.options import add_rounds
from pdflow._formats.tables.writing import write_table

QUICK = {"rounds": 1}


class RoundTrip(NamedTuple):
    """Writing a file, reading it back, and checking what was read."""

    path: Path
    write: Contender
    read: Contender
    check: Callable[[Any], None]

    @property
    def megabytes(self) -> float:
        return self.path.stat().st_size / 1e6


def problem_trip(network: pdflow.Network, path: Path, write: Callable[..., None] = pdflow.write) -> RoundTrip:
    def check_same(again: pdflow.Network) -> None:
        same = np.array_equal(again.cost, network.cost) and np.array_equal(again.capacity, network.capacity)
        check(same, f"{path.name} is read as another network")

    return RoundTrip(path, partial(write, network, path), partial(pdflow.read, path), check_same)


def solution_trip(network: pdflow.Network, solution: pdflow.Solution, path: Path) -> RoundTrip:
    write, read = partial(pdflow.write_solution, network, solution, path), partial(pdflow.read_solution, network, path)
    return RoundTrip(path, write, read, partial(pdflow.verify, network))


def write_arcs(network: pdflow.Network, path: Path) -> None:
    write_table(path, {field: getattr(network, field) for field in ("tail", "head", "cost", "capacity")})


def round_trips(network: pdflow.Network, solution: pdflow.Solution, folder: Path) -> dict[str, RoundTrip]:
    return {
        "DIMACS problem": problem_trip(network, folder / "problem.min"),
        "DIMACS problem, decimal costs": problem_trip(with_cost(network, network.cost / 100), folder / "cents.min"),
        "CSV problem": problem_trip(network, folder / "arcs.csv", write_arcs),
        "DIMACS solution": solution_trip(network, solution, folder / "solution.sol"),
        "CSV solution": solution_trip(network, solution, folder / "solution.csv"),
        "JSON solution": solution_trip(network, solution, folder / "solution.json"),
    }


def steps_in_memory(network: pdflow.Network, solution: pdflow.Solution) -> dict[str, Contender]:
    arrays = network.tail, network.head, network.cost, network.supply, network.capacity, network.lower
    return {"Network": partial(pdflow.Network, *arrays), "verify": partial(pdflow.verify, network, solution)}


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("instance", nargs="?", default="sparse-16k", help="default: %(default)s")
    add_rounds(parser, 3)


def run(options: Namespace) -> None:
    network = named(options.instance, quick=options.quick)
    solution = pdflow.solve(network)
    table = Table(options.instance, "MB", "Read, MB/s", "Write, MB/s")
    with tempfile.TemporaryDirectory() as folder:
        for label, trip in round_trips(network, solution, Path(folder)).items():
            writing, reading = repeat(trip.write, options.rounds), repeat(trip.read, options.rounds)
            trip.check(reading.result)
            size = trip.megabytes
            table.add(label, f"{size:.1f}", f"{size / reading.best:.1f}", f"{size / writing.best:.1f}")
    table = Table("Step", "Seconds")
    for label, step in steps_in_memory(network, solution).items():
        table.add(f"`{label}`", f"{repeat(step, options.rounds).best:#.3g}")
