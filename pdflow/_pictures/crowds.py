"""Makes room in a picture of many customers: each is listed beside those who serve it, and not drawn as a node."""

import collections
import dataclasses
from collections.abc import Callable, Sequence

from pdflow._pictures.parts import Arc, Entry, Node, Style

_ROOMY = 24, 40  # nodes and arcs: a picture with no more is drawn in full
_LEAST_LISTED = 3  # leaves that make a list, and so a crowd


def thin_out(nodes: Sequence[Node], arcs: Sequence[Arc]) -> tuple[list[Node], list[Arc], list[int]]:
    """The nodes and arcs to draw, and which of the given nodes are kept, as the first of those."""
    if (len(nodes) <= _ROOMY[0] and len(arcs) <= _ROOMY[1]) or all(arc.style.is_background for arc in arcs):
        return list(nodes), list(arcs), list(range(len(nodes)))
    arcs = [arc for arc in arcs if not arc.style.is_background]
    ends = _crowd(arcs, lambda arc: (arc.tail, arc.head), taken=set())
    hubs = {arc.tail for arc in arcs if arc.head in ends}
    starts = _crowd(arcs, lambda arc: (arc.head, arc.tail), taken=ends | hubs)
    starts = set() if any(arc.tail in starts and arc.head in ends for arc in arcs) else starts
    joined = {node for arc in arcs for node in (arc.tail, arc.head)}
    kept = sorted(joined - ends - starts)
    number = {node: place for place, node in enumerate(kept)}
    drawn_nodes = [nodes[node] for node in kept]
    drawn_arcs = [
        dataclasses.replace(arc, tail=number[arc.tail], head=number[arc.head])
        for arc in arcs
        if arc.tail in number and arc.head in number
    ]
    lists: dict[tuple[int, bool], list[Arc]] = collections.defaultdict(list)
    for arc in arcs:
        if arc.head in ends or arc.tail in starts:
            lists[(arc.tail, True) if arc.head in ends else (arc.head, False)].append(arc)
    for (hub, is_served), members in sorted(lists.items()):
        entries = [_entry(nodes[arc.head if is_served else arc.tail], arc) for arc in members]
        pair = (number[hub], len(drawn_nodes)) if is_served else (len(drawn_nodes), number[hub])
        drawn_arcs.append(_trunk(*pair, members))
        title = f"{'From' if is_served else 'To'} {nodes[hub].name}"
        drawn_nodes.append(Node(name=title, entries=tuple(entries), lists_leftwards=not is_served))
    if idle := [node for at, node in enumerate(nodes) if at not in joined and node.style]:
        entries = [Entry(name=node.name, figure=node.note, colour=_alarm(node.style)) for node in idle]
        drawn_nodes.append(Node(name="Others", entries=tuple(entries)))
    return drawn_nodes, drawn_arcs, kept


def _crowd(arcs: Sequence[Arc], ends_of: Callable[[Arc], tuple[int, int]], taken: set[int]) -> set[int]:
    """The leaves that arcs only reach, from the first of `ends_of`, if some node reaches enough of them."""
    pairs = set(map(ends_of, arcs))
    leaves = {leaf for _, leaf in pairs} - {hub for hub, _ in pairs} - taken
    served = collections.Counter(hub for hub, leaf in pairs if leaf in leaves)
    is_crowd = bool(served) and len(leaves) >= _LEAST_LISTED * len(served) / 2
    return leaves if is_crowd and max(served.values()) >= _LEAST_LISTED else set()


def _alarm(style: Style | None) -> str | None:
    return style.colour if style and style.is_alarm else None


def _entry(leaf: Node, arc: Arc) -> Entry:
    note = f" ({leaf.note})" if _alarm(leaf.style) and leaf.note else ""
    return Entry(
        name=leaf.name, figure=arc.label.replace("\n", " ") + note, colour=_alarm(leaf.style) or _alarm(arc.style)
    )


def _trunk(tail: int, head: int, members: Sequence[Arc]) -> Arc:
    """One arc for all of a list's. It is an alarm only if they all are."""
    style = min((arc.style for arc in members), key=lambda each: each.is_alarm)
    return Arc(tail=tail, head=head, style=style, weight=sum(abs(arc.weight) for arc in members))
