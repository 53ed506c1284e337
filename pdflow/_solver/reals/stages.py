"""The solves with whole numbers that make up one solve with real ones."""

import hashlib
from collections.abc import Callable
from dataclasses import astuple
from itertools import zip_longest

import numpy as np

from pdflow._errors import InputError, TimeLimitError
from pdflow._network import Network, amount_round_off
from pdflow._resume import NegativeCycle, StageRecord, Start, Stranded
from pdflow._solution import Partial, WorkerStats
from pdflow._solver.call import Watch
from pdflow._solver.methods.primal_dual import Outcome
from pdflow._solver.prepare import check_uncut, polling, prepare, prices_that_close
from pdflow.kernels.base.jit import Array
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.residual import FLOW_LIMIT

Run = Callable[[Problem, Start | None], tuple[str, Outcome]]  # gives the method that ran, and what it reached


def _digest(network: Network) -> bytes:
    digest = hashlib.sha256(repr((amount_round_off(network), network.cost.dtype, network.supply.dtype)).encode())
    for values in (network.tail, network.head, network.cost, network.supply, network.capacity, network.lower):
        digest.update(values.data)
    return digest.digest()


class Stages:
    """Runs them and adds up their work. When a solve is resumed, those that were finished are not run again."""

    def __init__(self, run: Run, watch: Watch, network: Network, start: object) -> None:
        self._run, self._watch, self._network = run, watch, network
        record = start._record if isinstance(start, Partial) else None
        if record is None or record.digest != _digest(network):
            record = StageRecord(b"", (), None)
        self._finished, self._unfinished = list(record.finished), record.unfinished
        self._poll = polling(watch, network.lower, isinstance(start, Partial))
        self.count = 0
        self.method = ""
        self.per_worker: tuple[WorkerStats, ...] = ()
        self.late = False  # time has run out, and the last stage is unfinished

    def solve(self, network: Network, start: Start | None) -> tuple[Array, Array]:
        """The flow and the prices. Raises Stranded, NegativeCycle, or InputError if there is too much flow."""
        self.count += 1
        if self.count > len(self._finished):
            start, self._unfinished = self._unfinished or start, None
            try:
                reached = self._solve(network, start)
            except (Stranded, NegativeCycle, InputError) as verdict:
                self._finished.append(verdict)
                raise
            if not self.late:
                self._finished.append(reached)
            return reached
        if isinstance(earlier := self._finished[self.count - 1], Exception):
            raise earlier
        return earlier

    def _solve(self, network: Network, start: Start | None) -> tuple[Array, Array]:
        try:
            problem = prepare(network, self._poll)
        except TimeLimitError:
            self.late, self._unfinished = True, start
            return network.lower, np.zeros(network.nodes, np.int64)
        method, outcome = self._run(problem, start and start._replace(flow=start.flow - network.lower))
        self._add_work(method, outcome.per_worker)
        flow = outcome.flow + network.lower
        if outcome.stranded is not None:
            raise Stranded(outcome.stranded)
        if not outcome.finished:
            self.late, self._unfinished = True, Start(flow, outcome.price, resumes=True)
        elif outcome.flow.max(initial=0) == FLOW_LIMIT:
            check_uncut(network, flow, outcome.price)
        return flow, outcome.price

    def prices_that_close(self, network: Network, chosen: Array) -> Array:
        """The least prices at which no `chosen` arc has a negative reduced cost, or zeros if time runs out."""
        try:
            return prices_that_close(network, chosen, self._poll)
        except TimeLimitError:
            self.late = True
            return np.zeros(network.nodes, np.int64)

    def time_limit_error(self, flow: Array, price: Array) -> TimeLimitError:
        error = self._watch.time_limit_error(flow, price)
        record = StageRecord(_digest(self._network), tuple(self._finished), self._unfinished)
        error.partial = Partial(flow.copy(), price.copy(), record)
        return error

    def _add_work(self, method: str, per_worker: tuple[WorkerStats, ...]) -> None:
        self.method = self.method or method
        pairs = zip_longest(self.per_worker, per_worker, fillvalue=WorkerStats())
        self.per_worker = tuple(
            WorkerStats(*(old + new for old, new in zip(astuple(before), astuple(now), strict=True)))
            for before, now in pairs
        )
