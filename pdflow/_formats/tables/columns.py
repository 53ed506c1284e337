"""Which column plays which role: the usual headers, the user's own, and the ones that were passed over."""

import functools
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pdflow._errors import InputError
from pdflow._formats.tables.units import COUNTS, CURRENCIES, QUANTITIES, any_of
from pdflow._text import list_some, quote


class Like(NamedTuple):
    """The headers whose `words` match a pattern. It is compiled only if needed, which a small solve would notice."""

    pattern: str


Aliases = Sequence[str | Like]
"""The usual headers of a role, besides its own name. One that is spelt out wins over one that is only `Like`."""
Roles = Mapping[str, Aliases]
Overrides = Mapping[str, Hashable | None]
"""The user's own header for a role, or None to leave an optional role's column unread."""


def aliases(listed: str, pattern: str = "") -> Aliases:
    return (*listed.split(", "), *[Like(pattern)] * bool(pattern))


_PLACE = "(site|location|city|town|name|id|code|plant|facility)"
_PERIOD = "(day|week|month|quarter|year|period)"
_MEASURE = any_of(QUANTITIES, COUNTS, ("qty", "quantity", "volume"))
_CURRENCY = any_of(CURRENCIES)
_CARRIAGE = "(unit|freight|shipping|shipment|transport|transportation|delivery|haulage|variable|lane|link|arc|route)"
_NO_AMOUNT = f"(km|kilomet|mi\\b|mile|h\\b|hour|minute|truck|vehicle|shipment|container|trip|load|\\d|{_PERIOD})"
PER_UNIT = rf"( (in )?{_CURRENCY})?( per (?!(\w+ )?{_NO_AMOUNT})\w+( \w+)?)?( (in )?{_CURRENCY})?"


def amount_of(noun: str) -> str:
    """A pattern for such headers as `Weekly demand` and `Demand in pallets`."""
    kind = "daily|weekly|monthly|annual|yearly|total|available|forecast|max|maximum"
    return f"(({kind}) )*{noun}( (in )?{_MEASURE})?( per {_PERIOD})?"


TAIL = aliases(
    "from, source, src, origin, start, u, from node, source node, start node, tail node",
    f"ship from|(from|origin|source) {_PLACE}",
)
HEAD = aliases(
    "to, target, dst, dest, destination, end, sink, v, to node, target node, end node, head node",
    f"ship to|(to|destination|dest|target) {_PLACE}",
)
COST = aliases(
    "weight, unit cost, cost per unit, price, costs",
    f"(({_CARRIAGE} )*(costs?|price|tariff)|({_CARRIAGE} )+(rate|charge)|(rate|freight)(?= per)){PER_UNIT}",
)
CAPACITY = aliases(
    "cap, upper, upper bound, ub, max, maximum, max flow, max capacity, limit, capacities",
    amount_of("((lane|link|arc|route) )?capacity"),
)
LIKE_A_COST, LIKE_A_CAPACITY = COST[-1], CAPACITY[-1]  # for tables whose usual headers differ
LOWER = aliases("lower bound, low, lb, min, minimum, min flow")
NODE = aliases("name, id, node id, node name, label, vertex")

_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_BOUND = re.compile(r"capac|kapaz|bound|limit|upper|lower|m(?:ax|in)imum|\b(?:caps?|max\w*|min|[lu]b)\b")
_MONEY = r"(\b(costs?|prices?|tariffs?|freight|fees?|(sur)?charges?|tolls?|duty|kosten|coût)|^rate)( per .*| \d+| {})?$"
_RATE_OF_MONEY = r"[$€£¥] ?(/|per )"
_NO_UNIT_COST = re.compile(r"\b(total|extended|cent(er|re)|code|type|class|terms|currency)\b")
_COST_ROLES = ("cost", "unit_cost")
_SPOKEN = {"tail": "from", "head": "to"}  # what users call these roles
_MOST_SHOWN = 12
_GIVEN, _GIVEN_LOOSELY, _OWN_NAME, _ALIAS, _PATTERN = range(5)  # how well a header fits a role, from the best


