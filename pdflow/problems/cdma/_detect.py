"""`detect_bits`: a cut for each symbol, and a search for the bits that it leaves open."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

import numpy as np

from pdflow._arrays import Codes, Floats, Mask, Money
from pdflow._checks import read_count
from pdflow._labels import aligned, labels_of
from pdflow._solver import Call, Progress, Solver, new_call
from pdflow.kernels.cut.quadratic import minimise_each, new_cut
from pdflow.kernels.detection import branch, new_tree
from pdflow.problems.cdma._networks import halved_network
from pdflow.problems.cdma._read import read_amplitude, read_correlation, read_received
from pdflow.problems.cdma._reduction import Reduction, reduce
from pdflow.problems.max_flow import find_max_flow

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

WORK_LIMIT = 1_000_000

# `python -m bench cdma` measures this.
_CHUNK = 200_000  # nodes and pairs, over all of a chunk's symbols: a few milliseconds of cuts


@dataclass(frozen=True, eq=False)
class Detection:
    """The bits that `detect_bits` found, and whether they are proved the most likely.

    Attributes
    ----------
    bits : ndarray of int, shape (users,) or (symbols, users)
        Each bit, as 1 or -1, in the shape of `y`.
    optimal : bool
        Whether every symbol is proved.
    proved : ndarray of bool, shape () or (symbols,)
        For each symbol, whether its bits are proved the most likely. If not, they are the best that the search found
        within `work_limit`.
    """

    bits: Codes
    optimal: bool
    proved: Mask


def detect_bits(
    y: ArrayLike,
    correlation: ArrayLike,
    amplitude: ArrayLike = 1,
    method: str = "auto",
    workers: int | None = None,
    *,
    work_limit: int = WORK_LIMIT,
    time_limit: float | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Detection:
    """Find the most likely bits that the users of a synchronous CDMA channel sent.

    The receiver's matched filters give ``y = R A b + noise``, where R holds the correlations of the users' codes, the
    diagonal matrix A their amplitudes, and b their bits. A symbol is one bit from each user.

    If no cross-correlation is positive, or none is after some users' signs are flipped, one minimum cut decides a
    symbol. Otherwise a cut fixes some of the bits, and a search decides the rest.

    Parameters
    ----------
    y : array_like of shape (users,) or (symbols, users)
        The matched filters' real outputs, for one symbol or for a batch.
    correlation : array_like of shape (users, users)
        The symmetric matrix R. It may be singular, and its diagonal does not affect the optimum.
    amplitude : array_like of shape (users,), or scalar, default 1
        Each user's amplitude, which must be positive. One number applies to all.
    method : str, default "auto"
        "auto" reuses one network for all of a thread's symbols. Any other method of `pdflow.solve` finds each cut as a
        minimum cost flow, which is much slower.
    workers : int, optional
        As in `pdflow.solve`. With "auto", this many threads share a batch.
    work_limit : int, default 1_000_000
        The most steps of search for one symbol. A step chooses or undoes one bit. A symbol that needs more is returned
        unproved.
    time_limit, progress, solver
        As in `pdflow.solve`.

    Returns
    -------
    Detection
        The bits, and whether each symbol is proved.

    Raises
    ------
    InputError
        If the shapes or labels disagree, a value is not finite, `correlation` is not symmetric, an amplitude is not
        positive, an option is invalid, or the problem does not fit in memory.
    TimeLimitError
        If any symbol is undecided when the time limit passes.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    pdflow.problems.cdma.transmit : Simulate `y`.
    pdflow.problems.cdma.bit_error_rates : Compare this detector with the linear ones.

    Notes
    -----
    The cuts are exact for the data rounded to about 1e-17 of the sum of ``abs(A R A)``, and the search works in double
    precision. Bits whose likelihoods differ by less than that round-off count as tied.

    References
    ----------
    - Tan, Motani and Lim, "A Note on Polynomial-Complexity Optimal Multiuser Detection for Non-Orthogonal CDMA".
    - Hammer, Hansen and Simeone, "Roof duality, complementation and persistency in quadratic 0-1 optimization" (1984).

    Examples
    --------
    The second output is negative only because of interference from the first user.

    >>> import pdflow
    >>> found = pdflow.detect_bits([0.9, -0.1], correlation=[[1, -0.4], [-0.4, 1]])
    >>> found.bits.tolist(), found.optimal
    ([1, 1], True)
    """
    call = new_call(method, workers, time_limit, progress, solver)
    work_limit = read_work_limit(work_limit)
    users = labels_of(correlation)
    matrix = read_correlation(correlation)
    y, amplitude = aligned(y, users, "y", "correlation", -1), aligned(amplitude, users, "amplitude", "correlation")
    received = read_received(y, len(matrix), batch=True)
    batch = Batch(reduce(matrix, read_amplitude(amplitude, len(matrix))), np.atleast_2d(received), work_limit)
    with call.turn(batch.threads(call)):
        batch.decide(call)
    proved = batch.proved.reshape(received.shape[:-1])
    return Detection(bits=batch.bits.reshape(received.shape), optimal=bool(proved.all()), proved=proved)


def read_work_limit(work_limit: int) -> int:
    return read_count(work_limit, "work_limit", most=2**62)


class Batch:
    """The symbols, in chunks that any thread may take. Only the thread that took a chunk writes its results."""

    def __init__(self, reduction: Reduction, y: Floats, work_limit: int) -> None:
        self._reduction, self._y, self._work_limit = reduction, y, work_limit
        self.bits, self.proved = np.empty(y.shape, np.int64), np.ones(len(y), np.bool_)
        self._stop = np.zeros(1, np.int64)
        self._chunk = _CHUNK // (reduction.user.size + reduction.weight.size) + 1
        self._waiting: SimpleQueue[slice] = SimpleQueue()
        for first in range(0, len(y), self._chunk):
            self._waiting.put(slice(first, first + self._chunk))
        self._chunks = self._waiting.qsize()

    def threads(self, call: Call) -> int:
        """How many threads `decide` will keep busy."""
        return min(call.workers, self._chunks) if call.method == "auto" and self._chunks > 1 else 1

    def decide(self, call: Call) -> None:
        """Fill `bits` and `proved`, during the call's turn."""
        if call.method != "auto":
            for rows in self._take_chunks():
                fields = self._reduction.fields(self._y[rows])
                self._cut_by_core(call, rows, fields)
                if self._reduction.channel is not None:
                    call.supervise([functools.partial(self._search, rows, fields)], self._stop, self._share_done)
        elif self.threads(call) == 1 and self._reduction.channel is None:  # no kernel will run for long
            self._work(poll=lambda: call.raise_if_late(self._share_done()))
        else:
            call.supervise([self._work] * self.threads(call), self._stop, self._share_done)

    def _share_done(self) -> float:
        """The share of the chunks that have been taken, not counting the latest."""
        return max(self._chunks - self._waiting.qsize() - 1, 0) / max(self._chunks, 1)

    def _take_chunks(self) -> Iterator[slice]:
        with contextlib.suppress(Empty):
            while not self._stop[0]:
                yield self._waiting.get_nowait()

    def _work(self, poll: Callable[[], None] = lambda: None) -> None:
        reduction = self._reduction
        cut = new_cut(reduction.user.size, reduction.left, reduction.right, reduction.weight)
        for rows in self._take_chunks():
            poll()
            fields = reduction.fields(self._y[rows])
            linear = reduction.linear(fields)
            chosen = np.empty(linear.shape, np.bool_)
            minimise_each(cut, linear, chosen)
            self.bits[rows] = reduction.bits(chosen)
            self._search(rows, fields)

    def _cut_by_core(self, call: Call, rows: slice, fields: Money) -> None:
        reduction = self._reduction
        linear = reduction.linear(fields)
        chosen = np.empty(linear.shape, np.bool_)
        for place, terms in enumerate(linear):
            call.raise_if_late()
            network = halved_network(reduction.left, reduction.right, reduction.weight, terms)
            with call.part(1 / (len(self._y) - rows.start - place)):
                flow = find_max_flow(call, network.tail, network.head, network.capacity, network.source, network.sink)
            chosen[place] = flow.source_side[1:-1]
        self.bits[rows] = reduction.bits(chosen)

    def _search(self, rows: slice, fields: Money) -> None:
        """Decide the bits that the cuts left open."""
        if (channel := self._reduction.channel) is not None:
            tree = new_tree(len(channel.coupling), self._stop)
            branch(channel, fields, self.bits[rows], tree, self._work_limit, self.proved[rows])
