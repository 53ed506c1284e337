"""One solve, wherever its method runs: prepare the network, run, and package the answer or the error."""

from collections.abc import Callable

import numpy as np

from pdflow import _explain
from pdflow._errors import InputError
from pdflow._network import Network
from pdflow._prepare import NegativeCycle, Problem, check_uncut, prepare, total_cost
from pdflow._primal_dual import Outcome, Start
from pdflow._solution import Partial, Solution, Stats
from pdflow._watch import Watch
from pdflow.kernels.residual import FLOW_LIMIT

Run = Callable[[Problem, Start | None], tuple[str, Outcome]]  # gives the method that ran, and what it reached


def _read_start(network: Network, start: Solution | Partial | None) -> Start | None:
    if start is None:
        return None
    if not isinstance(start, Solution | Partial):
        raise InputError(f"start must be a Solution or a TimeLimitError's partial, not {type(start).__name__}")
    flow, price = np.asarray(start.flow), np.asarray(start.price)
    if flow.shape != (network.arcs,) or price.shape != (network.nodes,):
        raise InputError(
            f"start has {flow.size} flows and {price.size} prices, "
            f"but the network has {network.arcs} arcs and {network.nodes} nodes"
        )
    if not {flow.dtype.kind, price.dtype.kind} <= set("iuf"):
        raise InputError("start's flows and prices must be arrays of numbers")
    with np.errstate(invalid="ignore"):  # any values will do
        return Start(flow.astype(np.int64) - network.lower, price.astype(np.int64), isinstance(start, Partial))


def solve_with(run: Run, network: Network, start: Solution | Partial | None, watch: Watch) -> Solution:
    warm = _read_start(network, start)
    try:
        problem, cycle = prepare(network, watch), None
    except NegativeCycle as found:  # only a feasible problem is unbounded, so look for any flow
        costless = np.zeros_like(network.cost)
        free = Network(network.tail, network.head, costless, network.supply, network.capacity, network.lower)
        problem, cycle = prepare(free, watch), found.arcs

    method, outcome = run(problem, warm)

    flow = outcome.flow + network.lower
    if outcome.stranded is not None:
        raise _explain.stranded(network, outcome.stranded)
    if not outcome.finished:
        raise watch.time_limit_error(flow, outcome.price)
    if cycle is not None:
        raise _explain.unbounded(network, cycle)
    if outcome.flow.max(initial=0) == FLOW_LIMIT:
        check_uncut(network, flow, outcome.price)
    cost, per_worker = total_cost(network, flow), outcome.per_worker
    accepted, discarded = sum(each.accepted for each in per_worker), sum(each.discarded for each in per_worker)
    watch.keep_going(1.0)
    stats = Stats(method, len(per_worker), watch.seconds, accepted, discarded, per_worker)
    return Solution(cost, flow, outcome.price, stats)
