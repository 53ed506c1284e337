"""A planner's links and sites as one minimum cost flow, and what its optimum says about them.

It takes one solve if all demand that has no penalty can be met. Otherwise a second lets that demand go short, at a
cost above any path's, so that the least goes short and the rest is served most cheaply.
"""

import warnings
from typing import NamedTuple

import numpy as np

from pdflow._arrays import Codes, Numbers
from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._formats.plan_tables import Links, Sites
from pdflow._solver import Call, solve_network
from pdflow.problems._planning._model import SHORTAGE, Model
from pdflow.problems._planning._savings import find_cut, find_savings

_FIRST_SHARE, _SOLVE_SHARE = 0.4, 0.6  # of the work that is left, for progress reports


class Optimum(NamedTuple):
    """By arc of the model."""

    model: Model
    flow: Numbers
    blame: Codes  # for the demand that must be met and is not: 1 for its capacity, -1 for its lower bound
    saving: Numbers | None  # from one more unit of capacity
    relief: Numbers | None  # how much more of that demand the unit would meet


def find_optimum(call: Call, links: Links, sites: Sites, with_savings: bool) -> Optimum:
    """Raises InfeasibleError if the links' minimums can't be kept, and UnboundedError."""
    model = Model(links, sites)
    try:
        try:
            with call.part(_FIRST_SHARE):
                solution = solve_network(call, network := model.network(may_go_short=False))
        except InfeasibleError:
            with call.part(_SOLVE_SHARE):
                solution = solve_network(call, network := model.network(may_go_short=True))
    except InfeasibleError as error:
        raise model.unkept_minimums(error) from None
    except UnboundedError as error:
        raise model.endless_gain(error) from None
    flow = model.tidied(solution.flow, call)
    is_owed = (model.kind == SHORTAGE) & model.is_forbidden
    blame = find_cut(network, flow, is_owed) if flow[is_owed].any() else np.zeros(flow.size, np.int64)
    if not with_savings:
        return Optimum(model=model, flow=flow, blame=blame, saving=None, relief=None)
    penalty = model.shortage_cost if network.capacity[is_owed].any() else np.inf
    saving, relief = find_savings(call, network, flow, solution.price, model.can_grow, penalty)
    if (money := model.to_money(saving, solution.price)) is None:
        warnings.warn("some costs or penalties are too large beside the rest to work out savings", stacklevel=4)
    return Optimum(model=model, flow=flow, blame=blame, saving=money, relief=relief)