def doubt_of_bound(header: Hashable) -> str | None:
    """In brackets, `min` is likely to be minutes, unless it is the flow's."""
    text = str(header)
    bare = re.sub(r"[][()]", " ", text)
    text = bare if _key(text) == "flow" else _UNIT.sub(lambda unit: " max" * ("max" in unit[0].casefold()), text)
    return "looks like a bound, but is not used" if _BOUND.search(words(text)) else None


def in_brackets(header: Hashable) -> str:
    return words(" ".join(each[1:-1] for each in _UNIT.findall(str(header))))


def may_be_no_unit_cost(header: Hashable) -> bool:
    """For a header that is read as the cost: whether what it has in brackets speaks against that."""
    unit = in_brackets(header)
    is_mass = _key(header) == "weight" and re.search(r"\b(k?g|lbs?|t|tonnes?|tons?)\b", unit)
    return bool(is_mass or re.search(f"total|fixed|per {_NO_AMOUNT}", unit))


def looks_like_a_cost(header: Hashable) -> bool:
    is_money = re.search(_MONEY.format(_CURRENCY), words(header)) or re.match(_RATE_OF_MONEY, str(header))
    return bool(is_money) and not _NO_UNIT_COST.search(words(header))


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table. Messages call it `name` if it is no file.

    `doubt` is asked about each header that has no role. It says why that one may matter, or gives None. A table
    that `is_exact` came from a program, not a person, and is read with no warnings and no rows skipped.
    """

    name: str
    required: Roles
    optional: Roles = field(default_factory=dict)
    doubt: Callable[[Hashable], str | None] = doubt_of_bound
    is_exact: bool = False

    @property
    def roles(self) -> Roles:
        return {**self.required, **self.optional}


class Matcher:
    """Matches headers to a layout's roles, whatever their letter case, spaces, punctuation and unit in brackets."""

    def __init__(self, layout: Layout, overrides: Overrides) -> None:
        self._layout, self._roles = layout, layout.roles
        self._overrides = {role: header for role, header in overrides.items() if role in self._roles}
        self._taken = {_key(header) for header in self._overrides.values() if header is not None}
        self._by_key: dict[str, dict[str, int]] = {}
        self._patterns: list[tuple[str, str]] = []
        for role, usual in self._roles.items():
            for alias in usual:
                if isinstance(alias, str):
                    self._by_key.setdefault(_key(alias), {})[role] = _ALIAS
                else:
                    self._patterns.append((role, alias.pattern))
            self._by_key.setdefault(_key(role), {})[role] = _OWN_NAME
        self._fits = functools.cache(self._find_fits)

    def roles_in(self, headers: Sequence[Hashable]) -> set[str]:
        return {role for header in headers for role in self._fits(header)}

    def is_only_like(self, role: str, header: Hashable) -> bool:
        return self._fits(header).get(role) == _PATTERN

    def assign(self, headers: Sequence[Hashable], place: str) -> dict[str, int]:
        """The column of each role that has one. `place` is what messages call the header."""
        fitting: dict[str, dict[int, int]] = {role: {} for role in self._roles}
        for column, header in enumerate(headers):
            for role, fit in self._fits(header).items():
                fitting[role][column] = fit
        columns = {}
        for role, fits in fitting.items():
            best = min(fits.values(), default=None)
            found = [column for column, fit in fits.items() if fit == best]
            if role in _COST_ROLES and best in (_ALIAS, _PATTERN):
                found = sorted({*fits, *self._other_costs(headers)})
            if len(found) > 1 and best == _PATTERN and role not in self._layout.required:
                continue  # each gets a warning as an unread column
            if len(found) > 1:
                raise InputError(f"{place}: {_tie(role, [headers[column] for column in found])}")
            if found:
                columns[role] = found[0]
            elif role in self._layout.required or self._overrides.get(role) is not None:
                raise InputError(f"{place}: {self._absence(role, headers)}")
        return columns

    def doubts(self, unread: Sequence[Hashable], cost: Hashable | None) -> Iterator[str]:
        """A warning for each of these headers that may matter, unless the user has decided on its role."""
        for header in unread:
            is_rival = cost is not None and looks_like_a_cost(header)
            is_decided = any(role in self._overrides for role in [*self._usual_fits(header), *["cost"] * is_rival])
            if not is_decided and (doubt := self._layout.doubt(header)):
                yield f"the column {quote(str(header))} {doubt}" + f"; the cost is {quote(str(cost))}" * is_rival

    def _find_fits(self, header: Hashable) -> dict[str, int]:
        """A header that the user gave to one role is not free for another."""
        if (key := _key(header)) in self._taken:
            given = ((role, own) for role, own in self._overrides.items() if own is not None and _key(own) == key)
            return {role: _GIVEN if own == header else _GIVEN_LOOSELY for role, own in given if key or own == header}
        return {role: fit for role, fit in self._usual_fits(header).items() if role not in self._overrides}

    def _usual_fits(self, header: Hashable) -> dict[str, int]:
        if (key := _key(header)) in self._by_key or not key or key.isdigit():
            return self._by_key.get(key, {})
        spelt = words(header)
        return {role: _PATTERN for role, pattern in self._patterns if re.fullmatch(pattern, spelt)}

    def _other_costs(self, headers: Sequence[Hashable]) -> list[int]:
        """Columns that have no role, and may be the cost of a unit. A fixed cost can't be."""
        free = ((column, header) for column, header in enumerate(headers) if not self._fits(header))
        return [column for column, header in free if looks_like_a_cost(header) and "fixed" not in words(header)]

    def _absence(self, role: str, headers: Sequence[Hashable]) -> str:
        spoken = _SPOKEN.get(role, role)
        if role in self._overrides:
            return f"there is no column {self._overrides[role]!r} among {list_headers(headers)}"
        usual = ", ".join([alias for alias in self._roles[role] if isinstance(alias, str) and alias != spoken][:3])
        others = f" (or {usual})" if usual else ""
        return f"there is no {spoken!r} column{others} among {list_headers(headers)}; {advice_to_name(role)}"


