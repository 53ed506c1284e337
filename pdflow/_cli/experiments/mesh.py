"""The two experiments in Section V of Waharte, Farzan and Boutaba, on seeded random meshes."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from pdflow._arrays import Floats, Indices
from pdflow._checks import read_count
from pdflow.problems.mesh._model import Mesh, links_in_range
from pdflow.problems.mesh._routing import SCHEMES, route_mesh

SIDE = 1000
RANGE = 300  # for transmission and interference: the paper's 20 almost never connects its meshes
_TOP_CAPACITY = 100
_TOP_DEMAND = _TOP_CAPACITY / 50  # the paper gives only this ratio
# The nodes and the sources at each point of Figures 8 and 9.
_FIGURES = {
    "size": [(nodes, round(nodes / 3)) for nodes in range(10, 46, 5)],
    "demand": [(30, sources) for sources in range(1, 16, 2)],
}


@dataclasses.dataclass(frozen=True)
class Point:
    """Each scheme's utilization over the runs of one setting."""

    nodes: int
    sources: int
    mean: dict[str, float]
    deviation: dict[str, float]


def random_mesh(
    nodes: int, sources: int, seed: int | tuple[int, ...]
) -> tuple[Floats, Indices, Floats, Floats, int, float]:
    """The first six arguments of `route_mesh` for a connected mesh. With one seed, more sources only add demand."""
    random = np.random.default_rng(seed)
    while True:
        position = random.uniform(0, SIDE, (nodes, 2))
        links = links_in_range(position, RANGE)
        if len(np.unique(links)) == nodes and _is_connected(position, links):
            break
    capacity = random.uniform(1, _TOP_CAPACITY, len(links))
    demand = _TOP_DEMAND * (1 - random.random(nodes))
    demand[0] = demand[sources + 1 :] = 0
    return position, links, capacity, demand, 0, RANGE


def _is_connected(position: Floats, links: Indices) -> bool:
    return bool(Mesh(position, links, capacity=1, demand=0, gateway=0, interference_range=0).reachable.all())


def run_experiments(
    runs: int, seed: int, progress: Callable[[float], None] | None, **options: Any
) -> dict[str, list[Point]]:
    """The points of each figure. `options` go to `route_mesh`."""
    runs, seed = read_count(runs, "--runs", least=2), read_count(seed, "--seed", least=0)
    done, total = 0, runs * sum(map(len, _FIGURES.values()))

    def measure(nodes: int, sources: int) -> Point:
        nonlocal done
        values = []
        for run in range(runs):
            mesh = random_mesh(nodes, sources, (seed, nodes, run))
            values.append([route_mesh(*mesh, scheme, **options).utilization for scheme in SCHEMES])
            done += 1
            if progress:
                progress(done / total)
        mean, deviation = np.mean(values, axis=0).tolist(), np.std(values, axis=0, ddof=1).tolist()
        return Point(
            nodes=nodes,
            sources=sources,
            mean=dict(zip(SCHEMES, mean, strict=True)),
            deviation=dict(zip(SCHEMES, deviation, strict=True)),
        )

    return {name: [measure(*setting) for setting in settings] for name, settings in _FIGURES.items()}
