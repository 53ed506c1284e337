"""What a picture of a network is made of."""

import dataclasses

from pdflow._text import escape, show


@dataclasses.dataclass(frozen=True)
class Style:
    """How a kind of node or arc looks, and what the legend calls it. One without a name stays out of the legend."""

    name: str
    colour: str
    dashed: bool = False
    arrow: bool = True
    is_alarm: bool = False  # its colour is kept when it is only listed
    is_background: bool = False  # a crowded picture leaves it out


@dataclasses.dataclass(frozen=True)
class Entry:
    """A line of a list."""

    name: str
    figure: str
    colour: str | None = None


@dataclasses.dataclass(frozen=True)
class Node:
    name: str
    style: Style | None = None  # a highlight
    note: str = ""  # a second line, such as the supply
    is_minor: bool = False  # it is drawn small
    entries: tuple[Entry, ...] = ()  # a node that has any is drawn as a list, with its name as the title
    lists_leftwards: bool = False


@dataclasses.dataclass(frozen=True)
class Arc:
    tail: int
    head: int
    style: Style
    weight: float = 0  # the heaviest arc is the widest, and 0 is a hairline
    label: str = ""


def brief(value: float) -> str:
    return show(value, digits=7)


def shorten(name: str, longest: int = 28) -> str:
    name = escape(name)
    return name if len(name) <= longest else name[: longest - 1] + "…"
