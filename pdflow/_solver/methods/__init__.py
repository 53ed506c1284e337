"""A driver for each method. It allocates the arrays, and polls between bounded calls of the kernels."""

from collections.abc import Callable
from typing import NamedTuple

from pdflow._arrays import Amounts, Indices, Money
from pdflow._resume import Start
from pdflow._solution import WorkerStats
from pdflow.kernels.base.problem import Problem


class Outcome(NamedTuple):
    """The flow and prices that a method reached. They are optimal if `finished`."""

    method: str
    flow: Amounts
    price: Money
    finished: bool
    per_worker: tuple[WorkerStats, ...] = ()
    stranded: Indices | None = None  # nodes that prove the problem infeasible


Run = Callable[[Problem, Start | None], Outcome]
