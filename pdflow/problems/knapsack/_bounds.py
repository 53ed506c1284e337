"""The two relaxations' working arrays, and Algorithm 1 on any of the core's methods."""

import numpy as np

from pdflow._solver import Call
from pdflow.kernels.base.jit import Array
from pdflow.kernels.cut.quadratic import new_cut
from pdflow.kernels.knapsack.cuts import Bound, Cuts, advance_bound, begin_bound
from pdflow.kernels.knapsack.items import Items
from pdflow.kernels.knapsack.lanes import LANES
from pdflow.kernels.knapsack.planes import BLOCK, REMEMBERED, Planes
from pdflow.problems.knapsack._instance import pair_matrix
from pdflow.problems.max_flow import find_max_flow

_WARM_START_BYTES = 128 << 20  # for each worker
_MOST_SLOTS = 64
_CUT_SHARE = 0.01  # of the work that is left, for progress reports


def new_cuts(items: Items) -> Cuts:
    size = items.weight.size
    left = np.repeat(np.arange(size), np.diff(items.first))
    once = left < items.other
    pairs = left[once], items.other[once], items.profit[once]
    gain, weight, price = np.zeros((3, size), np.int64)
    nested, chosen = np.zeros(size, np.int8), np.zeros(size, np.bool_)
    return Cuts(new_cut(size, *pairs), nested, gain, weight, price, chosen, *pairs, pairs[2].copy())


def new_planes(items: Items, workers: int) -> list[Planes]:
    size = items.weight.size
    unit = max(float(items.profit.sum() + np.abs(items.linear).sum()), 1.0) / size**2
    profit = pair_matrix(items).toarray() / unit
    blocks, remembered = int(np.sum(-(-np.arange(size) // LANES))), size * (size - 1) // 2 * REMEMBERED + 1
    slots = min(max(_WARM_START_BYTES // (4 * remembered), 2), _MOST_SLOTS)
    return [
        Planes._make(
            (
                profit,
                unit,
                np.zeros(size, np.int64),
                np.zeros(blocks * BLOCK, np.float32),
                *np.zeros((3, size + 1)),
                *np.zeros((9, size + LANES), np.float32),
                np.zeros((slots, remembered), np.float32),
                np.zeros((slots, size + 1, 3)),
            )
        )
        for _ in range(workers)
    ]


def best_bound_by_core(call: Call, items: Items, cuts: Cuts, state: Array) -> Bound:
    """Algorithm 1, with each cut found on the network of the paper's Property 6."""
    size = state.size
    nodes, source, sink = np.arange(size), size, size + 1
    bound = begin_bound(items, cuts, state)
    while not bound.final:
        left, right, capacity = cuts.left[: bound.pairs], cuts.right[: bound.pairs], cuts.capacity[: bound.pairs]
        surplus = -cuts.price
        np.add.at(surplus, left, capacity)
        fed = surplus > 0
        tail, head = np.append(left, np.where(fed, source, nodes)), np.append(right, np.where(fed, nodes, sink))
        with call.part(_CUT_SHARE):
            flow = find_max_flow(call, tail, head, np.append(capacity, np.abs(surplus)), source, sink)
        cuts.chosen[:] = flow.source_side[:size]
        bound = advance_bound(cuts, bound, int(surplus[fed].sum()) - int(flow.value))
    return bound
