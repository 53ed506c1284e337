"""A node that is drawn as a box with a list in it. All coordinates are in inches."""

import math
from typing import Any

import numpy as np

from pdflow._arrays import Floats
from pdflow._pictures.parts import Entry, Node, shorten
from pdflow._text import and_more

_MOST_ENTRIES = 240
_COLUMNS, _SHORTEST, _TALLEST = 3, 4, 30  # a list has so many columns, if their lines are within these
_LETTER, _LINE, _PADDING, _GAP = 0.066, 0.17, 0.09, 0.3


def _columns(node: Node) -> list[list[Entry]]:
    """If some entries are left out, it is not the alarms."""
    entries = list(node.entries)
    if len(entries) > _MOST_ENTRIES:
        first = sorted(entries, key=lambda entry: entry.colour is None)[: _MOST_ENTRIES - 1]
        entries = [*first, Entry(name=and_more(len(entries) - len(first)), figure="")]
    lines = min(max(math.ceil(len(entries) / _COLUMNS), _SHORTEST), _TALLEST)
    return [entries[begin : begin + lines] for begin in range(0, len(entries), lines)]


def _width(column: list[Entry]) -> float:
    return _LETTER * (2 + max(len(shorten(entry.name)) + len(entry.figure) for entry in column))


def box_of(node: Node) -> Floats:
    """Its left, bottom, right and top, from the point at which its arc ends. All are 0 for a node that is no list."""
    if not node.entries:
        return np.zeros(4)
    columns = _columns(node)
    width = (
        max(sum(_width(each) + _GAP for each in columns) - _GAP, 1.2 * _LETTER * len(shorten(node.name, 40)))
        + 2 * _PADDING
    )
    half = (len(columns[0]) + 1) * _LINE / 2 + _PADDING
    return np.array([-width, -half, 0, half] if node.lists_leftwards else [0, -half, width, half])


def draw_list(axes: Any, node: Node, point: Floats) -> None:
    from matplotlib.patches import Rectangle

    left, bottom, right, top = box_of(node) + np.tile(point, 2)
    axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fc="#F4F7FA", ec="#9AA5B1", lw=0.8, zorder=3))
    looks = {"va": "center", "zorder": 4, "in_layout": False}
    left, top = left + _PADDING, top - _PADDING - _LINE / 2
    axes.text(left, top, shorten(node.name, 40), fontsize=9, weight="bold", **looks)
    for column in _columns(node):
        right = left + _width(column)
        for line, entry in enumerate(column, 1):
            y, colour = top - line * _LINE, entry.colour or "#222222"
            axes.text(left, y, shorten(entry.name), fontsize=8, color=colour, **looks)
            axes.text(right, y, entry.figure, fontsize=8, color=colour, ha="right", **looks)
        left = right + _GAP
