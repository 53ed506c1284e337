"""Records a release's interface, and the files and pickles that it writes, for the tests in this folder.

    PYTHONPATH=CHECKOUT python tests/release/record.py tests/release/stored/COMMIT

CHECKOUT holds the release, and COMMIT names it. For bf15349, which promises only its files, add `--version-1`.
A recording stands for what users have stored: give a new release a new folder, and never record over an old one.
"""

import json
import os
import pickle
import sys
import time
from math import inf
from pathlib import Path

import numpy as np

import pdflow
from pdflow import Network
from pdflow._cli import main

ARCS = [0, 0, 1], [1, 2, 2]
NAMES = ["Orléans", "=A1", 'the "old", mill']
TYPED = {
    "named.csv": "from,to,cost,capacity\n"
    'Orléans,=A1,1,3\nOrléans,"the ""old"", mill",5,\n=A1,"the ""old"", mill",2,9\n',
    "named-nodes.csv": 'node,supply\nOrléans,5\n"the ""old"", mill",-5\n',
    "flow.max": "p max 3 3\nn 1 s\nn 3 t\na 1 2 4\na 1 3 2\na 2 3 3\n",
    "pairs.asn": "p asn 4 4\nn 1\nn 2\na 1 3 4\na 1 4 1\na 2 3 2\na 2 4 6\n",
    "infeasible.min": "p min 2 1\nn 1 5\nn 2 -5\na 1 2 0 3 1\n",
}


def integer(**options):
    return Network(*ARCS, [1, 5, 2], [5, 0, -5], [3, inf, 9], [0, 1, 0], **options)


def real():
    return Network(*ARCS, [0.1, 2.25, 1 / 3], [2.5, 0, -2.5], [1.5, inf, 9], [0, 0.25, 0])


def run(command):
    assert main(command.split()) == 0


def record_version_1():
    huge = Network([0], [1], [2**40], [2**40 + 1, -(2**40) - 1])
    for name, network in {"integer": integer(), "huge": huge}.items():
        pdflow.write(network, f"{name}.min")
        run(f"solve {name}.min --method pd -o {name}.sol")
    pdflow.write_solution(integer(), pdflow.solve(integer(), "pd"), "from-zero.sol")


def record_files():
    for name, text in TYPED.items():
        Path(name).write_text(text, encoding="utf-8")
    pdflow.write(integer(), "integer.min")
    pdflow.write(real(), "real.min")
    pdflow.write(integer(names=NAMES), "named.min")
    run("generate transport --points 2 -o generated.min")
    problems = {"integer": "integer.min", "real": "real.min", "named": "named.csv --nodes named-nodes.csv"}
    problems |= {"max": "flow.max", "asn": "pairs.asn", "asn-maximize": "pairs.asn --maximize"}
    for suffix in ("sol", "csv", "json"):
        for name, problem in problems.items():
            run(f"solve {problem} --method pd -o {name}-solution.{suffix}")
        pdflow.write_solution(integer(), pdflow.solve(integer(), "pd"), f"from-zero-solution.{suffix}")


