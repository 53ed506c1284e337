"""Workloads that no rule or constant of pdflow is tuned on. Move one to `more_workloads.py` before tuning on it."""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from bench.instances.workloads import Arrays, from_groups, roads, two_ends, two_way, wrap


def fleet(seed: int, scale: int = 1) -> Arrays:
    """Car sharing over time: 1,000 cars wait, move empty, or earn a fare on the trips that are asked for."""
    rng, node, trips = np.random.default_rng(seed), np.arange(60_000 * scale).reshape(-1, 100), 150_000 * scale
    place, leaves = rng.random((100, 2)), rng.integers(0, len(node) - 25, trips)
    u, v = rng.choice(100, (2, trips), p=rng.dirichlet(np.full(100, 2.0)))
    lasts, (distance, near) = 1 + (15 * np.hypot(*(place[u] - place[v]).T)).astype(int), KDTree(place).query(place, 4)
    groups = [(node[leaves, u], node[leaves + lasts, v], -100 * lasts - rng.integers(0, 200, trips), 1)]
    groups += [
        (node[:-1], node[1:], 0, 1000),
        (node[:-2, :, None], node[2:, near[:, 1:]], 1000 * distance[:, 1:], 1000),
    ]
    groups += [(node.size, node[0], 0, 1000), (node[-1], node.size + 1, 0, 1000)]
    return from_groups(groups, two_ends(node.size + 2, node.size, node.size + 1, 1000))


def _links_of_a_power_law(rng: np.random.Generator, nodes: int, count: int, power: float) -> np.ndarray:
    weight = np.arange(1, nodes + 1) ** -power
    links = rng.choice(nodes, (2, count), p=weight / weight.sum())
    return links[:, links[0] != links[1]]


def payments(seed: int, scale: int = 1) -> Arrays:
    """One large payment over Lightning's channels, each with a convex cost in five parallel pieces."""
    rng, nodes = np.random.default_rng(seed), 15_000 * scale
    u, v = _links_of_a_power_law(rng, nodes, 4 * nodes, 0.9)
    size, fee = 5 + rng.lognormal(8, 1.5, u.size).astype(int), rng.integers(1, 1000, u.size)
    amount = min(size[(u == end) | (v == end)].sum() for end in (20, 30)) // 2
    groups = two_way(u, v, fee + np.arange(1, 6)[:, None] * 10**6 // size, size // 5)
    return from_groups(groups, two_ends(nodes, 20, 30, amount))


def debts(seed: int, scale: int = 1) -> Arrays:
    """Clearing invoices between firms: settle every balance with the least money moved."""
    rng, nodes = np.random.default_rng(seed), 50_000 * scale
    u, v = _links_of_a_power_law(rng, nodes, 6 * nodes, 0.7)
    owed = 1 + rng.lognormal(7, 2, u.size).astype(int)
    return from_groups([(u, v, 1, owed)], np.bincount(u, owed, nodes) - np.bincount(v, owed, nodes))


def unwrap_points(seed: int, scale: int = 1) -> Arrays:
    """Phase unwrapping on scattered points: the nodes are Delaunay's triangles, and the outside."""
    rng = np.random.default_rng(seed)
    x, y = place = rng.random((2, 100_000 * scale))
    mesh, phase = Delaunay(place.T), 30 * np.sin(5 * x) * np.cos(4 * y) + rng.normal(0, 0.9, x.size)
    corner = phase[mesh.simplices]
    residue = (wrap(np.roll(corner, -1, axis=1) - corner).sum(axis=1) / (2 * np.pi)).round()
    u, v = np.arange(residue.size).repeat(3), mesh.neighbors.ravel() % (residue.size + 1)
    u, v = u[u < v], v[u < v]
    return from_groups(two_way(u, v, rng.integers(1, 100, u.size), 1000), np.r_[residue, -residue.sum()])


def road_flow(seed: int, scale: int = 1) -> Arrays:
    """Kovacs's ROAD-FLOW: as ROAD-PATHS, with the capacities of four kinds of road."""
    return roads(seed, 120_000 * scale, [40, 60, 80, 100])


def school(seed: int, scale: int = 1) -> Arrays:
    """School choice: each pupil ranks six schools, and has a penalty for getting none."""
    rng, pupil, schools = np.random.default_rng(seed), np.arange(50_000 * scale), 500 * scale
    ranked = pupil.size + rng.choice(schools, (pupil.size, 6), p=rng.dirichlet(np.full(schools, 1.5)))
    sink, source = pupil.size + schools, pupil.size + schools + 1
    groups = [(source, pupil, 0, 1), (pupil[:, None], ranked, np.arange(1, 7) ** 2, 1), (pupil, sink, 100, 1)]
    groups += [(pupil.size + np.arange(schools), sink, 0, 105)]
    return from_groups(groups, two_ends(source + 1, source, sink, pupil.size))


HELD_OUT = {make.__name__: make for make in (fleet, payments, debts, unwrap_points, road_flow, school)}
