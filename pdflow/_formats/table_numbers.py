"""Numbers as people type them in a table's cells: decimal points or commas, grouped thousands, and `inf`."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from pdflow._arrays import Numbers
from pdflow._numbers import UNLIMITED
from pdflow._text import quote

_EXACT_IN_A_FLOAT = 2**53
_INFINITY = ("inf", "infinity", "∞", "unlimited")
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPACES = " \u00a0\u202f\u2009'\u2019"  # what groups thousands whichever the decimal mark is
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_SPACES}][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]{1,4})?"
    )
    for mark, other in _OTHER_MARK.items()
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", other + _SPACES) for mark, other in _OTHER_MARK.items()}
_SHORT_INTEGER = re.compile(r"-?[0-9]{1,18}")
_SHORT_DECIMAL = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")


class NotANumber(Exception):
    """Why a cell holds no number, worded to follow "the cost"."""


def proven_mark(cells: Iterable[Any]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way, as `1,5` can and `1,500` can't."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_tidy(cell))]
            if len(marks) == 1:
                return marks[0]
    return None


def plain_numbers(cells: Sequence[Any]) -> Numbers | None:
    """The usual case, without a call per cell: text that is all short integers, or provably has decimal points."""
    try:
        if all(map(_SHORT_INTEGER.fullmatch, cells)):
            return np.fromiter(map(int, cells), np.int64, len(cells))
        if all(map(_SHORT_DECIMAL.fullmatch, cells)) and proven_mark(cells) == ".":
            values = np.fromiter(map(float, cells), np.float64, len(cells))
            return values if (values % 1).any() else values.astype(np.int64)
    except TypeError:  # not text
        pass
    return None


def to_number(cell: Any, mark: str | None, proven: bool) -> int | float:
    """A cell's value, as an exact `int` if it is whole.

    Unless the decimal mark is `proven`, a cell is refused if it needs the other mark to group thousands. With no
    `mark`, it is refused if it has either.
    """
    if isinstance(cell, str):
        return _parse(_tidy(cell), mark or ("," if "." in cell else "."), proven)
    if isinstance(cell, Integral | np.bool_):
        return int(cell)
    if isinstance(cell, Real | Decimal):
        value: Any = cell
        return int(value) if -UNLIMITED <= value <= UNLIMITED and value == int(value) else float(value)
    raise NotANumber(f"{quote(str(cell))} is not a number")


def to_array(values: Sequence[int | float]) -> Numbers:
    """As int64 if all are integers, else as float64, or as objects where that would round an integer."""
    integers = [abs(value) for value in values if isinstance(value, int)]
    largest = max(integers, default=0)
    if len(integers) == len(values) and largest <= UNLIMITED:
        return np.array(values, np.int64)
    return np.array(values, np.float64 if largest <= _EXACT_IN_A_FLOAT else object)


def difference(left: Numbers, right: Numbers) -> Numbers:
    """`left - right` as it would be on paper: 0.3 - 0.1 is 0.2, and an unsigned integer can't wrap round."""
    if not right.any():
        return left
    exact = (Decimal(str(first)) - Decimal(str(second)) for first, second in zip(left, right, strict=True))
    return to_array([to_number(value, ".", proven=True) for value in exact])


def _tidy(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")  # the typographic minus


def _parse(text: str, mark: str, proven: bool) -> int | float:
    if _SHORT_INTEGER.fullmatch(text):
        return int(text)
    if text.lower().removeprefix("-" if text.startswith("-") else "+") in _INFINITY:
        return -math.inf if text.startswith("-") else math.inf
    other = _OTHER_MARK[mark]
    if not _NUMBER[mark].fullmatch(text):
        mixed = f" in a table that has decimal {_MARK_NAMES[mark]}s" if _NUMBER[other].fullmatch(text) else ""
        raise NotANumber(f"{quote(text)} is not a number{mixed}")
    if other in text and not proven:
        whole = text.replace(other, "")
        raise NotANumber(f"{quote(text)} is ambiguous: write {whole} for thousands, or {text}0 for a decimal")
    exact = Decimal(text.translate(_TO_PLAIN[mark]))
    if exact == exact.to_integral_value() and exact.copy_abs() <= UNLIMITED:
        return int(exact)
    if (value := float(exact)) == 0 or math.isinf(value):
        raise NotANumber(f"{quote(text)} is too {'large' if value else 'small'}")
    return value
