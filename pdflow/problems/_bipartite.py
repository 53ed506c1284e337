"""Shipping from the rows of a cost matrix to its columns, as a minimum cost flow.

The nodes are the rows, the columns, and any that the problem adds. A sparse, small or narrow matrix takes one solve.

A large dense matrix is solved by sifting (Bixby, Gregory, Lustig, Marsten and Shanno, 1992). The core solves on a few
cheap pairs for each row and column. Then pairs with a negative reduced cost are added, and it solves again. When there
are none, the prices prove the flow optimal for the whole matrix. Each round costs one warm solve and one scan of the
matrix. After 40 rounds all the pairs are loaded, so at most one more follows.
"""

import contextlib
import math
from functools import partial
from numbers import Integral
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Floats, Indices, Mask, Numbers
from pdflow._errors import InfeasibleError, InputError
from pdflow._network import Network
from pdflow._precision import NEGLIGIBLE
from pdflow._scale import largest, magnitude, mean_cost
from pdflow._solution import Solution
from pdflow._solver import Call, solve_network
from pdflow._solver.prepare import cost_limit
from pdflow._solver.reals.costs import ordinary_costs
from pdflow._solver.starts import fit_start
from pdflow.kernels.dense_pricing import NOBODY, empty_shortlists, joined, lower_col_duals, shortlist
from pdflow.problems._coarse import coarsen
from pdflow.problems._pairs import Costs, DenseCosts, Pairs

# `python -m bench matching` measures these. Picks are the pairs that one round adds for each row and column.
_FEW_PAIRS = 4096  # a matrix with no more is solved whole
_NARROW, _MOST_NARROW_PAIRS = 20, 10_000_000  # and so is one with a side so many times the other, up to this size
_FIRST_PICKS = 20
_LATER_PICKS = 8
_FEWEST_PICKS = 2
_PAIRS_BETWEEN_POLLS = 4_000_000
_PAIRS_PER_ARC = 8  # a scan of so many pairs takes about as long as a pass over one arc

# These limit the rounds on a matrix that sifts slowly.
_ROUNDS_TO_DOUBLE = 10  # the picks double this often
_MOST_PICKS = 64  # rather than pick more, it loads the whole matrix

_TINY_MASS, _TINY_POWER, _ROUGH_UNITS = 1e-9, 1 / 20, 2.0**58  # see `_without_tiny_masses`

_COARSE_SHARE, _ROUGH_SHARE, _ROUND_SHARE = 0.1, 0.2, 0.4  # of the work that is left, for progress reports
_ROUND_OFF = 4 * np.finfo(np.float64).eps  # of a dual: more than a scan's arithmetic can lose
_TOLERANCE = 1e-12  # of the mean ordinary cost: a real reduced cost may be negative by this much
_NO_ARCS = np.zeros(0, np.int64)


class Frame(NamedTuple):
    """The network without its pairs: every node's supply, and arcs that come before the pairs' arcs."""

    supply: Numbers
    tail: Indices = _NO_ARCS
    head: Indices = _NO_ARCS
    cost: Numbers | None = None  # None for zeros. Only a sparse matrix's frame may have costs


class Shipment(NamedTuple):
    """The pairs that carry something, row by row. `row_dual[row] + col_dual[col]` is at most a pair's cost."""

    cost: int | float
    pairs: Pairs
    amount: Numbers
    row_dual: Numbers
    col_dual: Numbers


class _Duals(NamedTuple):
    """What a scan prices the pairs by. A dual of -inf hides its row or column."""

    row: Floats
    col: Floats


def ship(costs: Costs, frame: Frame, call: Call) -> Shipment:
    """The cheapest way to meet the frame's supplies. Raises InfeasibleError if there is none."""
    if isinstance(costs, DenseCosts) and _is_worth_sifting(costs, frame):
        with call.teamwork():
            pairs, solution = _sift(costs, frame, call)
    else:
        pairs = costs.allowed()
        solution = solve_network(call, _network(costs, frame, pairs))
    flow = solution.flow[frame.tail.size :]
    used = np.flatnonzero(flow)
    used = used[np.lexsort((pairs.cols[used], pairs.rows[used]))]
    pairs = pairs.take(used)
    _refuse_clipped(pairs, _clipped(pairs.cost, frame) != pairs.cost)
    row_dual, col_dual = _by_side(costs, solution.price)
    return Shipment(cost=solution.cost, pairs=pairs, amount=flow[used], row_dual=row_dual, col_dual=col_dual)


