"""One solve of a network with real data: run its stages, and package the answer or the error."""

import math

import numpy as np

from pdflow import _explain
from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._network import Network, with_arrays
from pdflow._resume import NegativeCycle, Start, Stranded
from pdflow._scale import total
from pdflow._solver.reals.amounts import Unresolved, solve_amounts
from pdflow._solver.reals.costs import Pair, proving_prices, solve_costs
from pdflow._solver.reals.stages import Stages


def solve_real(stages: Stages, network: Network, start: Start | None) -> tuple[float, Numbers, Numbers]:
    """The cost, the flow and the prices."""
    try:
        pair = _optimum(stages, network, start)
    except NegativeCycle as cycle:  # only a feasible problem is unbounded, so look for any flow
        _optimum(stages, with_arrays(network, cost=np.zeros(network.arcs, np.int64)), None)
        raise _explain.unbounded(network, cycle.arcs) from None
    cost = float(total(network.cost, pair.flow))
    if not (math.isfinite(cost) and np.isfinite(pair.price).all()):
        raise InputError("the total cost or a price is beyond the largest float: use larger units")
    return cost, pair.flow, pair.price


def _optimum(stages: Stages, network: Network, start: Start | None) -> Pair:
    try:
        with np.errstate(over="ignore", under="ignore"):
            pair = (solve_amounts if network.supply.dtype.kind == "f" else solve_costs)(stages, network, start)
            if network.cost.dtype.kind == "f" and not stages.late:
                pair = pair._replace(price=proving_prices(stages, network, pair))
    except Stranded as stranded:
        raise _explain.stranded(network, stranded.nodes) from None
    except Unresolved as cause:
        raise InputError(str(cause)) from None
    if stages.late:
        raise stages.time_limit_error(pair.flow, pair.price)
    return pair
