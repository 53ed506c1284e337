"""Random networks, reference answers from HiGHS, and checks of certificates that use only Python's integers."""

import csv
import functools
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array

import pdflow
from pdflow._network import UNLIMITED
from pdflow._scale import magnitude
from pdflow._solver.passes import frozen
from pdflow.kernels.base.problem import Problem

PARALLEL_METHODS = ("spd", "aspd1", "aspd2")
ARRAYS = ("tail", "head", "cost", "supply", "capacity", "lower")
PATIENCE = 300  # seconds; it allows for compiling on a busy machine
PUBLIC_DATA = Path(folder) if (folder := os.environ.get("PDFLOW_PUBLIC_DATA")) else None

needs_public_data = pytest.mark.skipif(PUBLIC_DATA is None, reason="PDFLOW_PUBLIC_DATA is not set")


def public_files(kind):
    """Parameters `(path, value)` for the public files of one kind, or one skip if they are not here."""
    if PUBLIC_DATA is None:
        return [pytest.param(None, None, marks=needs_public_data)]
    with open(PUBLIC_DATA / "answers.csv", newline="") as answers:
        rows = [row for row in csv.DictReader(answers) if row["kind"] == kind]
    return [pytest.param(PUBLIC_DATA / row["file"], int(row["value"]), id=Path(row["file"]).name) for row in rows]


def changed(network, **arrays):
    """`network` with some arrays replaced."""
    return pdflow.Network(**{name: getattr(network, name) for name in ARRAYS} | arrays)


def describe(network):
    """A call that rebuilds `network`, for failure messages."""
    return f"Network({', '.join(f'{name}={getattr(network, name).tolist()}' for name in ARRAYS)})"


def random_network(seed, nodes, arcs, *, least_cost=-5, largest_cost=20, unlimited=0.0, moved=0):
    """A network with loops, parallel arcs, fixed arcs and lower bounds of both signs.

    The supplies are those of a random flow, so it is feasible until `moved` units of supply change nodes.
    """
    random = np.random.default_rng(seed)
    tail, head = random.integers(0, nodes, (2, arcs))
    cost = random.integers(least_cost, largest_cost + 1, arcs)
    lower = random.integers(-4, 5, arcs) * (random.random(arcs) < 0.3)
    capacity = lower + random.integers(0, 13, arcs)
    flow = random.integers(lower, capacity + 1)
    supply = np.zeros(nodes, np.int64)
    np.add.at(supply, tail, flow)
    np.subtract.at(supply, head, flow)
    supply[random.integers(nodes)] += moved
    supply[random.integers(nodes)] -= moved
    capacity[random.random(arcs) < unlimited] = UNLIMITED
    return pdflow.Network(tail, head, cost, supply, capacity, lower)


def _highs(network, cost):
    arcs = np.arange(network.arcs)
    ends = np.concatenate([network.tail, network.head]), np.tile(arcs, 2)
    incidence = coo_array((np.repeat([1.0, -1.0], network.arcs), ends), shape=(network.nodes, network.arcs))
    upper = np.where(network.capacity == UNLIMITED, np.inf, network.capacity)
    bounds = np.column_stack([network.lower, upper])
    # Presolve can leave it open whether a problem is infeasible or unbounded.
    return linprog(cost, A_eq=incidence.tocsr(), b_eq=network.supply, bounds=bounds, options={"presolve": False})


def reference(network):
    """The optimal cost according to HiGHS, or the class of the error that pdflow must raise."""
    result = _highs(network, network.cost)
    if result.status == 0:
        return round(result.fun)
    feasibility = _highs(network, np.zeros(network.arcs)).status
    assert (result.status, feasibility) in {(2, 2), (3, 2), (3, 0)}, result.message
    return pdflow.UnboundedError if feasibility == 0 else pdflow.InfeasibleError


@functools.cache
def solved_example(seed=0, nodes=60, arcs=400):
    """A feasible, bounded network and its optimal cost."""
    network = random_network(seed, nodes, arcs)
    return network, reference(network)


def check_optimal(network, solution, cost):
    assert type(solution.cost) is int
    assert solution.cost == cost
    pdflow.verify(network, solution)


def _shortfall(network, supply, outward, inward):
    """How much of `supply` can't cross a cut, with the `outward` arcs full and the `inward` ones at their least."""
    capacities = network.capacity[outward].tolist()
    if UNLIMITED in capacities:
        return None
    return supply - sum(capacities) + sum(network.lower[inward].tolist())


def check_infeasible(network, error):
    assert len(set(error.nodes)) == len(error.nodes)
    assert all(0 <= node < network.nodes for node in error.nodes)
    from_inside, to_inside = np.isin(network.tail, error.nodes), np.isin(network.head, error.nodes)
    leaving, entering = from_inside & ~to_inside, to_inside & ~from_inside
    supply = sum(network.supply[error.nodes].tolist())
    stranded, unmet = _shortfall(network, supply, leaving, entering), _shortfall(network, -supply, entering, leaving)
    assert error.shortfall > 0
    assert error.shortfall in (stranded, unmet)


def check_unbounded(network, error):
    cycle = error.cycle
    assert len(set(cycle)) == len(cycle) > 0
    assert network.head[cycle].tolist() == network.tail[cycle[1:] + cycle[:1]].tolist()
    assert (network.capacity[cycle] == UNLIMITED).all()
    assert sum(network.cost[cycle].tolist()) < 0


def check_outcome(solve, network, expected, **options):
    """`solve` must give the `expected` cost or error, with a certificate that holds."""
    try:
        if isinstance(expected, int):
            check_optimal(network, solve(network, **options), expected)
            return
        with pytest.raises(expected) as caught:
            solve(network, **options)
        (check_infeasible if expected is pdflow.InfeasibleError else check_unbounded)(network, caught.value)
    except (Exception, pytest.fail.Exception) as failure:
        if network.arcs <= 60:
            failure.add_note(f"expected {expected} for {describe(network)}")
        raise


def as_problem(tail, head, cost, capacity, supply):
    """What a method's kernels take, with starting prices of 0."""
    columns = {"tail": tail, "head": head, "cost": cost, "capacity": capacity, "supply": supply}
    arrays = {name: frozen(np.array(column, np.int64)) for name, column in columns.items()}
    return Problem(**arrays, largest_cost=magnitude(arrays["cost"]), price=np.zeros_like(arrays["supply"]))
