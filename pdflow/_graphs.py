"""Arcs as a matrix, for SciPy's searches. SciPy is imported on first use, since a small solve would notice it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdflow._arrays import Indices


def zero_one(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, ...]) -> Any:
    """The sparse matrix with a 1 at each row and column."""
    from scipy.sparse import csr_array

    at = np.asarray(rows, np.int32), np.asarray(columns, np.int32)  # older SciPy's solvers take no wider index
    return csr_array((np.ones(len(at[0])), at), shape=shape)


def components(tail: ArrayLike, head: ArrayLike, nodes: int, connection: str) -> Indices:
    """A number for each node, from 0, that those in one "weak" or "strong" component share."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(zero_one(tail, head, (nodes, nodes)), connection=connection)[1]


def reachable(tail: ArrayLike, head: ArrayLike, nodes: int, start: int) -> Indices:
    """The nodes to which arcs lead from `start`, nearest first."""
    from scipy.sparse.csgraph import breadth_first_order

    return breadth_first_order(zero_one(tail, head, (nodes, nodes)), start, return_predecessors=False)
