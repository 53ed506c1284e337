"""Time NetworkX's flow functions with and without the pdflow backend, from the graph to the result, as a table.

    python bench/networkx_backend.py [NAME ...] [--runs 3] [--only-pdflow]

NetworkX runs once, and the backend's time is the best of the runs. Their answers must agree. On sparse-16k, which is
not in the default list, NetworkX takes over half a minute.
"""

import argparse
import time
from collections.abc import Callable

import networkx as nx

import pdflow

Call = Callable[[str], object]


def as_graph(network: pdflow.Network, kind: type) -> nx.DiGraph:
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


def timed(call: Call, backend: str) -> tuple[float, object]:
    began = time.perf_counter()
    answer = call(backend)
    return time.perf_counter() - began, answer


def compare(call: Call, runs: int, only_pdflow: bool) -> str:
    _, answer = timed(call, "pdflow")  # loads the kernels
    ours = min(timed(call, "pdflow")[0] for _ in range(runs))
    if only_pdflow:
        return f"| {ours:.3f} |"
    theirs, expected = timed(call, "networkx")
    if answer != expected:
        raise SystemExit(f"the backend found {answer}, and NetworkX {expected}")
    return f"{theirs:.3f} | {ours:.3f} | {theirs / ours:.0f}x"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=["ng31-sized", "ng35-sized"], metavar="NAME")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only-pdflow", action="store_true", help="leave out NetworkX's own solvers")
    options = parser.parse_args()
    print("| Network | Function | NetworkX (s) | With pdflow (s) | Speed-up |\n|---|---|--:|--:|--:|")
    for name in options.names:
        for function, call in calls(pdflow.generate(name)).items():
            print(f"| {name} | `{function}` | {compare(call, options.runs, options.only_pdflow)} |", flush=True)


if __name__ == "__main__":
    main()
