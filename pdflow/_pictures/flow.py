"""A picture of a small problem's flow, or what stands in the way of one."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdflow._arrays import Mask, Numbers
from pdflow._errors import InfeasibleError, InputError, UnboundedError
from pdflow._formats.files import FilePath
from pdflow._formats.problems import FlowProblem, MatchingProblem, Problem
from pdflow._formats.solution_table import node_labels
from pdflow._network import Network, check_network
from pdflow._numbers import UNLIMITED
from pdflow._pictures.canvas import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY
from pdflow._pictures.network import check_size, draw_network
from pdflow._pictures.parts import Arc, Node, Style, brief
from pdflow._routes import read_flow
from pdflow._scale import total
from pdflow._solution import Solution
from pdflow._text import escape

_SUPPLY = Style(name="supply", colour=GREEN)
_DEMAND = Style(name="demand", colour=SKY)
_SOURCE = Style(name="source", colour=GREEN)
_SINK = Style(name="sink", colour=SKY)
_SOURCE_SIDE = Style(name="source's side of the cut", colour=ORANGE)
_IDLE = Style(name="no flow", colour=GREY, dashed=True, is_background=True)
_OTHER = Style(name="", colour=GREY, is_background=True)
_STUCK = Style(name="", colour=GREY)  # between nodes of the certificate, so a crowded picture keeps it
_USED = Style(name="flow / capacity", colour=BLUE)
_FULL = Style(name="at capacity", colour=ORANGE, is_alarm=True)
_CUT = Style(name="minimum cut", colour=RED, is_alarm=True)
_FORCED = Style(name="forced by a lower bound", colour=PINK)
_MATCHED = Style(name="matched, at this cost", colour=BLUE)
_UNMATCHED = Style(name="not chosen", colour=GREY, dashed=True, is_background=True)
_TITLE_WIDTH = 110


Picture = tuple[str, Sequence[Node], Sequence[Arc]]  # its title, its nodes and its arcs


def draw(network: Network, result: Any, path: FilePath | None = None, *, position: Any = None, title: str = "") -> Any:
    """Draw a flow, or the reason that a network has no optimum.

    Parameters
    ----------
    network : Network
        The network to draw.
    result : Solution, InfeasibleError or UnboundedError
        Its solution, or the error that solving it raised.
    path : path, optional
        A .png, .svg or .pdf file in which to save the picture.
    position : array_like of shape (nodes, 2), optional
        Each node's x and y, which make the picture a map. By default the nodes are drawn in columns.
    title : str, optional
        What the picture's title starts with.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.

    Raises
    ------
    InputError
        If the network is too large to draw, the result does not fit it, the file can't be written, or the `plot` extra
        is not installed.

    Examples
    --------
    >>> import pdflow
    >>> network = pdflow.Network(tail=[0, 0], head=[1, 1], cost=[2, 5], supply=[4, -4], capacity=[3, 9])
    >>> type(pdflow.draw(network, pdflow.solve(network))).__name__
    'Figure'
    """
    check_network(network)
    if not isinstance(result, InfeasibleError | UnboundedError):
        if isinstance(result, Exception):
            raise InputError(f"there is nothing to draw of a {type(result).__name__}")
        flow = read_flow(network, result)
        result = Solution(cost=total(network.cost, flow), flow=flow, price=flow[:0])
    return draw_ending(path, title, Problem(network), result, position)


def draw_ending(path: Any, name: str, problem: Problem, ending: Any, position: Any = None) -> Any:
    """`ending` is a solution, or the error that solving raised. The title starts with the problem's `name`."""
    check_size(problem.network.nodes, problem.network.arcs, on_a_map=position is not None)
    painter: Any = (
        _bottleneck if isinstance(ending, InfeasibleError) else _cycle if isinstance(ending, UnboundedError) else _flow
    )
    title, nodes, arcs = painter(problem, ending)
    title = f"{name}: {title}" if name else title[0].upper() + title[1:]
    sources = [problem.source] if isinstance(problem, FlowProblem) else np.flatnonzero(problem.network.supply > 0)
    return draw_network(path, title, nodes, arcs, position=position, sources=list(map(int, sources)))


