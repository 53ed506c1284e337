"""Passes over every arc, on the way into and out of a method. A team shares each, and its size changes no result."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pdflow._arrays import Amounts, Indices, Money, Numbers
from pdflow.kernels.base import checks, residual, warm
from pdflow.kernels.base.adjacency import Part, most_parts, place_slots
from pdflow.kernels.base.hubs import NO_FLOOR
from pdflow.kernels.base.incidence import Incidence, count_ends, list_slots
from pdflow.kernels.base.limits import FLOW_LIMIT, Index
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.residual import Graph, Loading, Pair
from pdflow.kernels.base.warm import Warm
from pdflow.sched.team import ALONE, Team

_PRICE_CLIP = 2**61  # so that the difference of two prices fits in 64 bits


def frozen(values: Numbers) -> Numbers:
    """A read-only view. Numba compiles once for such arrays and again for writable ones, so inputs are all frozen."""
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view


def lay_out_slots(
    first: Indices, arcs: int, kinds: int, count: Callable[..., None], fill: Callable[..., None], team: Team
) -> None:
    """Sort slots by node, as kernels/base/adjacency.py describes.

    `count` and `fill` take a row of counters for each of the `kinds` of slot, and then a Part.
    """
    ranges = team.parts(arcs, most_parts(first.size - 1, arcs))
    parts = [Part(rank=rank, begin=begin, end=end) for rank, (begin, end) in enumerate(ranges)]
    counters = np.zeros((kinds, len(parts), first.size - 1), Index)
    team.run(lambda rank: count(*counters[:, rank], parts[rank]), len(parts))
    place_slots(counters, first)
    team.run(lambda rank: fill(*counters[:, rank], parts[rank]), len(parts))


def lay_out_incidence(problem: Problem, team: Team) -> Incidence:
    ends, arcs = (problem.tail, problem.head), problem.tail.size
    first, slots = np.empty(problem.supply.size + 1, Index), np.empty(2 * arcs, Index)
    lay_out_slots(first, arcs, 2, partial(count_ends, *ends), partial(list_slots, *ends, slots), team)
    return Incidence(first=first, slots=slots)


def load_pair(graph: Graph, pair: Pair, arcs: Loading, team: Team = ALONE) -> bool:
    """Fill the graph and the pair, given its prices and with the supplies for its surpluses.

    Each node's forward slots come before its backward ones. False if the surpluses are too large to work with.
    """
    arcs = arcs._replace(flow=frozen(arcs.flow))
    pair.floor.fill(NO_FLOOR)
    count, link = partial(count_ends, arcs.tail, arcs.head), partial(residual.link_slots, graph, arcs)
    lay_out_slots(graph.first, arcs.tail.size, 2, count, link, team)
    begins = [int(graph.first.searchsorted(Index(2 * begin))) for begin, _ in team.parts(arcs.tail.size)]
    ends = [*begins[1:], pair.price.size]
    fits = all(team.run(lambda rank: residual.fill_slots(graph, pair, arcs, begins[rank], ends[rank]), len(begins)))
    return fits and checks.totals(frozen(pair.surplus))[0] <= FLOW_LIMIT


def warm_start(problem: Problem, flow: Amounts, price: Money, team: Team = ALONE) -> Warm | None:
    """A start made from copies of `flow` and `price`. None if there are no arcs, or the surpluses are too large."""
    if not flow.size:
        return None
    price = price.clip(-_PRICE_CLIP, _PRICE_CLIP).astype(np.int64)
    price = np.minimum(price - price.min(), 2 * price.size * problem.largest_cost)
    clipped, state = np.empty(flow.size, np.int64), np.empty(flow.size, np.int8)
    start = Warm(flow=clipped, price=price, surplus=problem.supply.copy(), state=state)
    arcs = problem.tail, problem.head, problem.capacity
    fits = all(team.split(warm.load_flow, flow.size, start, *arcs, frozen(flow)))
    return start if fits and sum(checks.totals(frozen(start.surplus))) <= FLOW_LIMIT else None


def count_changes(problem: Problem, start: Warm, team: Team) -> int:
    """How many of the start's arcs violate slackness, plus how many of its nodes have a surplus or a deficit."""
    violations = team.split(warm.count_violations, start.flow.size, start, problem.tail, problem.head, problem.cost)
    return sum(violations) + int(np.count_nonzero(start.surplus))


def is_optimal(problem: Problem, flow: Amounts, price: Money, team: Team) -> bool:
    """Whether the flow is feasible and satisfies slackness."""
    surplus, arcs = problem.supply.copy(), (problem.tail, problem.head, problem.cost, problem.capacity)
    return all(team.split(checks.check_arcs, flow.size, *arcs, flow, price, surplus)) and not np.count_nonzero(surplus)