def raised(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except pdflow.Error as error:
        return error
    raise AssertionError("nothing was raised")


def stopped(network, polls):
    """The network, and the `Partial` of a solve whose time ran out after `polls` looks at the clock."""
    waits = iter([0] * polls + [1])
    error = raised(pdflow.solve, network, "pd", time_limit=1, progress=lambda _: time.sleep(next(waits, 0)))
    return network, error.partial


def instances():
    from pdflow.problems import cdma, expansion, knapsack

    single = Network([0, 1], [2, 2], [1.5, 2.5], np.float32([0.1, 0.2, -0.3]), np.float32([0.1, 0.2]))
    infeasible, unbounded = pdflow.read("infeasible.min"), Network([0, 1], [1, 0], [1, -2], [0, 0])
    solution = pdflow.solve(integer(), "pd")
    parallel = pdflow.solve(integer(), "spd", workers=2).stats
    widening = [0, 1, 0], [1, 2, 2], [4, 2, 0], [0, 5, 9], [0, 1, 3], 0, 2
    plan = pdflow.expand_network(*widening, target=5, method="pd")
    items = [[1, 6, 0], [0, 2, 0], [0, 0, 8]], [2, 2, 3], 4
    signal = [0.9, -0.1], [[1, -0.4], [-0.4, 1]]
    routing = pdflow.route_mesh([(0, 0), (1, 0), (2, 0)], [(0, 1), (1, 2)], 8, [2, 0, 0], 2, 1, method="pd")
    cycle = [0, 1, 0], [1, 0, 2], [0.25, -0.5, 1]
    return {
        "Network": integer(),
        "Network-real": real(),
        "Network-float32": single,
        "Network-named": Network([0], [1], [1], [5, -5], 3, names=["Orléans", ("depot", 7)]),
        "Network-dimacs": infeasible,
        "Solver": pdflow.Solver(2),
        "Solution": solution,
        "Solution-real": pdflow.solve(real(), "pd"),
        "Stats": parallel,
        "WorkerStats": solution.stats.per_worker[0],
        "StressReport": pdflow.stress("deterministic", 3),
        "StressReport-failed": pdflow.stress("deterministic", 500, fault="skip-check"),
        "Partial": stopped(integer(), 0),
        "Partial-real": stopped(real(), 0),
        "Partial-second-stage": stopped(Network([0, 0, 0], [1, 1, 1], [1e30, 1 / 3, 1 / 7], [3, -3], [9, 1, 1]), 2),
        "Partial-stranded": stopped(single, 2),
        "Partial-wide-cycle": stopped(Network(*cycle, [1 / 3, 0, -1 / 3], [1e30, 1e30, 1]), 2),
        "Partial-unbounded": stopped(Network(*cycle, [1.5, 0, -1.5]), 0),
        "Partial-infeasible": stopped(Network([0], [1], [0.5], [2.5, -2.5], 1.5), 0),
        "Error": pdflow.Error("it failed"),
        "InputError": raised(Network, [0], [7], [1], [0, 0]),
        "InfeasibleError": raised(pdflow.solve, infeasible, "pd"),
        "UnboundedError": raised(pdflow.solve, unbounded, "pd"),
        "VerificationError": raised(pdflow.verify, integer(), pdflow.Solution(20, solution.flow, solution.price)),
        "TimeLimitError": raised(pdflow.solve, integer(), "pd", time_limit=0),
        "WorkerError": pdflow.WorkerError("the workers kept dying"),
        "UnreachableError": raised(pdflow.expand_network, *widening, target=20, method="pd"),
        "Assignment": pdflow.assignment([[4, 1], [2, 6]], method="pd"),
        "Transport": pdflow.transport([3, 2], [1, 4], [[1, 5], [4, 6]], "pd"),
        "MaxFlow": pdflow.max_flow(*ARCS, [4, 2, 3], 0, 2, "pd"),
        "CheapestMaxFlow": pdflow.cheapest_max_flow(*ARCS, [1, 5, 2], [4, 2, 3], 0, 2, "pd"),
        "Shipment": pdflow.solve_with_limits(Network([0, 1], [2, 2], [1, 3], [4, 9, -6]), method="pd"),
        "Expansion": plan,
        "Step": plan.steps[0],
        "Breakpoint": expansion.expansion_curve(*widening, "pd")[1],
        "Selection": knapsack.greedy_selection(*items),
        "Selection-optimal": pdflow.quadratic_knapsack(*items, workers=1),
        "LagrangeanBound": knapsack.lagrangean_bound(*items),
        "Detection": pdflow.detect_bits(*signal),
        "CutNetwork": cdma.network_a(*signal),
        "ErrorRates": cdma.bit_error_rates(cdma.m_sequence_codes(2), [0, 4], symbols=50),
        "Routing": routing,
        "Route": routing.routes[0],
    }


def record_release():
    from interface import describe

    lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in describe().items())
    Path("interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    record_files()
    Path("pickles").mkdir()
    for name, instance in instances().items():
        Path("pickles", f"{name}.pickle").write_bytes(pickle.dumps(instance))


if __name__ == "__main__":
    os.makedirs(sys.argv[1])
    os.chdir(sys.argv[1])
    record_version_1() if "--version-1" in sys.argv else record_release()
