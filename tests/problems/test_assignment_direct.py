"""The compiled path for dense matrices, batches, masks and `cost_limit`. "simplex" sends a matrix the other way."""

import itertools
import math
import time
from fractions import Fraction

import numpy as np
import pytest
from helpers import PATIENCE
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import pdflow
from pdflow import assignment
from pdflow._solver import Call
from pdflow.kernels.matching.solve import DECLINED, VERDICT
from pdflow.problems.assignment import _direct
from pdflow.problems.assignment._result import Goal

inf = math.inf


def exact_total(cost, best):
    assert (np.diff(best.rows) > 0).all() and np.unique(best.cols).size == best.rows.size
    return sum(map(Fraction, cost[best.rows, best.cols].tolist()))


def every_matching(cost):
    """The size and exact total of each."""
    for cols in itertools.product(range(-1, cost.shape[1]), repeat=len(cost)):
        entries = [cost[row, col].item() for row, col in enumerate(cols) if col >= 0]
        if len(set(cols) - {-1}) == len(entries) and inf not in entries:
            yield len(entries), sum(map(Fraction, entries))


def check_duals(cost, best, slack, sign=1):
    row_dual, col_dual = sign * best.row_dual, sign * best.col_dual
    reduced = cost - row_dual[:, None] - col_dual
    assert reduced.min() >= -slack and (reduced[best.rows, best.cols] <= slack).all()
    for dual, matched in ((row_dual, best.rows), (col_dual, best.cols)):
        assert (np.delete(dual, matched) >= dual.max() - slack).all()


KINDS = {
    "whole": lambda random, shape: random.integers(-4, 9, shape),
    "decimal": lambda random, shape: random.integers(-99, 199, shape) / 100,
    "real": lambda random, shape: random.normal(size=shape),
    "single": lambda random, shape: random.random(shape, np.float32),
    "forbidden": lambda random, shape: np.where(random.random(shape) < 0.5, inf, random.integers(0, 5, shape)),
}


