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
    """A network in which each cut's capacity is Ω(x) + `constant`. User k is node k + 1."""

    tail: Indices
    head: Indices
    capacity: Numbers
    source: int
    sink: int
    constant: float


def network_a(y: ArrayLike, correlation: ArrayLike, amplitude: ArrayLike = 1) -> CutNetwork:
    """Network-A for one symbol: an arc for each pair of users, and one to or from a terminal for each user.

    Raises InputError if two users have a positive correlation.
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
    """The conventional Network-C for one symbol: two arcs for each pair of users, and two for each user.

    The last arc, from the source to the sink, has the negative capacity that makes `constant` 0. It is in every cut,
    so leave it out to run `max_flow`. Raises InputError if two users have a positive correlation.
    """
    coupling, field = _terms(y, correlation, amplitude)
    left, right = np.nonzero(~np.eye(field.size, dtype=bool))
    node, sink, fed = np.arange(1, field.size + 1), field.size + 1, np.maximum(field, 0)
    tail = np.concatenate([left + 1, np.zeros_like(node), node, [0]])
    head = np.concatenate([right + 1, node, np.full_like(node, sink), [sink]])
    capacity = np.concatenate([0 - coupling[left, right], fed, fed - field, [-fed.sum()]])
    return CutNetwork(tail=tail, head=head, capacity=capacity, source=0, sink=sink, constant=0.0)


def edge_counts(users: int) -> tuple[int, int]:
    """The number of arcs in Network-A and in Network-C: Figure 3 of Tan, Motani and Lim."""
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
