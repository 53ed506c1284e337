"""Shipping from the rows of a cost matrix to its columns, as a minimum cost flow.

The nodes are the rows, then the columns, then any that the problem adds. A large dense matrix is sifted: the core
solves on a few cheap pairs for each row and column, the pairs that its prices show to be worth having join, and so on
until the prices hold for every pair, which proves the flow optimal.
"""

import dataclasses
import math
from numbers import Integral
from typing import NamedTuple

import numpy as np

from pdflow._errors import InfeasibleError, InputError
from pdflow._network import Network
from pdflow._scale import magnitude
from pdflow._solution import Solution
from pdflow._solver import Call, solve_network
from pdflow._solver.prepare import cost_limit
from pdflow.kernels.base.jit import Array
from pdflow.kernels.dense_pricing import NOBODY, empty_shortlists, lower_col_duals, shortlist
from pdflow.problems._coarse import coarsen
from pdflow.problems._pairs import Costs, DenseCosts, Pairs

_FEW_PAIRS = 4096  # sifting so few saves nothing
_FIRST_PICKS, _LATER_PICKS, _MOST_PICKS = 20, 8, 64  # for each row and column, in one round
_ROUNDS_TO_DOUBLE = 10  # so that a matrix on which sifting is slow is soon loaded whole
_PAIRS_PER_CALL = 4_000_000
_COARSE_SHARE, _ROUND_SHARE = 0.1, 0.4  # of the work that is left, for progress reports
_ROUND_OFF = 4 * np.finfo(np.float64).eps
_TOLERANCE = 1e-12  # of the mean cost of a unit
_NO_ARCS = np.zeros(0, np.int64)


class Frame(NamedTuple):
    """The network without its pairs: every node's supply, and free arcs that come before the pairs' arcs."""

    supply: Array
    tail: Array = _NO_ARCS
    head: Array = _NO_ARCS


class Shipment(NamedTuple):
    """The pairs that carry something, row by row. `row_dual[row] + col_dual[col]` is at most a pair's cost."""

    cost: int | float
    pairs: Pairs
    amount: Array
    row_dual: Array
    col_dual: Array


def ship(costs: Costs, frame: Frame, call: Call) -> Shipment:
    if isinstance(costs, DenseCosts) and math.prod(costs.shape) > _FEW_PAIRS:
        pairs, solution = _sift(costs, frame, call)
    else:
        pairs = costs.allowed()
        solution = solve_network(call, _network(costs, frame, pairs))
    flow = solution.flow[frame.tail.size :]
    used = np.flatnonzero(flow)
    used = used[np.lexsort((pairs.cols[used], pairs.rows[used]))]
    pairs = pairs.take(used)
    _refuse_clipped(pairs, _clipped(pairs.cost, frame) != pairs.cost)
    return Shipment(solution.cost, pairs, flow[used], *_by_side(costs, solution.price))


def _network(costs: Costs, frame: Frame, pairs: Pairs) -> Network:
    tail, head = np.concatenate([frame.tail, pairs.rows]), np.concatenate([frame.head, pairs.cols + costs.shape[0]])
    cost = _clipped(pairs.cost, frame)
    _refuse_clipped(pairs, cost > pairs.cost)
    return Network(tail, head, np.concatenate([np.zeros(frame.tail.size, cost.dtype), cost]), frame.supply)


def _clipped(cost: Array, frame: Frame) -> Array:
    """Integers within the core's range. A huge one often means "forbidden": lowering it is harmless if it is unused."""
    whole = all(isinstance(value, Integral) for value in cost) if cost.dtype == object else cost.dtype.kind in "iu"
    limit = cost_limit(frame.supply.size)
    if not whole or frame.supply.dtype.kind == "f" or magnitude(cost) <= limit:
        return cost
    return np.maximum(np.minimum(cost, limit), -limit if cost.min() < 0 else 0)


def _refuse_clipped(pairs: Pairs, clipped: Array) -> None:
    if clipped.any():
        row, col, cost = (values[clipped.argmax()] for values in pairs)
        raise InputError(
            f"the cost of row {row}, column {col} has the magnitude {abs(int(cost))}, too large to solve exactly in a "
            "matrix of this size: use larger units, or floats, or inf for a forbidden pair"
        )


def _by_side(costs: Costs, values: Array) -> tuple[Array, Array]:
    """Supplies as supplies and demands, or prices as the rows' and the columns' duals."""
    height, width = costs.shape
    return values[:height], 0 - values[height : height + width]


def _sift(costs: DenseCosts, frame: Frame, call: Call) -> tuple[Pairs, Solution]:
    # Scaling, which is auto's usual choice for many nodes, is slower here and gains less from a start.
    method = "simplex" if call.method == "auto" else call.method
    sieve = _Sieve(costs, call)
    sieve.load(*_staircase(costs, frame.supply))
    crowding = min(costs.shape) / max(costs.shape) if frame.tail.size else 1  # lines to spare make a match easy to find
    sieve.load_best(*_first_duals(costs, frame, call), math.inf, int(_FIRST_PICKS * crowding**2))
    solution, rounds = None, 0
    while True:
        picks = _LATER_PICKS << rounds // _ROUNDS_TO_DOUBLE
        if picks > _MOST_PICKS:
            sieve.load(*np.nonzero(~sieve.loaded))
        network = _network(costs, frame, sieve.pairs)
        try:
            with call.part(_ROUND_SHARE):
                solution = solve_network(call, network, solution and _extended(solution, network), method)
        except InfeasibleError as error:
            if not sieve.load_best(*_across(costs, frame, error.nodes), math.inf, picks):
                raise
        else:
            if not sieve.load_best(*_doubts(costs, frame, solution), picks):
                return sieve.pairs, solution
        rounds += 1


