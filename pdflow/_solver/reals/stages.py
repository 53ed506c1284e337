"""The stages: the solves with whole numbers that make up one solve with real ones.

A `Partial` records how each stage ended. A solve that resumes from it replays those results in order, and so reaches
the same unfinished stage. A `Partial` may have been pickled, so the digest and the order of the stages are part of a
stored format. If the stages change, so must `_SCHEME`. The results in a record of the first scheme serve as starts.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from pdflow._arrays import Amounts, Mask, Money, Numbers
from pdflow._errors import InputError, TimeLimitError
from pdflow._network import Network, amount_round_off
from pdflow._resume import NegativeCycle, StageRecord, Start, Stranded
from pdflow._scale import Scale
from pdflow._solution import Partial
from pdflow._solver.call import Call
from pdflow._solver.methods import Run
from pdflow._solver.prepare import check_uncut, polling, prepare, prices_that_close
from pdflow.kernels.base.limits import FLOW_LIMIT

_SCHEME = b"2"  # begins a record's digest. The first scheme had no such mark


def _digest(network: Network) -> bytes:
    """A hash of all that decides the stages. A record is replayed only for a network with the same one."""
    digest = hashlib.sha256(repr((amount_round_off(network), network.cost.dtype, network.supply.dtype)).encode())
    for values in (network.tail, network.head, network.cost, network.supply, network.capacity, network.lower):
        digest.update(values.data)
    return digest.digest()


class Stages:
    """Runs the stages of one solve. When a solve is resumed, those that were finished are not run again."""

    def __init__(self, run: Run, call: Call, network: Network, start: object) -> None:
        self._run, self._call, self._network = run, call, network
        record = start._record if isinstance(start, Partial) else None  # noqa: SLF001
        digest = b"" if record is None else _digest(network)
        self._hints: list[Any] = []
        if record is not None and record.digest == digest:
            self._hints = [each if isinstance(each, Exception) else Start(*each) for each in record.finished]
            self._hints.append(record.unfinished)
            first = tuple(each for each in record.finished[:1] if isinstance(each, Stranded))  # no cost affects that
            record = StageRecord(digest=b"", finished=first, unfinished=None)
        elif record is None or record.digest != _SCHEME + digest:
            record = StageRecord(digest=b"", finished=(), unfinished=None)
        self._finished, self._unfinished = list(record.finished), record.unfinished
        self._poll = polling(call, network.lower, isinstance(start, Partial))
        self.count = 0  # of the stages begun or replayed
        self.late = False  # time has run out, and the last stage is unfinished

    def solve(self, network: Network, start: Start | None) -> tuple[Amounts, Money]:
        """The next stage's flow and prices, which are not optimal if it sets `late`.

        Raises Stranded, NegativeCycle, or InputError if there is too much flow.
        """
        self.count += 1
        if self.count > len(self._finished):
            start, self._unfinished = self._unfinished or self._hint(network) or start, None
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

    def _hint(self, network: Network) -> Start | None:
        hint = self._hints[self.count - 1] if self.count <= len(self._hints) else None
        fits = isinstance(hint, Start) and (hint.flow.size, hint.price.size) == (network.arcs, network.nodes)
        return hint if fits else None

    def _solve(self, network: Network, start: Start | None) -> tuple[Amounts, Money]:
        try:
            problem = prepare(network, self._poll, self._call.team)
        except TimeLimitError:
            self.late, self._unfinished = True, start
            return network.lower, np.zeros(network.nodes, np.int64)
        outcome = self._run(problem, start and start._replace(flow=start.flow - network.lower))
        self._call.record(outcome.method, outcome.per_worker)
        flow = outcome.flow + network.lower
        if outcome.stranded is not None:
            raise Stranded(outcome.stranded)
        if not outcome.finished:
            self.late, self._unfinished = True, Start(flow=flow, price=outcome.price, resumes=True)
        elif outcome.flow.max(initial=0) == FLOW_LIMIT:
            check_uncut(network, flow, outcome.price)
        return flow, outcome.price

    def to_integers(self, scale: Scale, values: Numbers, rounding: Callable[..., Any] = np.rint) -> Numbers:
        """`scale.to_integers`, shared among the call's team."""
        if values.dtype.kind != "f":
            return scale.to_integers(values, rounding)
        return self._call.team.apply(scale.to_integers, values, rounding)

    def prices_that_close(self, network: Network, chosen: Mask) -> Money:
        """The least prices at which no `chosen` arc has a negative reduced cost, or zeros if time runs out."""
        try:
            return prices_that_close(network, chosen, self._poll)
        except TimeLimitError:
            self.late = True
            return np.zeros(network.nodes, np.int64)

    def time_limit_error(self, flow: Numbers, price: Numbers) -> TimeLimitError:
        record = StageRecord(
            digest=_SCHEME + _digest(self._network), finished=tuple(self._finished), unfinished=self._unfinished
        )
        return self._call.time_limit_error(Partial(flow=flow.copy(), price=price.copy(), _record=record))
