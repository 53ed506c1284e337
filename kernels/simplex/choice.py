"""Passes for a network that consists mostly of *choosers*: sources that no arc enters."""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Indices, Mask, Money
from pdflow.kernels.base.jit import kernel
from pdflow.kernels.base.limits import Index
from pdflow.kernels.base.problem import Problem

NO_CHOICE = -1
_NO_BID = 2**62


class Choices(NamedTuple):
    """By node. An arc's *bid* is its cost plus its head's price."""

    arc: Indices  # a chooser's open arc with the least bid, or NO_CHOICE
    best: Money  # that bid
    second: Money  # the next least


def new_choices(nodes: int) -> Choices:
    return Choices(arc=np.full(nodes, NO_CHOICE), best=np.full(nodes, _NO_BID), second=np.full(nodes, _NO_BID))


@kernel
def rule_out_heads(head: Indices, is_chooser: Mask) -> None:
    for node in head:
        is_chooser[Index(node)] = False


@kernel
def choose(problem: Problem, is_chooser: Mask, price: Money, choices: Choices) -> None:
    for arc in range(Index(problem.tail.size)):
        tail = Index(problem.tail[arc])
        if is_chooser[tail] and problem.capacity[arc]:
            bid, best = problem.cost[arc] + price[Index(problem.head[arc])], choices.best[tail]
            choices.second[tail] = min(choices.second[tail], max(bid, best))
            if bid < best:
                choices.best[tail], choices.arc[tail] = bid, arc
