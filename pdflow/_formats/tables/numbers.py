"""Numbers as people type them in a table's cells: decimal marks, grouped thousands, currencies, units and `inf`."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._formats.tables.units import is_currency, is_measure
from pdflow._numbers import UNLIMITED
from pdflow._scale import magnitude

EXACT_IN_A_FLOAT = 2**53
DASHES = ("-", "--", "\u2013", "\u2014")  # an accountant's zero

_INFINITY = ("inf", "infinity", "∞", "unlimited", "no limit")
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPACES = " \u00a0\u202f\u2009'\u2019"  # what groups thousands whichever the decimal mark is
_NUMBER = {
    mark: re.compile(
        rf"(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_SPACES}][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]{1,4})?"
    )
    for mark, other in _OTHER_MARK.items()
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", other + _SPACES) for mark, other in _OTHER_MARK.items()}
_TO_ASCII = {0x2212: "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # a minus, and full-width forms
_SHORT_INTEGER = re.compile(r"-?[0-9]{1,18}")
_SHORT_DECIMAL = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")
_PARTS = re.compile(r"([^0-9.,]*)([0-9.,](?:.*[0-9])?\.?)?(?:,?(?<=[.,])[-\u2013])?([^0-9]*)")  # `5,-` is just 5
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}  # before and after the digits
_NO_SIGN = re.compile(r"[^-+()]")


class NotANumber(Exception):
    """Why a cell holds no number, worded to follow the cell."""


class Figure(NamedTuple):
    """A cell's text, taken apart."""

    sign: int  # 0 if its signs make no sense
    digits: str
    unit: str  # whatever else it has, such as a currency


def take_apart(cell: str) -> Figure:
    """
    >>> take_apart("($1,200.50)"), take_apart("7 kg")
    (Figure(sign=-1, digits='1,200.50', unit='$'), Figure(sign=1, digits='7', unit='kg'))
    """
    if not (parts := _PARTS.fullmatch(cell.strip().translate(_TO_ASCII))):
        return Figure(sign=0, digits="", unit="")
    before, digits, after = parts.groups("")
    sign = _SIGNS.get((_NO_SIGN.sub("", before), _NO_SIGN.sub("", after)), 0)
    return Figure(sign=sign, digits=digits, unit=" ".join(re.sub(r"[-+()]", " ", f"{before} {after}").split()))


def _is_unit(unit: str, header: str) -> bool:
    """Any other word, such as the `k` of `5k`, might change the value."""
    known = {*re.findall(r"[^\W\d]+", header.casefold()), "per"}
    if re.search(r"(/|per) ?(km|mi|h)", unit) and unit.replace(" ", "") not in header.replace(" ", ""):
        return False  # a rate for each kilometre or hour is not one for each unit
    others = (part for part in unit.replace("/", " ").split() if not (is_currency(part) or is_measure(part)))
    return all(part.casefold() in known or part.removesuffix("s") in known for part in others)


def read_decimal(decimal: Any) -> str | None:
    """The user's choice of decimal mark."""
    for mark, name in _MARK_NAMES.items():
        if decimal in (mark, name):
            return mark
    if decimal is not None:
        raise InputError(f"the decimal mark must be point or comma, or else '.' or ',', not {decimal!r}")
    return None


def proven_mark(cells: Iterable[Any]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way, as `1,5` can and `1,500` can't."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            figure = take_apart(cell)
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(figure.digits)]
            if len(marks) == 1 and figure.sign and _is_unit(figure.unit, ""):
                return marks[0]
    return None


def is_in_dollars(cells: Iterable[Any]) -> bool:
    """Whether some cell is written as `$5` or `£5`, which goes with a decimal point."""
    return any(isinstance(cell, str) and re.match("[$£][0-9]", cell) for cell in cells)


def plain_numbers(cells: Sequence[Any]) -> Numbers | None:
    """The usual case, without a call per cell: text that is all short integers, or provably has decimal points."""
    try:
        if all(map(_SHORT_INTEGER.fullmatch, cells)):
            return np.fromiter(map(int, cells), np.int64, len(cells))
        if all(map(_SHORT_DECIMAL.fullmatch, cells)) and proven_mark(cells) == ".":
            return narrowed(np.fromiter(map(float, cells), np.float64, len(cells)))
    except TypeError:  # not text
        pass
    return None


def narrowed(values: Numbers) -> Numbers:
    """Floats that were read from text, and are below 2**53, as integers if all are whole."""
    are_whole = all((part == np.rint(part)).all() for part in (values[:100], values))  # the top usually decides
    return values.astype(np.int64) if are_whole else values


