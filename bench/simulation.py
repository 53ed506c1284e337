"""Compare `pdflow speedup --simulate` with the measurement that it predicts, and print a table.

    python bench/simulation.py [NAME ...] [--workers 2] [--runs 3]

Every solution is verified. Give it no more workers than the machine has idle cores.
"""

import argparse

import pdflow
from pdflow._speedup.timing import Plan, Row, measure
from pdflow.sched.methods import PARALLEL_METHODS

SMALL_ARCS, RUNS_IF_SMALL = 10_000, 41  # solves of milliseconds are noisy, and cheap to repeat


def discarded(row: Row) -> str:
    return f"{row.discarded / (row.accepted + row.discarded):.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=["ng35-sized", "assign-30k"])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    print("| Instance | Method | Measured speed-up | Simulated | Error | Measured discards | Simulated |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name in options.names:
        network = pdflow.generate(name)
        runs = RUNS_IF_SMALL if network.arcs <= SMALL_ARCS else options.runs
        plans = (Plan(tuple(PARALLEL_METHODS), (options.workers,), runs, simulated=flag) for flag in (False, True))
        for real, simulated in zip(*(measure(network, plan).rows for plan in plans), strict=True):
            speedups = f"{real.speedup:.2f} | {simulated.speedup:.2f} | {simulated.speedup / real.speedup - 1:+.0%}"
            print(f"| {name} | `{real.method}` | {speedups} | {discarded(real)} | {discarded(simulated)} |", flush=True)


if __name__ == "__main__":
    main()
