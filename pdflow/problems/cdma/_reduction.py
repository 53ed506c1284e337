"""From a channel to one quadratic function that a cut can minimise, for every symbol.

The most likely bits minimise b @ H @ b - 2 * (y A) @ b. A cut needs H <= 0, so each node stands for a user's bit times
a sign. If some choice of signs makes H <= 0, there is a node for each user and the cut decides every bit. Otherwise
each user has a node of either sign, and each pair of users joins the two pairs of nodes whose signs suit it. That is
roof duality: where a user's two nodes fall on different sides of the smallest cut, every optimum has that bit.
"""

from typing import NamedTuple

import numpy as np

from pdflow._scale import Scale, bits_to_spare, largest
from pdflow.kernels.base.jit import Array
from pdflow.kernels.detection import Channel

_TOTAL = 2**57  # of the coupling's magnitudes; the function's terms add up to about six times as much
_LEAST_EIGENVALUE = 0.05  # of the correlations that the search sees, relative to the largest one


class Reduction(NamedTuple):
    user: Array  # by node
    sign: Array
    left: Array  # by pair of nodes
    right: Array
    weight: Array
    interference: Array  # by user: the most that the others can add up to
    gain: Array  # by user: with `exponent`, what turns y into units
    exponent: int
    channel: Channel | None  # for the search, unless the cut decides every bit

    def fields(self, y: Array) -> Array:
        """y A in units. One that outweighs all interference decides its bit, so it is cut short to fit."""
        with np.errstate(over="ignore", under="ignore"):
            size = np.minimum(np.ceil(np.ldexp(np.abs(y) * self.gain, self.exponent)), 2 * _TOTAL).astype(np.int64)
        return np.sign(y).astype(np.int64) * np.clip(size, 1, self.interference + 1)

    def linear(self, fields: Array) -> Array:
        """The nodes' linear terms, a row for each symbol."""
        return np.ascontiguousarray(self.interference[self.user] - self.sign * fields[:, self.user])

    def bits(self, chosen: Array) -> Array:
        """The bits that the source sides `chosen` decide, and 0 for the others."""
        if self.channel is None:
            return np.where(chosen, self.sign, -self.sign)
        plus, minus = np.hsplit(chosen, 2)
        return plus.astype(np.int64) - minus


def reduce(correlation: Array, amplitude: Array) -> Reduction:
    # Powers of two bring both near 1, so that no product overflows.
    shifts = [int(np.frexp(largest(values))[1]) for values in (correlation, amplitude)]
    correlation, gain = np.ldexp(correlation, -shifts[0]), np.ldexp(amplitude, -shifts[1])
    energy = correlation * np.outer(gain, gain)
    scale = Scale(2, bits_to_spare(float(np.abs(energy).sum()), _TOTAL), exact=False)
    coupling = scale.to_integers(energy)
    np.fill_diagonal(coupling, 0)

    users = len(coupling)
    left, right = np.nonzero(np.triu(coupling != 0))
    pairs = coupling[left, right]
    user, weight, channel = np.arange(users), 2 * np.abs(pairs), None
    if (sign := _balancing_signs(coupling)) is None:
        user, sign, weight = np.tile(user, 2), np.repeat([1, -1], users), np.tile(weight, 2)
        left, right = np.append(left, left + users), np.append(right + users * (pairs > 0), right + users * (pairs < 0))
        # A unit for each user outweighs the rounding of the coupling.
        channel = Channel(coupling, np.ldexp(_definite_diagonal(correlation) * gain**2, scale.exponent) + users)
    interference = np.abs(coupling).sum(axis=1)
    return Reduction(user, sign, left, right, weight, interference, gain, scale.exponent - sum(shifts), channel)


def _balancing_signs(coupling: Array) -> Array | None:
    """A sign for each user that makes every coupling non-positive, or None if there is none."""
    if coupling.max() <= 0:
        return np.ones(len(coupling), np.int64)
    sign = np.zeros(len(coupling), np.int64)
    for first in range(sign.size):
        if not sign[first]:
            sign[first], reached = 1, [first]
            for user in reached:
                wanted = -sign[user] * np.sign(coupling[user])
                if (wanted * sign < 0).any():
                    return None
                new = np.flatnonzero((wanted != 0) & (sign == 0))
                sign[new] = wanted[new]
                reached += new.tolist()
    return sign


def _definite_diagonal(correlation: Array) -> Array:
    """The diagonal, raised if the matrix is nearly singular, as it is with more users than chips."""
    shortfall = _LEAST_EIGENVALUE * largest(correlation) - np.linalg.eigvalsh(correlation)[0]
    return correlation.diagonal() + max(shortfall, 0)
