"""Networks from tables and from sparse matrices."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import pdflow
from pdflow._numbers import UNLIMITED

EXAMPLES = Path(__file__).parent.parent / "examples"
ARCS = {"from": ["mill", "hub"], "to": ["hub", "shop"], "cost": [2, 3]}


def supplies(network):
    return dict(zip(network.names, network.supply.tolist(), strict=True))


def test_the_example_tables_are_the_example_network():
    pandas = pytest.importorskip("pandas")
    numbered, paths = pdflow.read(EXAMPLES / "depots.min"), (EXAMPLES / "routes.csv", EXAMPLES / "sites.csv")
    for named in (pdflow.read(paths[0], nodes=paths[1]), pdflow.from_tables(*map(pandas.read_csv, paths))):
        assert supplies(named)["Paris"] == -260
        for field in ("cost", "capacity", "lower"):
            assert getattr(named, field).tolist() == getattr(numbered, field).tolist()
        assert named.supply[named.tail].tolist() == numbered.supply[numbered.tail].tolist()
        assert pdflow.solve(named).cost == pdflow.solve(numbered).cost


@pytest.mark.filterwarnings("error")
def test_ways_to_give_supplies():
    pandas = pytest.importorskip("pandas")
    ends = ["mill", "shop"]
    for nodes in (
        {"mill": 4, "shop": -4},
        {"Node": ends, "Supply": [4, -4]},
        {"id": ends, "demand": [-4, 4]},
        {"name": ends, "supply": [5, None], "demand": np.array([1, 4], np.uint8)},
        pandas.Series([4, -4], ends),
        pandas.Series([-4, 4], ends, name="demand"),
    ):
        assert supplies(pdflow.from_tables(ARCS, nodes)) == {"mill": 4, "shop": -4, "hub": 0}


@pytest.mark.parametrize(
    ("arcs", "nodes", "message"),
    [
        (ARCS | {"cap": [1, 1], "min": [0, 2]}, None, "arcs, row 1: the capacity 1 is below the lower bound 2"),
        (ARCS, {"node": ["mill", "mill"], "supply": [1, 2]}, "nodes, row 1: the node 'mill' is also on row 0"),
        (ARCS, {"node": ["mill"], "stock": [1]}, "neither a supply nor a demand"),
        (ARCS, {"node": ["mill", "shop"], "supply": [4, 0], "demand": [0, -4]}, "row 1: .* negative"),
        ([("mill", "hub", 2)], None, "must be a path, a data frame or a mapping"),
    ],
)
def test_bad_tables(arcs, nodes, message):
    with pytest.raises(pdflow.InputError, match=message):
        pdflow.from_tables(arcs, nodes)


def test_misspelt_names_get_a_warning():
    with pytest.warns(UserWarning, match="'shpo' has a supply or a demand, but no arc; is it 'shop'"):
        pdflow.from_tables(ARCS, {"mill": 4, "shpo": -4})
    with pytest.warns(UserWarning, match="'Hub' and 'hub' are different nodes"):
        pdflow.from_tables(ARCS | {"from": ["mill", "Hub"]})


@pytest.mark.parametrize("format", ["coo", "csr", "csc", "dok"])
def test_sparse_entries_are_arcs(format):
    cost = sparse.coo_array(([5, 0], ([1, 0], [2, 1])), (3, 3)).asformat(format)
    network = pdflow.from_sparse(cost, [1, 0, -1], names=["a", "b", "c"])
    assert np.stack([network.tail, network.head, network.cost]).T.tolist() == [[0, 1, 0], [1, 2, 5]]
    capacity = sparse.csr_matrix([[0, 2, math.inf], [0, 0, 4], [0, 0, 0]])
    network = pdflow.from_sparse(cost, [1, 0, -1], capacity, lower=1)
    assert (network.cost.tolist(), network.capacity.tolist()) == ([0, 0, 5], [2, UNLIMITED, 4])


@pytest.mark.parametrize(
    ("cost", "capacity", "message"),
    [
        (np.eye(2), None, "must be a SciPy sparse matrix"),
        (sparse.csr_array((2, 3)), None, "has shape"),
        (sparse.csr_array((3, 3)), None, "supply has 2 values"),
        (sparse.coo_array(([1, 2], ([0, 0], [1, 1])), (2, 2)), None, r"\[0, 1\] twice"),
        (sparse.csr_array([[0, 1], [0, 0]]), sparse.csr_array((2, 2)), r"capacity has no entry \[0, 1\]"),
    ],
)
def test_bad_matrices(cost, capacity, message):
    with pytest.raises(pdflow.InputError, match=message):
        pdflow.from_sparse(cost, [0, 0], capacity)
