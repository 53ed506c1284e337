"""A routing in the planner's names: as text for people, and as rows for CSV and JSON."""

from typing import Any

import numpy as np

from pdflow._cli.tables.mesh import Site
from pdflow.problems.mesh._program import TOLERANCE
from pdflow.problems.mesh._routing import ACTIVE_SCHEMES, Routing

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


def _room(utilization: float) -> str:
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
    lines.append(_room(routing.utilization))
    critical = [" - ".join(site.names[node] for node in routing.links[link]) for link in bottlenecks(routing)]
    more = f" and {len(critical) - _MOST_LINKS:,} more" if len(critical) > _MOST_LINKS else ""
    lines += [f"Bottleneck: {', '.join(critical[:_MOST_LINKS]) or 'none'}{more}", "", " Share  Traffic  Route"]
    rows = list(zip(*route_columns(site, routing).values(), strict=True))
    lines += [f"{share:6.1%} {traffic:8.4g}  {' > '.join(path)}" for _, share, traffic, path in rows[:_MOST_ROUTES]]
    if len(rows) > _MOST_ROUTES:
        lines.append(f"and {len(rows) - _MOST_ROUTES:,} more routes: --routes FILE lists them all")
    return "\n".join(lines)
