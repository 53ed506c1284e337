"""Seeded test problems: five families of networks, and ten named instances of them.

The numbers in each family and the order of its random draws fix each instance, and so its published optimal cost.
They must not change.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from pdflow._arrays import Amounts, Indices, Numbers
from pdflow._checks import check_memory, read_count
from pdflow._errors import InputError
from pdflow._network import Network

_NUMBER = (int, float, np.integer, np.floating)
_LARGEST_COST = 10_000
_BYTES_PER_ARC = 160  # the draws, their sorted copy and the network's own arrays
_LARGEST_SIZE = 2**31 - 1  # so that the product of two sizes fits in 64 bits


def _read_size(value: Any, name: str, least: int) -> int:
    return read_count(value, name, least, _LARGEST_SIZE)


def _check_fits(arcs: int) -> None:
    check_memory(arcs * _BYTES_PER_ARC, f"for {arcs:,} arcs")


def _chains(random: Generator, supply: Amounts, ends: int) -> Numbers:
    """Rows (tail, head, cost, capacity) that carry each source's supply to three sinks. Sets the sinks' demands."""
    nodes, rows = supply.size, []
    for source, middle in enumerate(np.array_split(ends + random.permutation(nodes - 2 * ends), ends)):
        chain = np.r_[source, middle]
        sinks = nodes - ends + np.array([source, *random.integers(0, ends, 2)])
        np.subtract.at(supply, sinks, random.multinomial(supply[source], random.dirichlet(np.ones(3))))
        tail, head = np.r_[chain[:-1], random.choice(chain, 3)], np.r_[chain[1:], sinks]
        rows.append(np.c_[tail, head, np.full(tail.size, _LARGEST_COST), np.full(tail.size, supply[source])])
    return np.vstack(rows)


def _netgen(
    random: Generator,
    nodes: int = 4096,
    degree: float = 8,
    load: int = 1000,
    ends: int | None = None,
    uncapacitated: bool = False,
) -> Network:
    """A network shaped like those of NETGEN (Klingman, Napier and Stutz, 1974), with `ends` sources and as many sinks.

    A chain of arcs at the largest cost, from each source to some sinks, keeps it feasible. The other arcs are random.
    """
    nodes, load = _read_size(nodes, "nodes", 2), _read_size(load, "load", 1)
    ends = min(round(nodes**0.5), nodes // 2) if ends is None else read_count(ends, "ends", 1, nodes // 2)
    if not (isinstance(degree, _NUMBER) and 1 + ends / nodes <= degree <= _LARGEST_SIZE):
        raise InputError(f"degree must be from {1 + ends / nodes} to {_LARGEST_SIZE}, not {degree!r}")
    wanted = round(float(degree) * nodes)
    _check_fits(wanted)
    supply = np.zeros(nodes, np.int64)
    supply[:ends] = 1 + random.multinomial((load - 1) * ends, random.dirichlet(np.full(ends, 3.0)))
    chains = _chains(random, supply, ends)
    ranges = [(0, nodes - ends), (ends, nodes), (1, _LARGEST_COST + 1), (1, 1001)]
    others = np.column_stack([random.integers(low, high, wanted - len(chains)) for low, high in ranges])
    rows = np.vstack([chains, others])
    rows = rows[rows[:, 0] != rows[:, 1]]
    tail, head, cost, capacity = rows[np.argsort(rows[:, 0], kind="stable")].T
    return Network(tail, head, cost, supply, load * ends if uncapacitated else capacity)


def _grid(side: int) -> tuple[Indices, Indices]:
    """The tails and heads of a square grid's arcs: every edge one way, then every edge the other way."""
    _check_fits(4 * side * side)
    node = np.arange(side * side).reshape(side, side)
    near, far = np.r_[node[:, :-1].ravel(), node[:-1].ravel()], np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    return np.r_[near, far], np.r_[far, near]


