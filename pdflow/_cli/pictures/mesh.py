"""A routing on its map, and Figures 8 and 9 of Waharte, Farzan and Boutaba."""

from collections.abc import Iterator

import numpy as np

from pdflow._cli.experiments.mesh import RANGE, SIDE, Point
from pdflow._cli.reports.mesh import bottlenecks, headline
from pdflow._cli.tables.mesh import Site
from pdflow._pictures.canvas import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, drawing
from pdflow._pictures.network import draw_network
from pdflow._pictures.parts import Arc, Node, Style
from pdflow.problems.mesh._routing import Routing

_GATEWAY = Style(name="gateway", colour=PINK)
_SOURCE = Style(name="source, with its demand", colour=GREEN)
_LINKS = {  # by whether the link carries traffic, and whether it is a bottleneck
    (True, False): Style(name="traffic (utilization)", colour=BLUE),
    (True, True): Style(name="bottleneck", colour=RED),
    (False, False): Style(name="idle", colour=GREY, dashed=True, arrow=False),
    (False, True): Style(name="idle bottleneck", colour=RED, dashed=True, arrow=False),
}
_MOST_LABELS = 60
_LINES = {
    "mlu": (BLUE, "o-"),
    "mlu-a": (SKY, "v--"),
    "mlu-pc": (RED, "s-"),
    "mlu-apc": (ORANGE, "^--"),
    "sp": ("black", "x:"),
}  # colour, marker and line


def draw_routing(site: Site, routing: Routing, path: str) -> None:
    nodes = [
        Node(name=name, style=_GATEWAY)
        if node in site.gateways
        else Node(name=name, style=_SOURCE, note=f"{demand:g}")
        if demand
        else Node(name)
        for node, (name, demand) in enumerate(zip(site.names, site.demand, strict=True))
    ]
    draw_network(path, headline(routing), nodes, list(_arcs(routing)), position=site.position)


def _arcs(routing: Routing) -> Iterator[Arc]:
    critical = bottlenecks(routing)
    labelled = np.count_nonzero(routing.flow) <= _MOST_LABELS
    for link, ends in enumerate(routing.links.tolist()):
        for way in np.flatnonzero(routing.flow[link]).tolist() or [0]:
            traffic = routing.flow.item(link, way)
            label = f"{traffic:.3g} ({routing.link_utilization[link]:.0%})" if traffic and labelled else ""
            yield Arc(
                tail=ends[way],
                head=ends[1 - way],
                style=_LINKS[traffic > 0, link in critical],
                weight=traffic,
                label=label,
            )


def draw_figures(figures: dict[str, list[Point]], runs: int, path: str) -> None:
    title = f"Mean of {runs} random meshes in a square of side {SIDE}, with ranges of {RANGE}"
    with drawing(path, title, (11, 4.6)) as figure:
        size, demand = figure.subplots(1, 2, sharey=True)
        for axes, points, along in ((size, figures["size"], "nodes"), (demand, figures["demand"], "sources")):
            ticks = [getattr(point, along) for point in points]
            for scheme, (colour, line) in _LINES.items():
                axes.plot(ticks, [point.mean[scheme] for point in points], line, color=colour, label=scheme.upper())
            axes.set_xticks(ticks)
            axes.grid(axis="y", color="#E8E8E8")
            axes.spines[["top", "right"]].set_visible(False)
        size.set(title="Figure 8: network size", xlabel="Nodes, a third of them sources", ylim=(0, None))
        demand.set(title="Figure 9: traffic demand", xlabel="Sources among 30 nodes")
        size.set_ylabel("Greatest normalized link utilization")
        size.legend(frameon=False)
