"""Four families of maximum flow problems, each of about a million arcs, and the workloads of that problem."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

from bench.instances.workloads import CUT_WORKLOADS


class Instance(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    source: int
    sink: int


def joined(groups: list[tuple], source: int, sink: int) -> Instance:
    """An instance from groups of (tail, head, capacity) that broadcast."""
    columns = zip(*([values.ravel() for values in np.broadcast_arrays(*group)] for group in groups), strict=True)
    return Instance(*(np.concatenate(column).astype(np.int64) for column in columns), source, sink)


def neighbours(node: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Both directions between neighbours along the last two axes."""
    pairs = [(node[..., :-1], node[..., 1:]), (node[..., :-1, :], node[..., 1:, :])]
    return pairs + [(second, first) for first, second in pairs]


def sparse(random: Generator, nodes: int = 125_000, degree: int = 8) -> Instance:
    """Random arcs. The source and the sink each have wide arcs to 1% of the nodes, so the flow has far to spread."""
    tail, head = random.integers(0, nodes, (2, nodes * degree))
    fed, drained = random.choice(nodes, (2, nodes // 100), replace=False)
    inner = tail, head, random.integers(1, 1001, tail.size)
    return joined([inner, (nodes, fed, 10_000), (drained, nodes + 1, 10_000)], nodes, nodes + 1)


def layered(random: Generator, side: int = 56, frames: int = 64) -> Instance:
    """Goldfarb and Grigoriadis's RMF: wide square grids, each joined to the next by a random matching."""
    node = np.arange(frames * side * side).reshape(frames, side, side)
    within = [(tail, head, 1000 * side * side) for tail, head in neighbours(node)]
    flat = node.reshape(frames, -1)
    between = flat[:-1], random.permuted(flat[1:], axis=1), random.integers(1, 1001, flat[1:].shape)
    return joined([*within, between], 0, node.size - 1)


def bipartite(random: Generator, side: int = 140_000, degree: int = 5) -> Instance:
    """A largest matching."""
    left, source, sink = np.arange(side), 2 * side, 2 * side + 1
    pairs = left[:, None], side + random.integers(0, side, (side, degree)), 1
    return joined([(source, left, 1), pairs, (side + left, sink, 1)], source, sink)


def grid(random: Generator, side: int = 410) -> Instance:
    """Segment a noisy picture of blobs: each pixel leans to one terminal, and like neighbours hold together."""
    blobs = gaussian_filter(random.standard_normal((side, side)), side / 30) > 0
    picture = np.clip(96 + 64 * blobs + random.normal(0, 40, blobs.shape), 0, 255).round().ravel()
    node, source, sink = np.arange(side * side), side * side, side * side + 1
    between = [
        (tail, head, 20 + 80 * np.exp(-((picture[tail] - picture[head]) ** 2) / 5000))
        for tail, head in neighbours(node.reshape(side, side))
    ]
    return joined([*between, (source, node, picture), (node, sink, 255 - picture)], source, sink)


FAMILIES: dict[str, Callable[..., Instance]] = {each.__name__: each for each in (sparse, layered, bipartite, grid)}
_QUICK_SIZES = {"sparse": (500,), "layered": (5, 4), "bipartite": (300,), "grid": (30,)}
NAMES = (*FAMILIES, *CUT_WORKLOADS)


def family(name: str, seed: int = 0, quick: bool = False) -> Instance:
    """A workload has no small size, so when `quick` a grid stands in for it."""
    if name in CUT_WORKLOADS:
        return family("grid", seed, quick) if quick else Instance(**CUT_WORKLOADS[name](seed))
    return FAMILIES[name](np.random.default_rng(seed), *(_QUICK_SIZES[name] if quick else ()))