def _tie(role: str, headers: Sequence[Hashable]) -> str:
    if len(set(headers)) == 1:
        return f"{len(headers)} columns are called {list_headers(headers[:1])}; rename all but one"
    return f"the {_SPOKEN.get(role, role)!r} column could be any of {list_headers(headers)}; {advice_to_name(role)}"


def advice_to_name(role: str) -> str:
    return f"name one with --column {_SPOKEN.get(role, role)}=HEADER, or columns= in Python"


def read_overrides(overrides: Overrides | None, layouts: Sequence[Layout]) -> Overrides:
    """Raises InputError for a role that none of the layouts has."""
    overrides = {} if overrides is None else overrides
    if not isinstance(overrides, Mapping) or not all(isinstance(header, Hashable) for header in overrides.values()):
        raise InputError("columns must map roles to headers, as in {'cost': 'Price'}")
    spoken = {_SPOKEN.get(role, role): role for layout in layouts for role in layout.roles}
    for role in overrides:
        if role not in spoken and role not in spoken.values():
            raise InputError(f"no column has the role {role!r}; the roles are {', '.join(spoken)}")
    return {spoken.get(role, role): header for role, header in overrides.items()}


def _without_unit(header: Hashable) -> str:
    return _UNIT.sub(" ", unicodedata.normalize("NFKC", str(header)))


def _key(header: Hashable) -> str:
    """`Unit_Cost ($)` and `unit cost` are the same header."""
    return re.sub(r"[\W_]+", "", _without_unit(header).casefold())


def words(header: Hashable) -> str:
    """A header as patterns see it.

    >>> words("FreightCost/pallet (€)"), words("Tier2_cost")
    ('freight cost per pallet', 'tier 2 cost')
    """
    text = _without_unit(header).replace("/", " per ")
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z0-9])", " ", text).strip().casefold()


def list_headers(headers: Sequence[Hashable]) -> str:
    return list_some(headers, lambda header: quote(str(header)), _MOST_SHOWN) or "no columns"
