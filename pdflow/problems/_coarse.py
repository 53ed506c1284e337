"""A coarse version of a dense transport problem, in which one row or column stands for those with similar costs.

Its duals only guide the choice of the first pairs, so it can't affect the optimal cost. Making it takes time
O((rows + columns) * min(rows, columns)).
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Floats, Indices, Numbers
from pdflow._scale import largest
from pdflow.problems._pairs import Costs, DenseCosts, read_costs

# `python -m bench matching` measures these, above all in its geometric cases.
_GROUP_SIZE = 6  # lines of the shorter side, on average
_FEWEST_GROUPS = 50
_LANDMARKS = 16  # the columns by which rows are compared

_LARGEST_COST = 2.0**50  # a larger one is a penalty or inf, and would swamp the comparison


class Coarse(NamedTuple):
    costs: Costs
    supply: Numbers  # of its rows, then of its columns
    cols: Indices  # the original of each of its columns


def coarsen(costs: DenseCosts, supply: Numbers, demand: Numbers) -> Coarse | None:
    """None if the problem is small already, or has forbidden pairs."""
    count = min(costs.shape) // _GROUP_SIZE
    if count < _FEWEST_GROUPS or largest(costs.floats) > _LARGEST_COST:
        return None
    (rows, sent), (cols, received) = _group(costs.floats, supply, count), _group(costs.floats.T, demand, count)
    return Coarse(
        costs=read_costs(costs.floats[np.ix_(rows, cols)]), supply=np.concatenate([sent, -received]), cols=cols
    )


def _group(cost: Floats, mass: Numbers, count: int) -> tuple[Indices, Numbers]:
    """`count` random rows, the centres, and for each the total mass of the rows that are most like it."""
    random = np.random.default_rng(0)
    profile = cost[:, random.choice(cost.shape[1], _LANDMARKS, replace=False)]
    profile -= profile.mean(axis=1, keepdims=True)  # adding a constant to a row changes no plan
    centres = random.choice(len(cost), count, replace=False)
    central = profile[centres]
    # The nearest by Euclidean distance. `@` would have BLAS start threads, which go on using the cores afterwards.
    nearest = ((central * central).sum(axis=1) / 2 - np.einsum("rk,kl->rl", profile, central.T.copy())).argmin(axis=1)
    total = np.zeros(count, mass.dtype)
    np.add.at(total, nearest, mass)
    return centres, total
