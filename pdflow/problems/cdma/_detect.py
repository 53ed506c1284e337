"""`detect_bits`: a cut for each symbol, and a search for the bits that it leaves open."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

import numpy as np

from pdflow._checks import read_count
from pdflow._solver.service import Solver
from pdflow.kernels.base.jit import Array
from pdflow.kernels.cut.quadratic import minimise_each, new_cut
from pdflow.kernels.detection import branch, new_tree
from pdflow.problems._options import check_options, thread_count
from pdflow.problems.cdma._networks import halved_network
from pdflow.problems.cdma._read import read_amplitude, read_correlation, read_received
from pdflow.problems.cdma._reduction import Reduction, reduce
from pdflow.problems.max_flow import max_flow

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

WORK_LIMIT = 1_000_000
_CHUNK = 200_000  # nodes and pairs, over all of a chunk's symbols: a few milliseconds of cuts

Cutter = Callable[[Array, Array], None]  # from rows of linear terms, fills the masks of the smallest minimisers


@dataclass(frozen=True, eq=False)
class Detection:
    """`bits` are ±1, in the shape of `y`. `proved` says for each symbol whether they are the most likely ones.

    `optimal` is true if all are. A symbol that is not proved has the best bits found within the work limit.
    """

    bits: Array
    optimal: bool
    proved: Array


def detect_bits(
    y: ArrayLike,
    correlation: ArrayLike,
    amplitude: ArrayLike = 1,
    method: str = "auto",
    workers: int | None = None,
    *,
    work_limit: int = WORK_LIMIT,
    solver: Solver | None = None,
) -> Detection:
    """The bits b that maximise the likelihood of the matched filters' outputs `y = R A b + noise`.

    >>> detect_bits([0.9, -0.1], correlation=[[1, -0.4], [-0.4, 1]], amplitude=[1, 1]).bits.tolist()
    [1, 1]

    `y` has a value for each user, or a row of them for each symbol. `correlation` is the symmetric matrix R, and
    `amplitude` the diagonal of A, or one number for all. If flipping some users' signs makes all cross-correlations
    non-positive, one cut decides a symbol. Otherwise a search of at most `work_limit` steps a symbol follows the cut.

    "auto" spreads the symbols over `workers` threads. Any other `method` of `pdflow.solve` finds each cut as a minimum
    cost flow, with `workers` or `solver`. Raises InputError or WorkerError.
    """
    check_options(method, workers, solver)
    work_limit = read_count(work_limit, "work_limit", most=2**62)
    matrix = read_correlation(correlation)
    received = read_received(y, len(matrix), batch=True)
    batch = _Batch(reduce(matrix, read_amplitude(amplitude, len(matrix))), np.atleast_2d(received), work_limit)
    if method == "auto":
        batch.run(lambda: _kernel_cutter(batch.reduction), thread_count(workers, solver))
    else:
        with contextlib.nullcontext(solver) if solver else Solver(workers) as core:
            batch.run(lambda: _core_cutter(batch.reduction, method, core), 1)
    return Detection(
        batch.bits.reshape(received.shape), bool(batch.proved.all()), batch.proved.reshape(received.shape[:-1])
    )


def _kernel_cutter(reduction: Reduction) -> Cutter:
    cut = new_cut(reduction.user.size, reduction.left, reduction.right, reduction.weight)
    return lambda linear, chosen: minimise_each(cut, linear, chosen)


def _core_cutter(reduction: Reduction, method: str, solver: Solver) -> Cutter:
    def cut_each(linear: Array, chosen: Array) -> None:
        for terms, side in zip(linear, chosen, strict=True):
            network = halved_network(reduction.left, reduction.right, reduction.weight, terms)
            arcs = network.tail, network.head, network.capacity
            side[:] = max_flow(*arcs, network.source, network.sink, method, solver=solver).source_side[1:-1]

    return cut_each


class _Batch:
    """The symbols, in chunks that any thread may take. A chunk's rows of the results are its taker's alone."""

    def __init__(self, reduction: Reduction, y: Array, work_limit: int) -> None:
        self.reduction, self._y, self._work_limit = reduction, y, work_limit
        self.bits, self.proved = np.empty(y.shape, np.int64), np.ones(len(y), np.bool_)
        self._stop = np.zeros(1, np.int64)
        self._chunks: SimpleQueue[slice] = SimpleQueue()
        size = _CHUNK // (reduction.user.size + reduction.weight.size) + 1
        for first in range(0, len(y), size):
            self._chunks.put(slice(first, first + size))

    def run(self, new_cutter: Callable[[], Cutter], threads: int) -> None:
        """Work on `threads` threads, while this one stays free to hear Ctrl-C."""
        threads = min(threads, self._chunks.qsize())
        if threads <= 1 and self.reduction.channel is None:  # no kernel will run for long
            self.work(new_cutter())
            return
        with ThreadPoolExecutor(max(threads, 1)) as pool:
            try:
                for job in as_completed([pool.submit(lambda: self.work(new_cutter())) for _ in range(threads)]):
                    job.result()
            finally:
                self._stop[0] = 1

    def work(self, cut_each: Cutter) -> None:
        reduction, channel = self.reduction, self.reduction.channel
        tree = new_tree(len(channel.coupling) if channel else 0, self._stop)
        with contextlib.suppress(Empty):
            while not self._stop[0]:
                rows = self._chunks.get_nowait()
                fields = reduction.fields(self._y[rows])
                chosen = np.empty((len(fields), reduction.user.size), np.bool_)
                cut_each(reduction.linear(fields), chosen)
                self.bits[rows] = reduction.bits(chosen)
                if channel:
                    branch(channel, fields, self.bits[rows], tree, self._work_limit, self.proved[rows])
