"""The solves with whole numbers that make up one solve with real ones."""

from collections.abc import Callable
from dataclasses import astuple
from itertools import zip_longest

import numpy as np

from pdflow._errors import TimeLimitError
from pdflow._network import Network
from pdflow._prepare import Problem, _prices_that_close, check_uncut, prepare
from pdflow._primal_dual import Outcome, Start
from pdflow._solution import Partial, WorkerStats
from pdflow._watch import Watch
from pdflow.kernels.jit import Array
from pdflow.kernels.residual import FLOW_LIMIT

Run = Callable[[Problem, Start | None], tuple[str, Outcome]]  # gives the method that ran, and what it reached


class Stranded(Exception):
    """The supply of `nodes` can't leave them."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes


class Stages:
    """Runs them, adds up their work, and remembers where each ended.

    Floats can't hold a stage's flows and prices exactly, so a solve that is resumed starts each stage from that record.
    """

    def __init__(self, run: Run, watch: Watch, resumed: Partial | None) -> None:
        self._run, self._watch = run, watch
        self._earlier = () if resumed is None else resumed._stages
        self._reached: list[tuple[Array, Array]] = []
        self.method = ""
        self.per_worker: tuple[WorkerStats, ...] = ()
        self.late = False  # time has run out, and the last stage is unfinished

    @property
    def count(self) -> int:
        return len(self._reached)

    def solve(self, network: Network, start: Start | None) -> tuple[Array, Array]:
        """The flow and the prices. Raises Stranded or NegativeCycle."""
        start = self._earlier_start(network) or start
        try:
            problem = prepare(network, self._watch)
        except TimeLimitError:
            self.late = True
            return network.lower, np.zeros(network.nodes, np.int64)
        method, outcome = self._run(problem, start and start._replace(flow=start.flow - network.lower))
        flow = outcome.flow + network.lower
        self._reached.append((flow, outcome.price))
        self._add_work(method, outcome.per_worker)
        if outcome.stranded is not None:
            raise Stranded(outcome.stranded)
        self.late = not outcome.finished
        if outcome.finished and outcome.flow.max(initial=0) == FLOW_LIMIT:
            check_uncut(network, flow, outcome.price)
        return flow, outcome.price

    def prices_that_close(self, network: Network, chosen: Array) -> Array:
        """The least prices at which no `chosen` arc has a negative reduced cost."""
        # This ignores the time limit: it can't be resumed, so a series of short solves might never get past it.
        return _prices_that_close(network, chosen, Watch(None, None))

    def time_limit_error(self, flow: Array, price: Array) -> TimeLimitError:
        error = self._watch.time_limit_error(flow, price)
        error.partial = Partial(flow.copy(), price.copy(), (*self._reached, *self._earlier[self.count :]))
        return error

    def _earlier_start(self, network: Network) -> Start | None:
        if self.count >= len(self._earlier):
            return None
        flow, price = self._earlier[self.count]
        return Start(flow, price, True) if (flow.size, price.size) == (network.arcs, network.nodes) else None

    def _add_work(self, method: str, per_worker: tuple[WorkerStats, ...]) -> None:
        self.method = self.method or method
        pairs = zip_longest(self.per_worker, per_worker, fillvalue=WorkerStats())
        self.per_worker = tuple(
            WorkerStats(*(old + new for old, new in zip(astuple(before), astuple(now), strict=True)))
            for before, now in pairs
        )
