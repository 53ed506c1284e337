"""Infeasible networks: for each, the name of a feasible one and a function that spoils it."""

from functools import partial

import numpy as np

from pdflow import Network


def _with(network: Network, supply: np.ndarray, capacity: np.ndarray) -> Network:
    return Network(network.tail, network.head, network.cost, supply, capacity)


def _one_more(network: Network) -> Network:
    supply = network.supply.copy()
    supply[[supply.argmax(), supply.argmin()]] += 1, -1
    return _with(network, supply, network.capacity)


def _overloaded(factor: int, network: Network) -> Network:
    return _with(network, factor * network.supply, network.capacity)


def _parted(network: Network) -> Network:
    """No arc between the two halves of the nodes has any capacity."""
    half = network.nodes // 2
    return _with(network, network.supply, network.capacity * ((network.tail < half) == (network.head < half)))


def _narrowed(most: int, network: Network) -> Network:
    return _with(network, network.supply, np.minimum(network.capacity, most))


INFEASIBLE = {
    "square grid, a unit too much": ("grid_square*3", _one_more),
    "square grid, twice too much": ("grid_square*3", partial(_overloaded, 2)),
    "wide grid, a unit too much": ("grid_wide", _one_more),
    "long grid, a unit too much": ("grid_long", _one_more),
    "image, parted": ("image-384", _parted),
    "image, narrow arcs": ("image-384", partial(_narrowed, 100)),
    "roads, 9 times too much": ("road-400", partial(_overloaded, 9)),
    "sparse-64k, 9 times too much": ("sparse-64k", partial(_overloaded, 9)),
    "clusters too small": ("kmeans_few", partial(_narrowed, 3900)),
}
