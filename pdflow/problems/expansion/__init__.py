"""The cheapest way to make a network carry more, after Deaconu and Majercsik (2021).

A target takes one minimum cost flow, and one more if it uses extra capacity that costs nothing. Their bound is strongly
polynomial, but it assumes a method of minimum cost flow that is; here the cost is that of the core's method. A budget
and the curve each take a series of such flows.
"""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING

from pdflow._errors import InputError, UnboundedError
from pdflow._solver import Progress, Solver, new_call
from pdflow._solver.prepare import TooMuchFlow
from pdflow.problems.expansion._budget import affordable
from pdflow.problems.expansion._curve import trace
from pdflow.problems.expansion._extended import Extended
from pdflow.problems.expansion._input import FLOW_CEILING, Options, read_goal, read_options
from pdflow.problems.expansion._results import Breakpoint, Expansion, Step, UnreachableError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["Breakpoint", "Expansion", "Step", "UnreachableError", "expand_network", "expansion_curve"]

_HUGE = 2**40  # see `_is_all_huge`
_REAL_CEILING = 1e305  # on a flow, so that a sum of a few is still a float


def expand_network(
    tail: ArrayLike,
    head: ArrayLike,
    capacity: ArrayLike | None,
    max_extra: ArrayLike | None,
    unit_cost: ArrayLike,
    source: ArrayLike,
    sink: ArrayLike,
    target: float | None = None,
    budget: float | None = None,
    method: str = "auto",
    workers: int | None = None,
    *,
    time_limit: float | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> Expansion:
    """Plan the cheapest expansion that carries `target`, or the one that carries the most for `budget`.

    >>> print(expand_network([0, 1, 0], [1, 2, 2], [4, 2, 0], [0, 5, 9], [0, 1, 3], source=0, sink=2, target=5))
    Carrying 5 costs 5:
      build arc 2 (0 -> 2)  +1  for 3
      widen arc 1 (1 -> 2)  +2  for 2

    Arc `a` has `capacity[a]`, which is 0 if it is yet to be built, and up to `max_extra[a]` more can be bought at
    `unit_cost[a]` a unit. For tiered prices, give those two a row for each arc, with prices that don't fall. `source`
    and `sink` are each a node or several. A budget buys whole units of flow if the capacities and extras are whole.
    `method`, `workers`, `time_limit`, `progress` and `solver` are as in `pdflow.solve`.

    Raises UnreachableError, an InfeasibleError with the most that can be carried and the cut that blocks the target;
    UnboundedError if the budget buys any amount; InputError, TimeLimitError or WorkerError.
    """
    if (target is None) == (budget is None):
        raise InputError("give either a target or a budget; expansion_curve gives the cost of every flow")
    goal = read_goal(budget, "budget") if target is None else read_goal(target, "target")
    call = new_call(method, workers, time_limit, progress, solver)
    options = read_options(tail, head, capacity, max_extra, unit_cost, source, sink)
    with call.turn():
        if target is not None:
            return Extended(options.taken_literally() if goal >= FLOW_CEILING else options, call).plan(goal)
        try:
            return _spend(Extended(options, call), goal, FLOW_CEILING)
        except (TooMuchFlow, UnboundedError):
            if options.literal is None and options.capacity.dtype.kind != "f":
                raise
        return _spend(Extended(options.taken_literally(), call), goal, _REAL_CEILING)


def _spend(network: Extended, budget: float, ceiling: float) -> Expansion:
    return network.plan(affordable(network, budget, ceiling))


def expansion_curve(
    tail: ArrayLike,
    head: ArrayLike,
    capacity: ArrayLike | None,
    max_extra: ArrayLike | None,
    unit_cost: ArrayLike,
    source: ArrayLike,
    sink: ArrayLike,
    method: str = "auto",
    workers: int | None = None,
    *,
    tolerance: float = 0,
    time_limit: float | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> tuple[Breakpoint, ...]:
    """The least cost of every flow: the breakpoints of a convex curve, from a flow of 0 upwards.

    >>> for point in expansion_curve([0], [1], [4], [[2, 3]], [[1, 5]], source=0, sink=1):
    ...     print(point.value, point.cost, point.unit_cost)
    0 0 0
    4 0 1
    6 2 5
    9 17 inf

    The arguments are `expand_network`'s. Each breakpoint takes about two solves. With a `tolerance` such as 0.01 there
    are fewer points, all on the curve, and the lines between them overstate no cost by more than about that share.
    `method`, `workers`, `time_limit`, `progress` and `solver` are as in `pdflow.solve`.

    Raises InputError, TimeLimitError or WorkerError.
    """
    if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise InputError(f"tolerance must be at least 0 and below 1, not {tolerance!r}")
    call = new_call(method, workers, time_limit, progress, solver)
    options = read_options(tail, head, capacity, max_extra, unit_cost, source, sink)
    with call.turn():
        try:
            if not _is_all_huge(options):
                return trace(Extended(options, call), float(tolerance))
        except TooMuchFlow:
            if options.literal is None:
                raise
        return trace(Extended(options.taken_literally(), call), float(tolerance))


def _is_all_huge(options: Options) -> bool:
    """Then no capacity can be meant as "no limit" beside ordinary ones."""
    return options.literal is not None and options.literal[options.literal > 0].min() >= _HUGE
