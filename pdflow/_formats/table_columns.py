"""Which column plays which role: the usual headers, the user's own, and the ones that were passed over."""

import re
from collections.abc import Hashable, Mapping, Sequence

from pdflow._errors import InputError
from pdflow._text import list_some, quote

Roles = Mapping[str, Sequence[str]]
"""For each role, the headers that mean it besides the role's own name."""
Overrides = Mapping[str, Hashable | None]
"""The user's own header for a role, or None to leave an optional role's column unread."""


def _headers(listed: str) -> tuple[str, ...]:
    return tuple(listed.split(", "))


TAIL = _headers("from, source, src, origin, start, u, from node, source node, start node, tail node")
HEAD = _headers("to, target, dst, dest, destination, end, sink, v, to node, target node, end node, head node")
COST = _headers("weight, unit cost, cost per unit, price, costs")
CAPACITY = _headers("cap, upper, upper bound, ub, max, maximum, max flow, max capacity, limit, capacities")
LOWER = _headers("lower bound, low, lb, min, minimum, min flow")
NODE = _headers("name, id, node id, node name, label, vertex")

_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_BOUND = re.compile(r"capac|kapaz|bound|limit|upper|lower|m(?:ax|in)imum|\b(?:caps?|max\w*|min|[lu]b)\b")
_MOST_SHOWN = 12


def headers_for(role: str, aliases: Sequence[str], headers: Sequence[Hashable], overrides: Overrides) -> list[int]:
    """The columns that could play a role. One that has the role's own name rules out the aliases."""
    if role in overrides and overrides[role] in headers:
        return [column for column, header in enumerate(headers) if header == overrides[role]]
    # A header that the user gave to one role is not free for another.
    taken = {_key(header) for other, header in overrides.items() if other != role and header is not None}
    keys = [_key(header) for header in headers]
    for wanted in [[overrides[role]]] if role in overrides else [[role], aliases]:
        wanted_keys = set(map(_key, wanted)) - {""} - (set() if role in overrides else taken)
        if found := [column for column, key in enumerate(keys) if key in wanted_keys]:
            return found
    return []


def assign_roles(
    headers: Sequence[Hashable], required: Roles, optional: Roles, overrides: Overrides, place: str
) -> dict[str, int]:
    """The column of each role that has one. `place` is what messages call the header."""
    columns = {}
    for role, aliases in {**required, **optional}.items():
        if role in optional and overrides.get(role, role) is None:
            continue
        found = headers_for(role, aliases, headers, overrides)
        advice = f"name one with --column {role}=HEADER, or columns= in Python"
        if len(found) > 1 and len({headers[column] for column in found}) == 1:
            raise InputError(
                f"{place}: {len(found)} columns are called {_list([headers[found[0]]])}; rename all but one"
            )
        if len(found) > 1:
            raise InputError(f"{place}: the {role} could be any of {_list([headers[c] for c in found])}; {advice}")
        if found:
            columns[role] = found[0]
        elif role in overrides:
            raise InputError(f"{place}: there is no column {overrides[role]!r} for the {role} among {_list(headers)}")
        elif role in required:
            usual = ", ".join([role, *aliases[:3]])
            raise InputError(f"{place}: there is no {role} column ({usual}) among {_list(headers)}; {advice}")
    return columns


def looks_like_a_bound(header: Hashable) -> bool:
    """In brackets, `min` is likely to be minutes, unless it is the flow's."""
    text = str(header)
    text = text if _key(text) == "flow" else _UNIT.sub(lambda unit: " max" * ("max" in unit[0].casefold()), text)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", text)
    return bool(_BOUND.search(words.casefold()))


def split_overrides(overrides: Overrides | None, *tables: Roles) -> list[Overrides]:
    """Share one mapping of overrides among tables with these roles. Raises InputError for a role that none has."""
    overrides = {} if overrides is None else overrides
    if not isinstance(overrides, Mapping) or not all(isinstance(header, Hashable) for header in overrides.values()):
        raise InputError("columns must map roles to headers, as in {'cost': 'Price'}")
    known = list(dict.fromkeys(role for roles in tables for role in roles))
    for role in overrides:
        if role not in known:
            raise InputError(f"no column has the role {role!r}; the roles are {', '.join(known)}")
    return [{role: header for role, header in overrides.items() if role in roles} for roles in tables]


def _key(header: Hashable) -> str:
    """`Unit_Cost ($)` and `unit cost` are the same header."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", str(header)).casefold())


def _list(headers: Sequence[Hashable]) -> str:
    return list_some(headers, lambda header: quote(str(header)), _MOST_SHOWN) or "no columns"
