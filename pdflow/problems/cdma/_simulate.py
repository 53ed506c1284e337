"""A seeded channel, and the bit error rates of the optimal detector and the linear ones on it."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pdflow._arrays import Amounts, Codes, Floats
from pdflow._checks import read_count
from pdflow._errors import InputError
from pdflow._solver import Progress, Solver, new_call
from pdflow.problems.cdma._detect import WORK_LIMIT, Batch, read_work_limit
from pdflow.problems.cdma._read import read_amplitude, read_array, read_codes, read_correlation
from pdflow.problems.cdma._reduction import reduce

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MOST_DECIBELS = 200
_BLOCK = 200_000  # chips or bits drawn at a time. It bounds the memory, and a change to it changes what a seed gives
_SINGULAR = 1e-12  # an eigenvalue below this share of the largest is taken to be round-off


@dataclass(frozen=True, eq=False)
class ErrorRates:
    """The bit error rates of several detectors on one simulated channel. `bit_error_rates` returns them.

    Attributes
    ----------
    snr : ndarray of shape (ratios,)
        The signal-to-noise ratios, as Eb/N0 in decibels.
    maximum_likelihood : ndarray of shape (ratios,)
        The share of the bits that `detect_bits` got wrong, at each ratio.
    mmse : ndarray of shape (ratios,)
        The same for the linear minimum mean square error detector.
    decorrelator : ndarray of shape (ratios,)
        The same for the decorrelator. With more users than chips, it uses the pseudo-inverse of the correlation.
    matched_filter : ndarray of shape (ratios,)
        The same for taking the sign of each output.
    single_user : ndarray of shape (ratios,)
        The rate with no interference, from its formula, averaged over the users.
    unproved : ndarray of int, shape (ratios,)
        How many symbols the maximum likelihood search left unproved at `work_limit`.
    bits : int
        The number of bits sent at each ratio.
    """

    snr: Floats
    maximum_likelihood: Floats
    mmse: Floats
    decorrelator: Floats
    matched_filter: Floats
    single_user: Floats
    unproved: Amounts
    bits: int


def transmit(
    codes: ArrayLike, snr: float, symbols: int, amplitude: ArrayLike = 1, seed: int = 0
) -> tuple[Codes, Floats]:
    """Simulate sending random bits over a noisy CDMA channel.

    White Gaussian noise is added to the chips, so the noise in `y` has the covariance N0/2 times the correlation.

    Parameters
    ----------
    codes : array_like of shape (users, length)
        A row of chips for each user. Each row is scaled to unit energy.
    snr : float
        The signal-to-noise ratio Eb/N0 for a user of amplitude 1, in decibels from -200 to 200.
    symbols : int
        How many bits each user sends.
    amplitude : array_like of shape (users,), or scalar, default 1
        Each user's amplitude, from 1e-10 to 1e10. One number applies to all.
    seed : int, default 0
        The seed for the bits and the noise, 0 or more.

    Returns
    -------
    bits : ndarray of int, shape (symbols, users)
        The bits that were sent, as 1 or -1.
    y : ndarray of shape (symbols, users)
        The matched filters' outputs.

    Raises
    ------
    InputError
        If a code is all zeros, or an argument has the wrong shape or is out of range.

    See Also
    --------
    pdflow.detect_bits : Recover the bits from `y`.

    Examples
    --------
    >>> import pdflow
    >>> from pdflow.problems.cdma import transmit
    >>> sent, y = transmit([[1, 1], [1, -1]], snr=20, symbols=5)
    >>> y.shape
    (5, 2)
    >>> pdflow.detect_bits(y, correlation=[[1, 0], [0, 1]]).bits.tolist() == sent.tolist()
    True
    """
    chips = read_codes(codes)
    gain, deviation = _read_gain(amplitude, len(chips)), _deviation(_read_snr(snr, (0,), "a number"))
    random = np.random.default_rng(read_count(seed, "seed", least=0))
    bits, signal, noise = _draw(random, chips, gain, read_count(symbols, "symbols"))
    return bits, signal + deviation * noise


def bit_error_rates(
    codes: ArrayLike,
    snr: ArrayLike,
    symbols: int = 10_000,
    amplitude: ArrayLike = 1,
    seed: int = 0,
    method: str = "auto",
    workers: int | None = None,
    *,
    work_limit: int = WORK_LIMIT,
    time_limit: float | None = None,
    progress: Progress | None = None,
    solver: Solver | None = None,
) -> ErrorRates:
    """Simulate a channel, and measure the bit error rates of the optimal detector and three linear ones.

    The channel is that of `transmit`. Every detector gets the same bits and the same noise, and the noise is rescaled
    for each signal-to-noise ratio.

    Parameters
    ----------
    codes : array_like of shape (users, length)
        A row of chips for each user. Each row is scaled to unit energy.
    snr : array_like of shape (ratios,), or scalar
        The signal-to-noise ratios Eb/N0 for a user of amplitude 1, in decibels from -200 to 200.
    symbols : int, default 10_000
        How many bits each user sends at each ratio.
    amplitude, seed
        As in `transmit`.
    method, workers, work_limit, time_limit, progress, solver
        As in `detect_bits`.

    Returns
    -------
    ErrorRates
        Each detector's error rate at each ratio.

    Raises
    ------
    InputError
        If a code is all zeros, an argument has the wrong shape or is out of range, or the problem does not fit in
        memory.
    TimeLimitError
        If the time limit passes before the simulation ends.
    WorkerError
        If a parallel method's worker processes could not be started, or kept dying.

    Examples
    --------
    With little noise, only the matched filter is misled by a loud third user.

    >>> from pdflow.problems.cdma import bit_error_rates
    >>> codes = [[1, -1, -1], [-1, 1, -1], [-1, -1, 1]]
    >>> rates = bit_error_rates(codes, snr=30, symbols=100, amplitude=[1, 1, 5])
    >>> rates.bits, rates.maximum_likelihood.tolist(), (rates.matched_filter > 0.1).tolist()
    (300, [0.0], [True])
    """
    call = new_call(method, workers, time_limit, progress, solver)
    chips, work_limit = read_codes(codes), read_work_limit(work_limit)
    ratios = np.atleast_1d(_read_snr(snr, (0, 1), "a number or a list of them"))
    gain, symbols = _read_gain(amplitude, len(chips)), read_count(symbols, "symbols")
    random, correlation = np.random.default_rng(read_count(seed, "seed", least=0)), chips @ chips.T
    decorrelator = _inverse(correlation)
    mmse = [_inverse(correlation + np.diag((deviation / gain) ** 2)) for deviation in _deviation(ratios)]
    unproved = np.zeros(ratios.size, np.int64)
    wrong: dict[str, Amounts] = defaultdict(lambda: np.zeros_like(unproved))  # by detector, and then by ratio
    block = _BLOCK // max(chips.shape) + 1
    reduction = reduce(read_correlation(correlation), gain)
    with call.turn(call.workers if method == "auto" else 1):
        for done in range(0, symbols, block):
            bits, signal, noise = _draw(random, chips, gain, min(block, symbols - done))
            for at, deviation in enumerate(_deviation(ratios)):
                y = signal + deviation * noise
                best = Batch(reduction, y, work_limit)
                with call.part(len(y) / ((symbols - done) * ratios.size - at * len(y))):
                    best.decide(call)
                outputs = {
                    "maximum_likelihood": best.bits,
                    "mmse": y @ mmse[at],
                    "decorrelator": y @ decorrelator,
                    "matched_filter": y,
                }
                for detector, output in outputs.items():
                    wrong[detector][at] += np.count_nonzero((output > 0) != (bits > 0))
                unproved[at] += np.count_nonzero(~best.proved)
    alone = [
        np.mean([math.erfc(each / deviation / math.sqrt(2)) / 2 for each in gain]) for deviation in _deviation(ratios)
    ]
    sent = symbols * gain.size
    rates = {detector: count / sent for detector, count in wrong.items()}
    return ErrorRates(snr=ratios, single_user=np.array(alone), unproved=unproved, bits=sent, **rates)


def _read_gain(amplitude: ArrayLike, users: int) -> Floats:
    gain = read_amplitude(amplitude, users)
    if (decibels := 20 * np.abs(np.log10(gain))).max() > _MOST_DECIBELS:
        raise InputError(f"the amplitude {gain[decibels.argmax()]:g} is not within {_MOST_DECIBELS} dB of 1")
    return gain


def _read_snr(snr: ArrayLike, dimensions: tuple[int, ...], shape: str) -> Floats:
    ratios = read_array(snr, "snr", dimensions, shape)
    if not ratios.size or np.abs(ratios).max() > _MOST_DECIBELS:
        raise InputError(f"snr must be {shape}, from -{_MOST_DECIBELS} to {_MOST_DECIBELS} dB, not {ratios.tolist()}")
    return ratios


def _deviation(snr: Floats) -> Floats:
    """The square root of N0/2, for Eb = 1."""
    return np.sqrt(10 ** (-snr / 10) / 2)


def _draw(random: np.random.Generator, chips: Floats, gain: Floats, symbols: int) -> tuple[Codes, Floats, Floats]:
    """Bits, and what they and white noise of variance 1 give at the matched filters."""
    bits = 2 * random.integers(0, 2, (symbols, gain.size)) - 1
    return bits, bits * gain @ chips @ chips.T, random.standard_normal((symbols, chips.shape[1])) @ chips.T


def _inverse(matrix: Floats) -> Floats:
    """The pseudo-inverse, since with more users than chips there is no inverse.

    The diagonal is first scaled to 1, so that a large entry does not make the other eigenvalues look like round-off.
    """
    scale = np.outer(*[matrix.diagonal() ** -0.5] * 2)
    return np.linalg.pinv(matrix * scale, _SINGULAR, hermitian=True) * scale
