"""Numbering the nodes that a table names, and noticing two names that were meant to be one."""

import itertools
import re
import unicodedata
import warnings
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from pdflow._arrays import Indices


def number_nodes(*columns: Sequence[Hashable]) -> tuple[list[Hashable], list[Indices]]:
    """The distinct names, in the order of the columns and then of their rows, and each column as indices into them."""
    index = {name: node for node, name in enumerate(dict.fromkeys(itertools.chain(*columns)))}
    return list(index), [np.fromiter(map(index.__getitem__, column), np.int64, len(column)) for column in columns]


def warn_of_lookalikes(names: Iterable[Hashable]) -> None:
    """Names are taken as they stand, so a typing mistake makes a new node. Warn of the first such pair."""
    first: dict[str, Hashable] = {}
    for name in names:
        if (earlier := first.setdefault(_as_it_looks(str(name)), name)) != name:
            warnings.warn(f"{earlier!r} and {name!r} are different nodes", stacklevel=4)
            return


def _as_it_looks(name: str) -> str:
    """Without letter case, spaces, Latin accents, invisible characters and a final point."""
    if not name.isascii():
        name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
        name = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return "".join(name.casefold().split()).rstrip(".")
