"""The currencies, measures and periods that headers and cells may name. pdflow converts none of them."""

import re
import unicodedata
from collections.abc import Iterable

Meanings = frozenset[str]


def _spellings(listed: str) -> dict[str, Meanings]:
    """From groups of words that can mean the same: for each word, the groups that it is in."""
    meanings: dict[str, Meanings] = {}
    for group in listed.split(", "):
        for word in group.split():
            meanings[word] = meanings.get(word, frozenset()) | {group}
    return meanings


CURRENCIES = _spellings(
    "usd $, cad $, aud $, nzd $, sgd $, hkd $, mxn $, brl $, eur €, gbp £, jpy ¥, cny ¥, inr ₹, "
    "sek kr, nok kr, dkk kr, pln zł, czk kč, chf, huf, zar"
)
QUANTITIES = _spellings(
    "kg, t tonne tonnes ton tons, lb lbs, l litre litres liter liters, m3, pallet pallets, case cases, box boxes, "
    "carton cartons, bag bags, barrel barrels bbl, gallon gallons, teu, kwh, mwh, kbps, mbps, gbps"
)
COUNTS = ("unit", "units", "pcs", "each")  # they may stand for any quantity
EXTENTS = ("km", "mi", "h")
PERIODS = _spellings("day daily, week weekly, month monthly, quarter quarterly, year yearly annual")


def any_of(*vocabularies: Iterable[str]) -> str:
    """A pattern for one of their words."""
    return f"({'|'.join(word for each in vocabularies for word in each if word.isalnum())})"


def is_currency(word: str) -> bool:
    has_sign = bool(word) and unicodedata.category(word[-1]) == "Sc"
    return word.casefold() in CURRENCIES or (has_sign and bool(re.fullmatch("[A-Z]{0,2}", word[:-1])))


def is_measure(word: str) -> bool:
    return word.casefold() in (*QUANTITIES, *COUNTS, *EXTENTS)


def units_in(text: str) -> dict[str, Meanings]:
    """The first unit of each kind that a header or a cell names.

    >>> units_in("Weekly cost (EUR/tonne)") == units_in("€ per t per week")
    True
    """
    named = re.findall(r"[^\W\d_]+3?|\S", unicodedata.normalize("NFKC", text).casefold())
    kinds = {"currency": CURRENCIES, "quantity": QUANTITIES, "period": PERIODS}
    found = {kind: [known[word] for word in named if word in known] for kind, known in kinds.items()}
    return {kind: units[0] for kind, units in found.items() if units}
