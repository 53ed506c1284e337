"""The helpers through which users' text, numbers, lists, tables and JSON are written."""

import datetime
import doctest
import json
import math
import sys
import unicodedata

import numpy as np
import pytest

from pdflow import _text
from pdflow._text import align, escape, list_some, name_some, quote, show, show_exactly, suggest, to_json


def test_the_examples():
    assert not doctest.testmod(_text).failed


@pytest.mark.parametrize(
    "name",
    ["Orléans", "東京\u3000駅", "תל אביב", "کتاب\u200cخانه", "St\u00a0Ives", "e\u0301", "👩\u200d🌾", r"a\b", ""],
)
def test_ordinary_names_stay_as_they_are(name):
    assert escape(name) == name


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("\x1b[31mé", r"\x1b[31mé"),
        ("a\r\n\tb", r"a\r\n\tb"),
        ("\x7f\x85\x9b", r"\x7f\x85\x9b"),
        ("\u202egnp.exe\u2066\u200f\u061c", r"\u202egnp.exe\u2066\u200f\u061c"),
        ("\u2028\u2029\u200b", r"\u2028\u2029\u200b"),
        ("\udcff\uffff", r"\udcff\uffff"),
    ],
)
def test_other_characters_are_spelt_out(text, shown):
    assert escape(text) == escape(shown) == shown


def test_no_control_character_is_left():
    left = set(escape("".join(map(chr, range(sys.maxunicode + 1)))))
    assert not {unicodedata.category(letter) for letter in left} & {"Cc", "Cs", "Cn", "Zl", "Zp"}
    assert {letter for letter in left if unicodedata.category(letter) == "Cf"} == {"\u200c", "\u200d"}


def test_a_quotation_is_short_and_escaped():
    assert quote("\x1b" + "a" * 100) == r"'\x1b" + "a" * 39 + "...'"


def test_numbers():
    assert [show(10**20), show(1234.5), show(1 / 3, digits=3)] == ["100,000,000,000,000,000,000", "1,234.5", "0.333"]
    assert [show_exactly(number) for number in (-0.0, 2**63 - 1, 1e300)] == ["0", str(2**63 - 1), "1e+300"]


def test_lists():
    assert [list_some("abcd"[:count], str, 3) for count in range(5)] == [
        "",
        "a",
        "a, b",
        "a, b, c",
        "a, b, c and 1 more",
    ]
    assert list_some(["a\nb"], str, 3) == r"a\nb"
    assert [name_some("arc", range(count), str) for count in range(4)] == [
        "no arc",
        "arc 0",
        "arcs 0 and 1",
        "arcs 0, 1 and 2",
    ]
    assert name_some("node", range(2008), str) == "nodes 0, 1, 2, 3, 4, 5, 6, 7 and 2,000 more"


def test_suggestions():
    assert suggest("TOWN", ["Wells", "Town"], loosely=True) == "; did you mean 'Town'?"
    assert suggest("101", [100, 7], "is it") == "; is it 100?"
    assert suggest("Library", ["Bakery"]) == suggest("Mill", []) == ""


def test_a_table_lines_up_as_a_terminal_shows_it():
    rows = [("東京", "1", "a"), ("e\u0301", "200", "bb"), ("a\nb", "30", "")]
    assert align(rows, left=[0, 2]) == ["東京    1  a", "e\u0301     200  bb", r"a\nb   30"]
    assert align([]) == []


def test_json_is_standard_and_exact():
    value = {
        "whole": [np.int64(2**63 - 1), 10**30, np.bool_(True), np.arange(2)],
        "real": (0.1 + 0.2, np.float32("nan"), {"deep": np.array([-math.inf, 1.5])}),
        "names": ["NaN", "\x1b\x7f\u202eé", datetime.date(2020, 1, 2)],
    }
    text = to_json(value)
    assert text.isascii() and text.isprintable()
    assert json.loads(text, parse_constant=pytest.fail) == {
        "whole": [2**63 - 1, 10**30, True, [0, 1]],
        "real": [0.1 + 0.2, None, {"deep": [None, 1.5]}],
        "names": ["NaN", "\x1b\x7f\u202eé", "2020-01-02"],
    }
    assert to_json([math.inf], not_finite=str) == '["inf"]'
