"""A flow taken apart into paths and cycles (Ford and Fulkerson's flow decomposition).

Each route empties an arc, a source or a sink, so there are at most arcs + nodes. The time is their total length.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._network import Network, check_network
from pdflow._numbers import read_numbers
from pdflow._scale import Scale, choose_scale

_ROUND_OFF = 1e-13  # of the flows through a node or an arc: what is left of them after many subtractions


@dataclass(frozen=True)
class FlowRoute:
    """A path or a cycle that carries part of a flow. `routes` returns a list of them.

    Attributes
    ----------
    arcs : tuple of int
        Its arcs, in order.
    nodes : tuple of int
        The nodes that it visits, one more than the arcs. A cycle ends where it starts.
    amount : int or float
        How much it carries.
    backward : tuple of int
        Those of its arcs whose flow is negative, and which it therefore takes from head to tail.
    """

    arcs: tuple[int, ...]
    nodes: tuple[int, ...]
    amount: int | float
    backward: tuple[int, ...] = ()

    @property
    def is_cycle(self) -> bool:
        """Whether it ends where it starts."""
        return self.nodes[0] == self.nodes[-1]


def routes(network: Network, solution: Any) -> list[FlowRoute]:
    """Split a flow into paths, from the nodes that send to those that receive, and cycles.

    Parameters
    ----------
    network : Network
        The network of the flow.
    solution : Solution or array_like of shape (arcs,)
        Anything with a `flow` for each arc, or that array itself.

    Returns
    -------
    list of FlowRoute
        Routes that add up to the flow. A flow can often be split in several ways, and this is one.

    Raises
    ------
    InputError
        If the flow does not fit the network.

    Examples
    --------
    >>> import pdflow
    >>> network = pdflow.Network(tail=[0, 0, 1], head=[2, 1, 2], cost=[1, 2, 3], supply=[5, 0, -5], capacity=[3, 9, 9])
    >>> [(route.nodes, route.amount) for route in pdflow.routes(network, pdflow.solve(network))]
    [((0, 2), 3), ((0, 1, 2), 2)]
    """
    check_network(network)
    return decompose(network.tail, network.head, read_flow(network, solution))


def read_flow(network: Network, solution: Any) -> Numbers:
    flow = read_numbers(getattr(solution, "flow", solution), "the flow", "the flow on arc {}".format)
    if flow.size != network.arcs:
        raise InputError(f"the solution has {flow.size} flows, but the network has {network.arcs} arcs")
    return flow


def decompose(tail: Indices, head: Indices, flow: Numbers) -> list[FlowRoute]:
    """Short decimals are taken apart exactly. Other floats lose what is round-off beside the flows that it meets."""
    used = np.flatnonzero(flow)
    is_backward, scale = flow[used] < 0, choose_scale(flow, limit=2**61)
    scale = scale if scale.exact else Scale()
    amounts = np.abs(scale.to_integers(flow[used]) if scale.exponent else flow[used])
    starts, ends = np.where(is_backward, head[used], tail[used]), np.where(is_backward, tail[used], head[used])
    arc_of, backward = used.tolist(), set(used[is_backward].tolist())
    return [
        FlowRoute(
            arcs=(arcs := tuple(arc_of[step] for step in steps)),
            nodes=tuple(nodes),
            amount=scale.to_float(amount) if scale.exponent else amount,
            backward=tuple(filter(backward.__contains__, arcs)),
        )
        for steps, nodes, amount in _Walker(starts.tolist(), ends.tolist(), amounts).walk_all()
    ]


class _Walker:
    """Follows what is left of a positive flow. `surplus` is what each node has still to ship."""

    def __init__(self, starts: list[int], ends: list[int], amounts: Numbers) -> None:
        self._ends, self._left = ends, amounts.tolist()
        share = _ROUND_OFF if amounts.dtype.kind == "f" else 0
        self._least = [share * amount for amount in self._left]
        self._leaving: dict[int, list[int]] = {node: [] for node in sorted({*starts, *ends})}
        self._surplus, self._noise = dict.fromkeys(self._leaving, 0), dict.fromkeys(self._leaving, 0)
        for step in reversed(range(len(starts))):
            self._leaving[starts[step]].append(step)
            for node, sign in ((starts[step], 1), (ends[step], -1)):
                self._surplus[node] += sign * self._left[step]
                self._noise[node] += self._least[step]

    def walk_all(self) -> Iterator[tuple[list[int], list[int], Any]]:
        for node in self._leaving:
            while self._surplus[node] > self._noise[node] and self._next_step(node) is not None:
                yield from self._walk(node, is_path=True)
        for node in self._leaving:
            while self._next_step(node) is not None:
                yield from self._walk(node, is_path=False)

    def _next_step(self, node: int) -> int | None:
        steps = self._leaving[node]
        while steps and self._left[steps[-1]] <= self._least[steps[-1]]:
            steps.pop()
        return steps[-1] if steps else None

    def _walk(self, start: int, is_path: bool) -> Iterator[tuple[list[int], list[int], Any]]:
        """The cycles that it meets on its way from `start`, and then the path, if it is one."""
        steps: list[int] = []
        place = {(node := start): 0}  # of each node on the way
        while not (is_path and self._surplus[node] < -self._noise[node]):
            if (step := self._next_step(node)) is None:
                if steps:  # only round-off can arrive and not leave
                    self._left[steps[-1]] = 0
                return
            steps.append(step)
            if (node := self._ends[step]) in place:
                cycle, steps[place[node] :] = steps[place[node] :], []
                nodes = [node, *(self._ends[each] for each in cycle)]
                for passed in nodes[1:-1]:
                    del place[passed]
                yield cycle, nodes, self._take(cycle)
            else:
                place[node] = len(steps)
        amount = self._take(steps, self._surplus[start], -self._surplus[node])
        self._surplus[start] -= amount
        self._surplus[node] += amount
        yield steps, list(place), amount

    def _take(self, steps: list[int], *limits: Any) -> Any:
        amount = min([*limits, *(self._left[step] for step in steps)])
        for step in steps:
            self._left[step] -= amount
        return amount
