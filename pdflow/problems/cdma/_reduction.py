"""From a channel to one quadratic function that a cut can minimise, for every symbol.

The most likely bits minimise b @ H @ b - 2 * (y A) @ b. A cut needs H <= 0, so each node stands for a user's bit times
a sign. If some choice of signs makes H <= 0, there is a node for each user and the cut decides every bit. Otherwise
each user has a node of either sign, and each pair of users joins the two pairs of nodes whose signs suit it. That is
roof duality: where a user's two nodes fall on different sides of the smallest cut, every optimum has that bit.

Reference: Hammer, Hansen and Simeone, "Roof duality, complementation and persistency in quadratic 0-1 optimization"
(1984).
Cost: for K users, O(K^2) time once for all the symbols, or O(K^3) if the search needs the least eigenvalue.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Codes, Floats, Indices, Mask, Money
from pdflow._precision import bits_to_spare
from pdflow._scale import Scale, largest
from pdflow.kernels.detection import Channel

_TOTAL = 2**57  # the limit on the sum of the coupling's magnitudes; the function's terms add up to about six times it

# `python -m bench cdma` measures this, on Gold and random codes.
_LEAST_EIGENVALUE = 0.05  # of the correlations that the search sees, relative to the largest one


class Reduction(NamedTuple):
    user: Indices  # by node
    sign: Codes  # by node: it stands for its user's bit times this
    left: Indices  # by pair of nodes
    right: Indices
    weight: Money
    interference: Money  # by user: the most that the others can add up to
    gain: Floats  # by user: with `exponent`, what turns y into units
    exponent: int
    channel: Channel | None  # for the search, unless the cut decides every bit

    def fields(self, y: Floats) -> Money:
        """y A in units. A field above all interference decides its bit whatever its size, so it is clipped to fit."""
        with np.errstate(over="ignore", under="ignore"):
            size = np.minimum(np.ceil(np.ldexp(np.abs(y) * self.gain, self.exponent)), 2 * _TOTAL).astype(np.int64)
        return np.sign(y).astype(np.int64) * np.clip(size, 1, self.interference + 1)

    def linear(self, fields: Money) -> Money:
        """The nodes' linear terms, a row for each symbol."""
        return np.ascontiguousarray(self.interference[self.user] - self.sign * fields[:, self.user])

    def bits(self, chosen: Mask) -> Codes:
        """The bits that the source sides `chosen` decide, and 0 for the others."""
        if self.channel is None:
            return np.where(chosen, self.sign, -self.sign)
        plus, minus = np.hsplit(chosen, 2)
        return plus.astype(np.int64) - minus


def reduce(correlation: Floats, amplitude: Floats) -> Reduction:
    # Powers of two bring both near 1, so that no product overflows.
    correlation_bits, amplitude_bits = (int(np.frexp(largest(values))[1]) for values in (correlation, amplitude))
    correlation, gain = np.ldexp(correlation, -correlation_bits), np.ldexp(amplitude, -amplitude_bits)
    energy = correlation * np.outer(gain, gain)
    scale = Scale(base=2, exponent=bits_to_spare(float(np.abs(energy).sum()), _TOTAL), exact=False)
    coupling = scale.to_integers(energy)
    np.fill_diagonal(coupling, 0)

    users = len(coupling)
    left, right = np.nonzero(np.triu(coupling != 0))
    pairs = coupling[left, right]
    user, weight, channel = np.arange(users), 2 * np.abs(pairs), None
    if (sign := _balancing_signs(coupling)) is None:
        user, sign, weight = np.tile(user, 2), np.repeat([1, -1], users), np.tile(weight, 2)
        left, right = np.append(left, left + users), np.append(right + users * (pairs > 0), right + users * (pairs < 0))
        # Adding a unit for each user keeps the matrix positive definite, although the coupling was rounded.
        diagonal = np.ldexp(_definite_diagonal(correlation) * gain**2, scale.exponent) + users
        channel = Channel(coupling=coupling, diagonal=diagonal)
    return Reduction(
        user=user,
        sign=sign,
        left=left,
        right=right,
        weight=weight,
        interference=np.abs(coupling).sum(axis=1),
        gain=gain,
        exponent=scale.exponent - correlation_bits - amplitude_bits,
        channel=channel,
    )


def _balancing_signs(coupling: Money) -> Codes | None:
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


def _definite_diagonal(correlation: Floats) -> Floats:
    """The diagonal, raised if the matrix is nearly singular, as it is with more users than chips."""
    shortfall = _LEAST_EIGENVALUE * largest(correlation) - np.linalg.eigvalsh(correlation)[0]
    return correlation.diagonal() + max(shortfall, 0)
