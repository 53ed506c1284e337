"""Time `detect_bits` on families of codes, and print a markdown table.

    python bench/cdma.py [--runs 3] [--seed 0]

Each time is the best of the runs. With m-sequences the first symbols are also cut by PyMaxflow on Network-A, whose
time leaves out making the network's arrays, and the bits must agree. With other codes every proved symbol must be at
least as likely as the bits that were sent.
"""

import argparse
import functools
import time
from collections.abc import Callable

import maxflow
import numpy as np

from pdflow.problems import cdma
from pdflow.sched.host import usable_cores

CASES = [  # codes, users, chips, Eb/N0 in dB, symbols
    (cdma.m_sequence_codes, 31, 31, 4, 20_000),
    (cdma.m_sequence_codes, 127, 127, 4, 2_000),
    (cdma.m_sequence_codes, 1000, 1023, 4, 1),
    (cdma.gold_codes, 31, 31, 4, 10_000),
    (cdma.random_codes, 16, 32, 4, 20_000),
    (cdma.random_codes, 31, 31, 8, 5_000),
    (cdma.random_codes, 64, 128, 6, 1_000),
]
PEER_SYMBOLS = 200


def timed(call: Callable[[], object], runs: int) -> tuple[float, object]:
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def py_maxflow(networks: list[cdma.CutNetwork]) -> np.ndarray:
    rows = []
    for network in networks:
        users = network.sink - 1
        graph = maxflow.GraphFloat(users, network.tail.size)
        node = graph.add_nodes(users)
        (pairs, ends), fed = np.split(network.capacity, [-users]), network.tail[-users:] == network.source
        graph.add_edges(network.tail[:-users] - 1, network.head[:-users] - 1, pairs, np.zeros_like(pairs))
        graph.add_grid_tedges(node, ends * fed, ends * ~fed)
        graph.maxflow()
        rows.append(np.where(graph.get_grid_segments(node), -1, 1))
    return np.array(rows)


def likelihood(bits: np.ndarray, y: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    return (bits * (2 * y - bits @ correlation)).sum(axis=1)


def speed(symbols: int, seconds: float) -> str:
    return f"{symbols / seconds:,.0f} /s" if symbols > 1 else f"{seconds:.3f} s"


def row(family: Callable, users: int, chips: int, snr: float, symbols: int, runs: int, seed: int) -> list[object]:
    codes = family(users, chips)
    correlation, (sent, y) = codes @ codes.T, cdma.transmit(codes, snr, symbols, seed=seed)
    cdma.detect_bits(y[:1], correlation)  # compile or load the kernels
    cells = []
    for workers in (1, usable_cores()):
        seconds, found = timed(functools.partial(cdma.detect_bits, y, correlation, workers=workers), runs)
        cells.append(speed(symbols, seconds))
    if (likelihood(found.bits, y, correlation) < likelihood(sent, y, correlation) - 1e-9)[found.proved].any():
        raise SystemExit(f"{family.__name__}: the bits that were sent are more likely than those detected")
    peer = ""
    if family is cdma.m_sequence_codes:
        networks = [cdma.network_a(each, correlation) for each in y[:PEER_SYMBOLS]]
        seconds, bits = timed(lambda: py_maxflow(networks), runs)
        if (bits != found.bits[:PEER_SYMBOLS]).any():
            raise SystemExit(f"{users} users: PyMaxflow's bits differ")
        peer = speed(len(networks), seconds)
    name = family.__name__.removesuffix("_codes").replace("_", "-")
    return [name, users, chips, f"{snr} dB", f"{symbols:,}", f"{found.proved.mean():.1%}", *cells, peer]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(f"| Codes | Users | Chips | Eb/N0 | Symbols | Proved | 1 thread | {usable_cores()} threads | PyMaxflow |")
    print("|---|" + "---:|" * 8)
    for case in CASES:
        print(f"| {' | '.join(map(str, row(*case, options.runs, options.seed)))} |", flush=True)


if __name__ == "__main__":
    main()
