"""The two file formats of the published quadratic knapsack instances. docs/knapsack.md describes them."""

import contextlib
import re
from typing import Any

import numpy as np
from scipy import sparse

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._formats.files import FilePath, decode, display_name, read_text
from pdflow._text import quote

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NOT_IN_NUMBERS = re.compile(r"[^0-9eE.+-]")


class _Lines:
    """The lines that are neither blank nor comments, as words. Errors name the line."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        numbered = enumerate((line.partition("#")[0].split() for line in text.split("\n")), 1)
        self._lines = [(number, words) for number, words in numbered if words]
        self._next = 0

    def peek(self, ahead: int = 0) -> list[str]:
        return self._lines[self._next + ahead][1] if self._next + ahead < len(self._lines) else []

    def skip(self) -> None:
        self._next += 1

    def error(self, cause: str, ahead: int = -1) -> InputError:
        """About the last line taken, or another."""
        return InputError(f"{self._name}, line {self._lines[self._next + ahead][0]}: {cause}")

    def take(self, what: str, width: int | None, count: int = 1) -> Numbers:
        """The numbers on the next `count` lines, each of which has `width` of them."""
        lines = self._lines[self._next : self._next + count]
        for ahead, (_, words) in enumerate(lines):
            if width is not None and len(words) != width:
                expected = "1 number" if width == 1 else f"{width} numbers"
                raise self.error(f"expected {what} ({expected}), but found {quote(' '.join(words))}", ahead)
        if len(lines) < count:
            raise InputError(f"{self._name}: the file ends where {what} should be")
        if (numbers := _parse([word for _, words in lines for word in words])) is None:
            ahead, word = next(
                (at, word) for at, line in enumerate(lines) for word in line[1] if _parse([word]) is None
            )
            cause = "is too large" if _NUMBER.fullmatch(word) else "is not a number"
            raise self.error(f"{quote(word)} in {what} {cause}", ahead)
        self._next += count
        return numbers

    def take_amounts(self, what: str, width: int | None) -> Numbers:
        if ((amounts := self.take(what, width)) < 0).any():
            raise self.error(f"{what} must be 0 or more, not {amounts.min()}")
        return amounts


def _parse(words: list[str]) -> Numbers | None:
    """int64 if all are written as integers, or else float64. None if one is no number, or too large."""
    text = "".join(words)
    if not _NOT_IN_NUMBERS.search(text):
        with contextlib.suppress(ValueError, OverflowError):
            numbers = np.array(words, np.float64 if re.search("[.eE]", text) else np.int64)
            return numbers if np.isfinite(numbers).all() else None
    return None


def read_knapsack(path: FilePath) -> tuple[Any, Numbers, list[int | float]]:
    r"""Read a quadratic knapsack from a file in one of the two published formats.

    They are the triangle format of Billionnet and Soutif, and the list format of Hochbaum and others. The first line
    tells them apart. The manual's page on the quadratic knapsack describes both.

    Parameters
    ----------
    path : str or path-like
        The file, which may be compressed, or "-" for standard input.

    Returns
    -------
    profit : scipy.sparse.csr_array of shape (items, items)
        An upper triangular matrix, since the files list each pair once.
    weight : ndarray of shape (items,)
        Each item's weight.
    budgets : list of int or float
        The file's budgets. The triangle format has one, and the list format has one or more.

    Raises
    ------
    InputError
        If the file cannot be read or is malformed. The message names the file, and the line if one is at fault.

    See Also
    --------
    pdflow.quadratic_knapsack : Solve the problem for one budget.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from pdflow.problems.knapsack import read_knapsack
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "two.txt")
    ...     _ = path.write_text("2 2 int\n0 0 5\n0 1 3\n4 6\n7 10\n")
    ...     profit, weight, budgets = read_knapsack(path)
    >>> profit.toarray().tolist(), weight.tolist(), budgets
    ([[5, 3], [0, 0]], [4, 6], [7, 10])
    """
    return parse_knapsack(display_name(path), read_text(path))


def parse_knapsack(name: str, data: bytes) -> tuple[Any, Numbers, list[int | float]]:
    lines = _Lines(name, decode(data, name))
    first = lines.peek()
    if not first:
        raise InputError(f"{name}: the file is empty")
    return _read_list(lines) if len(first) == 3 and first[2].lower() in ("int", "float") else _read_triangle(lines)


def _read_triangle(lines: _Lines) -> tuple[Any, Numbers, list[int | float]]:
    lines.skip()  # the name
    size = lines.take("the number of items, unless the first line is 'ITEMS PROFITS int|float'", 1).item()
    if size < 1 or size % 1:
        raise lines.error(f"the number of items must be a whole number, 1 or more, not {size}")
    size = int(size)
    linear = lines.take("the items' own profits", size)
    rows = [lines.take_amounts(f"the pair profits of item {item}", size - 1 - item) for item in range(size - 1)]
    if size > 1 and len(lines.peek(2)) == 1:
        lines.take("the best known value", 1)
    if lines.take("the kind of constraint", 1).item() != 0:
        raise lines.error("the kind of constraint must be 0, which means 'at most the budget'")
    budget = lines.take_amounts("the budget", 1).tolist()
    weight = lines.take_amounts("the weights", size)
    values = np.concatenate([linear, *rows])
    places = np.hstack([np.diag_indices(size), np.triu_indices(size, 1)])[:, values != 0]
    return sparse.csr_array((values[values != 0], tuple(places)), shape=(size, size)), weight, budget


def _read_list(lines: _Lines) -> tuple[Any, Numbers, list[int | float]]:
    sizes = _parse(lines.peek()[:2])
    lines.skip()
    if sizes is None or sizes.dtype.kind == "f" or sizes[0] < 1 or sizes[1] < 0:
        raise lines.error("expected the numbers of items and of profits before 'int' or 'float'")
    size, count = sizes.tolist()
    table = lines.take("'ITEM ITEM PROFIT'", 3, count).reshape(count, 3)
    ends, values = np.sort(table[:, :2]), table[:, 2]
    repeated = np.ones(count, np.bool_)
    repeated[np.unique(ends, axis=0, return_index=True)[1]] = False
    for wrong, cause in (
        (((ends < 0) | (ends >= size) | (ends % 1 != 0)).any(axis=1), f"items are numbered from 0 to {size - 1}"),
        (repeated, "this pair is listed already; list each once, in either order"),
        ((values < 0) & (ends[:, 0] != ends[:, 1]), "a pair profit must not be negative"),
    ):
        if wrong.any():
            raise lines.error(cause, int(wrong.argmax()) - count)
    weight = lines.take_amounts("the weights", size)
    budgets = lines.take_amounts("the budgets", None).tolist()
    if lines.peek():
        raise lines.error(f"nothing should follow the budgets; are there more profits than the {count} declared?", 0)
    return sparse.csr_array((values, tuple(ends.astype(np.int64).T)), shape=(size, size)), weight, budgets
