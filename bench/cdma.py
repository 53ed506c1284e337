"""Time `detect_bits` on families of codes.

Each time is the best of the rounds. With m-sequences the first symbols are also cut by PyMaxflow on Network-A, whose
time leaves out making the network's arrays, and the bits must agree. With other codes every proved symbol must be at
least as likely as the bits that were sent.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import maxflow
import numpy as np

import pdflow
from bench.harness import Table, check, compare
from bench.options import add_rounds, add_seed
from pdflow.problems import cdma

QUICK = {"rounds": 1}
PEER_SYMBOLS = 200


class Case(NamedTuple):
    family: Callable[[int, int], np.ndarray]
    users: int
    chips: int
    decibels: float  # Eb/N0
    symbols: int


CASES = [
    Case(cdma.m_sequence_codes, 31, 31, 4, 20_000),
    Case(cdma.m_sequence_codes, 127, 127, 4, 2_000),
    Case(cdma.m_sequence_codes, 1000, 1023, 4, 1),
    Case(cdma.gold_codes, 31, 31, 4, 10_000),
    Case(cdma.random_codes, 16, 32, 4, 20_000),
    Case(cdma.random_codes, 31, 31, 8, 5_000),
    Case(cdma.random_codes, 64, 128, 6, 1_000),
]
QUICK_CASES = [case._replace(symbols=20) for case in CASES if case.users <= 31]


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


def measure(case: Case, cores: int, rounds: int, seed: int) -> list[str]:
    """The share of the symbols that were proved, and each contender's speed."""
    codes, label = case.family(case.users, case.chips), f"{case.family.__name__}, {case.users} users"
    correlation, (sent, y) = codes @ codes.T, cdma.transmit(codes, case.decibels, case.symbols, seed=seed)
    detect = partial(pdflow.detect_bits, correlation=correlation)
    detect(y[:1])  # loads the kernels
    contenders = {"one thread": partial(detect, y, workers=1), "all threads": partial(detect, y, workers=cores)}
    if case.family is cdma.m_sequence_codes:
        contenders["PyMaxflow"] = partial(py_maxflow, [cdma.network_a(each, correlation) for each in y[:PEER_SYMBOLS]])
    timings = compare(label, contenders, rounds, answer=lambda _: None)  # the peer detects fewer symbols
    peer, speeds = timings.pop("PyMaxflow", None), []
    for timing in timings.values():
        found = timing.result
        worse = likelihood(found.bits, y, correlation) < likelihood(sent, y, correlation) - 1e-9
        check(not worse[found.proved].any(), f"{label}: the bits that were sent are more likely than those detected")
        speeds.append(speed(case.symbols, timing.best))
    if peer is not None:
        check(np.array_equal(peer.result, found.bits[:PEER_SYMBOLS]), f"{label}: PyMaxflow's bits differ")
        speeds.append(speed(len(peer.result), peer.best))
    return [f"{found.proved.mean():.1%}", *speeds]


def add_options(parser: ArgumentParser) -> None:
    add_rounds(parser, 3)
    add_seed(parser)


def run(options: Namespace) -> None:
    cores = pdflow.Solver().workers
    table = Table("Codes", "Users", "Chips", "Eb/N0", "Symbols", "Proved", "1 thread", f"{cores} threads", "PyMaxflow")
    for case in QUICK_CASES if options.quick else CASES:
        name = case.family.__name__.removesuffix("_codes").replace("_", "-")
        cells = measure(case, cores, options.rounds, options.seed)
        table.add(name, case.users, case.chips, f"{case.decibels} dB", f"{case.symbols:,}", *cells)
