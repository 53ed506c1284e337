import itertools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from helpers import public_files
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching
from scipy.spatial.distance import cdist

import pdflow
from pdflow import assignment
from pdflow._solver import Call
from pdflow.problems import _bipartite
from pdflow.problems.assignment import _direct

inf = math.inf
CROWDED = [[inf, 2, inf], [inf, 5, inf], [4, inf, 7]]


def total(cost, best):
    """The exact sum of a matching's entries, once it is known to be a matching."""
    assert (np.diff(best.rows) > 0).all() and np.unique(best.cols).size == best.rows.size
    return sum(map(Fraction, cost[best.rows, best.cols].tolist()))


def every_matching(cost):
    """The size and exact total of each."""
    for cols in itertools.product(range(-1, cost.shape[1]), repeat=len(cost)):
        entries = [cost[row, col] for row, col in enumerate(cols) if col >= 0]
        if len(set(cols) - {-1}) == len(entries) and inf not in entries:
            yield len(entries), sum(map(Fraction, entries))


def stored(cost):
    allowed = np.nonzero(cost < inf)
    return sparse.coo_array((cost[allowed], allowed), cost.shape)


@pytest.fixture(params=["direct", "network"])
def each_way(request, monkeypatch):
    """A dense matrix must also be right when the compiled path declines it."""
    if request.param == "network":
        monkeypatch.setattr(_direct, "takes", lambda *_: False)


@pytest.mark.usefixtures("each_way")
@pytest.mark.parametrize("seed", range(90))
def test_agrees_with_exact_enumeration(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 5, 2)
    cost = [random.integers(-4, 5, shape) * 1.0, random.integers(-99, 99, shape) / 100, random.normal(size=shape)][
        seed % 3
    ]
    cost[random.random(shape) < random.random()] = inf
    matchings = list(every_matching(cost))
    largest = max(size for size, _ in matchings)
    for given, (maximize, choose) in itertools.product((cost, stored(cost)), ((False, min), (True, max))):
        best = assignment(given, maximize, partial=True)
        expected = choose(value for size, value in matchings if size == largest)
        assert best.rows.size == largest
        assert (best.cost, total(cost, best)) == pytest.approx((expected, expected), rel=1e-9, abs=1e-15)
        best = assignment(given, maximize, any_size=True)
        expected = choose(value for _, value in matchings)
        assert (best.cost, total(cost, best)) == pytest.approx((expected, expected), rel=1e-9, abs=1e-15)
        if largest < min(shape):
            with pytest.raises(pdflow.InfeasibleError) as caught:
                assignment(given, maximize)
            short_side, first = (cost, 0) if shape[0] <= shape[1] else (cost.T, shape[0])
            crowded = short_side[np.array(caught.value.nodes) - first]
            assert len(crowded) - (crowded < inf).any(axis=0).sum() == caught.value.shortfall == min(shape) - largest


def points(random, shape):
    return random.random((shape[0], 2)), random.random((shape[1], 2))


FAMILIES = {
    "uniform": lambda random, shape: random.random(shape),
    "whole": lambda random, shape: random.integers(-(10**6), 10**6, shape),
    "ties": lambda random, shape: random.integers(0, 3, shape).astype(np.uint8),
    "decimals": lambda random, shape: random.integers(1, 30, shape) / 10,
    "geometric": lambda random, shape: cdist(*points(random, shape)).astype(np.float32),
    "product": lambda random, shape: np.outer(range(shape[0]), range(shape[1])),
    "forbidden": lambda random, shape: np.where(random.random(shape) < 0.8, inf, random.random(shape)),
    "triangle": lambda random, shape: np.where(np.tri(*shape, abs(shape[0] - shape[1])), random.random(shape), inf),
}


@pytest.mark.usefixtures("each_way")
@pytest.mark.parametrize("shape", [(90, 90), (60, 130), (130, 60), (3, 1500), (310, 310)], ids=str)
@pytest.mark.parametrize("family", FAMILIES)
def test_sifted_matrices_agree_with_scipy(family, shape):
    cost = FAMILIES[family](np.random.default_rng(1), shape)
    before = cost.copy()
    for maximize in (False, True):
        signed = np.where(cost == inf, -inf if maximize else inf, cost)
        expected = signed[linear_sum_assignment(signed, maximize)].sum(dtype=float)
        best = assignment(cost, maximize)
        assert (best.cost, total(cost, best)) == pytest.approx((expected, expected), rel=1e-9)
    assert np.array_equal(cost, before) and cost.flags.writeable