@pytest.mark.parametrize("method", ["auto", "simplex"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_cost_limit_agrees_with_exact_enumeration(kind, method):
    for seed in range(30):
        random = np.random.default_rng(seed)
        cost, limit = KINDS[kind](random, random.integers(1, 5, 2)), [-1, 0, 0.3, 1, 2.5, 3, 100][seed % 7]
        sign, allowed = (1, -1)[seed % 2], np.where(cost.astype(float) > limit, inf, cost)
        matchings, options = list(every_matching(allowed)), {"method": method, "cost_limit": sign * limit}
        best = assignment(sign * cost, sign < 0, **options)
        gain = exact_total(allowed, best) - best.rows.size * Fraction(limit)
        assert gain == pytest.approx(min(value - size * Fraction(limit) for size, value in matchings), abs=1e-12)
        assert sign * best.cost == pytest.approx(float(exact_total(cost, best)), abs=1e-12)
        check_duals(cost, best, 1e-9, sign)
        assert np.delete(sign * best.row_dual, best.rows) == pytest.approx(limit)
        assert np.delete(best.col_dual, best.cols) == pytest.approx(0)
        most = assignment(sign * cost, sign < 0, partial=True, **options)
        size, negated = max((size, -value) for size, value in matchings)
        assert (most.rows.size, exact_total(allowed, most)) == (size, pytest.approx(-negated, abs=1e-12))


def test_a_cost_limit_on_a_sparse_matrix_and_with_any_size():
    cost = np.array([[1, 4], [3, 9]])
    assert assignment(sparse.csr_array(cost), cost_limit=5).cols.tolist() == [0]
    assert assignment(sparse.csr_array(cost), partial=True, cost_limit=5).cols.tolist() == [1, 0]
    assert assignment(cost - 2, any_size=True, cost_limit=5).cost == -1
    assert assignment([[inf, 1], [inf, 2]], cost_limit=inf).cols.tolist() == [1]


@pytest.mark.parametrize("kind", [int, float])
def test_the_duals_of_whole_costs_keep_the_fraction_of_a_limit(kind):
    best = assignment(np.array([[1], [2]], kind), cost_limit=2.5)
    assert (best.cost, best.row_dual.tolist(), best.col_dual.tolist()) == (1, [2.5, 2.5], [-1.5])


def test_a_sparse_matrix_too_wide_for_memory_is_refused():
    with pytest.raises(pdflow.InputError, match="not enough memory"):
        assignment(sparse.coo_array(([1], ([0], [0])), (1, 10**13)))


def test_flags_can_be_maximised():
    assert assignment(np.eye(3, dtype=bool), True).cost == 3


@pytest.mark.parametrize("limit", [math.nan, "3", True, [1], -inf, 10**30])
def test_a_bad_cost_limit_is_named(limit):
    with pytest.raises(pdflow.InputError, match="cost_limit"):
        assignment([[1]], cost_limit=limit)


@pytest.mark.parametrize("method", ["auto", "simplex"])
def test_a_masked_entry_is_forbidden(method):
    cost = np.ma.array([[1, 5], [2, 9]], mask=[[0, 1], [0, 0]])
    assert (assignment(cost, method=method).cost, assignment(cost, True, method=method).cost) == (10, 10)
    assert assignment(list(cost), method=method).cost == 10
    assert assignment(np.ma.masked_invalid([[math.nan, 0.5], [0.25, -inf]]), method=method).cost == 0.75
    assert assignment(np.ma.array(cost + 2**54 + 1), method=method).cost == 2**55 + 12
    assert pdflow.transport([1, 1], [1, 1], cost, method).cost == 10
    with pytest.raises(pdflow.InfeasibleError):
        assignment(np.ma.masked_all((1, 1)), method=method)


def geometric(random, shape):
    return cdist(random.random((shape[0], 2)), random.random((shape[1], 2)))


LARGE = {
    "uniform": lambda random, shape: random.random(shape),
    "geometric": geometric,
    "whole": lambda random, shape: random.integers(-(10**6), 10**6, shape),
    "ties": lambda random, shape: random.integers(0, 3, shape),
    "popular columns": lambda random, shape: random.random(shape) + 50 * random.random(shape[1]),
    "gated": lambda random, shape: np.where((cost := geometric(random, shape)) < 0.1, cost, 1e5),
    "forbidden": lambda random, shape: np.where(random.random(shape) < 0.7, inf, random.random(shape)),
}


@pytest.mark.parametrize("shape", [(30, 30), (63, 63), (70, 70), (40, 600), (600, 40), (150, 170)], ids=str)
@pytest.mark.parametrize("kind", LARGE)
def test_the_kernel_itself_agrees_with_scipy(kind, shape):
    cost = LARGE[kind](np.random.default_rng(0), shape)
    best, expected = _direct.match_one(cost, Goal()), math.fsum(cost[linear_sum_assignment(cost)])
    assert (best.cost, exact_total(cost, best)) == pytest.approx((expected, expected), rel=1e-13)
    assert isinstance(best.cost, int) == (cost.dtype.kind == "i")
    check_duals(cost, best, 1e-9)
    assert best.row_dual.sum() + best.col_dual.sum() == pytest.approx(best.cost)


@pytest.mark.parametrize("gate", [1e3, 1e9, 1e18, 1e250])
@pytest.mark.parametrize("size", [20, 200])
def test_a_gate_that_must_be_paid_does_not_blur_the_rest(gate, size):
    random = np.random.default_rng(size)
    small, is_open = random.random((size, size)) / 7, random.random((size, size)) < 1.5 / size
    modest = np.where(is_open, small, 100)
    expected = modest[linear_sum_assignment(modest)]
    best = _direct.match_one(np.where(is_open, small, gate), Goal())
    paid = modest[best.rows, best.cols]
    assert np.count_nonzero(paid == 100) == np.count_nonzero(expected == 100) > 0
    assert paid[paid < 100].sum() == pytest.approx(expected[expected < 100].sum(), rel=1e-10)
    assert best.cost == pytest.approx(np.count_nonzero(paid == 100) * gate + paid[paid < 100].sum(), rel=1e-15)
    check_duals(np.where(is_open, small, gate), best, 1e-14 * gate)


@pytest.mark.parametrize("seed", range(60))
def test_costs_of_any_magnitudes_agree_with_exact_enumeration(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(2, 5, 2)
    decades = random.choice(random.integers(-300, 300, 2) >> seed % 6, shape)
    cost = (random.random(shape) - 0.2 * (seed % 3 == 0)) * 10.0**decades
    best = assignment(cost)
    least = min(value for size, value in every_matching(cost) if size == min(shape))
    assert exact_total(cost, best) - least <= exact_total(abs(cost), best) / 10**9
    assert best.cost == pytest.approx(float(exact_total(cost, best)), rel=1e-14, abs=0)


def test_short_decimals_add_up_exactly():
    assert assignment([[0.1, 7], [7, 0.2]]).cost == 0.3
    assert assignment([[1e11 + 0.001, 1e11], [1e11 + 0.002, 1e11 + 0.002]]).cols.tolist() == [1, 0]


def test_the_matrix_is_left_as_it_was():
    cost = np.array([[1.5, 2], [0.5, 4]])
    assignment(cost), assignment(cost[None]), assignment(cost, True)
    assert cost.tolist() == [[1.5, 2], [0.5, 4]] and cost.flags.writeable


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("shape", [(1, 3, 3), (7, 5, 2), (400, 12, 15)], ids=str)
@pytest.mark.parametrize("options", [{}, {"maximize": True}, {"cost_limit": 0.2}], ids=str)
def test_a_batch_gives_each_matrix_its_own_answer(shape, options, workers, monkeypatch):
    monkeypatch.setattr(_direct, "_ENTRIES_BETWEEN_POLLS", 20_000)
    stack, reports = np.random.default_rng(0).random(shape), []
    found = assignment(stack, workers=workers, progress=reports.append, **options)
    assert isinstance(found, list) and reports == sorted(reports) and reports[-1] == 1
    for best, alone in zip(found, (assignment(matrix, **options) for matrix in stack), strict=True):
        assert all(np.array_equal(value, getattr(alone, name)) for name, value in vars(best).items())


def test_a_batch_may_mix_matrices_that_the_kernel_declines():
    stack = [[[1, 2], [2, 4]], [[2**54 + 1, 2**55], [2**55, 2**54]], [[3, 3], [3, 3]]]
    assert [best.cost for best in assignment(stack)] == [4, 2**55 + 1, 6]
    assert [best.cost for best in assignment(stack, method="pd")] == [4, 2**55 + 1, 6]
    assert assignment(np.zeros((0, 2, 2))) == []
    assert [best.rows.size for best in assignment(np.zeros((2, 0, 3)))] == [0, 0]


@pytest.mark.parametrize(
    ("entry", "error", "message"),
    [(math.nan, pdflow.InputError, "the cost of row 0, column 0 is nan"), (inf, pdflow.InfeasibleError, "row 0")],
)
def test_a_batch_names_the_matrix_at_fault(entry, error, message):
    stack = np.ones((3, 2, 2))
    stack[1, 0] = entry
    with pytest.raises(error, match=f"in matrix 1, {message}"):
        assignment(stack)


@pytest.mark.parametrize("fault", [math.nan, -inf])
def test_a_fault_far_above_a_rows_threshold_is_noticed(fault):
    cost = np.random.default_rng(0).random((5, 900))
    cost[4, 899] = fault
    with pytest.raises(pdflow.InputError, match="row 4, column 899"):
        assignment(cost)


def test_a_batch_keeps_to_its_time_limit():
    with pytest.raises(pdflow.TimeLimitError):
        assignment(np.ones((2, 2, 2)), time_limit=0)


@pytest.mark.parametrize("form", [np.asarray, csr_array, lambda matrix: matrix[None]], ids=["dense", "sparse", "batch"])
def test_a_long_match_stops_when_time_runs_out(monkeypatch, form):
    """The kernel is held back until the watching thread tells it to stop. It must then match nothing."""
    verdicts = []

    def held(kernel):
        def run(*arguments):
            *_, stop, _, results = arguments
            monkeypatch.setattr(Call, "keep_going", lambda *_: False)
            deadline = time.monotonic() + PATIENCE
            while not stop[0] and time.monotonic() < deadline:
                time.sleep(0.001)
            kernel(*arguments)
            verdicts.append(results[0, VERDICT])

        return run

    monkeypatch.setattr(_direct, "_ENTRIES_BETWEEN_POLLS", 10)
    for name in ("match_stack", "match_sparse"):
        monkeypatch.setattr(_direct, name, held(getattr(_direct, name)))
    with pytest.raises(pdflow.TimeLimitError):
        assignment(form(np.random.default_rng(0).random((9, 9))))
    assert verdicts == [DECLINED]
