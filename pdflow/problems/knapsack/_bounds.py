"""The two relaxations' working arrays, and Algorithm 1 of Chaillou, Hansen and Mahieu (1989) by the core's methods."""

import numpy as np

from pdflow._arrays import Codes, Floats
from pdflow._solver import Call
from pdflow.kernels.cut.quadratic import new_cut
from pdflow.kernels.knapsack.cuts import Bound, Cuts, advance_bound, begin_bound
from pdflow.kernels.knapsack.items import Items
from pdflow.kernels.knapsack.lanes import LANES
from pdflow.kernels.knapsack.planes import BLOCK, SAVED_A_PAIR, SAVED_AN_ITEM, Planes
from pdflow.problems.knapsack._instance import pair_matrix
from pdflow.problems.max_flow import find_max_flow

# `python -m bench knapsack` measures these. A search with upper planes keeps a warm start for each level of its tree.
_WARM_START_BYTES = 128 << 20  # for each worker
_FEWEST_WARM_STARTS, _MOST_WARM_STARTS = 2, 64

_CUT_SHARE = 0.01  # progress reports take each cut to be this share of the work that is left


def new_cuts(items: Items) -> Cuts:
    size = items.weight.size
    listed_at = np.repeat(np.arange(size), np.diff(items.first))
    once = listed_at < items.other
    left, right, profit = listed_at[once], items.other[once], items.profit[once]
    gain, weight, linear = np.zeros((3, size), np.int64)
    return Cuts(
        cut=new_cut(size, left, right, profit),
        nested=np.zeros(size, np.int8),
        gain=gain,
        weight=weight,
        linear=linear,
        chosen=np.zeros(size, np.bool_),
        left=left,
        right=right,
        profit=profit,
        capacity=profit.copy(),
    )


def new_planes(items: Items, workers: int) -> list[Planes]:
    """A relaxation for each worker. They share one matrix of profits."""
    unit = max(float(items.profit.sum() + np.abs(items.linear).sum()), 1.0) / items.weight.size**2
    profit = pair_matrix(items).toarray() / unit
    return [_planes_for(profit, unit) for _ in range(workers)]


def _planes_for(profit: Floats, unit: float) -> Planes:
    size = len(profit)
    blocks, saved = int(np.sum(-(-np.arange(size) // LANES))), size * (size - 1) // 2 * SAVED_A_PAIR + 1
    affordable = _WARM_START_BYTES // (saved * np.dtype(np.float32).itemsize)
    warm_starts = min(max(affordable, _FEWEST_WARM_STARTS), _MOST_WARM_STARTS)
    gain, weight, slope = np.zeros((3, size + 1))
    padded = np.zeros((9, size + LANES), np.float32)
    rough_weight, x, x_ahead, weight_price, count_price, shares, pair_weight, pair_count, overestimate = padded
    return Planes(
        profit=profit,
        unit=unit,
        free=np.zeros(size, np.int64),
        blocks=np.zeros(blocks * BLOCK, np.float32),
        gain=gain,
        weight=weight,
        slope=slope,
        rough_weight=rough_weight,
        x=x,
        x_ahead=x_ahead,
        weight_price=weight_price,
        count_price=count_price,
        shares=shares,
        pair_weight=pair_weight,
        pair_count=pair_count,
        overestimate=overestimate,
        saved_pairs=np.zeros((warm_starts, saved), np.float32),
        saved_items=np.zeros((warm_starts, size + 1, SAVED_AN_ITEM)),
    )


def best_bound_by_core(call: Call, items: Items, cuts: Cuts, state: Codes) -> Bound:
    """Algorithm 1, with each cut found on the network of its authors' Property 6."""
    size = state.size
    nodes, source, sink = np.arange(size), size, size + 1
    bound = begin_bound(items, cuts, state)
    while not bound.final:
        left, right, capacity = cuts.left[: bound.pairs], cuts.right[: bound.pairs], cuts.capacity[: bound.pairs]
        surplus = -cuts.linear
        np.add.at(surplus, left, capacity)
        fed = surplus > 0
        tail, head = np.append(left, np.where(fed, source, nodes)), np.append(right, np.where(fed, nodes, sink))
        with call.part(_CUT_SHARE):
            flow = find_max_flow(call, tail, head, np.append(capacity, np.abs(surplus)), source, sink)
        cuts.chosen[:] = flow.source_side[:size]
        bound = advance_bound(cuts, bound, int(surplus[fed].sum()) - int(flow.value))
    return bound