def _is_worth_sifting(costs: DenseCosts, frame: Frame) -> bool:
    """The core has a better start for many sources with few sinks, and it needs all their pairs."""
    short, long = sorted(costs.shape)
    is_narrow = long >= max(_NARROW * short, _FEW_PAIRS) and short * long <= _MOST_NARROW_PAIRS and not frame.tail.size
    return short * long > _FEW_PAIRS and not is_narrow


def _network(costs: Costs, frame: Frame, pairs: Pairs) -> Network:
    tail, head = np.concatenate([frame.tail, pairs.rows]), np.concatenate([frame.head, pairs.cols + costs.shape[0]])
    cost = _clipped(pairs.cost, frame)
    _refuse_clipped(pairs, cost > pairs.cost)
    own = np.zeros(frame.tail.size, cost.dtype) if frame.cost is None else frame.cost
    if own.dtype != cost.dtype and "f" not in (own.dtype.kind, cost.dtype.kind):
        cost = cost.astype(object if cost.dtype == np.uint64 else np.result_type(own, cost))
    return Network(tail, head, np.concatenate([own, cost]), frame.supply)


def _clipped(cost: Numbers, frame: Frame) -> Numbers:
    """Whole costs, clipped to the core's range.

    A huge cost often means "forbidden", and lowering it is harmless if its pair goes unused. Callers refuse a cost that
    was raised, or that was lowered and then used.
    """
    whole = all(isinstance(value, Integral) for value in cost) if cost.dtype == object else cost.dtype.kind in "iu"
    limit = cost_limit(frame.supply.size)
    if not whole or frame.supply.dtype.kind == "f" or magnitude(cost) <= limit:
        return cost
    return np.maximum(np.minimum(cost, limit), -limit if cost.min() < 0 else 0)


def _refuse_clipped(pairs: Pairs, clipped: Mask) -> None:
    if clipped.any():
        first = clipped.argmax()
        row, col, cost = pairs.rows[first], pairs.cols[first], pairs.cost[first]
        raise InputError(
            f"the cost of row {row}, column {col} has the magnitude {abs(int(cost))}, too large to solve exactly in a "
            "matrix of this size: use larger units, or floats, or inf for a forbidden pair"
        )


def _by_side(costs: Costs, values: Numbers) -> tuple[Numbers, Numbers]:
    """The rows' values, and the columns' negated. So supplies give supplies and demands, and prices give duals."""
    height, width = costs.shape
    return values[:height], 0 - values[height : height + width]


def _sift(costs: DenseCosts, frame: Frame, call: Call) -> tuple[Pairs, Solution]:
    """The pairs that were loaded, and a solution on them that is optimal for the whole matrix."""
    sieve = _Sieve(costs, call)
    sieve.load(*_north_west_corner(costs, frame.supply))
    # The more lines may go unmatched, the easier a matching is to find, and the fewer pairs it needs.
    matched_share = min(costs.shape) / max(costs.shape) if frame.tail.size else 1
    sieve.load_best(_first_duals(costs, frame, call), math.inf, int(_FIRST_PICKS * matched_share**2))
    if (rough := _without_tiny_masses(costs, frame)) is not None:
        with contextlib.suppress(InfeasibleError), call.part(_ROUGH_SHARE):
            sieve.load_best(_raised_duals(costs, _add_pairs(sieve, rough, call)), math.inf, _LATER_PICKS)
    solution = _add_pairs(sieve, frame, call)
    return sieve.pairs, solution


