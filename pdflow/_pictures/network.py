"""A picture of a small directed network with named nodes. All coordinates are in inches."""

import collections
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdflow._arrays import Floats
from pdflow._errors import InputError
from pdflow._numbers import as_array, read_floats
from pdflow._pictures.canvas import drawing
from pdflow._pictures.crowds import thin_out
from pdflow._pictures.layout import layered
from pdflow._pictures.lists import box_of, draw_list
from pdflow._pictures.parts import Arc, Node, Style, shorten

_MOST_LAID_OUT = 80, 200  # nodes and arcs
_MOST_THINNED_OUT = 500, 20_000  # that may come down to those
_MOST_ON_A_MAP = 2000, 20_000
_MOST_NAMED = 120  # a map with more nodes has no labels, and names only the nodes with a rare highlight
_MOST_MINOR_NAMED, _MINOR_SIZE = 200, 0.72  # nodes, and the size of their names beside the others'
_MOST_RARE = 10  # nodes with one highlight
_COLUMN, _ROW, _MARGIN = 2.1, 0.95, 0.55
_LIST_GAP = 0.2
_STEEPEST = 7  # a taller picture has its columns further apart
_RADIUS = 0.085  # of a node
_RING = 0.35  # the radius on which nodes that share a place are drawn
_BOW = 0.24  # between arcs that join the same nodes
_LETTER = np.array([0.075, 0.16])  # width and height
_ALONG = np.linspace(0, 1, 41)  # how far along an arc each of its points is
# What counts against a place for a text, where hiding one point of an arc counts 1.
_OVERLAP_PENALTY = 5000  # for a square inch of a node or of another text
_OFF_PAGE_PENALTY = 1000
_RANK_PENALTY = 0.3  # for each place that was offered before it


def check_size(nodes: int, arcs: int, *, on_a_map: bool = False) -> None:
    """Raise InputError if no picture of so many can be drawn: call it before the work."""
    _check(nodes, arcs, _MOST_ON_A_MAP if on_a_map else _MOST_THINNED_OUT, "")


def _check(nodes: int, arcs: int, most: tuple[int, int], kind: str) -> None:
    if nodes > most[0] or arcs > most[1]:
        raise InputError(
            f"a picture{kind} holds at most {most[0]:,} nodes and {most[1]:,} arcs, "
            f"and this one would have {nodes:,} and {arcs:,}"
        )
    if nodes == 0:
        raise InputError("there is nothing to draw: there are no nodes")


