"""A picture of a small directed network with named nodes. All coordinates are in inches."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdflow._arrays import Floats
from pdflow._cli.pictures.canvas import drawing
from pdflow._cli.pictures.layout import layered
from pdflow._errors import InputError
from pdflow._text import escape

_MOST_LAID_OUT = 60, 150  # nodes and arcs
_MOST_ON_A_MAP = 2000, 20_000
_MOST_NAMED = 120  # a map with more nodes has no labels, and names only the nodes with a rare highlight
_MOST_RARE = 10  # nodes with one highlight
_LONGEST_NAME = 28
_COLUMN, _ROW, _MARGIN = 2.1, 0.95, 0.55
_RADIUS = 0.085  # of a node
_RING = 0.35  # the radius on which nodes that share a place are drawn
_BOW = 0.24  # between arcs that join the same nodes
_LETTER = np.array([0.075, 0.16])  # width and height
_ALONG = np.linspace(0, 1, 41)  # how far along an arc each of its points is
# What counts against a place for a text, where hiding one point of an arc counts 1.
_OVERLAP_PENALTY = 5000  # for a square inch of a node or of another text
_OFF_PAGE_PENALTY = 1000
_RANK_PENALTY = 0.3  # for each place that was offered before it


@dataclasses.dataclass(frozen=True)
class Style:
    """How a kind of node or arc looks, and what the legend calls it. One without a name stays out of the legend."""

    name: str
    colour: str
    dashed: bool = False
    arrow: bool = True


@dataclasses.dataclass(frozen=True)
class Node:
    name: str
    style: Style | None = None  # a highlight
    note: str = ""  # a second line, such as the supply


@dataclasses.dataclass(frozen=True)
class Arc:
    tail: int
    head: int
    style: Style
    weight: float = 0  # the heaviest arc is the widest, and 0 is a hairline
    label: str = ""


def check_size(nodes: int, arcs: int, *, on_a_map: bool = False) -> None:
    """Raise InputError if `draw_network` would: call it before the work."""
    most_nodes, most_arcs = _MOST_ON_A_MAP if on_a_map else _MOST_LAID_OUT
    if nodes > most_nodes or arcs > most_arcs:
        raise InputError(
            f"--plot draws at most {most_nodes:,} nodes and {most_arcs:,} arcs, "
            f"and this picture would have {nodes:,} and {arcs:,}"
        )
    if nodes == 0:
        raise InputError("--plot has nothing to draw: there are no nodes")


def draw_network(
    path: str,
    title: str,
    nodes: Sequence[Node],
    arcs: Sequence[Arc],
    *,
    position: ArrayLike | None = None,
    sources: Sequence[int] = (),
) -> None:
    """Draw the nodes at `position`, or else in columns, with arcs on cycles leading away from `sources`."""
    check_size(len(nodes), len(arcs), on_a_map=position is not None)
    pairs = [(arc.tail, arc.head) for arc in arcs]
    if position is None:
        points, routes = layered(len(nodes), pairs, sources)
        points, routes = points * (_COLUMN, _ROW), {pair: route * (_COLUMN, _ROW) for pair, route in routes.items()}
    else:
        points, routes = _fan_out(_to_scale(np.asarray(position, float))), {}
    curves = _curves(pairs, points, routes)
    everything = np.vstack([points, *curves])
    margin = (max(_MARGIN, *(_extent(_caption(node))[0] / 2 for node in nodes)), _MARGIN)
    low, high = everything.min(axis=0) - margin, everything.max(axis=0) + margin
    width, height = high - low
    with drawing(path, title, (max(width + 0.2, 7.5, _extent(title)[0] * 1.2), height + 1.1)) as figure:
        axes = figure.add_subplot(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_axis_off()
        radius = _RADIUS if len(nodes) <= _MOST_NAMED else _RADIUS / 2.5
        _draw_arcs(axes, arcs, curves, radius)
        colours = [node.style.colour if node.style else "white" for node in nodes]
        axes.scatter(*points.T, s=(144 * radius) ** 2, c=colours, edgecolors="#333333", linewidths=0.8, zorder=3)
        _draw_words(_Page(axes, points, curves), nodes, arcs)
        _draw_legend(figure, nodes, arcs)


def _to_scale(position: Floats) -> Floats:
    """Fit a map to a page that grows with the number of nodes."""
    position = position - position.min(axis=0)
    return position / (position.max() or 1) * min(18, 4 + 1.2 * len(position) ** 0.5)


def _fan_out(points: Floats) -> Floats:
    """Nodes that share a place, such as radios on one mast, go on a ring round it."""
    fanned = points.copy()
    places, counts = np.unique(points, axis=0, return_counts=True)
    for place, count in zip(places[counts > 1], counts[counts > 1], strict=True):
        turn = 2 * np.pi * np.arange(count) / count
        fanned[(points == place).all(axis=1)] += _RING * np.column_stack([np.sin(turn), np.cos(turn)])
    return fanned


def _curves(pairs: list[tuple[int, int]], points: Floats, routes: dict[tuple[int, int], Floats]) -> list[Floats]:
    """Each arc as a line of many points. Those that join the same nodes bow away from each other."""
    total = collections.Counter(frozenset(pair) for pair in pairs)
    seen: collections.Counter[frozenset[int]] = collections.Counter()
    curves = []
    for tail, head in pairs:
        seen[ends := frozenset((tail, head))] += 1
        if tail == head:
            turn = 2 * np.pi * _ALONG
            curves.append(points[tail] + (0.08 + 0.08 * seen[ends]) * np.column_stack([np.sin(turn), np.cos(turn) - 1]))
            continue
        left, right = next((pair for pair in ((tail, head), (head, tail)) if pair in routes), sorted(ends))
        curve = _smooth(routes.get((left, right), points[[left, right]]))
        across = _unit(curve[-1] - curve[0])[::-1] * (-1, 1)
        curve += np.outer(4 * _ALONG * (1 - _ALONG), across) * _BOW * (seen[ends] - (total[ends] + 1) / 2)
        curves.append(curve if left == tail else curve[::-1])
    return curves


def _smooth(route: Floats) -> Floats:
    if len(route) == 2:
        return route[0] + np.outer(_ALONG, route[1] - route[0])
    from scipy.interpolate import PchipInterpolator  # it never overshoots into a neighbouring row

    return PchipInterpolator(np.linspace(0, 1, len(route)), route)(_ALONG)


def _unit(vector: Floats) -> Floats:
    return vector / (np.hypot(*vector) or 1)


def _draw_arcs(axes: Any, arcs: Sequence[Arc], curves: list[Floats], radius: float) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    heaviest = max((abs(arc.weight) for arc in arcs), default=0) or 1
    lines, widths, colours, dashes, heads, head_colours = [], [], [], [], [], []
    for arc, curve in sorted(zip(arcs, curves, strict=True), key=lambda pair: abs(pair[0].weight)):
        width = 0.8 + (arc.weight != 0) * 0.4 + 42 * radius * abs(arc.weight) / heaviest  # in points
        if arc.style.arrow:
            tip = _stop_short(curve, radius)[-1]
            curve = _stop_short(curve, 2 * radius + width / 60)
            side = (tip - curve[-1])[::-1] * (-0.42, 0.42)
            heads.append([tip, curve[-1] + side, curve[-1] - side])
            head_colours.append(arc.style.colour)
        lines.append(curve)
        widths.append(width)
        colours.append(arc.style.colour)
        dashes.append((0, (3, 1.5)) if arc.style.dashed else "solid")
    if lines:
        axes.add_collection(LineCollection(lines, linewidths=widths, colors=colours, linestyles=dashes, zorder=1))
        axes.add_collection(PolyCollection(heads, facecolors=head_colours, linewidths=0, zorder=2))


def _stop_short(curve: Floats, gap: float) -> Floats:
    """The curve without its last `gap` inches."""
    travelled = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(curve, axis=0).T))])
    end = max(travelled[-1] - gap, 0)
    return np.vstack([curve[travelled <= end], [np.interp(end, travelled, values) for values in curve.T]])


def _caption(node: Node) -> str:
    name = escape(node.name)
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 1] + "…"
    return f"{name}\n{node.note}".strip()


def _extent(text: str) -> Floats:
    lines = text.split("\n")
    return _LETTER * (max(map(len, lines)) + 1, len(lines))


class _Page:
    """Writes each text at the one of its possible places where it hides least."""

    def __init__(self, axes: Any, points: Floats, curves: list[Floats]) -> None:
        self.axes, self.points, self.curves = axes, points, curves
        self._ink = np.vstack([points, *curves])
        self._centres, self._extents = points, np.full(points.shape, 2.5 * _RADIUS)

    def write(self, text: str, places: Floats, **looks: Any) -> None:
        extent = _extent(text)
        overlap = (extent + self._extents) / 2 - np.abs(places[:, None] - self._centres)
        lines = (np.abs(places[:, None] - self._ink) < extent / 2).all(axis=2).sum(axis=1)
        hidden = _OVERLAP_PENALTY * overlap.clip(0).prod(axis=2).sum(axis=1) + lines
        left, right = self.axes.get_xlim()
        hidden += _OFF_PAGE_PENALTY * (np.abs(2 * places[:, 0] - left - right) + extent[0] > right - left + 0.01)
        place = places[np.argmin(hidden + _RANK_PENALTY * np.arange(len(places)))]
        self._centres, self._extents = np.vstack([self._centres, place]), np.vstack([self._extents, extent])
        backing = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
        self.axes.text(*place, text, ha="center", va="center", bbox=backing, zorder=4, in_layout=False, **looks)


def _draw_words(page: _Page, nodes: Sequence[Node], arcs: Sequence[Arc]) -> None:
    from matplotlib.colors import to_rgb

    around = np.array([(0, 1), (0, -1), (-1, 0), (1, 0), (1, 0.8), (-1, 0.8), (1, -0.8), (-1, -0.8)])
    crowded = len(nodes) > _MOST_NAMED
    members = collections.Counter(node.style for node in nodes)
    for node, point in zip(nodes, page.points, strict=True):
        if not crowded or (node.style and members[node.style] <= _MOST_RARE):
            caption = _caption(node)
            page.write(caption, point + around * (_extent(caption) / 2 + 1.3 * _RADIUS), fontsize=9, weight="bold")
    middle_first = [20, 18, 22, 16, 24, 14, 26, 12, 28, 10, 30, 8]
    for arc, curve in zip(arcs, page.curves, strict=True):
        if arc.label and not crowded:
            page.write(arc.label, curve[middle_first], fontsize=8, color=0.7 * np.array(to_rgb(arc.style.colour)))


def _draw_legend(figure: Any, nodes: Sequence[Node], arcs: Sequence[Arc]) -> None:
    from matplotlib.lines import Line2D

    handles = [
        Line2D([], [], label=style.name, color=style.colour, marker="o", markersize=9, linestyle="")
        for style in dict.fromkeys(node.style for node in nodes)
        if style and style.name
    ] + [
        Line2D([], [], label=style.name, color=style.colour, linewidth=2, linestyle="--" if style.dashed else "-")
        for style in dict.fromkeys(arc.style for arc in arcs)
        if style.name
    ]
    if handles:
        fitting = figure.get_figwidth() // max(_extent(str(handle.get_label()))[0] + 0.6 for handle in handles)
        figure.legend(
            handles=handles, loc="outside lower center", ncols=max(1, int(fitting)), frameon=False, fontsize=9
        )
