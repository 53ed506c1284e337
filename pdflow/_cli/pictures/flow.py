"""What `pdflow solve --plot` draws: a small problem's flow, or what stands in the way of one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdflow._arrays import Mask, Numbers
from pdflow._cli.pictures.canvas import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY
from pdflow._cli.pictures.network import Arc, Node, Style, draw_network
from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._formats.problems import FlowProblem, MatchingProblem, Problem
from pdflow._formats.solution_table import node_labels
from pdflow._network import Network
from pdflow._numbers import UNLIMITED
from pdflow._solution import Solution
from pdflow._text import escape, show

_SUPPLY = Style(name="supply", colour=GREEN)
_DEMAND = Style(name="demand", colour=SKY)
_SOURCE = Style(name="source", colour=GREEN)
_SINK = Style(name="sink", colour=SKY)
_SOURCE_SIDE = Style(name="source's side of the cut", colour=ORANGE)
_IDLE = Style(name="no flow", colour=GREY, dashed=True)
_OTHER = Style(name="", colour=GREY)
_USED = Style(name="flow / capacity", colour=BLUE)
_FULL = Style(name="at capacity", colour=ORANGE)
_CUT = Style(name="minimum cut", colour=RED)
_FORCED = Style(name="forced by a lower bound", colour=PINK)
_MATCHED = Style(name="matched, at this cost", colour=BLUE)
_UNMATCHED = Style(name="not chosen", colour=GREY, dashed=True)


def draw_flow(problem: Problem, solution: Solution, title: str, path: str) -> None:
    network = problem.network
    nodes, arcs = _nodes(problem), []
    side = solution.price if isinstance(problem, FlowProblem) else np.zeros(network.nodes)
    for node in np.flatnonzero(side):
        nodes[node] = Node(name=nodes[node].name, style=nodes[node].style or _SOURCE_SIDE)
    for tail, head, cost, capacity, flow in _rows(network, network.cost, network.capacity, solution.flow):
        if isinstance(problem, MatchingProblem):
            style, label = (_MATCHED, _short(cost)) if flow else (_UNMATCHED, "")
        else:
            full = flow == capacity and problem.kind == "min"  # beside a cut, its colour would only distract
            style = _CUT if side[tail] > side[head] else _IDLE if flow == 0 else _FULL if full else _USED
            limit = "" if capacity in (UNLIMITED, math.inf) else f" / {_short(capacity)}"
            label = "" if style is _IDLE else _short(flow) + limit
        arcs.append(Arc(tail=tail, head=head, style=style, weight=flow, label=label))
    _draw(problem, path, f"{title}: {problem.objective.lower()} {_short(solution.cost)}", nodes, arcs)


def draw_bottleneck(problem: Problem, error: InfeasibleError, title: str, path: str) -> None:
    """The nodes of the certificate, and the arcs on which their supply or demand must cross."""
    network = problem.network
    inside = np.isin(np.arange(network.nodes), error.nodes)
    if isinstance(problem, MatchingProblem):
        ships, stuck = bool(problem.on_left[inside].any()), Style(name="too few partners", colour=RED)
    else:
        ships = _must_ship(network, inside)
        stuck = Style(name="can't ship enough" if ships else "can't receive enough", colour=RED)
    nodes = _nodes(problem)
    if not inside.all():  # when the totals differ, no node is at fault
        nodes = [
            Node(name=node.name, style=stuck, note=node.note) if inside[index] else node
            for index, node in enumerate(nodes)
        ]
    has_capacities = problem.kind == "min"
    narrow, arcs = (
        Style(name="bottleneck, with its capacity" if has_capacities else "their possible pairs", colour=RED),
        [],
    )
    for tail, head, capacity, lower in _rows(network, network.capacity, network.lower):
        if inside[tail] == ships != inside[head]:
            arcs.append(Arc(tail=tail, head=head, style=narrow, weight=1, label=_short(capacity) * has_capacities))
        elif inside[head] == ships != inside[tail] and lower:
            arcs.append(Arc(tail=tail, head=head, style=_FORCED, weight=1, label=f"at least {_short(lower)}"))
        else:
            arcs.append(Arc(tail=tail, head=head, style=_OTHER))
    _draw(problem, path, f"{title}: infeasible, short by {_short(error.shortfall)}\n{escape(str(error))}", nodes, arcs)


def draw_cycle(problem: Problem, error: UnboundedError, title: str, path: str) -> None:
    network, endless = problem.network, Style(name="no limit", colour=RED)
    arcs = [
        Arc(tail=tail, head=head, style=endless, weight=1, label=f"cost {_short(cost)}" * (problem.kind == "min"))
        if arc in error.cycle
        else Arc(tail=tail, head=head, style=_OTHER)
        for arc, (tail, head, cost) in enumerate(_rows(network, network.cost))
    ]
    _draw(problem, path, f"{title}: unbounded", _nodes(problem), arcs)


def _must_ship(network: Network, inside: Mask) -> bool:
    """Whether more must leave these nodes than can. Otherwise more must enter them than can."""
    leaves, enters = inside[network.tail] & ~inside[network.head], ~inside[network.tail] & inside[network.head]
    must_leave = sum(network.supply[inside].tolist()) + sum(network.lower[enters].tolist())
    return bool(must_leave > sum(network.capacity[leaves].tolist()))


def _nodes(problem: Problem) -> list[Node]:
    network = problem.network
    styles = [_SUPPLY if supply > 0 else _DEMAND if supply < 0 else None for supply in network.supply]
    if isinstance(problem, FlowProblem):
        styles[problem.source], styles[problem.sink] = _SOURCE, _SINK
    notes = [f"{'+' * (supply > 0)}{_short(supply)}" if supply else "" for supply in network.supply.tolist()]
    names = map(str, node_labels(network, np.arange(network.nodes)))
    return [Node(name, style, note) for name, style, note in zip(names, styles, notes, strict=True)]


def _rows(network: Network, *columns: Numbers) -> list[Any]:
    """Each arc's tail, its head, and its value in each of the columns."""
    return list(zip(*(column.tolist() for column in (network.tail, network.head, *columns)), strict=True))


def _draw(problem: Problem, path: str, title: str, nodes: Sequence[Node], arcs: Sequence[Arc]) -> None:
    sources = [problem.source] if isinstance(problem, FlowProblem) else np.flatnonzero(problem.network.supply > 0)
    draw_network(path, title, nodes, arcs, sources=list(map(int, sources)))


def _short(value: float) -> str:
    return show(value, digits=7)