@pytest.mark.usefixtures("each_way")
@pytest.mark.parametrize("seed", range(4))
def test_sifted_partial_and_any_size(seed):
    random = np.random.default_rng(seed)
    cost = random.integers(-20, 100, (90, 100)) * 1.0
    cost[:60, 35:] = inf
    cost[random.random(cost.shape) < 0.2 * seed] = inf
    rewarded = np.minimum(cost - 10**6, 0)  # a pair is worth more than any saving
    size = np.count_nonzero(maximum_bipartite_matching(sparse.csr_array(cost < inf)) >= 0)
    best = assignment(cost, partial=True)
    assert (best.rows.size, best.cost) == (size, rewarded[linear_sum_assignment(rewarded)].sum() + size * 10**6)
    gains = np.minimum(cost, 0)
    assert assignment(cost, any_size=True).cost == gains[linear_sum_assignment(gains)].sum()


def test_a_large_sparse_matrix_agrees_with_scipy():
    network = pdflow.generate("assignment", people=3000, degree=6)
    cost = sparse.csr_array((network.cost, (network.tail, network.head - 3000)))
    for maximize in (False, True):
        assert assignment(cost, maximize).cost == cost[min_weight_full_bipartite_matching(cost, maximize)].sum()


@pytest.mark.parametrize(("path", "value"), public_files("matrix"))
def test_public_matrices(path, value):
    size, *entries = map(int, path.read_text().split())
    assert assignment(np.reshape(entries, (size, size))).cost == value


def test_crowded_rows_are_named():
    with pytest.raises(pdflow.InfeasibleError, match="rows 0 and 1 can take only column 1") as caught:
        assignment(CROWDED)
    assert (caught.value.nodes, caught.value.shortfall) == ([0, 1], 1)
    best = assignment(CROWDED, partial=True)
    assert (best.cost, best.rows.tolist(), best.cols.tolist()) == (6, [0, 2], [1, 0])


@pytest.mark.parametrize("format", ["coo", "csr", "csc", "lil", "dok", "bsr", "dia"])
def test_a_stored_zero_is_a_free_pair(format):
    if format == "dia":
        cost = sparse.dia_array(([[0, 0], [7, 5]], [0, 1]), (2, 2))
    else:
        cost = sparse.coo_array(([0, 5, 0], ([0, 0, 1], [0, 1, 1]))).asformat(format)
    assert assignment(cost).cols.tolist() == [0, 1]


def test_repeated_sparse_entries_add_up_and_stay_as_given():
    cost = sparse.csr_array(([3, 3, 5], [0, 0, 1], [0, 3]))
    assert (assignment(cost).cost, cost.nnz) == (5, 3)


@pytest.mark.usefixtures("each_way")
@pytest.mark.parametrize("size", [6, 80])
@pytest.mark.parametrize(("huge", "unit"), [(1e30, 1e-3 / 7), (1e300, 0.01), (10**18, 1), (2**63 - 1, 1)])
def test_a_huge_cost_stands_for_forbidden(huge, unit, size):
    random = np.random.default_rng(size)
    small = random.integers(1, 1000, (size, size)) * unit
    banned = (random.random(small.shape) < 0.85) & ~np.eye(size, dtype=bool)[::-1]
    expected = small[linear_sum_assignment(np.where(banned, inf, small))].sum()
    assert assignment(np.where(banned, huge, small)).cost == pytest.approx(expected, rel=1e-9)


def test_integers_beyond_floats_stay_exact():
    assert assignment([[2**54 + 1, inf], [2**54, 2**54 + 2]]).cost == 2**55 + 3
    small = np.random.default_rng(0).integers(0, 9, (70, 70))
    assert assignment(small + 2**50).cost == int(small[linear_sum_assignment(small)].sum()) + 70 * 2**50


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_empty_matrices(shape):
    best = assignment(np.zeros(shape))
    assert (best.cost, best.rows.size, best.cols.size) == (0, 0, 0)


@pytest.mark.parametrize("method", ["pd", "simplex", "scaling", "aspd2"])
def test_every_kind_of_method(method):
    cost = cdist(*points(np.random.default_rng(2), (120, 120)))
    assert assignment(cost, method=method, workers=2).cost == pytest.approx(cost[linear_sum_assignment(cost)].sum())


