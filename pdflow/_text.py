"""Text for people and for programs: users' words made safe, numbers, lists, tables and JSON.

A name in a file may hold anything, such as a code that a terminal would obey. So it goes through `escape`, `quote` or
`repr` on its way into a message or a picture. Files that are written to be read again keep it as it is.
"""

import json
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")

_MOST_NAMED = 8
_LONGEST_QUOTE = 40
_LIKENESS, _LOOSE_LIKENESS = 0.6, 0.5  # the least that a suggested name has, on difflib's scale from 0 to 1
_COLUMN_GAP = "  "
# Python calls these unprintable, but ordinary names have them: spaces of other widths, and the two joiners with which
# Persian and the Indic scripts are spelt.
_HARMLESS = frozenset("\u00a0\u202f\u205f\u3000\u200c\u200d").union(map(chr, range(0x2000, 0x200B)))


def escape(text: str) -> str:
    r"""Spell out control characters, line ends, and invisible characters such as those that reverse the text.

    Escaping twice is the same as escaping once.

    >>> print(escape("Orléans\x1b[31m\n"))
    Orléans\x1b[31m\n
    """
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter in _HARMLESS else repr(letter)[1:-1] for letter in text)


def escape_lines(text: str) -> str:
    """`escape` for a text whose line ends are pdflow's own."""
    return "\n".join(map(escape, text.split("\n")))


def quote(text: str) -> str:
    """Text from a file in quotation marks, escaped, and cut short if it is long."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def show(number: float, digits: int = 12) -> str:
    """A number with its thousands grouped. An integer is shown whole, and a float to so many significant digits.

    >>> show(1234567), show(0.1 + 0.2)
    ('1,234,567', '0.3')
    """
    return f"{number:,}" if isinstance(number, int) else f"{number:,.{digits}g}"


def show_exactly(number: float) -> str:
    """A number as a file would hold it, so that two different numbers never look alike.

    >>> show_exactly(1200.0), show_exactly(0.1 + 0.2)
    ('1200', '0.30000000000000004')
    """
    return str(number + 0).removesuffix(".0")  # adding 0 turns -0.0 into 0.0


def and_more(count: int) -> str:
    """The end of a list that leaves out `count` items."""
    return f"and {count:,} more"


def list_some(items: Sequence[Item], label: Callable[[Item], str], most: int, before_last: str = ", ") -> str:
    """The escaped labels of the first `most` items, and how many are left out.

    >>> list_some("abcde", str, 2)
    'a, b and 3 more'
    """
    labels = [escape(label(item)) for item in items[:most]]
    if len(items) > most:
        return f"{', '.join(labels)} {and_more(len(items) - most)}"
    return ", ".join(labels[:-1]) + before_last + labels[-1] if len(labels) > 1 else "".join(labels)


def name_some(noun: str, indices: Sequence[int], label: Callable[[int], str]) -> str:
    """Such as "nodes 1, 2 and 3", or "no node"."""
    if not indices:
        return f"no {noun}"
    return f"{noun}{'s' * (len(indices) > 1)} {list_some(indices, label, _MOST_NAMED, before_last=' and ')}"


def suggest(name: Hashable, known: Iterable[Hashable], question: str = "did you mean", loosely: bool = False) -> str:
    """The end of a message about an unknown name: the known one that is most like it, if any is.

    `loosely` ignores letter case, and accepts less of a likeness.

    >>> suggest("Libary", ["School", "Library"])
    "; did you mean 'Library'?"
    """
    import difflib  # only a mistake needs it

    def spell(each: Hashable) -> str:
        return str(each).casefold() if loosely else str(each)

    by_spelling = {spell(each): each for each in known}
    closest = difflib.get_close_matches(spell(name), by_spelling, n=1, cutoff=_LOOSE_LIKENESS if loosely else _LIKENESS)
    return f"; {question} {by_spelling[closest[0]]!r}?" if closest else ""


def align(rows: Iterable[Sequence[str]], left: Sequence[int] = ()) -> list[str]:
    """A table's lines, with its cells escaped. Columns are aligned right, but for those numbered in `left`.

    >>> align([("To", "Flow"), ("Lyon", "7")], left=[0])
    ['To    Flow', 'Lyon     7']
    """
    columns = [_pad(list(map(escape, cells)), column in left) for column, cells in enumerate(zip(*rows, strict=True))]
    return [_COLUMN_GAP.join(cells).rstrip(" ") for cells in zip(*columns, strict=True)]


def _pad(cells: list[str], to_the_left: bool) -> list[str]:
    widest = max(map(_width, cells))
    spaces = (" " * (widest - _width(cell)) for cell in cells)
    return [cell + space if to_the_left else space + cell for cell, space in zip(cells, spaces, strict=True)]


def _width(text: str) -> int:
    """How many of a terminal's columns it takes: two for an East Asian letter, and none for an accent or a joiner."""
    if text.isascii():
        return len(text)
    import unicodedata

    spacing = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(letter) in ("W", "F") else 1 for letter in spacing)


def _to_builtin(value: Any) -> Any:
    """NumPy's scalars and arrays become Python's. Anything else, such as a date that names a node, becomes text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


_encode_strictly = json.JSONEncoder(allow_nan=False, default=_to_builtin).encode


def to_json(value: Any, not_finite: Callable[[float], Any] = lambda _: None) -> str:
    """One line of standard JSON, in ASCII. It has no infinity or NaN, so `not_finite` gives what stands for each.

    >>> to_json({"to": "Lyon", "capacity": float("inf")})
    '{"to": "Lyon", "capacity": null}'
    """
    try:
        return _encode_strictly(value)
    except ValueError:
        # Python's own dialect has words for these numbers, and its parser can replace them at any depth.
        lenient = json.dumps(value, default=_to_builtin)
        return _encode_strictly(json.loads(lenient, parse_constant=lambda word: not_finite(float(word))))
