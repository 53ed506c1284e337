import copy
import pickle
from decimal import Decimal
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest
from helpers import ARRAYS

from pdflow import InputError, Network
from pdflow._network import UNLIMITED, Labels, count_from

PATH = {"tail": [0, 1], "head": [1, 2], "cost": [4, -1], "supply": [5, 0, -5]}


def path(**arrays):
    return Network(**PATH | arrays)


def test_defaults():
    network = path()
    assert (network.nodes, network.arcs) == (3, 2)
    assert network.capacity.tolist() == [UNLIMITED] * 2
    assert network.lower.tolist() == [0, 0]
    assert repr(network) == "Network(nodes=3, arcs=2)"


def test_empty():
    network = Network([], [], [], [], capacity=3)
    assert (network.nodes, network.arcs) == (0, 0)


@pytest.mark.parametrize(
    "duplicate", [lambda network: network, copy.deepcopy, lambda network: pickle.loads(pickle.dumps(network))]
)
def test_arrays_are_read_only_contiguous_int64(duplicate):
    original = path(cost=np.arange(4, dtype=">i8")[::-2], capacity=7, lower=np.array([1, 2], np.uint8))
    count_from(original, 1)
    network = duplicate(original)
    assert (network.cost.tolist(), Labels(network).first) == ([3, 1], 1)
    for name in ARRAYS:
        values = getattr(network, name)
        assert values.dtype == np.int64 and values.flags.c_contiguous and not values.flags.writeable


@pytest.mark.parametrize("dtype", [np.int64, np.float64, object])
def test_input_is_copied(dtype):
    capacity = np.array([6, 7], dtype)
    network = path(capacity=capacity)
    capacity[0] = 0
    assert network.capacity.tolist() == [6, 7]


@pytest.mark.parametrize(
    ("given", "held"),
    [
        (7, [7, 7]),
        (np.float32(7), [7, 7]),
        (inf, [UNLIMITED, UNLIMITED]),
        (range(2), [0, 1]),
        ([True, False], [1, 0]),
        ([3.0, inf], [3, UNLIMITED]),
        (np.array([3, inf], np.float16), [3, UNLIMITED]),
        (np.array([3, inf], np.longdouble), [3, UNLIMITED]),
        (np.array([1e18, 0]), [10**18, 0]),
        ([2**53 + 1, inf], [2**53 + 1, UNLIMITED]),
        ([UNLIMITED - 1, 1.0], [UNLIMITED - 1, 1]),
        ([np.uint64(2**60 + 1), np.int64(1)], [2**60 + 1, 1]),
        (np.array([UNLIMITED, 1], np.uint64), [UNLIMITED, 1]),
        ([Fraction(6, 2), Decimal("4.0")], [3, 4]),
        ([Decimal("Infinity"), 1], [UNLIMITED, 1]),
    ],
)
def test_values_are_held_exactly(given, held):
    assert path(capacity=given).capacity.tolist() == held


