"""A routing in the planner's names, as text and as fields for CSV and JSON, and the experiment's tables."""

from typing import Any

import numpy as np

from pdflow._cli.experiments.mesh import Point
from pdflow._cli.tables.mesh import Site
from pdflow._frames import to_rows
from pdflow._text import align, and_more, list_some
from pdflow.problems.mesh._program import TOLERANCE
from pdflow.problems.mesh._routing import ACTIVE_SCHEMES, SCHEMES, Routing

_MOST_LINKS, _MOST_ROUTES = 3, 20


def headline(routing: Routing) -> str:
    over = "links with traffic" if routing.scheme in ACTIVE_SCHEMES else "all links"
    return f"{routing.scheme}: the greatest utilization is {routing.utilization:.4g}, over {over}"


def bottlenecks(routing: Routing) -> list[int]:
    """The links that count and that reach the greatest utilization."""
    counts = (routing.flow.any(axis=1) | (routing.scheme not in ACTIVE_SCHEMES)) & (routing.utilization > 0)
    return np.flatnonzero(counts & (routing.link_utilization >= routing.utilization * (1 - TOLERANCE))).tolist()


def link_columns(site: Site, routing: Routing) -> dict[str, list[Any]]:
    return {
        "from": [site.names[node] for node in routing.links[:, 0]],
        "to": [site.names[node] for node in routing.links[:, 1]],
        "capacity": site.capacity.tolist(),
        "forward": routing.flow[:, 0].tolist(),
        "backward": routing.flow[:, 1].tolist(),
        "utilization": routing.link_utilization.tolist(),
    }


def route_columns(site: Site, routing: Routing) -> dict[str, list[Any]]:
    routes = routing.routes
    return {
        "source": [site.names[route.nodes[0]] for route in routes],
        "share": [route.share for route in routes],
        "traffic": [route.share * site.demand.item(route.nodes[0]) for route in routes],
        "path": [[site.names[node] for node in route.nodes] for route in routes],
    }


def routing_fields(site: Site, routing: Routing) -> dict[str, Any]:
    links, routes = to_rows(link_columns(site, routing)), to_rows(route_columns(site, routing))
    return {"scheme": routing.scheme, "bound": routing.bound, "links": links, "routes": routes}


def _describe_fit(utilization: float) -> str:
    if utilization == 0:
        return "Links of unlimited capacity carry all of the demand."
    if utilization <= 1 + TOLERANCE:
        return f"There is room for {1 / utilization:.3g} times this demand."
    return f"Only {1 / utilization:.1%} of the demand fits."


def format_routing(site: Site, routing: Routing) -> str:
    if not routing.routes:
        return "There is no demand to route."
    lines = [headline(routing)]
    if routing.scheme != "sp":
        lines[0] += " (optimal)" if routing.optimal else f" (the optimum is at least {routing.bound:.4g})"
    lines.append(_describe_fit(routing.utilization))
    critical = [" - ".join(site.names[node] for node in routing.links[link]) for link in bottlenecks(routing)]
    lines += [f"Bottleneck: {list_some(critical, str, _MOST_LINKS) or 'none'}", ""]
    routes = to_rows(route_columns(site, routing))
    rows = [
        (f"{each['share']:.1%}", f"{each['traffic']:.4g}", " > ".join(each["path"])) for each in routes[:_MOST_ROUTES]
    ]
    lines += align([("Share", "Traffic", "Route"), *rows], left=[2])
    if len(routes) > _MOST_ROUTES:
        lines.append(f"{and_more(len(routes) - _MOST_ROUTES)} routes: --routes FILE lists them all")
    return "\n".join(lines)


def format_figures(figures: dict[str, list[Point]], runs: int) -> str:
    """The points of Figures 8 and 9 of Waharte, Farzan and Boutaba."""
    lines = [f"Greatest link utilization: mean (standard deviation) of {runs} random meshes"]
    for name, title in (("size", "By size (Figure 8)"), ("demand", "By demand (Figure 9)")):
        lines += ["", title, *align([["Nodes", "Sources", *SCHEMES], *map(_point_cells, figures[name])])]
    return "\n".join(lines)


def _point_cells(point: Point) -> list[str]:
    spreads = (f"{point.mean[scheme]:.3f} ({point.deviation[scheme]:.2f})" for scheme in SCHEMES)
    return [str(point.nodes), str(point.sources), *spreads]
