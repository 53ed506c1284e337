"""No command lets a name, a header, a cell or a file's name reach a terminal or a picture raw."""

import csv
import io
import json
import sys
from pathlib import Path
from xml.dom import minidom

import pytest

from pdflow._cli import main

NAME, SHOWN = "a\x1b[1m\n\u202eb", r"a\x1b[1m\n\u202eb"
WORD, WORD_SHOWN = "a\x1b[1m\u202eb", r"a\x1b[1m\u202eb"  # for the formats in which a line end would split it
FILES = {  # @ stands for the name, in contents and in file names alike
    "arcs.csv": 'from,to,cost,capacity\nPlant,"@",1,9\n"@",Shop,1,9\n',
    "sites.csv": "node,supply\nPlant,5\nShop,-5\n",
    "heavy.csv": 'node,supply\n"@",50\nShop,-50\n',
    "stray.csv": 'node,supply\n"@x",5\nShop,-5\n',
    "loop.csv": 'from,to,cost\nPlant,"@",-1\n"@",Plant,-1\n',
    "header.csv": 'from,to,"@"\nPlant,Shop,1\n',
    "cell.csv": 'from,to,cost\nPlant,Shop,"@"\n',
    "wrong.csv": 'from,to,flow,from_price,to_price\nPlant,"@",99,0,0\n"@",Shop,5,0,0\n',
    "@.min": "p min 2 1\nn 1 4\nn 2 -4\na 1 2 0 9 1\n",
    "@.csv": "from,to,cost,bounds\nPlant,Shop,1,1\n",
    "mains.csv": 'from,to,capacity,max_extra,unit_cost\nA,"@",1,9,1\n"@",B,1,9,1\n',
    "free.csv": 'from,to,capacity,max_extra,unit_cost\nA,"@",1,inf,0\n"@",B,1,inf,0\n',
    "radios.csv": 'node,x,y,demand\n"@",0,0,1\nMast,1,0,0\n',
    "@.chips": "1,0,1\n1,1,0\n",
    "@.qkp": "",
}
EXPAND, MESH = "expand mains.csv --source A --sink B", "mesh radios.csv --capacity 4 --gateway Mast"
SOLVE, PLAN, ROUTE = "solve arcs.csv --nodes sites.csv", f"{EXPAND} --target 3", f"{MESH} --transmission-range 1"
SPEEDUP = "speedup @.min --simulate --workers 2 --methods spd --runs 2"
PRINTING = [
    (SOLVE, 0),
    ("solve arcs.csv --nodes sites.csv -o @.sol", 0),
    ("solve arcs.csv --nodes sites.csv -o @/plan.sol", 2),
    ("solve arcs.csv --nodes heavy.csv", 1),
    ("solve arcs.csv --nodes stray.csv", 1),
    ("solve loop.csv", 1),
    ("solve header.csv", 2),
    ("solve cell.csv", 2),
    ("solve @.csv --nodes sites.csv", 0),
    ("solve @.absent", 2),
    ("solve arcs.csv @", 2),
    ("solve arcs.csv --@", 2),
    ("--@", 2),
    ("verify arcs.csv wrong.csv --nodes sites.csv", 1),
    ("generate road --side 10 -o @.out", 0),
    (SPEEDUP, 0),
    ("stress --mode @", 2),
    (PLAN, 0),
    (f"{EXPAND} --target 30", 1),
    (f"{EXPAND} --source @x", 2),
    ("expand free.csv --source A --sink B --budget 1", 1),
    (ROUTE, 0),
    (f"{MESH} --transmission-range 0.5", 1),
    (f"{MESH} --transmission-range 1 --gateway @x", 2),
    ("cdma --codes @.chips --symbols 5 --snr 3", 0),
    ("cdma --codes @.absent", 2),
    ("knapsack @.qkp", 2),
]
DRAWING = [
    SOLVE,
    "solve arcs.csv --nodes heavy.csv",
    "solve loop.csv",
    "solve @.min",
    SPEEDUP,
    PLAN,
    f"{EXPAND} --target 30",
    ROUTE,
]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command beside FILES, with `name` for each @, and returns its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pdflow._speedup.timing._busy_cores", lambda: 0.0)

    def run_command(line, name=NAME):
        for file, text in FILES.items():
            Path(file.replace("@", name)).write_text(text.replace("@", name), encoding="utf-8")
        return main([word.replace("@", name) for word in line.split()])

    return run_command


def is_plain(text):
    return all(line.isprintable() for line in text.split("\n"))


@pytest.mark.parametrize(("line", "code"), PRINTING)
def test_what_is_printed(run, capsys, line, code):
    assert run(line) == code
    printed = "".join(capsys.readouterr())
    # Some versions of Typer spell the line end in a usage error their own way.
    assert SHOWN in printed.replace(r"\x0a", r"\n") and is_plain(printed)


@pytest.mark.parametrize(("line", "code"), PRINTING)
def test_json_is_plain_too(run, capsys, line, code):
    assert run(f"{line} --json") == code
    assert is_plain("".join(capsys.readouterr()))


@pytest.mark.parametrize(
    ("command", "text"),
    [("solve", "p min 2 1\na 1 2 0 {} 1\n"), ("knapsack", "name\n1\n{}\n"), ("cdma", "1,2\n1,{}\n")],
)
def test_words_that_are_not_numbers(run, capsys, command, text):
    Path("bad.txt").write_text(text.format(WORD), encoding="utf-8")
    assert run(f"{command} bad.txt") == 2
    errors = capsys.readouterr().err
    assert WORD_SHOWN in errors and is_plain(errors)


@pytest.mark.parametrize("line", DRAWING)
@pytest.mark.parametrize(("name", "shown"), [(NAME, SHOWN), (r"$\mathdefault\é$",) * 2])
def test_what_is_drawn(run, line, name, shown):
    pytest.importorskip("matplotlib")
    assert run(f"{line} --plot picture.svg", name) in (0, 1)
    minidom.parse("picture.svg")
    picture = Path("picture.svg").read_text(encoding="utf-8")
    assert shown in picture and is_plain(picture)


@pytest.mark.parametrize("line", [SOLVE, PLAN, ROUTE, "generate road --side 10 -o @.out", SPEEDUP])
@pytest.mark.parametrize(("encoding", "shown"), [("utf-8", "é東"), ("latin-1", r"é\u6771"), ("ascii", r"\xe9\u6771")])
def test_letters_are_readable_where_the_terminal_has_them(run, monkeypatch, line, encoding, shown):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", terminal)
    assert run(line, "é東") == 0
    assert shown in terminal.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("line", [f"{SOLVE} --format csv", PLAN, ROUTE])
def test_a_table_is_escaped_only_on_a_terminal(run, capsys, monkeypatch, line):
    run(f"{line} -o -")
    assert any(NAME in row for row in csv.reader(io.StringIO(capsys.readouterr().out)))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    run(f"{line} -o -")
    output = capsys.readouterr().out
    assert SHOWN in output and is_plain(output)


def test_stored_solutions_keep_the_name(run):
    for file in ("plan.csv", "plan.json", "plan.sol"):
        assert run(f"solve arcs.csv --nodes sites.csv -o {file}") == 0
        assert run(f"verify arcs.csv {file} --nodes sites.csv") == 0
    assert NAME.encode() in Path("plan.csv").read_bytes()
    assert json.loads(Path("plan.json").read_text())["arcs"][0]["to"] == NAME
