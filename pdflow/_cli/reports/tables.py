"""Which columns of each table were read, and which were not."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pdflow._text import escape, list_some

if TYPE_CHECKING:
    from pdflow._formats.tables.reading import ColumnsRead

_MOST_LISTED = 20
_PLAIN_ROLES = ("tail", "head", "node")  # their headers need no gloss


def describe_tables(record: Sequence["ColumnsRead"]) -> str:
    return "\n".join(map(_describe, record))


def _describe(entry: "ColumnsRead") -> str:
    name = escape(os.path.basename(entry.table))
    if not entry.read:
        return f"Not read: {name}."
    read = list_some(list(entry.read.items()), lambda pair: _gloss(*pair), _MOST_LISTED)
    unread = f" Not read: {list_some(entry.unread, _on_one_line, _MOST_LISTED)}." if entry.unread else ""
    return f"Read from {name}: {read}.{unread}"


def _gloss(role: str, header: str) -> str:
    is_plain = role in _PLAIN_ROLES or _letters(role) == _letters(header)
    return _on_one_line(header) + ("" if is_plain else f" as {role}")


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def _on_one_line(header: str) -> str:
    return header.replace("\n", " ")