def _road(random: Generator, side: int = 100) -> Network:
    """A large planar network with few sources and sinks, like a road map."""
    side = _read_size(side, "side", 10)
    tail, head = _grid(side)
    edges = tail.size // 2
    length, lanes = random.integers(100, 5000, edges), random.choice([40, 60, 80, 100], edges)
    ends = random.choice(side * side, 2 * (side // 10), replace=False)
    supply = np.zeros(side * side, np.int64)
    supply[ends[::2]], supply[ends[1::2]] = 80, -80
    return Network(tail, head, np.tile(length, 2), supply, np.tile(lanes, 2))


def _image(random: Generator, side: int = 64) -> Network:
    """Earth mover's distance between two blurry images: nearly every node has a supply or a demand."""
    side = _read_size(side, "side", 1)
    tail, head = _grid(side)
    mass = 100 * side * side
    y, x = np.mgrid[:side, :side] / side

    def picture() -> Amounts:
        blobs: Any = sum(np.exp(-((x - left) ** 2 + (y - top) ** 2) / 0.02) for left, top in random.random((6, 2)))
        brightness = blobs + 0.1
        return random.multinomial(mass, brightness.ravel() / brightness.sum())

    return Network(tail, head, np.ones_like(tail), picture() - picture(), mass)


def _assignment(random: Generator, people: int = 1000, degree: int = 10) -> Network:
    """Sparse assignment. Each person's first job comes from a permutation, which keeps it feasible."""
    people, degree = _read_size(people, "people", 1), _read_size(degree, "degree", 1)
    _check_fits(people * degree)
    jobs = np.c_[random.permutation(people), random.integers(0, people, (people, degree - 1))]
    tail = np.repeat(np.arange(people), degree)
    cost = random.integers(1, _LARGEST_COST + 1, tail.size)
    return Network(tail, people + jobs.ravel(), cost, np.repeat([1, -1], people), 1)


def _transport(random: Generator, points: int = 200) -> Network:
    """Dense optimal transport between two weighted point clouds, at squared Euclidean cost."""
    points = _read_size(points, "points", 1)
    _check_fits(points * points)
    here, there = random.integers(0, 1000, (2, points, 2))
    cost = ((here[:, None] - there[None]) ** 2).sum(axis=2).ravel()
    mass = 1 + random.multinomial(99 * points, np.full(points, 1 / points), 2)
    tail, head = np.divmod(np.arange(points * points), points)
    return Network(tail, points + head, cost, np.r_[mass[0], -mass[1]], 100 * points)


FAMILIES: dict[str, Callable[..., Network]] = {
    "netgen": _netgen,
    "road": _road,
    "image": _image,
    "assignment": _assignment,
    "transport": _transport,
}

INSTANCES: dict[str, tuple[str, dict[str, float]]] = {
    "ng31-sized": ("netgen", {"nodes": 1000, "degree": 4.8, "load": 20_000, "ends": 50, "uncapacitated": True}),
    "ng35-sized": ("netgen", {"nodes": 1500, "degree": 3.82, "load": 20_000, "ends": 75, "uncapacitated": True}),
    "sparse-16k": ("netgen", {"nodes": 2**14, "degree": 8}),
    "sparse-64k": ("netgen", {"nodes": 2**16, "degree": 8}),
    "light-64k": ("netgen", {"nodes": 2**16, "degree": 8, "load": 10}),
    "dense-4k": ("netgen", {"nodes": 2**12, "degree": 64}),
    "road-400": ("road", {"side": 400}),
    "image-192": ("image", {"side": 192}),
    "assign-30k": ("assignment", {"people": 30_000, "degree": 10}),
    "transport-1000": ("transport", {"points": 1000}),
}


def generate(name: str, seed: int = 0, **sizes: float) -> Network:
    """Make a random network. The same arguments give the same one, as long as NumPy's random streams don't change.

    Parameters
    ----------
    name : str
        A family: "netgen", "road", "image", "assignment" or "transport". Or an instance such as "ng35-sized", which is
        a family with preset sizes. The manual's page on the command line lists them.
    seed : int, default 0
        The random seed.
    **sizes
        The family's sizes, which override an instance's.

        - netgen: `nodes` (4096), arcs per node `degree` (8), a source's mean supply `load` (1000), the number of
          sources and of sinks `ends` (the square root of `nodes`), and `uncapacitated` (False).
        - road and image: the grid's `side` (100 for road, where it is at least 10, and 64 for image).
        - assignment: `people` (1000), and the jobs that each can do, `degree` (10).
        - transport: the `points` in each cloud (200).

    Returns
    -------
    Network
        A feasible problem.

    Raises
    ------
    InputError
        If a name or a size is unknown, a size is out of range, or the seed is negative.

    References
    ----------
    - Klingman, Napier and Stutz (1974), for NETGEN, whose networks the "netgen" family resembles.

    Examples
    --------
    >>> import pdflow
    >>> pdflow.generate("assignment", seed=7, people=100, degree=5)
    Network(nodes=200, arcs=500)
    """
    if not isinstance(name, str) or name not in FAMILIES | INSTANCES:
        raise InputError(
            f"{name!r} is neither a family ({', '.join(FAMILIES)}) nor a named instance ({', '.join(INSTANCES)})"
        )
    seed = read_count(int(seed) if isinstance(seed, bool) else seed, "seed", least=0)
    family, presets = INSTANCES.get(name, (name, {}))
    _, *known = inspect.signature(FAMILIES[family]).parameters
    if unknown := [size for size in sizes if size not in known]:
        raise InputError(f"{name} has no size called {unknown[0]}; it takes {', '.join(known)}")
    return FAMILIES[family](np.random.default_rng(seed), **(presets | sizes))
