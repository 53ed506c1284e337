"""Time NetworkX's flow functions with and without the pdflow backend, from the graph to the result.

NetworkX runs once, and the backend's time is the best of the rounds. Their answers must agree. On sparse-16k, which is
not in the default list, NetworkX takes over half a minute.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace

import networkx as nx

import pdflow
from bench.harness import Table, check_agreement, repeat, time_once
from bench.instances.named import NAMES, SMALL, named
from bench.options import add_names, add_rounds

QUICK = {"rounds": 1}

Call = Callable[[str], object]  # takes the backend's name


def as_graph(network: pdflow.Network | SimpleNamespace, kind: type) -> nx.DiGraph:
    """A DiGraph keeps the last of any parallel arcs."""
    graph = kind()
    graph.add_nodes_from((node, {"demand": -supply}) for node, supply in enumerate(network.supply.tolist()))
    columns = (network.tail, network.head, network.cost, network.capacity)
    for tail, head, cost, capacity in zip(*(column.tolist() for column in columns), strict=True):
        graph.add_edge(tail, head, weight=cost, capacity=capacity)
    return graph


def calls(network: pdflow.Network) -> dict[str, Call]:
    simple = as_graph(network, nx.DiGraph)
    whole = simple if simple.number_of_edges() == network.arcs else as_graph(network, nx.MultiDiGraph)
    ends = int(network.supply.argmax()), int(network.supply.argmin())
    return {
        "network_simplex": lambda backend: nx.network_simplex(whole, backend=backend)[0],
        "maximum_flow": lambda backend: nx.maximum_flow(simple, *ends, backend=backend)[0],
        "minimum_cut": lambda backend: nx.minimum_cut(simple, *ends, backend=backend),
    }


def measure(label: str, call: Call, options: Namespace) -> list[str]:
    ours = repeat(partial(call, "pdflow"), options.rounds, warm_up=True)
    if options.only_pdflow:
        return ["", f"{ours.best:.3f}"]
    theirs = time_once(partial(call, "networkx"))
    check_agreement(label, {"pdflow": ours.result, "NetworkX": theirs.result})
    return [f"{theirs.seconds:.3f}", f"{ours.best:.3f}", f"{theirs.seconds / ours.best:.0f}x"]


def add_options(parser: ArgumentParser) -> None:
    add_names(parser, NAMES, SMALL)
    add_rounds(parser, 3)
    parser.add_argument("--only-pdflow", action="store_true", help="leave out NetworkX's own solvers")


def run(options: Namespace) -> None:
    table = Table("Network", "Function", "NetworkX (s)", "With pdflow (s)", "Speed-up", left=(0, 1))
    for name in options.names:
        for function, call in calls(named(name, quick=options.quick)).items():
            table.add(name, f"`{function}`", *measure(f"{function} on {name}", call, options))
