"""Spreading codes: a row of chips for each user, with unit energy, so that `codes @ codes.T` is the correlation."""

from collections.abc import Sequence

import numpy as np

from pdflow._arrays import Codes, Floats
from pdflow._checks import check_memory, read_count
from pdflow._errors import InputError

_M_LENGTHS = [2**degree - 1 for degree in range(2, 17)]
_GOLD_LENGTHS = [2**degree - 1 for degree in range(5, 16) if degree % 4]  # the others have no preferred pair
_LONGEST = _M_LENGTHS[-1]
_BYTES_A_CHIP = 24  # about the most memory that making the codes takes


def m_sequence_codes(users: int, length: int | None = None) -> Floats:
    """Make spreading codes that are shifts of one maximal-length sequence (m-sequence).

    Every cross-correlation is ``-1 / length``, so `detect_bits` decides each symbol with one cut.

    Parameters
    ----------
    users : int
        The number of codes, from 1 to 65,535.
    length : int, optional
        The number of chips in a code: ``2**n - 1`` for n from 2 to 16, and at least `users`. By default it is the least
        such length.

    Returns
    -------
    ndarray of shape (users, length)
        A row of chips for each user, with unit energy, so that ``codes @ codes.T`` is the correlation matrix.

    Raises
    ------
    InputError
        If `users` or `length` is not allowed, or the codes do not fit in memory.

    Examples
    --------
    >>> from pdflow.problems.cdma import m_sequence_codes
    >>> codes = m_sequence_codes(5)
    >>> codes.shape, round(float(codes[0] @ codes[1]) * 7)
    ((5, 7), -1)
    """
    length = _choose_length("m-sequences", users, length, _M_LENGTHS, spare=0)
    return _chips(_shifts(_m_sequence(length), users))


def gold_codes(users: int, length: int | None = None) -> Floats:
    """Make Gold spreading codes.

    The first two codes are a preferred pair of m-sequences. The others are the first plus each shift of the second,
    modulo 2. As the users are synchronous, only the second code has cross-correlations other than ``-1 / length``.

    Parameters
    ----------
    users : int
        The number of codes, from 1 to ``length + 2``.
    length : int, optional
        The number of chips in a code: ``2**n - 1`` for n from 5 to 15 and not a multiple of 4. By default it is the
        least such length that has enough codes.

    Returns
    -------
    ndarray of shape (users, length)
        A row of chips for each user, with unit energy, so that ``codes @ codes.T`` is the correlation matrix.

    Raises
    ------
    InputError
        If `users` or `length` is not allowed, or the codes do not fit in memory.

    Examples
    --------
    >>> from pdflow.problems.cdma import gold_codes
    >>> gold_codes(33).shape
    (33, 31)
    """
    length = _choose_length("Gold codes", users, length, _GOLD_LENGTHS, spare=2)
    first = _m_sequence(length)
    second = first[np.arange(length) * (3 if length.bit_length() % 2 else 5) % length]
    return _chips(np.vstack([first, second, first ^ _shifts(second, max(users - 2, 0))])[:users])


def random_codes(users: int, length: int | None = None, seed: int = 0) -> Floats:
    """Make spreading codes whose chips are independent, and equally likely to be positive or negative.

    Parameters
    ----------
    users : int
        The number of codes, from 1 to 65,535.
    length : int, optional
        The number of chips in a code, from 1 to 65,535. By default it is twice `users`.
    seed : int, default 0
        The seed for the chips, 0 or more.

    Returns
    -------
    ndarray of shape (users, length)
        A row of chips for each user, with unit energy, so that ``codes @ codes.T`` is the correlation matrix.

    Raises
    ------
    InputError
        If an argument is out of range, or the codes do not fit in memory.

    Examples
    --------
    >>> from pdflow.problems.cdma import random_codes
    >>> abs(random_codes(2)).tolist()
    [[0.5, 0.5, 0.5, 0.5], [0.5, 0.5, 0.5, 0.5]]
    """
    users = read_count(users, "users", most=_LONGEST)
    length = 2 * users if length is None else read_count(length, "length", most=_LONGEST)
    _check_size(users, length)
    # The 1 keeps the chips independent of the bits that `transmit` draws from the same seed.
    return _chips(np.random.default_rng([read_count(seed, "seed", least=0), 1]).integers(0, 2, (users, length)))


def _choose_length(family: str, users: int, length: int | None, lengths: Sequence[int], spare: int) -> int:
    """The family has `spare` more codes than chips."""
    users = read_count(users, "users", most=lengths[-1] + spare)
    if length is None:
        length = next(each for each in lengths if each + spare >= users)
    if (length := read_count(length, "length")) not in lengths:
        raise InputError(f"the length of {family} must be one of {', '.join(map(str, lengths))}, not {length}")
    if users > length + spare:
        raise InputError(f"there are {length + spare} {family} of length {length}, too few for {users} users")
    _check_size(users, length)
    return length


def _check_size(users: int, length: int) -> None:
    check_memory(_BYTES_A_CHIP * users * length, f"for {users:,} codes of length {length:,}")


def _m_sequence(length: int) -> Codes:
    from scipy.signal import max_len_seq

    return max_len_seq(length.bit_length())[0]


def _shifts(sequence: Codes, count: int) -> Codes:
    return np.lib.stride_tricks.sliding_window_view(np.tile(sequence, 2), sequence.size)[:count]


def _chips(binary: Codes) -> Floats:
    return (1 - 2 * binary) / np.sqrt(binary.shape[1])
