"""The two networks of Tan, Motani and Lim, whose cuts are the values of

    Ω(x) = x @ H @ x + p @ x,  with b = 2x - 1,  H = A R A less its diagonal,  p = -H.sum(axis=1) - y A.

Node 0 is the source, user k is node k + 1, and the last node is the sink. The source side of a cut is x = 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pdflow._arrays import Floats, Indices, Numbers
from pdflow._checks import read_count
from pdflow._errors import InputError
from pdflow.problems.cdma._read import read_amplitude, read_correlation, read_received

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class CutNetwork:
    """A network whose minimum cut gives the most likely bits. `network_a` and `network_c` return one.

    User k is node k + 1, and its bit is 1 if that node is on the source side of the cut, and otherwise -1.

    Attributes
    ----------
    tail : ndarray of int, shape (arcs,)
        The node that each arc leaves.
    head : ndarray of int, shape (arcs,)
        The node that each arc enters.
    capacity : ndarray of shape (arcs,)
        Each arc's capacity.
    source : int
        The source, which is node 0.
    sink : int
        The sink, which is node ``users + 1``.
    constant : float
        The capacity of each cut is ``Ω(x) + constant``.

    Notes
    -----
    Write the bits as ``b = 2 x - 1``, and let H be ``A R A`` with its diagonal set to zero. The most likely bits
    minimise ``Ω(x) = x @ H @ x + p @ x``, where ``p = -H.sum(axis=1) - y A``. If no entry of H is positive, that is the
    capacity of the cut whose source side is ``x = 1``, up to a constant.
    """

    tail: Indices
    head: Indices
    capacity: Numbers
    source: int
    sink: int
    constant: float


def network_a(y: ArrayLike, correlation: ArrayLike, amplitude: ArrayLike = 1) -> CutNetwork:
    """Build Network-A of Tan, Motani and Lim, whose minimum cut gives one symbol's most likely bits.

    It has one arc for each pair of users, and one arc from the source or to the sink for each user.

    Parameters
    ----------
    y : array_like of shape (users,)
        The matched filters' outputs for one symbol.
    correlation : array_like of shape (users, users)
        The symmetric matrix of the codes' correlations. No entry off the diagonal may be positive.
    amplitude : array_like of shape (users,), or scalar, default 1
        Each user's amplitude, which must be positive.

    Returns
    -------
    CutNetwork
        The network, ready for `max_flow`.

    Raises
    ------
    InputError
        If two users have a positive correlation, or an argument is invalid as for `detect_bits`.

    See Also
    --------
    network_c : The conventional network, with about twice as many arcs.
    pdflow.detect_bits : Build and cut the network in one call, for correlations of either sign.

    References
    ----------
    - Tan, Motani and Lim, "A Note on Polynomial-Complexity Optimal Multiuser Detection for Non-Orthogonal CDMA".

    Examples
    --------
    >>> import pdflow
    >>> from pdflow.problems.cdma import network_a
    >>> network = network_a([0.9, -0.7], correlation=[[1, -0.4], [-0.4, 1]])
    >>> best = pdflow.max_flow(network.tail, network.head, network.capacity, network.source, network.sink)
    >>> (2 * best.source_side[1:-1] - 1).tolist()
    [1, -1]
    """
    coupling, field = _terms(y, correlation, amplitude)
    left, right = np.triu_indices(field.size, 1)
    return halved_network(left, right, 0 - 2 * coupling[left, right], -coupling.sum(axis=1) - field)


def halved_network(left: Indices, right: Indices, weight: Numbers, linear: Numbers) -> CutNetwork:
    """Network-A for `linear @ x - weight @ (x[left] * x[right])`."""
    to_sink = linear.copy()  # Equation 18; a negative value is an arc from the source
    np.subtract.at(to_sink, left, weight)
    node, sink, fed = np.arange(1, linear.size + 1), linear.size + 1, to_sink < 0
    tail, head = np.append(left + 1, np.where(fed, 0, node)), np.append(right + 1, np.where(fed, node, sink))
    capacity, constant = np.append(weight, np.abs(to_sink)), float(np.abs(to_sink[fed]).sum())
    return CutNetwork(tail=tail, head=head, capacity=capacity, source=0, sink=sink, constant=constant)


def network_c(y: ArrayLike, correlation: ArrayLike, amplitude: ArrayLike = 1) -> CutNetwork:
    """Build the conventional Network-C, whose minimum cut gives one symbol's most likely bits.

    It has two arcs for each pair of users, two for each user, and a last arc from the source to the sink. The last arc
    has the negative capacity that makes `constant` 0. It is in every cut, so leave it out to run `max_flow`.

    Parameters
    ----------
    y, correlation, amplitude
        As in `network_a`.

    Returns
    -------
    CutNetwork
        The network.

    Raises
    ------
    InputError
        If two users have a positive correlation, or an argument is invalid as for `detect_bits`.

    See Also
    --------
    network_a : An equivalent network with about half as many arcs.

    References
    ----------
    - Tan, Motani and Lim, "A Note on Polynomial-Complexity Optimal Multiuser Detection for Non-Orthogonal CDMA".

    Examples
    --------
    >>> import pdflow
    >>> from pdflow.problems.cdma import network_c
    >>> network = network_c([0.9, -0.7], correlation=[[1, -0.4], [-0.4, 1]])
    >>> arcs = network.tail[:-1], network.head[:-1], network.capacity[:-1]
    >>> best = pdflow.max_flow(*arcs, network.source, network.sink)
    >>> (2 * best.source_side[1:-1] - 1).tolist()
    [1, -1]
    """
    coupling, field = _terms(y, correlation, amplitude)
    left, right = np.nonzero(~np.eye(field.size, dtype=bool))
    node, sink, fed = np.arange(1, field.size + 1), field.size + 1, np.maximum(field, 0)
    tail = np.concatenate([left + 1, np.zeros_like(node), node, [0]])
    head = np.concatenate([right + 1, node, np.full_like(node, sink), [sink]])
    capacity = np.concatenate([0 - coupling[left, right], fed, fed - field, [-fed.sum()]])
    return CutNetwork(tail=tail, head=head, capacity=capacity, source=0, sink=sink, constant=0.0)


def edge_counts(users: int) -> tuple[int, int]:
    """Count the arcs of Network-A and Network-C.

    Parameters
    ----------
    users : int
        The number of users, 1 or more.

    Returns
    -------
    network_a : int
        The arcs in Network-A, ``(users**2 + users) // 2``.
    network_c : int
        The arcs in Network-C, ``users**2 + users + 1``.

    Raises
    ------
    InputError
        If `users` is not a positive integer.

    References
    ----------
    - Tan, Motani and Lim, "A Note on Polynomial-Complexity Optimal Multiuser Detection for Non-Orthogonal CDMA",
      Figure 3.

    Examples
    --------
    >>> from pdflow.problems.cdma import edge_counts
    >>> edge_counts(50)
    (1275, 2551)
    """
    users = read_count(users, "users")
    return (users**2 + users) // 2, users**2 + users + 1


def _terms(y: ArrayLike, correlation: ArrayLike, amplitude: ArrayLike) -> tuple[Floats, Floats]:
    """H and y A."""
    matrix = read_correlation(correlation)
    gain = read_amplitude(amplitude, len(matrix))
    np.fill_diagonal(matrix, 0)
    if matrix.max() > 0:
        one, other = divmod(int(matrix.argmax()), len(matrix))
        raise InputError(
            f"users {one} and {other} have the positive correlation {matrix.max():g}, which no capacity can stand for; "
            "detect_bits takes either sign"
        )
    return matrix * np.outer(gain, gain), read_received(y, len(matrix), batch=False) * gain
