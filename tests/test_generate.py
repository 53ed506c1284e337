"""The generator: its instances stay the same, its problems are feasible, and bad sizes are refused."""

import numpy as np
import pytest

import pdflow
from pdflow._generate import INSTANCES

SMALL = [
    ("netgen", {"nodes": 2, "degree": 1.5}, 2),
    ("netgen", {"nodes": 3}, 3),
    ("netgen", {"nodes": 60, "degree": 3.5, "ends": 30, "load": 1}, 60),
    ("netgen", {"nodes": 80, "uncapacitated": True}, 80),
    ("road", {"side": 10}, 100),
    ("image", {"side": 1}, 1),
    ("image", {"side": 6}, 36),
    ("assignment", {"people": 20, "degree": 1}, 40),
    ("transport", {"points": 9}, 18),
    ("assign-30k", {"people": 15}, 30),
]
# Nodes, arcs, and sums that change with any cost, capacity, end or supply.
FINGERPRINTS = {
    "ng31-sized": (1000, 4797, 5832667219, -948828800),
    "ng35-sized": (1500, 5728, 8305524720, -2136693369),
    "sparse-16k": (16384, 131067, 4327156027738, -2080847503),
    "sparse-64k": (65536, 524282, 69328788176997, -16709787931),
    "light-64k": (65536, 524282, 69313442458602, -167123997),
    "dense-4k": (4096, 262090, 17277723854952, -257894284),
    "road-400": (160000, 638400, 102705993877178, -26380560),
    "image-192": (36864, 146688, 5421992449654, 15120371666),
    "assign-30k": (60000, 300000, 22657424237215, -900000000),
    "transport-1000": (2000, 1000000, 252077877141547, -99888174),
}


def fingerprint(network):
    per_arc = (network.tail + 3 * network.head + 5 * network.cost + 7 * network.capacity) % 1009
    sums = (int(values @ np.arange(1, values.size + 1)) for values in (per_arc, network.supply))
    return (network.nodes, network.arcs, *sums)


@pytest.mark.parametrize("name", INSTANCES)
def test_named_instances_do_not_change(name):
    assert fingerprint(pdflow.generate(name)) == FINGERPRINTS[name]


@pytest.mark.parametrize(("name", "cost"), [("ng31-sized", 10170831343), ("ng35-sized", 20257665370)])
def test_known_optimum(name, cost):
    assert pdflow.solve(pdflow.generate(name), "pd").cost == cost


@pytest.mark.parametrize(("name", "sizes", "nodes"), SMALL)
def test_small_problems_are_feasible(name, sizes, nodes):
    for seed in range(3):
        network = pdflow.generate(name, seed, **sizes)
        assert network.nodes == nodes
        pdflow.verify(network, pdflow.solve(network, "pd"))


@pytest.mark.parametrize("family", ["netgen", "road", "image", "assignment", "transport"])
def test_the_seed_decides(family):
    first, again, other = (fingerprint(pdflow.generate(family, seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("grid", {}, "neither a family"),
        ("road", {"nodes": 5}, "no size called nodes; it takes side"),
        ("road", {"side": 9}, "side must be a whole number from 10"),
        ("road", {"side": float("nan")}, "side must be"),
        ("road", {"seed": -1}, "seed must be"),
        ("netgen", {"nodes": 10, "ends": 6}, "ends must be a whole number from 1 to 5"),
        ("netgen", {"degree": 1}, "degree must be"),
        ("netgen", {"load": 10**30}, "load must be"),
        ("assignment", {"degree": 2.5}, "degree must be a whole number"),
        ("transport", {"points": "9"}, "points must be"),
        ("transport", {"points": 10**8}, "not enough memory for"),
    ],
)
def test_bad_arguments(name, arguments, message):
    with pytest.raises(pdflow.InputError, match=message):
        pdflow.generate(name, **arguments)