def _flow(problem: Problem, solution: Solution) -> Picture:
    network = problem.network
    nodes, arcs = _nodes(problem), []
    side = solution.price if isinstance(problem, FlowProblem) else np.zeros(network.nodes)
    for node in np.flatnonzero(side):
        nodes[node] = Node(name=nodes[node].name, style=nodes[node].style or _SOURCE_SIDE)
    for tail, head, cost, capacity, flow in _rows(network, network.cost, network.capacity, solution.flow):
        if isinstance(problem, MatchingProblem):
            style, label = (_MATCHED, brief(cost)) if flow else (_UNMATCHED, "")
        else:
            full = flow == capacity and problem.kind == "min"  # beside a cut, its colour would only distract
            style = _CUT if side[tail] > side[head] else _IDLE if flow == 0 else _FULL if full else _USED
            limit = "" if capacity in (UNLIMITED, math.inf) else f" / {brief(capacity)}"
            label = "" if style is _IDLE else brief(flow) + limit
        arcs.append(Arc(tail=tail, head=head, style=style, weight=flow, label=label))
    return f"{problem.objective.lower()} {brief(solution.cost)}", nodes, arcs


def _bottleneck(problem: Problem, error: InfeasibleError) -> Picture:
    """The nodes of the certificate, and the arcs on which their supply or demand must cross."""
    network = problem.network
    inside = np.isin(np.arange(network.nodes), error.nodes)
    if isinstance(problem, MatchingProblem):
        ships, stuck = bool(problem.on_left[inside].any()), Style(name="too few partners", colour=RED, is_alarm=True)
    else:
        ships = _must_ship(network, inside)
        stuck = Style(name="can't ship enough" if ships else "can't receive enough", colour=RED, is_alarm=True)
    nodes = _nodes(problem)
    if not inside.all():  # when the totals differ, no node is at fault
        nodes = [
            Node(name=node.name, style=stuck, note=node.note) if inside[index] else node
            for index, node in enumerate(nodes)
        ]
    has_capacities = problem.kind == "min"
    narrow, arcs = (
        Style(
            name="bottleneck, with its capacity" if has_capacities else "their possible pairs",
            colour=RED,
            is_alarm=True,
        ),
        [],
    )
    for tail, head, capacity, lower in _rows(network, network.capacity, network.lower):
        if inside[tail] == ships != inside[head]:
            arcs.append(Arc(tail=tail, head=head, style=narrow, weight=1, label=brief(capacity) * has_capacities))
        elif inside[head] == ships != inside[tail] and lower:
            arcs.append(Arc(tail=tail, head=head, style=_FORCED, weight=1, label=f"at least {brief(lower)}"))
        else:
            arcs.append(Arc(tail=tail, head=head, style=_STUCK if inside[tail] and inside[head] else _OTHER))
    cause = textwrap.fill(escape(str(error)), _TITLE_WIDTH)
    return f"infeasible, short by {brief(error.shortfall)}\n{cause}", nodes, arcs


def _cycle(problem: Problem, error: UnboundedError) -> Picture:
    network, endless = problem.network, Style(name="no limit", colour=RED)
    arcs = [
        Arc(tail=tail, head=head, style=endless, weight=1, label=f"cost {brief(cost)}" * (problem.kind == "min"))
        if arc in error.cycle
        else Arc(tail=tail, head=head, style=_OTHER)
        for arc, (tail, head, cost) in enumerate(_rows(network, network.cost))
    ]
    return "unbounded", _nodes(problem), arcs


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
    notes = [f"{'+' * (supply > 0)}{brief(supply)}" if supply else "" for supply in network.supply.tolist()]
    names = map(str, node_labels(network, np.arange(network.nodes)))
    return [Node(name, style, note) for name, style, note in zip(names, styles, notes, strict=True)]


def _rows(network: Network, *columns: Numbers) -> list[Any]:
    """Each arc's tail, its head, and its value in each of the columns."""
    return list(zip(*(column.tolist() for column in (network.tail, network.head, *columns)), strict=True))
