"""A plan's picture: who serves whom, what is full, and who goes short."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pdflow._frames import to_rows
from pdflow._pictures.canvas import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY
from pdflow._pictures.network import draw_network
from pdflow._pictures.parts import Arc, Node, Style, brief

_SUPPLY = Style(name="supply, used / available", colour=GREEN)
_SPENT = Style(name="supply to blame for the shortfall", colour=PINK, is_alarm=True)
_DEMAND = Style(name="demand", colour=SKY)
_SHORT = Style(name="goes short", colour=RED, is_alarm=True)
_FULL_SITE = Style(name="site at its limit", colour=ORANGE, is_alarm=True)
_USED = Style(name="flow / capacity", colour=BLUE)
_FULL = Style(name="full", colour=ORANGE, is_alarm=True)
_BLAMED = Style(name="to blame for the shortfall", colour=RED, is_alarm=True)
_IDLE = Style(name="no flow", colour=GREY, dashed=True, is_background=True)
_ROOMY = 40  # links on a map. With more, the idle ones and the figures on the last legs are left out
_TERRITORIES = (PINK, GREEN, SKY, "#7B5EA7", "#8C6D31", "#555555", "#9AAD00")


def draw_plan(path: Any, title: str, tables: Mapping[str, Mapping[str, list[Any]]], position: Any) -> Any:
    sites, links, bottlenecks = (to_rows(tables[name]) for name in ("sites", "links", "bottlenecks"))
    short = dict(zip(tables["shortages"]["site"], tables["shortages"]["short"], strict=True))
    blamed = {(row["site"], row["to"]) for row in bottlenecks if row["to_blame"]}
    # A grid may have one name on both its edges. Its origins come first.
    as_head = {row["site"]: at for at, row in enumerate(sites)}
    as_tail = {row["site"]: at for at, row in reversed(list(enumerate(sites)))}
    nodes = [_node(row, short.get(row["site"], 0) * (as_head[row["site"]] == at)) for at, row in enumerate(sites)]
    nodes = [
        replace(node, style=_SPENT) if node.style is _SUPPLY and (row["site"], None) in blamed else node
        for node, row in zip(nodes, sites, strict=True)
    ]
    arcs = [_arc(as_tail[row["from"]], as_head[row["to"]], row, (row["from"], row["to"]) in blamed) for row in links]
    if position is not None and len(arcs) > _ROOMY:
        nodes, arcs = _by_territory(nodes, [arc for arc in arcs if not arc.style.is_background])
    sources = [at for at, row in enumerate(sites) if row["supplied"]]
    return draw_network(path, title, nodes, arcs, position=position, sources=sources)


def _out_of(amount: float, limit: float | None) -> str:
    return brief(amount) + ("" if limit is None else f" / {brief(limit)}")


def _node(site: Mapping[str, Any], short: float) -> Node:
    name = str(site["site"])
    if short:
        return Node(name=name, style=_SHORT, note=f"{brief(short)} short")
    if site["full"]:
        return Node(name=name, style=_FULL_SITE, note=_out_of(site["throughput"], site["limit"]))
    if site["supply"] != 0:
        return Node(name=name, style=_SUPPLY, note=_out_of(site["supplied"], site["supply"]))
    if site["demand"]:
        return Node(name=name, style=_DEMAND, note=brief(site["demand"]))
    return Node(name=name, note="" if site["limit"] is None else _out_of(site["throughput"], site["limit"]))


def _arc(tail: int, head: int, link: Mapping[str, Any], is_blamed: bool) -> Arc:
    style = _BLAMED if is_blamed else _IDLE if not link["flow"] else _FULL if link["full"] else _USED
    label = "" if style is _IDLE else _out_of(link["flow"], link["capacity"])
    return Arc(tail=tail, head=head, style=style, weight=link["flow"], label=label)


def _by_territory(nodes: list[Node], arcs: list[Arc]) -> tuple[list[Node], list[Arc]]:
    """On a crowded map, each last leg takes the colour of the site that it comes from, and its customer is minor."""
    senders = {arc.tail for arc in arcs}
    legs = {at for at, arc in enumerate(arcs) if arc.head not in senders and arc.style is _USED}
    hubs = np.unique([arcs[at].tail for at in legs]).tolist()
    named = len(hubs) <= len(_TERRITORIES)
    style_of = {
        hub: Style(name=f"served from {nodes[hub].name}" * named, colour=colour, arrow=False)
        for hub, colour in zip(hubs, itertools.cycle(_TERRITORIES), strict=False)
    }
    return (
        [Node(name=node.name, style=node.style, is_minor=True) if node.style is _DEMAND else node for node in nodes],
        [Arc(arc.tail, arc.head, style_of[arc.tail], arc.weight) if at in legs else arc for at, arc in enumerate(arcs)],
    )