def test_time_that_runs_out_during_the_last_scan_loses_no_answer(monkeypatch):
    def scan(*arguments):
        shortlist(*arguments)
        scans.append(1)

    cost, shortlist, scans = np.random.default_rng(0).random((100, 100)), _bipartite.shortlist, []
    monkeypatch.setattr(_bipartite, "shortlist", scan)
    monkeypatch.setattr(_direct, "takes", lambda *_: False)
    expected, needed = assignment(cost).cost, len(scans)
    scans.clear()
    monkeypatch.setattr(Call, "keep_going", lambda *_: len(scans) < needed)
    assert assignment(cost).cost == expected


def test_time_limit():
    with pytest.raises(pdflow.TimeLimitError, match="limit of 0 s"):
        assignment(np.random.default_rng(0).random((100, 100)), time_limit=0)


@pytest.mark.parametrize(
    ("cost", "options", "message"),
    [
        ([1, 2], {}, "must be a matrix"),
        ([[1, 2], [3]], {}, "rows of one length"),
        ([[1, 2], [math.nan, 4]], {}, "row 1, column 0 is nan"),
        (sparse.csr_array([[0, math.nan]]), {}, "row 0, column 1 is nan"),
        ([[1, -inf]], {}, "row 0, column 1 is -inf"),
        ([[1, None]], {}, "row 0, column 1 is None"),
        ([[1, "2"]], {}, "row 0, column 1 is '2'"),
        (np.array([[1j]]), {}, "real numbers"),
        (np.ones((1, 1, 1, 1)), {}, "a matrix or a stack of matrices"),
        ([[10**18]], {}, "row 0, column 0 has the magnitude"),
        ([[1, 10**18]], {"maximize": True}, "row 0, column 1 has the magnitude"),
        ([[1]], {"partial": True, "any_size": True}, "choose one"),
        ([[1]], {"method": "hungarian"}, "method must be"),
    ],
)
def test_bad_input_is_named(cost, options, message):
    with pytest.raises(pdflow.InputError, match=message):
        assignment(cost, **options)


@pytest.mark.usefixtures("each_way")
@pytest.mark.parametrize("shape", [(1, 1), (4, 4), (3, 6), (6, 3), (3, 40), (40, 3), (4, 1500), (70, 70), (90, 60)])
@pytest.mark.parametrize("option", ["partial", "any_size"])
def test_duals_prove_the_matching(shape, option):
    random = np.random.default_rng(shape)
    for forbidden, sign, unit in itertools.product((0, 0.5, 0.97), (1, -1), (1, math.pi)):
        cost = np.where(random.random(shape) < forbidden, inf, random.integers(-3, 9, shape) * unit)
        best = assignment(sign * cost, sign < 0, **{option: True})
        row_dual, col_dual = sign * best.row_dual, sign * best.col_dual
        reduced = cost - row_dual[:, None] - col_dual
        assert reduced.min() >= -1e-8 and (reduced[best.rows, best.cols] <= 1e-8).all()
        assert sign * best.cost == pytest.approx(float(total(cost, best)))
        for dual, matched in ((row_dual, best.rows), (col_dual, best.cols)):
            assert (np.delete(dual, matched) >= dual.max() - 1e-8).all()
            assert option == "partial" or dual.max() <= 1e-8
        if option == "any_size" or best.rows.size == min(shape):
            assert row_dual.sum() + col_dual.sum() == pytest.approx(sign * best.cost, abs=1e-7)
        if option == "partial":
            assert best.rows.size == (maximum_bipartite_matching(sparse.csr_array(cost < inf)) >= 0).sum()


@pytest.mark.parametrize(("kind", "entry"), [(np.int8, 100), (np.uint8, 200), (np.int64, 2**63 - 1)])
def test_entries_stored_twice_do_not_wrap(kind, entry):
    cost = sparse.coo_array((np.array([entry, 90, entry], kind), ([0, 0, 0], [1, 0, 1])))
    assert assignment(cost).cost == assignment(cost.T).cost == 90


@pytest.mark.parametrize("entry", [Fraction(10**400), Decimal("1e400"), Decimal("sNaN"), Decimal("NaN")])
def test_objects_that_no_float_holds_are_named(entry):
    with pytest.raises(pdflow.InputError, match="row 0, column 1"):
        assignment([[1, entry]])


def test_a_method_in_the_place_of_a_flag_is_refused():
    with pytest.raises(pdflow.InputError, match="maximize must be True or False"):
        assignment([[1, 2]], "simplex")
