"""A smaller likeness of a dense transport problem, in which one row or column stands for those with similar costs."""

from typing import NamedTuple

import numpy as np

from pdflow._scale import largest
from pdflow.kernels.base.jit import Array
from pdflow.problems._pairs import Costs, DenseCosts, read_costs

_GROUP_SIZE = 6
_FEWEST_GROUPS = 50
_LANDMARKS = 16  # the columns by which rows are compared
_LARGEST_COST = 2.0**50  # beyond it, costs are forbidden or stand for that, and would swamp the comparison


class Coarse(NamedTuple):
    costs: Costs
    supply: Array  # of its rows, then of its columns
    cols: Array  # the original of each of its columns


def coarsen(costs: DenseCosts, supply: Array, demand: Array) -> Coarse | None:
    """None if the problem is small already, or has forbidden pairs."""
    count = min(costs.shape) // _GROUP_SIZE
    if count < _FEWEST_GROUPS or largest(costs.floats) > _LARGEST_COST:
        return None
    (rows, sent), (cols, received) = _group(costs.floats, supply, count), _group(costs.floats.T, demand, count)
    return Coarse(read_costs(costs.floats[np.ix_(rows, cols)]), np.concatenate([sent, -received]), cols)


def _group(cost: Array, mass: Array, count: int) -> tuple[Array, Array]:
    """`count` rows, and for each the total mass of the rows that are most like it."""
    random = np.random.default_rng(0)
    profile = cost[:, random.choice(cost.shape[1], _LANDMARKS, replace=False)]
    profile -= profile.mean(axis=1, keepdims=True)  # adding a constant to a row changes no plan
    leaders = random.choice(len(cost), count, replace=False)
    led = profile[leaders]
    # Not `@`: BLAS would start threads, which then spin.
    nearest = ((led * led).sum(axis=1) / 2 - np.einsum("rk,kl->rl", profile, led.T.copy())).argmin(axis=1)
    total = np.zeros(count, mass.dtype)
    np.add.at(total, nearest, mass)
    return leaders, total
