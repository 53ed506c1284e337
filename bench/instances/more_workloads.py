"""Workloads of kinds that `workloads.py` lacks: chains, trees, super-sources and penalties. They are made likewise."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from bench.instances.workloads import Arrays, filled, from_groups, grid_edges, segmentation, smooth_noise, two_way


def spectra(seed: int, scale: int = 1) -> Arrays:
    """The earth mover's distance between two spectra: a chain with a supply or a demand at nearly every node."""
    rng, peaks = np.random.default_rng(seed), 30_000 * scale
    gap, node = np.diff(np.sort(rng.integers(0, 10**8, peaks))), np.arange(peaks)
    height = np.exp([smooth_noise(rng, (peaks,), peaks / 200) for _ in range(2)])
    sent, received = rng.multinomial(50 * peaks, height / height.sum(axis=1, keepdims=True))
    return from_groups(two_way(node[:-1], node[1:], gap, sent.sum()), sent - received)


def earthworks(seed: int, scale: int = 1) -> Arrays:
    """Cut and fill along a road: a strip 4 nodes wide, with supplies on one half and demands on the other."""
    rng, node = np.random.default_rng(seed), np.arange(30_000 * scale).reshape(-1, 4)
    (u, v), cut = grid_edges(node), rng.integers(1, 10, node.size // 2)
    return from_groups(two_way(u, v, rng.integers(1, 100, u.size), cut.sum()), np.r_[cut, -rng.permutation(cut)])


def feeder(seed: int, scale: int = 1) -> Arrays:
    """A water or power grid: a deep tree with 2% more links, and 50 sources that serve every other node."""
    rng, nodes = np.random.default_rng(seed), 50_000 * scale
    child, tied = np.arange(1, nodes), rng.integers(0, nodes - 200, nodes // 50)
    u, v = (
        np.r_[child, tied],
        np.r_[(child - rng.geometric(0.3, nodes - 1)).clip(0), tied + rng.integers(1, 200, tied.size)],
    )
    supply, sources = -rng.integers(0, 10, nodes), rng.choice(nodes, 50, replace=False)
    supply[sources] = 0
    load = -supply.sum()
    supply[sources] = rng.multinomial(load, np.full(50, 1 / 50))
    return from_groups(two_way(u, v, rng.integers(1, 100, u.size), load), supply)


def cluster_jobs(seed: int, scale: int = 1) -> Arrays:
    """Quincy's and Firmament's scheduling: a task takes a machine near its data, a rack or any machine, or waits."""
    rng, sizes = np.random.default_rng(seed), np.array([50_000, 5000, 125, 500]) * scale
    task, machine, rack, job, (anywhere, sink) = np.split(np.arange(sizes.sum() + 2), sizes.cumsum())
    near = rng.choice(machine, (task.size, 4), p=rng.dirichlet(np.full(machine.size, 2.0)))
    groups = [(task[:, None], near, rng.integers(0, 500, near.shape), 1)]
    groups += [(task[:, None], rng.choice(rack, (task.size, 2)), rng.integers(300, 800, (task.size, 2)), 1)]
    groups += [(task, anywhere, rng.integers(800, 1000, task.size), 1), (anywhere, rack, 0, 400)]
    groups += [(task, job.repeat(100), rng.integers(1000, 3000, task.size), 1), (job, sink, 0, 100)]
    groups += [(rack.repeat(40), machine, 0, 9), (machine, sink, 0, 9)]
    return from_groups(groups, np.repeat([1, 0, -task.size], [task.size, sink - task.size, 1]))


def supply_chain(seed: int, scale: int = 1) -> Arrays:
    """26 weeks of plants, warehouses and customers. One source feeds the plants, and pays for unmet demand."""
    rng, sites = np.random.default_rng(seed), 80 + 1500 * scale
    plant, store, customer = np.split(np.arange(26 * sites).reshape(26, sites), [20, 80], axis=1)
    at_plant, at_store, at_customer = np.split(rng.random((sites, 2)), [20, 80])
    demand, source = rng.poisson(20, customer.shape), 26 * sites
    (distance, near), total, supply = KDTree(at_store).query(at_customer, 5), demand.sum(), np.zeros(source + 1)
    supply[customer], supply[source] = -demand, total
    groups = [(source, plant, rng.integers(500, 900, plant.shape), 1.2 * total / plant.size)]
    groups += [(plant[..., None], store[:, None], 400 * cdist(at_plant, at_store), total // plant.size // 3)]
    groups += [(store[:-1], store[1:], 10, total // store.size), (source, customer, 5000, demand)]
    return from_groups([*groups, (store[:, near], customer[..., None], 1500 * distance, total)], supply)


def bus_blocks(seed: int, scale: int = 1) -> Arrays:
    """Vehicle scheduling with one depot: a trip may follow any that ends up to two hours before it."""
    rng, trips = np.random.default_rng(seed), int(3000 * scale**0.5)
    begin, trip, depot = np.sort(rng.integers(0, 1200, trips)), np.arange(trips), 2 * trips
    first_stop, last_stop = rng.uniform(-20, 20, (40, 2))[rng.integers(0, 40, (2, trips))]
    empty = cdist(last_stop, first_stop)
    wait = begin - (begin + rng.integers(20, 90, trips))[:, None] - empty
    u, v = np.nonzero((wait >= 0) & (wait < 120))
    groups = [(u, trips + v, 10 * empty[u, v] + 2 * wait[u, v], 1), (trip, depot, 10 * np.hypot(*last_stop.T), 1)]
    groups += [(depot, trips + trip, 10_000 + 10 * np.hypot(*first_stop.T), 1)]
    return from_groups(groups, np.repeat([1, -1, 0], [trips, trips, 1]))


def gridgen(seed: int, scale: int = 1) -> Arrays:
    """DIMACS GRIDGEN-8: a grid with random arcs added, and one node whose very dear arcs keep it feasible."""
    rng, side = np.random.default_rng(seed), int(200 * scale**0.5)
    nodes, total = side * side, 1000 * side
    (u, v), some = grid_edges(np.arange(nodes).reshape(side, side)), rng.integers(0, nodes, 4 * nodes)
    tail, head = np.r_[u, v, some], np.r_[v, u, (some + rng.integers(1, nodes, some.size)) % nodes]
    ends, supply = rng.choice(nodes, (2, side), replace=False), np.zeros(nodes + 1)
    supply[ends] = rng.multinomial(total, np.full(side, 1 / side), 2) * [[1], [-1]]
    arcs = tail, head, rng.integers(1, 10_001, tail.size), rng.integers(1, 1001, tail.size)
    return from_groups([arcs, (ends[0], nodes, 10**7, total), (nodes, ends[1], 10**7, total)], supply)


def vision(seed: int, scale: int = 1) -> Arrays:
    """Kovacs's VISION-RND: the cheapest maximum flow in a 3-D segmentation, at random costs."""
    cut = segmentation(seed, int(36 * scale ** (1 / 3)), seeded=False)
    return filled(cut, np.random.default_rng(seed).integers(1, 101, cut["tail"].size))


def regions(seed: int, scale: int = 1) -> Arrays:
    """A thousand small problems with nothing between them, given as one network."""
    rng, base, ring = np.random.default_rng(seed), 60 * np.arange(1000 * scale)[:, None], np.arange(60)
    tail, supply = rng.integers(0, 60, (base.size, 360)), rng.integers(-50, 50, (base.size, 60))
    head = (tail + rng.integers(1, 60, tail.shape)) % 60
    supply[:, 0] -= supply.sum(axis=1)
    arcs = base + tail, base + head, rng.integers(1, 1000, tail.shape), rng.integers(1, 100, tail.shape)
    return from_groups([arcs, (base + ring, base + np.roll(ring, 1), 2000, 5000)], supply.ravel())


def caching(seed: int, scale: int = 1) -> Arrays:
    """Berger et al.'s bound on caching: a chain of requests holds the cache, and an object that skips it is a miss."""
    rng, nodes = np.random.default_rng(seed), 20_000 * scale
    now, size = np.arange(nodes - 1), rng.integers(1, 100, nodes - 1)
    again = np.minimum(now + 1 + np.exp(rng.uniform(0, 9, now.size)).astype(int), nodes - 1)
    supply = np.bincount(now, size, nodes) - np.bincount(again, size, nodes)
    return from_groups([(now, now + 1, 0, 5000), (now, again, 10_000 // size, size)], supply)


MORE_WORKLOADS = {
    make.__name__: make
    for make in (spectra, earthworks, feeder, cluster_jobs, supply_chain, bus_blocks, gridgen, vision, regions, caching)
}
