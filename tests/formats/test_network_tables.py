"""Networks from tables and from sparse matrices."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import pdflow
from pdflow._numbers import UNLIMITED

EXAMPLES = Path(__file__).parents[2] / "examples"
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
        (ARCS | {"cap": [1, 1], "min": [0, 2]}, None, "arcs, row 1: the 1 under 'cap' is below the 2 under 'min'"),
        (ARCS, {"node": ["mill", "mill"], "supply": [1, 2]}, "nodes, row 1: 'mill' is also on row 0"),
        (ARCS, {"node": ["mill"], "stock": [1]}, "neither a supply nor a demand"),
        (ARCS, {"node": ["mill", "shop"], "supply": [4, 0], "demand": [0, -4]}, "row 1: .* negative"),
        ([("mill", "hub", 2)], None, "must be a path, .* records with named fields"),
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


def test_supplies_as_pandas_holds_them():
    pandas = pytest.importorskip("pandas")
    given = {"mill": 4, "hub": None, "shop": -4}
    series = pandas.Series(given, dtype="Int64")
    forms = given, series.rename("Supply/demand"), -series.rename("Demand (t)"), series.to_frame("supply")
    for nodes in forms:
        assert supplies(pdflow.from_tables(ARCS, nodes)) == given | {"hub": 0}
    assert supplies(pdflow.from_tables(ARCS, -series.rename("Need"), columns={"demand": "Need"}))["mill"] == 4
    with pytest.raises(pdflow.InputError, match="different indexes"):
        pdflow.from_tables(ARCS | {"to": pandas.Series(ARCS["to"]), "cost": pandas.Series([3, 2], index=[1, 0])})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *(({"to": [twin, "shop"]}, "are different nodes") for twin in ("hub\u200b", "hüb", "h ub")),
        *(({header: [1, 1]}, "looks like a bound") for header in ("Flow (min)", "Load [max]")),
    ],
)
def test_slips_that_are_hard_to_see(change, message):
    with pytest.warns(UserWarning, match=message):
        pdflow.from_tables(ARCS | change)


def test_padding_is_not_taken_for_free_arcs():
    cost = np.diag([1, 0, 3], 1)
    for padded in (sparse.dia_array(cost), sparse.bsr_array(cost, blocksize=(2, 2))):
        with pytest.raises(pdflow.InputError, match="arcs or padding"):
            pdflow.from_sparse(padded, [0] * 4)
    assert pdflow.from_sparse(sparse.dia_array(np.diag([1, 2, 3], 1)), [0] * 4).cost.tolist() == [1, 2, 3]


def test_a_name_with_a_separate_accent_survives_a_solution_file(tmp_path):
    network = pdflow.from_tables({"from": ["e\u0301"], "to": ["b"], "cost": [2]}, {"e\u0301": 1, "b": -1})
    pdflow.write_solution(network, pdflow.solve(network), tmp_path / "plan.csv")
    assert pdflow.read_solution(network, tmp_path / "plan.csv").cost == 2
