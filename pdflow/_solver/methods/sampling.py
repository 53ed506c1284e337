"""A start for the simplex where very many sources choose among a few other nodes, as points do among clusters.

From a cold start each source needs a few pivots, and a pivot reprices all the sources that hang from one of those
nodes. That is quadratic. But a sample of the sources, each standing for several, gives nearly the right prices. At
those prices most sources make the right choice by themselves, and a second small problem settles the close choices.
Both may be solved in the same way. Many sinks that draw on a few nodes are the mirror image.
"""

from collections.abc import Callable

import numpy as np

from pdflow._arrays import Amounts, Indices, Mask, Money
from pdflow._solver.passes import count_changes, frozen, warm_start
from pdflow.kernels.base.problem import Problem
from pdflow.kernels.base.warm import Warm
from pdflow.kernels.simplex.choice import NO_CHOICE, Choices, choose, new_choices, rule_out_heads
from pdflow.sched.team import Team

# `python -m bench workloads kmeans_few kmeans_many` measures these.
_LEAST_CHOOSERS = 1000
_CHOOSERS_PER_NODE, _ARCS_PER_NODE = 4, 500  # at least, for each node that is not a chooser
_SAMPLE_ONE_IN = 4
_CHOOSERS_PER_NODE_TO_NARROW = 100
_UNSURE_SHARE = 1 / 8
_REPRICED_PER_ARC = 0.5  # choosers. That takes about as long as a solve from a sample

Solve = Callable[[Problem], tuple[Amounts, Money]]


def _mirrored(problem: Problem) -> Problem:
    """It has the same optimal flows, and their prices are negated."""
    return problem._replace(tail=problem.head, head=problem.tail, supply=frozen(-problem.supply))


def _are_many(choosers: Mask, arcs: int) -> bool:
    count = int(np.count_nonzero(choosers))
    others = choosers.size - count
    return count >= max(_LEAST_CHOOSERS, _CHOOSERS_PER_NODE * others) and arcs >= _ARCS_PER_NODE * others


def find_choosers(problem: Problem) -> Mask | None:
    """The sources that no arc enters, or the sinks that none leaves, if they are most of the nodes."""
    if problem.supply.size >= _LEAST_CHOOSERS:
        for choosers, heads in ((problem.supply > 0, problem.head), (problem.supply < 0, problem.tail)):
            if _are_many(choosers, heads.size):
                rule_out_heads(heads, choosers)
                return choosers if _are_many(choosers, heads.size) else None
    return None


def sample_beats(problem: Problem, warm: Warm, team: Team) -> bool:
    """Whether a sample is the better start. Each change to `warm` takes a pivot, which reprices a node's choosers."""
    if (choosers := find_choosers(problem)) is None:
        return False
    count = int(np.count_nonzero(choosers))
    return count_changes(problem, warm, team) * count > _REPRICED_PER_ARC * problem.tail.size * (choosers.size - count)


def start_from_sample(problem: Problem, choosers: Mask, solve: Solve, team: Team) -> tuple[Problem, Warm | None]:
    """A problem with the same optima, and a start for it."""
    sign = int(np.sign(problem.supply[choosers.argmax()]))
    flow, price = _guess(problem if sign > 0 else _mirrored(problem), choosers, solve)
    # No flow exceeds its chooser's supply. With a unit to spare a chosen arc is not full, and so can be in the tree.
    most = np.where(choosers, sign * problem.supply, -1)[problem.tail if sign > 0 else problem.head]
    problem = problem._replace(capacity=frozen(problem.capacity + (problem.capacity == most)))
    return problem, warm_start(problem, flow, sign * price, team)


def _guess(problem: Problem, choosers: Mask, solve: Solve) -> tuple[Amounts, Money]:
    """A flow and prices from a sample; and then, if that is worth it, from the choosers whose choice is close."""
    flow, price = np.zeros(problem.tail.size, np.int64), np.zeros(choosers.size, np.int64)

    def solve_part(supply: Amounts) -> Choices:
        part, nodes, arcs = _part(problem, choosers, supply)
        flow[arcs], price[nodes] = solve(part)
        choose(problem, choosers, price, choices := new_choices(price.size))
        np.copyto(price, choices.best, where=choices.arc != NO_CHOICE)
        return choices

    choices = solve_part(_sampled_supply(problem.supply, choosers))
    choosing = np.flatnonzero(choices.arc != NO_CHOICE)
    chosen, amount = choices.arc[choosing], problem.supply[choosing]
    flow[choosers[problem.tail]] = 0
    flow[chosen] = amount
    if choosing.size >= _CHOOSERS_PER_NODE_TO_NARROW * (choosers.size - choosing.size):
        margin = (choices.second - choices.best)[choosing]
        is_sure = (margin > np.quantile(margin, _UNSURE_SHARE)) & (amount <= problem.capacity[chosen])
        if np.count_nonzero(is_sure) > choosing.size // 2:
            supply = problem.supply.copy()
            supply[choosing[is_sure]] = 0
            np.add.at(supply, problem.head[chosen[is_sure]], amount[is_sure])
            solve_part(supply)
    return flow, price


def _sampled_supply(supply: Amounts, choosers: Mask) -> Amounts:
    """A few choosers get the supply of all. They are picked at equal steps along the running total of the supplies."""
    own = np.where(choosers, supply, 0)
    running, count = np.cumsum(own), np.count_nonzero(choosers) // _SAMPLE_ONE_IN
    step, extra = divmod(int(running[-1]), count)
    shares, sampled = step + (np.arange(count) < extra), supply - own
    np.add.at(sampled, running.searchsorted(np.cumsum(shares) - shares // 2), shares)
    return sampled


def _part(problem: Problem, choosers: Mask, supply: Amounts) -> tuple[Problem, Indices, Indices]:
    """The problem with these supplies, and without the choosers that have none; and the nodes and arcs that it keeps.

    A chooser's capacities grow with its supply.
    """
    is_kept = ~choosers | (supply != 0)
    nodes, arcs = np.flatnonzero(is_kept), np.flatnonzero(is_kept[problem.tail])
    tail, capacity, number = problem.tail[arcs], problem.capacity[arcs], np.cumsum(is_kept) - 1
    grows = np.flatnonzero((choosers & (supply != problem.supply))[tail])
    share = np.minimum(capacity[grows] / problem.supply[tail[grows]], 1)
    capacity[grows] = np.ceil(share * supply[tail[grows]])
    part = problem._replace(
        tail=frozen(number[tail]),
        head=frozen(number[problem.head[arcs]]),
        cost=frozen(problem.cost[arcs]),
        capacity=frozen(capacity),
        supply=frozen(supply[nodes]),
        price=np.zeros(nodes.size, np.int64),
    )
    return part, nodes, arcs
