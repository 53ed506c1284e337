"""Random wireless meshes of degree about 8."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pdflow.problems.mesh import links_in_range

DEGREE = 8


class Mesh(NamedTuple):
    """The first arguments of `route_mesh`."""

    position: np.ndarray
    links: np.ndarray
    capacity: float | np.ndarray
    demand: np.ndarray
    gateway: int
    interference_range: float


def scattered_mesh(nodes: int, seed: int) -> Mesh:
    """A third of the nodes that can reach the gateway are sources. Odd seeds give every link the same capacity."""
    random = np.random.default_rng(seed)
    position = random.random((nodes, 2))
    reach = math.sqrt(DEGREE / (math.pi * nodes))
    links = links_in_range(position, reach)
    gateway = int(np.bincount(links.ravel()).argmax())
    _, component = connected_components(coo_array((np.ones(len(links)), links.T), (nodes, nodes)), directed=False)
    sends = (component == component[gateway]) & (random.random(nodes) < 1 / 3)
    capacity = 50 if seed % 2 else random.uniform(1, 100, len(links))
    return Mesh(position, links, capacity, sends * random.uniform(0, 2, nodes), gateway, reach)
