"""Numbering the nodes that tables name, and noticing two names that were meant to be one."""

import itertools
import re
import string
import unicodedata
import warnings
from collections.abc import Hashable, Sequence

import numpy as np

from pdflow._arrays import Indices, Mask
from pdflow._formats.tables.coded import Coded
from pdflow._text import suggest

_LIKENESS = 0.8  # on difflib's scale from 0 to 1, of a dead end's name to the one that was meant
_MOST_COMPARISONS = 20_000  # of names, by difflib
_MOST_WARNINGS = 5
_MANY = 50_000  # names, which repay loading a kernel
_ASCII, _BLANKS = bytes(range(128)), string.whitespace.encode()
_ACCENTS = re.compile("[\u0300-\u036f]")


def number_nodes(*columns: Coded) -> tuple[list[Hashable], list[Indices]]:
    """The distinct names, in the order of the columns and then of their rows, and each column as indices into them."""
    lists = {id(each.cells): each.cells for each in columns if each.cells}  # columns may share one
    if len(lists) <= 1:
        return next(iter(lists.values()), []), [each.codes for each in columns]
    index: dict[Hashable, int] = {}
    numbers = {key: np.array([index.setdefault(name, len(index)) for name in cells]) for key, cells in lists.items()}
    return list(index), [numbers[id(each.cells)][each.codes] if each.cells else each.codes for each in columns]


def warn_of_misspellings(
    names: Sequence[Hashable], tail: Indices, head: Indices, has_amount: Mask, listed: int
) -> None:
    """Names are taken as they stand, so a typing mistake makes a new node. The first so many are `listed` as nodes."""
    if not listed:
        return warn_of_lookalikes(names)
    is_left, is_entered = np.zeros((2, len(names)), np.bool_)
    is_left[tail] = is_entered[head] = True
    on_an_arc = is_left | is_entered
    if (stranded := np.flatnonzero(has_amount & ~on_an_arc)).size:
        name, others = (
            names[int(stranded[0])],
            itertools.islice(itertools.compress(names, on_an_arc), _MOST_COMPARISONS),
        )
        hint = suggest(name, others, "is it", loosely=True)
        warnings.warn(f"node {name!r} has a supply or a demand, but no arc{hint}", stacklevel=4)
    elif not _warn_of_dead_ends(names, (is_left != is_entered) & (np.arange(len(names)) >= listed)):
        warn_of_lookalikes(names)


def _warn_of_dead_ends(names: Sequence[Hashable], is_dead_end: Mask) -> bool:
    """Flow can't pass a node that arcs only enter or only leave. Returns whether it warned."""
    if not (dead_ends := np.flatnonzero(is_dead_end)).size:
        return False
    from difflib import get_close_matches

    rivals = np.r_[dead_ends, np.flatnonzero(~is_dead_end)][:_MOST_COMPARISONS].tolist()
    looks = dict(zip(rivals, _as_they_look([names[node] for node in rivals]).decode().split("\0"), strict=False))
    numbers = {node: re.findall(r"\d+", look) for node, look in looks.items()}  # `DC 1` is no slip for `DC 2`
    pairs: set[frozenset[int]] = set()
    for node in dead_ends[: _MOST_COMPARISONS // len(rivals)].tolist():
        others = {looks[other]: other for other in rivals if other != node and numbers[other] == numbers[node]}
        for other in map(others.get, get_close_matches(looks[node], others, n=1, cutoff=_LIKENESS)):
            if other is not None and (pair := frozenset((node, other))) not in pairs and len(pairs) < _MOST_WARNINGS:
                pairs.add(pair)
                which = "both are dead ends" if is_dead_end[other] else "the first is a dead end"
                message = f"{names[node]!r} and {names[other]!r} are different nodes, and {which}; are they one?"
                warnings.warn(message, stacklevel=5)
    return bool(pairs)


def warn_of_lookalikes(names: Sequence[Hashable]) -> None:
    """Warn of the first two names that look the same."""
    looks = _as_they_look(names)
    if len(names) < _MANY or _count_distinct(looks) < len(names):
        first: dict[bytes, Hashable] = {}
        for look, name in zip(looks.split(b"\0"), names, strict=False):
            if (earlier := first.setdefault(look, name)) != name:
                warnings.warn(f"{earlier!r} and {name!r} are different nodes", stacklevel=5)
                return


def _count_distinct(looks: bytes) -> int:
    from pdflow.kernels.vocabulary import add_words, new_vocabulary

    text = np.frombuffer(looks, np.uint8)
    return add_words(new_vocabulary(), text, np.append(0, np.flatnonzero(text == 0) + 1))[0].size


def _as_they_look(names: Sequence[Hashable]) -> bytes:
    """Without letter case, spaces, Latin accents, invisible characters and a final point, and each ended by a NUL."""
    try:
        text = "\0".join([*names, ""])  # type: ignore[list-item]
    except TypeError:
        text = "\0".join([*map(str, names), ""])
    if text.count("\0") != len(names):
        text = "".join(str(name).replace("\0", "") + "\0" for name in names)
    data = text.encode(errors="replace")
    others = {each: look for each in set(data.translate(None, _ASCII).decode()) if (look := _as_it_looks(each)) != each}
    for letter, look in others.items():
        data = data.replace(letter.encode(), look.encode())
    return data.translate(None, _BLANKS).lower().replace(b".\0", b"\0")


def _as_it_looks(letter: str) -> str:
    parts = _ACCENTS.sub("", unicodedata.normalize("NFKD", letter)).casefold()
    visible = (part for part in parts if not (part.isspace() or unicodedata.category(part) == "Cf"))
    return unicodedata.normalize("NFC", "".join(visible))
