"""What a quick look, mostly at a sample of the arcs, shows about a network's shape. It decides what is tried first."""

import math

import numpy as np

from pdflow._arrays import Indices, Mask, Numbers
from pdflow.kernels.base.problem import Problem

# `python -m bench workloads` and `python -m bench core families` measure these.
_SAMPLE = 2048  # arcs
_HUB_SHARE = 0.01  # of the arcs
_SPARSE = 6  # arcs for each node, as in a planar map or a three-dimensional grid
_ARCS_ONWARDS, _NEAR_NODES = 10, 4  # see `is_in_order`
_PIECE = 2000  # nodes
_ARCS_PER_PATH = 20  # so a path's bottleneck is about the narrowest of this many arcs

_SAMPLE_STRIDE = 2654435761  # a prime, so that the sample follows no pattern in the order of the arcs


def sample_of(arcs: int, size: int = _SAMPLE) -> Indices:
    """Some arcs from all over the network, and always the same ones."""
    return np.arange(size) * _SAMPLE_STRIDE % arcs


def is_sparse(problem: Problem) -> bool:
    return problem.tail.size <= _SPARSE * problem.supply.size


def has_hub(problem: Problem, among: Mask | None = None) -> bool:
    """Whether one node has a large share of the arcs."""
    sample = sample_of(problem.tail.size)
    nodes, counts = np.unique([problem.tail[sample], problem.head[sample]], return_counts=True)
    hubs = nodes[counts >= _HUB_SHARE * sample.size]
    return bool(hubs.size if among is None else among[hubs].any())


def is_in_order(problem: Problem) -> bool:
    """Whether most arcs are soon followed by one beside them, as in a grid or a plan over time."""
    sample = sample_of(problem.tail.size, _SAMPLE // _ARCS_ONWARDS)[:, None]
    onwards = (sample + np.arange(1, _ARCS_ONWARDS + 1)) % problem.tail.size
    apart = np.maximum(*(np.abs(ends[onwards] - ends[sample]) for ends in (problem.tail, problem.head)))
    return bool(np.median(apart.min(axis=1)) <= _NEAR_NODES)


def is_in_pieces(problem: Problem) -> bool:
    """Whether the nodes fall into short runs with no arc between them, as when many problems are given as one."""
    nodes, sample = problem.supply.size, sample_of(problem.tail.size)
    if np.abs(problem.tail[sample] - problem.head[sample]).max() > _PIECE or not _are_close(problem.supply):
        return False
    begun, ended = (np.bincount(end(problem.tail, problem.head), minlength=nodes) for end in (np.minimum, np.maximum))
    return _are_close(begun - ended)


def _are_close(changes: Numbers) -> bool:
    """Whether the running total is never far from a place at which it is 0. It ends at 0."""
    return bool(np.diff(np.flatnonzero(np.cumsum(changes) == 0), prepend=0).max() <= _PIECE)


def count_negative_arcs(problem: Problem) -> int:
    """About how many have a negative reduced cost at the starting prices."""
    sample = sample_of(problem.tail.size)
    reduced_cost = problem.cost[sample] + problem.price[problem.head[sample]] - problem.price[problem.tail[sample]]
    return int(np.mean(reduced_cost < 0) * problem.tail.size)


def count_paths(problem: Problem) -> float:
    """A source or sink needs about a path for each bottleneck's worth of supply, and a negative arc needs one."""
    capacities = np.sort(problem.capacity[sample_of(problem.tail.size)])
    bottleneck = max(capacities[capacities.size // _ARCS_PER_PATH], 1)
    ends = np.abs(problem.supply[np.flatnonzero(problem.supply != 0)])
    return math.ceil(np.ceil(ends / bottleneck).sum() / 2) + count_negative_arcs(problem)
