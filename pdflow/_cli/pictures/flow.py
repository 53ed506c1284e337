"""What `pdflow solve --plot` draws: a small problem's flow, or what stands in the way of one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdflow._cli.pictures.canvas import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY
from pdflow._cli.pictures.network import Arc, Node, Style, draw_network
from pdflow._errors import InfeasibleError, UnboundedError
from pdflow._formats.problems import FlowProblem, MatchingProblem, Problem
from pdflow._formats.solution_table import node_labels
from pdflow._network import Network
from pdflow._numbers import UNLIMITED
from pdflow._solution import Solution

_SUPPLY, _DEMAND = Style("supply", GREEN), Style("demand", SKY)
_SOURCE, _SINK, _SOURCE_SIDE = Style("source", GREEN), Style("sink", SKY), Style("source's side of the cut", ORANGE)
_IDLE, _OTHER = Style("no flow", GREY, dashed=True), Style("", GREY)
_USED, _FULL = Style("flow / capacity", BLUE), Style("at capacity", ORANGE)
_CUT, _FORCED = Style("minimum cut", RED), Style("forced by a lower bound", PINK)
_MATCHED, _UNMATCHED = Style("matched, at this cost", BLUE), Style("not chosen", GREY, dashed=True)


def draw_flow(problem: Problem, solution: Solution, title: str, path: str) -> None:
    network = problem.network
    nodes, arcs = _nodes(problem), []
    side = solution.price if isinstance(problem, FlowProblem) else np.zeros(network.nodes)
    for node in np.flatnonzero(side):
        nodes[node] = Node(nodes[node].name, nodes[node].style or _SOURCE_SIDE)
    for tail, head, cost, capacity, flow in _rows(network, network.cost, network.capacity, solution.flow):
        if isinstance(problem, MatchingProblem):
            style, label = (_MATCHED, _short(cost)) if flow else (_UNMATCHED, "")
        else:
            full = flow == capacity and problem.kind == "min"  # beside a cut, its colour would only distract
            style = _CUT if side[tail] > side[head] else _IDLE if flow == 0 else _FULL if full else _USED
            limit = "" if capacity in (UNLIMITED, math.inf) else f" / {_short(capacity)}"
            label = "" if style is _IDLE else _short(flow) + limit
        arcs.append(Arc(tail, head, style, flow, label))
    _draw(problem, path, f"{title}: {problem.objective.lower()} {_short(solution.cost)}", nodes, arcs)


def draw_bottleneck(problem: Problem, error: InfeasibleError, title: str, path: str) -> None:
    """The nodes of the certificate, and the arcs on which their supply or demand must cross."""
    network = problem.network
    inside = np.isin(np.arange(network.nodes), error.nodes)
    if isinstance(problem, MatchingProblem):
        ships, stuck = bool(problem.on_left[inside].any()), Style("too few partners", RED)
    else:
        ships = _must_ship(network, inside)
        stuck = Style("can't ship enough" if ships else "can't receive enough", RED)
    nodes = _nodes(problem)
    if not inside.all():  # when the totals differ, no node is at fault
        nodes = [Node(node.name, stuck, node.note) if inside[index] else node for index, node in enumerate(nodes)]
    has_capacities = problem.kind == "min"
    narrow, arcs = Style("bottleneck, with its capacity" if has_capacities else "their possible pairs", RED), []
    for tail, head, capacity, lower in _rows(network, network.capacity, network.lower):
        if inside[tail] == ships != inside[head]:
            arcs.append(Arc(tail, head, narrow, 1, _short(capacity) * has_capacities))
        elif inside[head] == ships != inside[tail] and lower:
            arcs.append(Arc(tail, head, _FORCED, 1, f"at least {_short(lower)}"))
        else:
            arcs.append(Arc(tail, head, _OTHER))
    _draw(problem, path, f"{title}: infeasible, short by {_short(error.shortfall)}\n{error}", nodes, arcs)


def draw_cycle(problem: Problem, error: UnboundedError, title: str, path: str) -> None:
    network, endless = problem.network, Style("no limit", RED)
    arcs = [
        Arc(tail, head, endless, 1, f"cost {_short(cost)}" * (problem.kind == "min"))
        if arc in error.cycle
        else Arc(tail, head, _OTHER)
        for arc, (tail, head, cost) in enumerate(_rows(network, network.cost))
    ]
    _draw(problem, path, f"{title}: unbounded", _nodes(problem), arcs)


def _must_ship(network: Network, inside: Any) -> bool:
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
    return [Node(*fields) for fields in zip(names, styles, notes, strict=True)]


def _rows(network: Network, *columns: Any) -> list[Any]:
    return list(zip(*(column.tolist() for column in (network.tail, network.head, *columns)), strict=True))


def _draw(problem: Problem, path: str, title: str, nodes: Sequence[Node], arcs: Sequence[Arc]) -> None:
    sources = [problem.source] if isinstance(problem, FlowProblem) else np.flatnonzero(problem.network.supply > 0)
    draw_network(path, title, nodes, arcs, sources=list(map(int, sources)))


def _short(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.7g}"
