"""Branch and bound for the bits that a cut left open: minimise b @ coupling @ b - 2 * field @ b, each b = ±1.

Since b * b = 1, any diagonal may be added to the coupling. With one that makes it positive definite, it is U.T @ U for
an upper triangular U, and the objective is |U @ b - target|^2 plus a constant. Row k of U involves only the bits from
k on, so the rows whose bits are all chosen give a lower bound. This is Schnorr and Euchner's sphere decoder.
"""

from typing import NamedTuple

import numpy as np

from pdflow.kernels.base.atomics import load
from pdflow.kernels.base.jit import Array, inline, kernel, step


class Channel(NamedTuple):
    coupling: Array  # int64, symmetric, with a zero diagonal
    diagonal: Array  # one that makes the coupling positive definite


class Tree(NamedTuple):
    """Scratch for one thread. All but `stop` are by level, and the search goes from the last level to the first."""

    user: Array
    factor: Array  # U, and its transpose below the diagonal
    target: Array
    pivot: Array  # what is left of the diagonal while factorising
    trial: Array
    rival: Array  # the distance with the level's other bit, or inf once that has been tried
    stop: Array  # one word, which another thread sets to end the search


def new_tree(users: int, stop: Array) -> Tree:
    target, pivot, trial, rival = np.empty((4, users))
    return Tree(np.empty(users, np.int64), np.empty((users, users)), target, pivot, trial, rival, stop)


@step
def _pull(channel: Channel, field: Array, bits: Array, user: int) -> int:
    """The field on a user, less the others' interference. Its sign is the better bit while the others stay."""
    pull, row = field[user], channel.coupling[user]
    for other in range(bits.size):
        pull -= row[other] * bits[other]
    return pull


@step
def _descend(channel: Channel, field: Array, bits: Array, users: Array) -> None:
    """Flip single bits while that helps."""
    improved = True
    while improved:
        improved = False
        for user in users:
            if _pull(channel, field, bits, user) * bits[user] < 0:
                bits[user], improved = -bits[user], True


@step
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for index in range(left.size):
        total += left[index] * right[index]
    return total


@inline
def _swap(values: Array, one: int, other: int) -> None:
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
def _miss(tree: Tree, size: int, level: int) -> float:
    """What the level's own bit should make up, given the trial bits after it."""
    return tree.target[level] - _dot(tree.factor[level, level + 1 : size], tree.trial[level + 1 : size])


@inline
def _distance(tree: Tree, size: int, bits: Array) -> float:
    distance = 0.0
    for level in range(size - 1, -1, -1):
        tree.trial[level] = bits[tree.user[level]]
        distance += (_miss(tree, size, level) - tree.factor[level, level] * tree.trial[level]) ** 2
    return distance


@inline
def _search(tree: Tree, size: int, bits: Array, steps: int) -> bool:
    """Improve `bits` by a depth-first search, the nearer bit first. True if it ends within the `steps`."""
    trial, rival = tree.trial, tree.rival
    best, level, distance = _distance(tree, size, bits), size, 0.0
    while steps > 0 and not load(tree.stop, 0):
        steps -= 1
        if distance < best and level > 0:
            level -= 1
            miss, weight = _miss(tree, size, level), tree.factor[level, level]
            trial[level] = 1.0 if miss >= 0 else -1.0
            rival[level] = distance + (abs(miss) + weight) ** 2
            distance += (abs(miss) - weight) ** 2
            continue
        if distance < best:
            best = distance
            for each in range(size):
                bits[tree.user[each]] = int(trial[each])
        while level < size and rival[level] >= best:
            level += 1
        if level == size:
            return True
        distance, rival[level], trial[level] = rival[level], np.inf, -trial[level]
    return False


@inline
def _pose(channel: Channel, field: Array, bits: Array, tree: Tree, size: int, centred: bool) -> None:
    """Set the diagonal and the fields of the open users.

    If `centred`, the diagonal is raised toward the one at which `bits` would be at distance 0. That leaves the search
    a smaller sphere, when they are nearly right.
    """
    users = tree.user[:size]
    for level, user in enumerate(users):
        pull = _pull(channel, field, bits, user)
        tree.pivot[level] = max(channel.diagonal[user], pull * bits[user] if centred else 0)
        for other in users:
            pull += channel.coupling[user, other] * bits[other]
        tree.target[level] = pull


@kernel
def branch(channel: Channel, fields: Array, symbols: Array, tree: Tree, work_limit: int, proved: Array) -> None:
    """Fill in the zeros in each row of `symbols`, and note whether its search ended within `work_limit` steps."""
    for row in range(proved.size):
        field, bits, size = fields[row], symbols[row], 0
        for user in range(bits.size):
            if bits[user] == 0:
                bits[user], tree.user[size] = 1 if field[user] > 0 else -1, user
                size += 1
        _descend(channel, field, bits, tree.user[:size])
        for centred in (False, True):  # first one dive for a good incumbent, then the search
            _pose(channel, field, bits, tree, size, centred)
            _factorise(channel, tree, size)
            proved[row] = _search(tree, size, bits, work_limit if centred else size + 1)
            _descend(channel, field, bits, tree.user[:size])
            if proved[row]:
                break