def _without_tiny_masses(costs: Costs, frame: Frame) -> Frame | None:
    """Whole masses that are much like real ones which span many decades; or None if they don't.

    Those take the core many stages in each round, so most of the pairs are found with these. The tiny masses are
    raised, but keep their order.
    """
    mass = np.abs(frame.supply)
    if mass.dtype.kind != "f" or frame.tail.size or not ((mass > 0) & (mass < _TINY_MASS * mass.max())).any():
        return None
    sides = []
    for side in _by_side(costs, frame.supply):
        with np.errstate(under="ignore"):
            share = side / side.sum() if side.any() else side
            tiny = _TINY_MASS * (share / _TINY_MASS) ** _TINY_POWER
        sides.append(np.ceil(np.where(share < _TINY_MASS, tiny, share) * _ROUGH_UNITS).astype(np.int64))
    sides[0][sides[0].argmax()] += sides[1].sum() - sides[0].sum()
    return Frame(supply=np.concatenate([sides[0], -sides[1]]))


def _add_pairs(sieve: "_Sieve", frame: Frame, call: Call) -> Solution:
    """Solve and add pairs in turn, until the solution is optimal for the whole matrix."""
    # Scaling, which is auto's usual choice for many nodes, is slower here and gains less from a start.
    method = "simplex" if call.method == "auto" else call.method
    costs, solution, rounds = sieve.costs, None, 0
    while True:
        picks = _LATER_PICKS << rounds // _ROUNDS_TO_DOUBLE
        if picks > _MOST_PICKS:
            sieve.load(*np.nonzero(~sieve.loaded))
        network = _network(costs, frame, sieve.pairs)
        try:
            with call.part(_ROUND_SHARE):
                solution = solve_network(call, network, fit_start(network, solution), method)
        except InfeasibleError as error:
            if not sieve.load_best(_across_cut(costs, frame, error.nodes), math.inf, picks):
                raise
        else:
            limit = _entry_limit(costs, network, solution)
            if not sieve.load_best(_raised_duals(costs, solution), limit, picks):
                return solution
            rounds += _ROUNDS_TO_DOUBLE * (limit > 0)
        rounds += 1


def _north_west_corner(costs: Costs, supply: Numbers) -> tuple[Indices, Indices]:
    """The pairs of the north-west corner rule, which can carry the supplies unless some are forbidden."""
    sent, received = (np.cumsum(side, dtype=float) for side in _by_side(costs, supply))
    steps = np.concatenate([[0], sent, received])
    return np.searchsorted(sent[:-1], steps, "right"), np.searchsorted(received[:-1], steps, "right")


def _first_duals(costs: DenseCosts, frame: Frame, call: Call) -> _Duals:
    """A guess at the optimal duals: of two that are feasible, the one with the better bound.

    The rows' minima suit costs without structure. Where rows and columns are like points in space, the duals of a
    coarser problem are far better, above all if the mass has a long way to go.
    """
    height, width = costs.shape
    rows_may_idle, cols_may_idle = (frame.tail < height).any(), (frame.head < height + width).any()
    row_dual = np.zeros(height) if rows_may_idle else np.nan_to_num(costs.floats.min(axis=1), posinf=0)
    guesses = [_Duals(row=row_dual, col=np.zeros(width) if cols_may_idle else _best_col_duals(costs, row_dual))]
    if frame.tail.size:
        return guesses[0]
    supply, demand = _by_side(costs, frame.supply)
    if coarse := coarsen(costs, supply, demand):
        with call.part(_COARSE_SHARE):
            col_dual = ship(coarse.costs, Frame(supply=coarse.supply), call).col_dual
        row_dual = (costs.floats[:, coarse.cols] - col_dual).min(axis=1)
        guesses.append(_Duals(row=row_dual, col=_best_col_duals(costs, row_dual)))
    with np.errstate(over="ignore", invalid="ignore"):  # either guess will do
        return max(guesses, key=lambda duals: duals.row @ supply + duals.col @ demand)


def _best_col_duals(costs: DenseCosts, row_dual: Floats) -> Floats:
    """The largest that are feasible, and 0 for a column with no allowed pair."""
    col_dual = np.full(costs.shape[1], math.inf)
    lower_col_duals(costs.floats, row_dual, col_dual)
    return np.nan_to_num(col_dual, posinf=0)


