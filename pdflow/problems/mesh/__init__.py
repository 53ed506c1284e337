"""Least congestion in a wireless mesh, after Waharte, Farzan and Boutaba. docs/mesh.md describes it."""

from pdflow.problems.mesh._model import link_utilization, links_in_range
from pdflow.problems.mesh._routing import Route, Routing, route_mesh

__all__ = ["Route", "Routing", "link_utilization", "links_in_range", "route_mesh"]