def is_infinity(text: str) -> bool:
    return text.casefold() in _INFINITY


def is_dash(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip() in DASHES


class Dialect(NamedTuple):
    """How a column writes its numbers.

    Unless the decimal `mark` is `proven`, a cell is refused if it needs the other mark to group thousands. With no
    mark, it is refused if it has either. A unit in a cell may be a word of the `header`.
    """

    mark: str | None
    proven: bool
    header: str = ""

    def read(self, cell: Any) -> tuple[int | float, str]:
        """A cell's value, as an exact `int` if it is whole, and its unit. Raises NotANumber."""
        if isinstance(cell, str):
            return (int(cell), "") if _SHORT_INTEGER.fullmatch(cell) else self._read_text(cell)
        if isinstance(cell, Integral | np.bool_):
            return int(cell), ""
        if isinstance(cell, Real | Decimal):
            value: Any = cell
            return int(value) if -UNLIMITED <= value <= UNLIMITED and value == int(value) else float(value), ""
        raise NotANumber("is not a number")

    def _read_text(self, cell: str) -> tuple[int | float, str]:
        sign, digits, unit = take_apart(cell)
        if not digits:
            if is_infinity(unit) and sign:
                return sign * math.inf, ""
            if "".join(word for word in cell.replace("-", " - ").split() if not is_currency(word)) in DASHES:
                return 0, ""
        if not (digits and sign and (not unit or _is_unit(unit, self.header))):
            raise NotANumber("is not a number")
        return sign * self._read_digits(digits), unit

    def _read_digits(self, digits: str) -> int | float:
        mark = self.mark or ("," if "." in digits else ".")
        other = _OTHER_MARK[mark]
        if not _NUMBER[mark].fullmatch(digits):
            mixed = f" in a table that has decimal {_MARK_NAMES[mark]}s" if _NUMBER[other].fullmatch(digits) else ""
            raise NotANumber(f"is not a number{mixed}")
        if other in digits and not self.proven and _NUMBER[other].fullmatch(digits):
            whole, fraction = digits.replace(other, ""), float(digits.translate(_TO_PLAIN[other]))
            raise NotANumber(
                f"is ambiguous: give --decimal {_MARK_NAMES[mark]} if it is {whole}, "
                f"or --decimal {_MARK_NAMES[other]} if it is {fraction:g} (decimal= in Python)"
            )
        exact = Decimal(digits.translate(_TO_PLAIN[mark]))
        if exact == exact.to_integral_value() and exact <= UNLIMITED:
            return int(exact)
        if (value := float(exact)) == 0 or math.isinf(value):
            raise NotANumber(f"is too {'large' if value else 'small'}")
        return value


def to_array(values: Sequence[int | float]) -> Numbers:
    """As int64 if all are integers, else as float64, or as objects where that would round an integer."""
    integers = [abs(value) for value in values if isinstance(value, int)]
    largest = max(integers, default=0)
    if len(integers) == len(values) and largest <= UNLIMITED:
        return np.array(values, np.int64)
    return np.array(values, np.float64 if largest <= EXACT_IN_A_FLOAT else object)


def difference(left: Numbers, right: Numbers) -> Numbers:
    """`left - right` as it would be on paper: 0.3 - 0.1 is 0.2, and an unsigned integer can't wrap round."""

    def subtract(first: Any, second: Any) -> int | float:
        if not (first and second):
            return first or 0 - second
        return Dialect(mark=".", proven=True).read(Decimal(str(first)) - Decimal(str(second)))[0]

    if not right.any():
        return left
    return to_array(list(map(subtract, as_printed(left).tolist(), as_printed(right).tolist())))


def as_printed(values: Numbers) -> Numbers:
    """A float32 stands for the decimal that it prints as."""
    return values.astype(str).astype(float) if values.dtype == np.float32 else values


def joined_exactly(columns: Sequence[Numbers]) -> Numbers:
    """The columns one after another: as objects where floats would round an integer."""
    is_mixed = len({column.dtype for column in columns}) > 1
    is_long = is_mixed and any(column.dtype.kind in "iu" and magnitude(column) > EXACT_IN_A_FLOAT for column in columns)
    return np.concatenate(columns, dtype=object if is_long else None)


def side_by_side(columns: Sequence[Numbers], rows: int) -> Numbers:
    """The columns as a matrix."""
    return joined_exactly(columns).reshape(len(columns), rows).T if columns else np.zeros((rows, 0), np.int64)