def _across_cut(costs: Costs, frame: Frame, nodes: list[int]) -> _Duals:
    """Duals that hide all but the pairs across the cut round `nodes`, from its side with a surplus to the other."""
    height, width = costs.shape
    inside = np.zeros(frame.supply.size, np.bool_)
    inside[nodes] = True
    sends = inside if frame.supply[inside].sum(dtype=float) > 0 else ~inside
    return _Duals(
        row=np.where(sends[:height], 0, -math.inf), col=np.where(sends[height : height + width], -math.inf, 0)
    )


def _raised_duals(costs: DenseCosts, solution: Solution) -> _Duals:
    """The solution's duals, raised a little so that a scan's round-off can't hide a negative reduced cost."""
    row, col = (dual + _ROUND_OFF * abs(dual) for dual in _by_side(costs, solution.price.astype(float)))
    return _Duals(row, col)


def _entry_limit(costs: DenseCosts, network: Network, solution: Solution) -> float:
    """A pair is added if its reduced cost is below this. It is -0.5 or more, so whole costs are solved exactly.

    If a penalty is paid, the prices may be too coarse for the other costs. Then every pair that is in doubt is added.
    """
    if costs.given.dtype.kind in "biu":
        return -0.5
    cost, flow, price = network.cost, solution.flow, solution.price
    _, ordinary = ordinary_costs(cost, flow)
    if ordinary < mean_cost(cost, flow) / 2:
        reduced_cost = cost + (price[network.head] - price[network.tail])
        error = max(largest(reduced_cost[flow > 0]), -float(reduced_cost.min()))
        if error > NEGLIGIBLE * ordinary:
            return network.nodes * error
    return -min(_TOLERANCE * ordinary, 0.5)


class _Sieve:
    """The working set: the pairs of a dense matrix that the core has been given, in the order of their arcs."""

    def __init__(self, costs: DenseCosts, call: Call) -> None:
        self.costs, self._call = costs, call
        self.loaded = np.zeros(costs.shape, np.bool_)
        self.pairs = costs.pick(_NO_ARCS, _NO_ARCS)

    def load(self, rows: Indices, cols: Indices) -> int:
        """Add those of the pairs that are allowed, once each, and return their number."""
        places = np.sort(np.ravel_multi_index((rows, cols), self.costs.shape))
        places = places[(np.diff(places, prepend=-1) > 0) & (self.costs.floats.take(places) < math.inf)]
        self.loaded.put(places, True)
        rows, cols = np.divmod(places, self.costs.shape[1])
        self.pairs = self.costs.pick(np.concatenate([self.pairs.rows, rows]), np.concatenate([self.pairs.cols, cols]))
        return places.size

    def load_best(self, duals: _Duals, limit: float, picks: int) -> int:
        """Add each row's and column's best `picks` pairs, of those with a reduced cost below `limit`. Count them."""
        height, width = self.costs.shape
        by_row = empty_shortlists(height, max(_FEWEST_PICKS, min(picks, picks * width // height)), limit)
        col_picks = max(_FEWEST_PICKS, min(picks, picks * height // width))
        # If the rows were sorted by cost, each in turn would be inserted into every column's list.
        order, team = np.random.default_rng(0).permutation(height), self._call.team
        shares = np.array_split(order, len(team.parts(height * width // _PAIRS_PER_ARC)))
        by_cols = [empty_shortlists(width, col_picks, limit) for _ in shares]
        scan = partial(shortlist, self.costs.floats, self.loaded, duals.row, duals.col, by_row)

        def scan_piece(rows: tuple[Indices, ...], rank: int) -> None:
            scan(by_cols[rank], rows[rank])

        pieces = shares[0].size * width // _PAIRS_BETWEEN_POLLS + 1
        for rows in zip(*(np.array_split(share, pieces) for share in shares), strict=True):
            self._call.raise_if_late()  # before each piece, so that a finished proof of optimality is never thrown away
            team.run(partial(scan_piece, rows), len(shares))
        col_partner = joined(by_cols)
        of_rows, of_cols = by_row.partner != NOBODY, col_partner != NOBODY
        return self.load(
            np.concatenate([np.nonzero(of_rows)[0], col_partner[of_cols]]),
            np.concatenate([by_row.partner[of_rows], np.nonzero(of_cols)[0]]),
        )
