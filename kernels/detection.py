"""Branch and bound for the bits that a cut left open: minimise b @ coupling @ b - 2 * field @ b, each b = ±1.

Since b * b = 1, any diagonal may be added to the coupling. With one that makes it positive definite, it is U.T @ U for
an upper triangular U, and the objective is |U @ b - target|^2 plus a constant. Row k of U involves only the bits from
k on, so the rows whose bits are all chosen give a lower bound. This is a sphere decoder.

Reference: Schnorr and Euchner, "Lattice basis reduction: improved practical algorithms and solving subset sum problems"
(1994), for the order of the search.
Cost: for k open bits, O(k^3) time to factorise and O(k) for each step of the search. The search may need O(2^k) steps,
so the caller limits them.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Codes, Floats, Indices, Mask, Money, Numbers, Words
from pdflow.kernels.base.atomics import load
from pdflow.kernels.base.jit import inline, kernel, step


class Channel(NamedTuple):
    coupling: Money  # symmetric, with a zero diagonal
    diagonal: Floats  # one that makes the coupling positive definite


class Tree(NamedTuple):
    """Scratch for one thread. All but `stop` are by level, and the search goes from the last level to the first."""

    user: Indices  # whose bit the level chooses
    factor: Floats  # U, and its transpose below the diagonal
    target: Floats
    pivot: Floats  # what is left of the diagonal while factorising
    trial: Floats  # the bit being tried
    alternative: Floats  # the distance with the level's other bit, or inf once that has been tried
    stop: Words  # one word, which another thread sets to end the search


def new_tree(users: int, stop: Words) -> Tree:
    target, pivot, trial, alternative = np.empty((4, users))
    user, factor = np.empty(users, np.int64), np.empty((users, users))
    return Tree(user=user, factor=factor, target=target, pivot=pivot, trial=trial, alternative=alternative, stop=stop)


@step
def _local_field(channel: Channel, field: Money, bits: Codes, user: int) -> int:
    """The field on a user, less the others' interference. Its sign is the user's best bit, given the others'."""
    local, row = field[user], channel.coupling[user]
    for other in range(bits.size):
        local -= row[other] * bits[other]
    return local


@step
def _descend(channel: Channel, field: Money, bits: Codes, users: Indices) -> None:
    """Flip single bits while that helps."""
    improved = True
    while improved:
        improved = False
        for user in users:
            if _local_field(channel, field, bits, user) * bits[user] < 0:
                bits[user], improved = -bits[user], True


@step
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(left.size):
        total += left[index] * right[index]
    return total


@inline
def _swap(values: Numbers, one: int, other: int) -> None:
    values[one], values[other] = values[other], values[one]


@inline
def _factorise(channel: Channel, tree: Tree, size: int) -> None:
    """Cholesky's method, from the diagonal in `pivot` and the fields in `target`.

    The weakest user is taken first, so the search begins with the bits that are surest.
    """
    user, factor, target, pivot = tree.user, tree.factor, tree.target, tree.pivot
    for level in range(size):
        weakest = level
        for later in range(level + 1, size):
            weakest = later if pivot[later] < pivot[weakest] else weakest
        _swap(user, level, weakest)
        _swap(target, level, weakest)
        _swap(pivot, level, weakest)
        for earlier in range(level):
            _swap(factor[:, earlier], level, weakest)
            factor[earlier, level] = factor[level, earlier]
        row, root = factor[level, :level], np.sqrt(pivot[level])
        factor[level, level] = root
        target[level] /= root
        for later in range(level + 1, size):
            entry = (channel.coupling[user[level], user[later]] - _dot(row, factor[later])) / root
            factor[later, level] = entry
            pivot[later] -= entry * entry
            target[later] -= entry * target[level]


@step
def _remainder(tree: Tree, size: int, level: int) -> float:
    """The level's target, less the part that the trial bits after it account for."""
    return tree.target[level] - _dot(tree.factor[level, level + 1 : size], tree.trial[level + 1 : size])


@inline
def _distance(tree: Tree, size: int, bits: Codes) -> float:
    distance = 0.0
    for level in range(size - 1, -1, -1):
        tree.trial[level] = bits[tree.user[level]]
        distance += (_remainder(tree, size, level) - tree.factor[level, level] * tree.trial[level]) ** 2
    return distance


@inline
def _search(tree: Tree, size: int, bits: Codes, steps: int) -> bool:
    """Improve `bits` by a depth-first search that tries the nearer bit first. True if it ends within the `steps`."""
    trial, alternative = tree.trial, tree.alternative
    best, level, distance = _distance(tree, size, bits), size, 0.0
    while steps > 0 and not load(tree.stop, 0):
        steps -= 1
        if distance < best and level > 0:
            level -= 1
            remainder, weight = _remainder(tree, size, level), tree.factor[level, level]
            trial[level] = 1.0 if remainder >= 0 else -1.0
            alternative[level] = distance + (abs(remainder) + weight) ** 2
            distance += (abs(remainder) - weight) ** 2
            continue
        if distance < best:
            best = distance
            for each in range(size):
                bits[tree.user[each]] = int(trial[each])
        while level < size and alternative[level] >= best:
            level += 1
        if level == size:
            return True
        distance, alternative[level], trial[level] = alternative[level], np.inf, -trial[level]
    return False


@inline
def _set_up(channel: Channel, field: Money, bits: Codes, tree: Tree, size: int, centred: bool) -> None:
    """Set the diagonal and the fields of the open users.

    If `centred`, the diagonal is raised toward the one at which `bits` would be at distance 0. If they are nearly
    right, that leaves a smaller sphere to search.
    """
    users = tree.user[:size]
    for level, user in enumerate(users):
        local = _local_field(channel, field, bits, user)
        tree.pivot[level] = max(channel.diagonal[user], local * bits[user] if centred else 0)
        for other in users:
            local += channel.coupling[user, other] * bits[other]
        tree.target[level] = local


@kernel
def branch(channel: Channel, fields: Money, symbols: Codes, tree: Tree, work_limit: int, proved: Mask) -> None:
    """Fill in the zeros in each row of `symbols`, and note whether its search ended within `work_limit` steps."""
    for row in range(proved.size):
        field, bits, size = fields[row], symbols[row], 0
        for user in range(bits.size):
            if bits[user] == 0:
                bits[user], tree.user[size] = 1 if field[user] > 0 else -1, user
                size += 1
        _descend(channel, field, bits, tree.user[:size])
        for centred in (False, True):  # first one dive for a good incumbent, then the search
            _set_up(channel, field, bits, tree, size, centred)
            _factorise(channel, tree, size)
            proved[row] = _search(tree, size, bits, work_limit if centred else size + 1)
            _descend(channel, field, bits, tree.user[:size])
            if proved[row]:
                break