def draw_network(
    path: Any,
    title: str,
    nodes: Sequence[Node],
    arcs: Sequence[Arc],
    *,
    position: ArrayLike | None = None,
    sources: Sequence[int] = (),
) -> Any:
    """Draw the nodes at `position`, or else in columns, with arcs on cycles leading away from `sources`.

    Returns the figure, which is saved if there is a `path`.
    """
    alarms: list[list[Style]] = [[], []]  # of nodes and of arcs, which the legend shows even if they are only listed
    if position is None:
        alarms = [[part.style for part in parts if part.style and part.style.is_alarm] for parts in (nodes, arcs)]
        nodes, arcs, kept = thin_out(nodes, arcs)
        _check(len(nodes), len(arcs), _MOST_LAID_OUT, " without coordinates")
        points, routes = _in_columns(nodes, arcs, [at for at, node in enumerate(kept) if node in sources])
    else:
        check_size(len(nodes), len(arcs), on_a_map=True)
        points, routes = _fan_out(_to_scale(_read_position(position, len(nodes)))), {}
    curves = _curves([(arc.tail, arc.head) for arc in arcs], points, routes)
    boxes = np.array(list(map(box_of, nodes))) + np.tile(points, 2)
    everything = np.vstack([boxes.reshape(-1, 2), *curves])
    margin = (max(_MARGIN, *(_extent(_caption(node))[0] / 2 for node in nodes)), _MARGIN)
    low, high = everything.min(axis=0) - margin, everything.max(axis=0) + margin
    width, height = high - low
    with drawing(path, title, (max(width + 0.2, 7.5, _extent(title)[0] * 1.2), height + 1.1)) as figure:
        axes = figure.add_subplot(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_axis_off()
        radius = _RADIUS if sum(not node.is_minor for node in nodes) <= _MOST_NAMED else _RADIUS / 2.5
        _draw_arcs(axes, arcs, curves, radius)
        _draw_nodes(axes, nodes, points, radius)
        _draw_words(_Page(axes, points, curves, boxes), nodes, arcs)
        _draw_legend(figure, [node.style for node in nodes] + alarms[0], [arc.style for arc in arcs] + alarms[1])
    return figure


def _in_columns(
    nodes: Sequence[Node], arcs: Sequence[Arc], sources: Sequence[int]
) -> tuple[Floats, dict[tuple[int, int], Floats]]:
    """Lists stand in the first and the last column, so that they have room."""
    heights = [max(2 * box_of(node)[3] + _LIST_GAP, _ROW) / _ROW for node in nodes]
    last = [at for at, node in enumerate(nodes) if node.entries and not node.lists_leftwards]
    points, routes = layered(len(nodes), [(arc.tail, arc.head) for arc in arcs], sources, heights, last)
    scale = _COLUMN * max(1, float(np.ptp(points[:, 1])) * _ROW / _STEEPEST), _ROW
    return points * scale, {pair: route * scale for pair, route in routes.items()}


def _read_position(position: ArrayLike, nodes: int) -> Floats:
    if (given := as_array(position, "position")).shape != (nodes, 2):
        raise InputError(f"position must have an x and a y for each of the {nodes} nodes, not shape {given.shape}")
    return read_floats(given, "position", lambda at: f"the position of node {at // 2}")


def _draw_nodes(axes: Any, nodes: Sequence[Node], points: Floats, radius: float) -> None:
    sizes = [0 if node.entries else 144 * (_RADIUS / 2 if node.is_minor else radius) for node in nodes]
    colours = [node.style.colour if node.style else "white" for node in nodes]
    axes.scatter(*points.T, s=np.square(sizes), c=colours, edgecolors="#333333", linewidths=0.8, zorder=3)
    for node, point in zip(nodes, points, strict=True):
        if node.entries:
            draw_list(axes, node, point)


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
    return "" if node.entries else f"{shorten(node.name)}\n{node.note}".strip()


def _extent(text: str, size: float = 1) -> Floats:
    lines = text.split("\n")
    return size * _LETTER * (max(map(len, lines)) + 1, len(lines))


class _Page:
    """Writes each text at the one of its possible places where it hides least."""

    def __init__(self, axes: Any, points: Floats, curves: list[Floats], boxes: Floats) -> None:
        self.axes, self.points, self.curves = axes, points, curves
        self._ink = np.vstack([points, *curves])
        self._centres, self._extents = (boxes[:, :2] + boxes[:, 2:]) / 2, boxes[:, 2:] - boxes[:, :2] + 2.5 * _RADIUS

    def write(self, text: str, places: Floats, size: float = 1, **looks: Any) -> None:
        extent = _extent(text, size)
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
    crowded = sum(not node.is_minor for node in nodes) > _MOST_NAMED
    members = collections.Counter(node.style for node in nodes)
    for node, point in zip(nodes, page.points, strict=True):
        is_rare = node.style and members[node.style] <= _MOST_RARE
        if (caption := _caption(node)) and not node.is_minor and (is_rare or not crowded):
            page.write(caption, point + around * (_extent(caption) / 2 + 1.3 * _RADIUS), fontsize=9, weight="bold")
    middle_first = [20, 18, 22, 16, 24, 14, 26, 12, 28, 10, 30, 8]
    for arc, curve in zip(arcs, page.curves, strict=True):
        if arc.label and not crowded:
            page.write(arc.label, curve[middle_first], fontsize=8, color=0.7 * np.array(to_rgb(arc.style.colour)))
    for node, point in zip(nodes, page.points, strict=True):
        if node.is_minor and len(nodes) <= _MOST_MINOR_NAMED:
            places = point + around * (_extent(_caption(node), _MINOR_SIZE) / 2 + 0.6 * _RADIUS)
            page.write(_caption(node), places, _MINOR_SIZE, fontsize=9 * _MINOR_SIZE, color="#333333")


def _draw_legend(figure: Any, of_nodes: Sequence[Style | None], of_arcs: Sequence[Style]) -> None:
    from matplotlib.lines import Line2D

    handles = [
        Line2D([], [], label=style.name, color=style.colour, marker="o", markersize=9, linestyle="")
        for style in dict.fromkeys(of_nodes)
        if style and style.name
    ] + [
        Line2D([], [], label=style.name, color=style.colour, linewidth=2, linestyle="--" if style.dashed else "-")
        for style in dict.fromkeys(of_arcs)
        if style.name
    ]
    if handles:
        fitting = figure.get_figwidth() // max(_extent(str(handle.get_label()))[0] + 0.6 for handle in handles)
        figure.legend(
            handles=handles, loc="outside lower center", ncols=max(1, int(fitting)), frameon=False, fontsize=9
        )