def _extended(solution: Solution, network: Network) -> Solution:
    return dataclasses.replace(solution, flow=np.pad(solution.flow, (0, network.arcs - solution.flow.size)))


def _staircase(costs: Costs, supply: Array) -> tuple[Array, Array]:
    """The pairs of the north-west corner rule, which can carry the supplies unless some are forbidden."""
    sent, received = (np.cumsum(side, dtype=float) for side in _by_side(costs, supply))
    steps = np.concatenate([[0], sent, received])
    return np.searchsorted(sent[:-1], steps, "right"), np.searchsorted(received[:-1], steps, "right")


def _first_duals(costs: DenseCosts, frame: Frame, call: Call) -> tuple[Array, Array]:
    """A guess at the optimal duals: of two that are feasible, the one with the better bound.

    The rows' minima suit costs without structure. Where rows and columns are like points in space, the duals of a
    coarser problem are far better, above all if the mass has a long way to go.
    """
    height, width = costs.shape
    rows_may_idle, cols_may_idle = (frame.tail < height).any(), (frame.head < height + width).any()
    row_dual = np.zeros(height) if rows_may_idle else np.nan_to_num(costs.floats.min(axis=1), posinf=0)
    guesses = [(row_dual, np.zeros(width) if cols_may_idle else _best_col_duals(costs, row_dual))]
    if frame.tail.size:
        return guesses[0]
    supply, demand = _by_side(costs, frame.supply)
    if coarse := coarsen(costs, supply, demand):
        with call.part(_COARSE_SHARE):
            col_dual = ship(coarse.costs, Frame(coarse.supply), call).col_dual
        row_dual = (costs.floats[:, coarse.cols] - col_dual).min(axis=1)
        guesses.append((row_dual, _best_col_duals(costs, row_dual)))
    with np.errstate(over="ignore", invalid="ignore"):  # either guess will do
        return max(guesses, key=lambda duals: duals[0] @ supply + duals[1] @ demand)


def _best_col_duals(costs: DenseCosts, row_dual: Array) -> Array:
    """The largest that are feasible, and 0 for a column with no allowed pair."""
    col_dual = np.full(costs.shape[1], math.inf)
    lower_col_duals(costs.floats, row_dual, col_dual)
    return np.nan_to_num(col_dual, posinf=0)


def _across(costs: Costs, frame: Frame, nodes: list[int]) -> tuple[Array, Array]:
    """Duals that hide every pair but those which would relieve the stranded `nodes`."""
    height, width = costs.shape
    inside = np.zeros(frame.supply.size, np.bool_)
    inside[nodes] = True
    sends = inside if frame.supply[inside].sum(dtype=float) > 0 else ~inside
    return np.where(sends[:height], 0, -math.inf), np.where(sends[height : height + width], -math.inf, 0)


def _doubts(costs: DenseCosts, frame: Frame, solution: Solution) -> tuple[Array, Array, float]:
    """Duals, and a limit that every pair's reduced cost must reach for `solution` to be optimal.

    The duals are raised by more than the scan's round-off, so a pair that is in doubt joins.
    """
    row_dual, col_dual = (dual + _ROUND_OFF * abs(dual) for dual in _by_side(costs, solution.price.astype(float)))
    units = frame.supply[frame.supply > 0].sum(dtype=float)
    if costs.given.dtype.kind in "biu":  # a reduced cost is whole
        return row_dual, col_dual, -0.5
    return row_dual, col_dual, -min(_TOLERANCE * abs(solution.cost) / units, 0.5) if units else 0.0


class _Sieve:
    """The pairs of a dense matrix that the core has been given, in the order of their arcs."""

    def __init__(self, costs: DenseCosts, call: Call) -> None:
        self.costs, self._call = costs, call
        self.loaded = np.zeros(costs.shape, np.bool_)
        self.pairs = costs.pick(_NO_ARCS, _NO_ARCS)

    def load(self, rows: Array, cols: Array) -> int:
        """Add those of the pairs that are allowed, once each, and return their number."""
        places = np.sort(np.ravel_multi_index((rows, cols), self.costs.shape))
        places = places[(np.diff(places, prepend=-1) > 0) & (self.costs.floats.take(places) < math.inf)]
        self.loaded.put(places, True)
        rows, cols = np.divmod(places, self.costs.shape[1])
        self.pairs = self.costs.pick(np.concatenate([self.pairs.rows, rows]), np.concatenate([self.pairs.cols, cols]))
        return places.size

    def load_best(self, row_dual: Array, col_dual: Array, limit: float, picks: int) -> int:
        """Add each row's and column's best `picks` pairs, of those with a reduced cost below `limit`."""
        height, width = self.costs.shape
        by_row = empty_shortlists(height, max(2, min(picks, picks * width // height)), limit)
        by_col = empty_shortlists(width, max(2, min(picks, picks * height // width)), limit)
        order = np.random.default_rng(0).permutation(height)  # sorted rows would displace each other from the lists
        for rows in np.array_split(order, height * width // _PAIRS_PER_CALL + 1):
            shortlist(self.costs.floats, self.loaded, row_dual, col_dual, by_row, by_col, rows)
            self._call.raise_if_late()
        of_rows, of_cols = by_row.partner != NOBODY, by_col.partner != NOBODY
        return self.load(
            np.concatenate([np.nonzero(of_rows)[0], by_col.partner[of_cols]]),
            np.concatenate([by_row.partner[of_rows], np.nonzero(of_cols)[0]]),
        )