@pytest.mark.parametrize(
    ("arrays", "kinds"),
    [
        ({"cost": [4.0, 1.0], "supply": [5.0, 0, -5]}, "iiii"),
        ({"cost": [4, 0.5]}, "fiii"),
        ({"cost": [4, 1e18]}, "fiii"),
        ({"cost": [4, 10**18]}, "iiii"),
        ({"cost": [Decimal("0.1"), 10**30]}, "fiii"),
        ({"lower": Fraction(1, 3)}, "ifff"),
        ({"capacity": [5, 1e30]}, "ifff"),
        ({"supply": [4e18, 0, -4e18]}, "ifff"),
        ({"supply": [1e17, 16, -1e17]}, "ifff"),
        ({"supply": np.array([0.2, 0, -0.2], np.float32), "cost": [4, 10**18]}, "ffff"),
    ],
)
def test_groups_are_floats_only_where_needed(arrays, kinds):
    network = path(**arrays)
    assert [getattr(network, name).dtype for name in ARRAYS[2:]] == [np.dtype(f"{kind}8") for kind in kinds]
    assert "capacity" in arrays or network.capacity[0] == (inf if kinds[2] == "f" else UNLIMITED)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"cost": [1, nan]}, "cost of arc 1 is nan"),
        ({"cost": [1, -inf]}, "cost of arc 1 is -inf"),
        ({"cost": [1, None]}, "cost of arc 1 is None"),
        ({"cost": [1, "2"]}, "cost of arc 1 is '2'"),
        ({"cost": [1, 2j]}, "cost of arc 1 is 2j"),
        ({"cost": [1, 2**63]}, "cost of arc 1 is 9223372036854775808"),
        ({"cost": [-1, 2**63]}, "cost of arc 1 is 9223372036854775808"),
        ({"cost": [1, -(2**63)]}, "cost of arc 1 is -9223372036854775808"),
        ({"cost": [1, 10**5000]}, r"cost of arc 1 is 1.000e\+5000"),
        ({"cost": np.array([1, 2**64 - 1], np.uint64)}, "cost of arc 1 is 18446744073709551615"),
        ({"cost": [0.5, 10**400]}, "cost of arc 1 .* beyond the largest magnitude of a float"),
        ({"cost": [1, Decimal("1e400")]}, "cost of arc 1 is beyond"),
        ({"cost": [1, Decimal("sNaN")]}, "cost of arc 1 is nan"),
        ({"cost": np.array([1, 2], "m8[s]")}, "cost must hold numbers"),
        ({"cost": np.ma.array([1, 2], mask=[0, 1])}, "cost has masked values"),
        ({"cost": [[1, 2]]}, r"cost must be .* not shape \(1, 2\)"),
        ({"cost": [[1], 2]}, "cost must be a one-dimensional array"),
        ({"cost": 1}, "cost must be .* not a single int"),
        ({"cost": None}, "cost must be a one-dimensional array"),
        ({"cost": [1]}, "cost has length 1 but tail has length 2"),
        ({"capacity": [1]}, "capacity has length 1"),
        ({"capacity": [1, -inf]}, "capacity of arc 1 is -inf"),
        ({"capacity": [inf, nan]}, "capacity of arc 1 is nan"),
        ({"capacity": 10**30}, "capacity of every arc .* use inf"),
        ({"capacity": [1, -1]}, "arc 1 has capacity -1, below its lower bound 0"),
        ({"capacity": 2, "lower": [0, 3]}, "arc 1 has capacity 2, below its lower bound 3"),
        ({"lower": [0, -inf]}, "lower bound of arc 1 is -inf"),
        ({"supply": [1, 0.5, nan], "names": ["a", "b", "c"]}, "supply of node 'c' is nan"),
        ({"cost": [1, nan], "names": ["a", "b", "c"]}, r"cost of arc 1 \('b' -> 'c'\) is nan"),
        ({"capacity": [1, -0.5], "names": ["a", "b", "c"]}, r"arc 1 \('b' -> 'c'\) has capacity -0.5"),
        ({"names": ["a", "b"]}, "names has length 2 but supply has length 3"),
        ({"names": "abc"}, "names must hold one name per node"),
        ({"supply": {0: 5, 2: -5}}, "supply must be .* not a single dict"),
        ({"supply": []}, "tail of arc 0 is 0, but there are no nodes"),
        ({"tail": [0, -1]}, "tail of arc 1 is -1, but the nodes are 0 to 2"),
        ({"head": [1, 3]}, "head of arc 1 is 3, but the nodes are 0 to 2"),
        ({"head": [1, 1.5]}, "head of arc 1 is 1.5"),
    ],
)
def test_bad_input_is_named(arrays, message):
    with pytest.raises(InputError, match=message):
        path(**arrays)


CHANGES = [
    {"cost": [4, 5]},
    {"cost": [0.5, np.inf]},
    {"cost": [1e17, 1.0]},
    {"supply": [3, 0, -3]},
    {"supply": [0.5, 0, -0.5]},
    {"supply": np.float32([0.1, 0.2, -0.3])},
    {"capacity": None},
    {"capacity": 7.5},
    {"capacity": [1e18, 9.0]},
    {"lower": [1, 0], "capacity": [2, 2]},
    {"lower": None},
]


@pytest.mark.parametrize("first", CHANGES, ids=str)
def test_replace_gives_what_a_new_network_would(first):
    given = {"tail": [0, 1], "head": [1, 2], "cost": [1, 2], "supply": [2, 0, -2], "capacity": [5, np.inf]}
    network = Network(**given | first, names=["a", "b", "c"])
    before = pickle.dumps(network)
    for second in CHANGES:
        changed, new = network.replace(**second), Network(**given | first | second, names=network.names)
        for name in ("cost", "supply", "capacity", "lower"):
            ours, theirs = getattr(changed, name), getattr(new, name)
            assert (ours.dtype, ours.tolist(), ours.flags.writeable) == (theirs.dtype, theirs.tolist(), False), second
        assert (changed._round_off, changed._has_forbidden) == (new._round_off, new._has_forbidden), second
        assert changed.names == network.names and changed.tail is network.tail
    assert pickle.dumps(network) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [1]}, "cost has length 1"),
        ({"cost": [np.inf, 1]}, "its bounds force a flow"),
        ({"supply": [0, 0]}, "the network has 3 nodes"),
        ({"supply": [0, np.nan, 0]}, "supply of node 1 is nan"),
        ({"capacity": 0}, "below its lower bound 1"),
    ],
)
def test_replace_checks_what_changed(change, message):
    network = Network([0, 1], [1, 2], [1, 2], [2, 0, -2], lower=[1, 0])
    with pytest.raises(InputError, match=message):
        network.replace(**change)
    assert network.replace(cost=[3, 4]).capacity is network.capacity
