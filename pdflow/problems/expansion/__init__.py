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
    """Find the cheapest way to add capacity so that a network carries more flow.

    Give either a `target`, to carry that much at the least cost, or a `budget`, to carry the most for that sum.

    Parameters
    ----------
    tail, head : array_like of int, shape (arcs,)
        The node that each arc leaves and the node that it enters, counted from 0.
    capacity : array_like of shape (arcs,), scalar or None
        Each arc's existing capacity, which is 0 for an arc that is yet to be built. One number applies to every arc.
        ``inf`` or None means unlimited.
    max_extra : array_like of shape (arcs,) or (arcs, tiers), scalar or None
        The most capacity that can be added to each arc. One number applies to every arc. ``inf`` or None means
        unlimited. For tiered prices give a row for each arc, padded with zeros.
    unit_cost : array_like of shape (arcs,) or (arcs, tiers), or scalar
        The cost of each unit added, 0 or more, with as many tiers as `max_extra`. It must not fall from one tier to the
        next. ``inf`` means that nothing can be added.
    source, sink : int, or list or set of int
        Where the flow starts and ends: one node or several. The flow is the total from any sources to any sinks.
    target : float, optional
        The flow to carry.
    budget : float, optional
        The most to spend. It buys whole units of flow if every `capacity` and `max_extra` is whole, and any amount
        otherwise. The plan is the cheapest for its flow, so money may be left over. ``inf`` gives the cheapest way to
        carry the most.
    method, workers, time_limit, progress, solver
        As in `pdflow.solve`.

    Returns
    -------
    Expansion
        The capacity to add, its cost and the flow.

    Raises
    ------
    UnreachableError
        If the target cannot be carried with everything built. This `InfeasibleError` gives the most that can be carried
        and the cut that blocks the rest.
    UnboundedError
        If the budget buys any amount of flow. Its `cycle` lists the arcs of a path from a source to a sink.
    InputError
        If both or neither of `target` and `budget` are given, a number is negative, a price falls from one tier to the
        next, another argument is invalid, or an integer flow would be 2**59 or more.
    TimeLimitError
        If the time limit passes.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    pdflow.problems.expansion.expansion_curve : The least cost of every flow.

    Notes
    -----
    Integers are solved exactly, and floats to within a relative 1e-9. If the flow is a float, a purchase below 4e-15 of
    it counts as round-off and is left out of the plan.

    A capacity of 2**59 or more, such as 1e30, means unlimited, unless it is a float and the target or the budget needs
    that much flow. If any price is above about ``2**58 / nodes``, the prices are treated as floats.

    References
    ----------
    - A. M. Deaconu and L. Majercsik, "Flow Increment through Network Expansion", Mathematics 9 (2021), 2308.

    Examples
    --------
    >>> import pdflow
    >>> arcs = dict(tail=[0, 1, 0], head=[1, 2, 2], capacity=[4, 2, 0], max_extra=[0, 5, 9], unit_cost=[0, 1, 3])
    >>> print(pdflow.expand_network(**arcs, source=0, sink=2, target=5))
    Carrying 5 costs 5:
      build arc 2 (0 -> 2)  +1  for 3
      widen arc 1 (1 -> 2)  +2  for 2
    >>> pdflow.expand_network(**arcs, source=0, sink=2, budget=10).value
    6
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
    """Find the least cost of expanding a network to carry each possible flow.

    The cost is a convex, piecewise linear function of the flow, so its breakpoints describe it completely. A large
    network can have thousands, and each takes up to about two solves.

    Parameters
    ----------
    tail, head, capacity, max_extra, unit_cost, source, sink
        As in `expand_network`.
    method, workers
        As in `pdflow.solve`.
    tolerance : float, default 0
        At least 0 and below 1. The default gives every breakpoint. A value such as 0.01 gives fewer points, all on the
        curve, and the lines between them overstate no cost by more than about that share.
    time_limit, progress, solver
        As in `pdflow.solve`.

    Returns
    -------
    tuple of Breakpoint
        In order of increasing flow, from 0. The last one's `unit_cost` is ``inf``, unless any amount can be carried.

    Raises
    ------
    InputError
        If `tolerance` is out of range, or the network or an option is invalid as for `expand_network`.
    TimeLimitError
        If the time limit passes.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    See Also
    --------
    pdflow.expand_network : The plan for one target or budget.

    Notes
    -----
    A capacity of 2**59 or more means unlimited, but huge floats are taken at their value if all the capacities are huge
    or the curve needs that much flow.

    References
    ----------
    - Eisner and Severance (1976), for the search for breakpoints.

    Examples
    --------
    One arc carries 4. Two more units cost 1 each, and the next three cost 5 each.

    >>> from pdflow.problems.expansion import expansion_curve
    >>> for point in expansion_curve([0], [1], [4], max_extra=[[2, 3]], unit_cost=[[1, 5]], source=0, sink=1):
    ...     print(point.value, point.cost, point.unit_cost)
    0 0 0
    4 0 1
    6 2 5
    9 17 inf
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
