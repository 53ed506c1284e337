"""`python -m bench NAME [options]` runs a benchmark, and `python -m bench` lists them.

A benchmark is a module with `add_options(parser)` and `run(options)`. Its `QUICK` holds the defaults of its options
under `--quick`. It is imported only when chosen, so it needs no peers but its own.
"""

import argparse
import importlib
import sys

BENCHMARKS = {  # name: module, summary
    "against": ("against", "This checkout beside another revision: start-up, solves and every problem"),
    "page": ("page", "Rewrite the performance page, its charts and the README's headlines"),
    "machine": ("machine", "This machine, and the libraries' versions"),
    "peers": ("peers", "Minimum cost flow beside LEMON, OR-Tools, POT, SciPy and NetworkX"),
    "workloads": ("workloads", "`auto` on one core beside the fastest peer, on networks shaped like users'"),
    "methods": ("methods", "Each method on the named instances, and how well `auto` chooses"),
    "core": ("core", "`auto` on other families, warm starts, 20 arcs and a million nodes"),
    "cores": ("cores", "What more cores gain: `auto`, the paper's methods, and a busy machine"),
    "start-up": ("start_up", "Whole commands, before and after compiling"),
    "max-flow": ("max_flow", "Maximum flow beside OR-Tools, SciPy and PyMaxflow"),
    "matching": ("matching", "Assignment beside SciPy, and transport beside POT"),
    "expansion": ("expansion", "Network expansion beside one plain flow, and beside OR-Tools"),
    "mesh": ("mesh", "Mesh routing by the direct program and by column generation"),
    "cdma": ("cdma", "CDMA detection on families of codes, beside PyMaxflow"),
    "knapsack": ("knapsack", "The quadratic knapsack on the published instances"),
    "files": ("files", "Reading and writing each format, building a network and verifying"),
    "tables": ("tables", "A million named arcs beside pandas, and `plan`"),
    "compat": ("compat", "k-means-constrained on OR-Tools, and on `pdflow.compat`"),
    "networkx": ("networkx_backend", "NetworkX's flow functions with and without the pdflow backend"),
    "service": ("service", "A resident Solver: leaks, killed workers, stopping and batches"),
    "simulation": ("simulation", "Simulated speed-ups beside measured ones"),
}


def listing() -> str:
    lines = (f"  {name:12}{summary}" for name, (_, summary) in BENCHMARKS.items())
    return "\n".join(["usage: python -m bench NAME [--quick] [--help] [options]", "", *lines])


def run(name: str, arguments: list[str]) -> None:
    try:
        benchmark = importlib.import_module(f"bench.{BENCHMARKS[name][0]}")
    except ModuleNotFoundError as error:
        raise SystemExit(f'{name} needs {error.name}: run pip install -e ".[bench]"') from error
    parser = argparse.ArgumentParser(
        f"python -m bench {name}", description=benchmark.__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="a smoke run at tiny sizes, whose times mean nothing")
    benchmark.add_options(parser)
    if parser.parse_intermixed_args(arguments).quick:
        parser.set_defaults(**benchmark.QUICK)
    benchmark.run(parser.parse_intermixed_args(arguments))


def main(arguments: list[str]) -> None:
    if not arguments or arguments[0] in ("-h", "--help"):
        print(listing())
    elif arguments[0] in BENCHMARKS:
        run(arguments[0], arguments[1:])
    else:
        raise SystemExit(f"no benchmark is called {arguments[0]!r}\n\n{listing()}")


if __name__ == "__main__":
    main(sys.argv[1:])
