"""The columns of a network's two tables: those that `solve` reads, and the further ones that `plan` does."""

import re
from collections.abc import Hashable
from functools import partial

from pdflow._formats.tables.columns import (
    CAPACITY,
    COST,
    HEAD,
    LOWER,
    NODE,
    PER_UNIT,
    TAIL,
    Aliases,
    Layout,
    Like,
    Matcher,
    aliases,
    amount_of,
    doubt_of_bound,
    looks_like_a_cost,
    words,
)

TIERS = [("cost", "capacity"), *((f"cost_{tier}", f"capacity_{tier}") for tier in range(2, 6))]

_SITE = aliases(
    "location, site, city", "(site|location|facility|plant|customer|warehouse|depot|store|shop|dc)( (name|id))?"
)
_NODE = {"node": (*NODE, *_SITE)}
_AMOUNTS = {
    "supply": aliases("net supply, balance, supplies", amount_of("supply")),
    "demand": aliases("net demand, demands", amount_of("demand")),
}
_AT_SITES = {
    "throughput": aliases(
        "capacity, cap, limit, max, maximum", amount_of("(throughput|(site |handling )?capacity)( limit| capacity)?")
    ),
    "handling": aliases(
        "cost, unit cost", f"((unit|site|variable|production|processing) )*(handling( cost| fee)?|cost){PER_UNIT}"
    ),
    "penalty": aliases(
        "shortage cost",
        f"((shortage|shortfall|unmet|unmet demand|lost sales?|stockout) (cost|penalty)|penalty( cost)?){PER_UNIT}",
    ),
}
PLACE = {"x": aliases("easting, lon, long, lng, longitude"), "y": aliases("northing, lat, latitude")}
_TWO_WAY = aliases("bidirectional, both ways, both directions, undirected, reversible, 2 way")
_SUSPECTS = {
    "an amount": r"\b(supply|demand|stock|inventory|required|requirements?|orders|quantity|mandatory)\b",
    "a direction": r"\b(direction|directed|way|oneway)\b",
    "a tier": r"\btier\b",
    "a penalty": r"\bpenalty\b",
    "a switch": r"^(is )?(active|enabled|open|closed|allowed|available)$",
}


def _tier(tier: int, nouns: str) -> Aliases:
    return (Like(f"(tier )?{tier} ({nouns})|({nouns}) (tier )?{tier}"),)


def _tiers(first: int, last: int) -> dict[str, Aliases]:
    nouns = "(unit )?(cost|price|rate)", "capacity|limit|quantity"
    return {
        role: _tier(tier, noun)
        for tier in range(first, last + 1)
        for role, noun in zip(TIERS[tier - 1], nouns, strict=True)
    }


def doubt_of_any(header: Hashable) -> str | None:
    kinds = ["a cost"] * looks_like_a_cost(header)
    kinds += [kind for kind, pattern in _SUSPECTS.items() if re.search(pattern, words(header))]
    return doubt_of_bound(header) or (f"looks like {kinds[0]}, but is not used" if kinds else None)


def _doubt_beside_plan(only_planned: Layout, header: Hashable) -> str | None:
    if Matcher(only_planned, {}).roles_in([header]):
        return "is not used here; `pdflow plan` takes it"
    return doubt_of_any(header)


_ON_LINKS = {"two_way": _TWO_WAY, **_tiers(2, len(TIERS))}
_FIRST_TIER = _tiers(1, 1)

ARCS = Layout(
    name="arcs",
    required={"tail": TAIL, "head": HEAD, "cost": COST},
    optional={"capacity": CAPACITY, "lower": LOWER},
    doubt=partial(_doubt_beside_plan, Layout("", _ON_LINKS)),
)
NODES = Layout(
    name="nodes", required=_NODE, optional=_AMOUNTS, doubt=partial(_doubt_beside_plan, Layout("", _AT_SITES))
)
LINKS = Layout(
    name="arcs",
    required={"tail": TAIL, "head": HEAD, "cost": (*COST, *_FIRST_TIER["cost"])},
    optional={"capacity": (*CAPACITY, *_FIRST_TIER["capacity"]), "lower": LOWER, **_ON_LINKS},
    doubt=doubt_of_any,
)
SITES = Layout(name="nodes", required=_NODE, optional=_AMOUNTS | _AT_SITES | PLACE, doubt=doubt_of_any)
