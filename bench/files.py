"""Time reading and writing each format, and a whole small command. Prints a markdown table.

python bench/files.py [INSTANCE]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pdflow
from pdflow._formats.table import write_table

EXAMPLE = Path(__file__).parent.parent / "examples" / "depots.min"


def best_time(function, *arguments):
    """The least of three times, and the result."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - began)
    return min(times), result


def report(label, path, writing, reading):
    size = path.stat().st_size / 1e6
    print(f"| {label} | {size:.1f} | {size / reading:.1f} | {size / writing:.1f} |")


def time_problem(label, network, write, path):
    writing, _ = best_time(write, network, path)
    reading, again = best_time(pdflow.read, path)
    assert np.array_equal(again.cost, network.cost) and np.array_equal(again.capacity, network.capacity)
    report(label, path, writing, reading)


def write_arcs(network, path):
    write_table(path, {field: getattr(network, field) for field in ("tail", "head", "cost", "capacity")})


def main(instance="sparse-16k"):
    network = pdflow.generate(instance)
    in_cents = pdflow.Network(network.tail, network.head, network.cost / 100, network.supply, network.capacity)
    solution = pdflow.solve(network)
    print(f"| {instance} | MB | Read, MB/s | Write, MB/s |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        time_problem("DIMACS problem", network, pdflow.write, Path(folder, "problem.min"))
        time_problem("DIMACS problem, decimal costs", in_cents, pdflow.write, Path(folder, "problem.min"))
        time_problem("CSV problem", network, write_arcs, Path(folder, "arcs.csv"))
        for format in ("DIMACS", "CSV", "JSON"):
            path = Path(folder, f"solution.{format}")
            writing, _ = best_time(pdflow.write_solution, network, solution, path)
            reading, again = best_time(pdflow.read_solution, network, path)
            pdflow.verify(network, again)
            report(f"{format} solution", path, writing, reading)
    seconds, _ = best_time(subprocess.check_output, [sys.executable, "-m", "pdflow", "solve", EXAMPLE])
    print(f"\n`pdflow solve examples/depots.min` takes {seconds:.2f} s from start to exit.")


if __name__ == "__main__":
    main(*sys.argv[1:])
