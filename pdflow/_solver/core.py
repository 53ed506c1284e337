"""One solve, wherever its method runs: prepare the network, run, and package the answer or the error."""

import numpy as np

from pdflow import _explain
from pdflow._errors import InputError
from pdflow._network import Network, is_real, with_arrays
from pdflow._numbers import exceeds
from pdflow._resume import NegativeCycle, Start
from pdflow._solution import Partial, Solution, Stats, WorkerStats
from pdflow._solver.call import Watch
from pdflow._solver.prepare import check_uncut, polling, prepare, total_cost
from pdflow._solver.reals.solve import solve_real
from pdflow._solver.reals.stages import Run, Stages
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.residual import FLOW_LIMIT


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
    if is_real(network):
        return Start(_as_typed(flow, network.supply), _as_typed(price, network.cost), isinstance(start, Partial))
    with np.errstate(invalid="ignore"):  # any values will do
        return Start(flow.astype(np.int64) - network.lower, price.astype(np.int64), isinstance(start, Partial))


def _as_typed(values: Array, like: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(values).astype(like.dtype)


def _stats(method: str, per_worker: tuple[WorkerStats, ...], watch: Watch) -> Stats:
    accepted, discarded = sum(each.accepted for each in per_worker), sum(each.discarded for each in per_worker)
    watch.keep_going(1.0)
    return Stats(method, len(per_worker), watch.seconds, accepted, discarded, per_worker)


def solve_with(run: Run, network: Network, start: Solution | Partial | None, watch: Watch) -> Solution:
    warm = _read_start(network, start)
    if is_real(network):
        stages = Stages(run, watch, network, start)
        return Solution(*solve_real(stages, network, warm), _stats(stages.method, stages.per_worker, watch))
    poll = polling(watch, network.lower, isinstance(start, Partial))
    try:
        problem, cycle = prepare(network, poll), None
    except NegativeCycle as found:  # only a feasible problem is unbounded, so look for any flow
        problem, cycle = prepare(with_arrays(network, cost=np.zeros_like(network.cost)), poll), found.arcs

    method, outcome = run(problem, warm)

    flow = outcome.flow + network.lower
    if outcome.stranded is not None:
        raise _explain.stranded(network, outcome.stranded)
    if not outcome.finished:
        raise watch.time_limit_error(flow, outcome.price)
    if cycle is not None:
        raise _explain.unbounded(network, cycle)
    if exceeds(outcome.flow, FLOW_LIMIT - 1):
        check_uncut(network, flow, outcome.price)
    return Solution(total_cost(network, flow), flow, outcome.price, _stats(method, outcome.per_worker, watch))
