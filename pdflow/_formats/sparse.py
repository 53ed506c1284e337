"""Networks from SciPy's sparse matrices."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdflow._arrays import Indices, Numbers
from pdflow._errors import InputError
from pdflow._network import Network


def from_sparse(
    cost: Any, supply: ArrayLike, capacity: Any = None, lower: Any = None, *, names: Iterable[Hashable] | None = None
) -> Network:
    """Build a network from SciPy sparse matrices, with an arc from `i` to `j` for each stored entry ``[i, j]``.

    Parameters
    ----------
    cost : sparse matrix of shape (nodes, nodes)
        The arcs' costs. A stored zero is a free arc.
    supply : array_like of shape (nodes,)
        As in `Network`.
    capacity, lower : sparse matrix of shape (nodes, nodes) or scalar, optional
        The arcs' bounds. The entries of these matrices are arcs too. A cost or a lower bound that is not stored is 0.
    names : iterable of hashable, shape (nodes,), optional
        As in `Network`.

    Returns
    -------
    Network
        Its arcs are in order of `i`, and then of `j`.

    Raises
    ------
    InputError
        If `Network` would, if a matrix has the wrong shape, or if the matrices are ambiguous. An entry that is stored
        twice could be a sum or parallel arcs. A zero in a DIA or BSR matrix could be padding. An arc that a capacity
        matrix leaves out could be closed or unlimited.

    Examples
    --------
    >>> import pdflow
    >>> from scipy.sparse import csr_array
    >>> cost = csr_array([[0, 1, 5], [0, 0, 1], [0, 0, 0]])
    >>> pdflow.solve(pdflow.from_sparse(cost, supply=[4, 0, -4], capacity=3)).flow.tolist()
    [3, 1, 3]
    """
    from scipy.sparse import issparse

    given = {"cost": cost, "capacity": capacity, "lower": lower}
    for name, matrix in given.items():
        if not issparse(matrix) and (name == "cost" or not (matrix is None or np.isscalar(matrix))):
            other = "" if name == "cost" else " or one number"
            raise InputError(f"{name} must be a SciPy sparse matrix{other}, not a {type(matrix).__name__}")
    nodes = cost.shape[0]
    entries = {name: _entries(matrix, name, nodes) for name, matrix in given.items() if issparse(matrix)}
    pairs = np.unique(np.concatenate([keys for keys, _ in entries.values()]))
    tail, head = np.divmod(pairs, max(nodes, 1))
    if "capacity" in entries and (missing := np.flatnonzero(~np.isin(pairs, entries["capacity"][0]))).size:
        pair = f"[{tail[missing[0]]}, {head[missing[0]]}]"
        raise InputError(
            f"capacity has no entry {pair}, where there is an arc: store 0 to close it, or inf for no limit"
        )
    for name, (keys, values) in entries.items():
        given[name] = np.zeros(len(pairs), values.dtype)
        given[name][np.searchsorted(pairs, keys)] = values
    if hasattr(supply, "__len__") and np.size(supply) != nodes:
        raise InputError(f"supply has {np.size(supply)} values, but cost has {nodes} rows")
    return Network(tail, head, supply=supply, names=names, **given)


def _entries(matrix: Any, name: str, nodes: int) -> tuple[Indices, Numbers]:
    """Each stored entry's place `i * nodes + j`, and its value."""
    if matrix.shape != (nodes, nodes):
        raise InputError(f"{name} has shape {matrix.shape}, but must have a row and a column for each of {nodes} nodes")
    stored = matrix.tocoo()
    is_padded = matrix.format == "dia" or (matrix.format == "bsr" and matrix.blocksize != (1, 1))
    if is_padded and np.count_nonzero(stored.data) < matrix.nnz:
        advice = "give a CSR or COO matrix that stores only the arcs"
        raise InputError(f"{name} is a {matrix.format.upper()} matrix, whose zeros may be arcs or padding: {advice}")
    keys = stored.row.astype(np.int64) * nodes + stored.col
    ordered = np.sort(keys)
    if (repeats := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        advice = "call sum_duplicates() to add them up, or use Network for parallel arcs"
        raise InputError(f"{name} stores the entry {list(divmod(int(repeats[0]), nodes))} twice: {advice}")
    return keys, stored.data
