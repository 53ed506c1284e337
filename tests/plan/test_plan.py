"""What `plan` reads, returns, writes and draws."""

import io
import json
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pdflow
from pdflow._cli import main

LANES = "From,To,Cost,Capacity,Two-way\nMill,Depot,1,8,\nShop,Depot,2,,yes\nMill,Shop,9,,\n"
SITES = "Site,Supply,Demand,Throughput\nMill,20,,\nDepot,,,6\nShop,,10,\n"
GRID = ",A,B,Supply\nP,1,4,5\nQ,3,,9\nDemand,6,2,\n"


def plan(arcs=LANES, nodes=SITES, **options):
    return pdflow.plan(*(io.StringIO(each) if isinstance(each, str) else each for each in (arcs, nodes)), **options)


def test_the_tables():
    best = plan()
    assert (best.status, best.value, best.shortfall) == ("optimal", 54, 0)
    assert [best.links[each] for each in ("from", "to", "flow")] == [
        ["Mill", "Depot", "Mill"],
        ["Depot", "Shop", "Shop"],
        [6, 6, 4],
    ]
    assert (best.routes["path"], best.routes["cost"]) == ([["Mill", "Depot", "Shop"], ["Mill", "Shop"]], [18, 36])
    assert [best.bottlenecks[each] for each in ("kind", "site", "saving")] == [["site"], ["Depot"], [6]]
    assert plan(savings=False).bottlenecks["saving"] == [None]
    assert pickle.loads(pickle.dumps(best)).tables == best.tables
    for library in ("pandas", "polars", "arrow"):
        assert [len(frame) for frame in best.to_frames(library).values()] == [3, 3, 2, 1, 0]


def test_a_penalty_for_all_sites():
    best = plan(penalty=5.5)
    assert (best.status, best.value, best.shortfall, best.costs["penalty"]) == ("optimal", 40, 4, 22)
    for wrong in (-1, float("nan"), "5"):
        with pytest.raises(pdflow.InputError, match="the penalty"):
            plan(penalty=wrong)


def test_decimals_stay_short():
    best = plan("From,To,Cost,Capacity\nA,B,0.1,0.1\nA,B,0.7,0.7\n", "Site,Supply,Demand\nA,inf,\nB,,1.1\n")
    assert (best.value, best.shortfall, best.sites["delivered"], best.links["cost"]) == (
        0.5,
        0.3,
        [0, 0.8],
        [0.01, 0.49],
    )
    # A unit more on the cheap link meets the last 0.3, and takes 0.7 off the other.
    assert (best.bottlenecks["relief"], best.bottlenecks["saving"]) == ([0.3, 0.3], [0.39, -0.21])


@pytest.mark.parametrize(
    ("penalty", "saving"), [(10**6, 6), (10**16, 6), (1e8 * np.pi, 6), (10**17, None), (1e30, None)]
)
def test_a_huge_penalty_that_is_paid_gives_exact_savings_or_none(penalty, saving):
    with pytest.warns(UserWarning) as caught:
        best = plan(LANES, SITES + "Island,,1,\n", penalty=penalty)
    assert (best.costs["transport"], best.costs["penalty"], best.sites["saving"][1]) == (54, penalty, saving)
    assert ("to work out savings" in str(caught[-1].message)) == (saving is None)


def test_nothing_goes_round_at_no_cost():
    ring = "From,To,Cost,Capacity,Two-way\n" + "".join(f"{n},{(n + 1) % 9},0,7,yes\n" for n in range(9))
    for method in ("simplex", "scaling", "pd"):
        best = plan(ring, "Site,Supply\n0,9\n4,-9\n", method=method)
        assert set(zip(best.routes["origin"], best.routes["destination"], strict=True)) == {("0", "4")}


@pytest.mark.parametrize(
    ("arcs", "nodes"),
    [
        (GRID, None),
        ("Rates for May\n\n" + GRID.replace(",A", "From / To,A").replace("Supply", "Capacity (t)"), None),
        (",P,Q,Demand\nA,1,3,6\nB,4,inf,2\nSupply,5,9,\n", None),
        (",A,B\nP,1,4\nQ,3,\n", "Site,Supply,Demand\nP,5,\nQ,9,\nA,,6\nB,,2\n"),
        (",3,4\n1,1,4\n2,3,\n", "Site,Supply,Demand\n1,5,\n2,9,\n3,,6\n4,,2\n"),
        (pd.read_csv(io.StringIO(GRID), index_col=0), None),
        (pd.read_csv(io.StringIO(GRID)), None),
        (",A,P,Supply\nP,1,4,5\nA,3,,9\nDemand,6,2,\n", None),
        (GRID, "Site,Penalty\nA,50\n"),
        ("Supply,B,A,\n5,4,1,P\n9,,3,Q\n,2,6,Demand\n", None),
        (", Far A, Far B, Supply, Remarks\nP, 1, 4, 5, checked\nQ, 3, , 9,\nDemand, 6, 2, ,\n", None),
    ],
    ids=[
        "plain",
        "titled",
        "transposed",
        "no-margins",
        "numbers-as-names",
        "indexed",
        "frame",
        "names-on-both-edges",
        "more-on-sites",
        "mirrored",
        "remarks",
    ],
)
@pytest.mark.filterwarnings("error")
def test_grids(arcs, nodes):
    assert (best := plan(arcs, nodes)).value == 20 and best.status == "optimal"


def test_a_grid_with_totals_and_dashes():
    with pytest.warns(UserWarning) as caught:
        assert plan(",A,B,Supply,Total\nP,1,4,5,5\nQ,3,-,9,3\nDemand,6,2,,\nTotal,4,4,,\n", None).value == 20
    said = " ".join(str(each.message) for each in caught)
    assert all(words in said for words in ("totals column", "totals row", "dash in the grid is read as no link"))


@pytest.mark.parametrize(
    ("arcs", "nodes", "message"),
    [
        (LANES, None, "nothing gives supplies and demands"),
        (LANES, "Site,Capacity,Demand\nMill,20,\nShop,,10\n", "no site has a supply; name one with --column supply="),
        (LANES.replace("yes", "perhaps"), SITES, "line 3: 'perhaps' under 'Two-way' is neither yes nor no"),
        (LANES.replace("2,,yes", "-2,,yes"), SITES, "line 3: a two-way link can't have a negative cost"),
        (LANES, SITES.replace("6", "-6"), "line 3: the number under 'Throughput' is negative"),
        ("From,To,Cost,Capacity,Cost 2\nMill,Shop,5,3,4\n", SITES, "under 'Cost 2' is below the one before"),
        ("From,To,Cost,Capacity,Cost 2\nMill,Shop,5,,6\n", SITES, "would never apply"),
        ("From,To,Cost,Capacity,Capacity 2\nMill,Shop,5,3,4\n", SITES, "'Capacity 2' has an amount, but no price"),
        ("From,To,Cost,Capacity,Min\nMill,Shop,5,3,4\n", SITES, "under 'Min' is more than the link can carry"),
        ("Plant,Customer,Cost\nMill,Shop,5\n", SITES, "no 'from' column"),
        (GRID.replace("4,5", "4,"), None, "line 2: the cell under 'Supply' is empty"),
        (GRID.replace("Demand", "Supply"), None, "one column and one row"),
        (GRID.replace("Supply", "Total").replace("Demand", "Total"), None, "label its margins Supply and Demand"),
        (GRID.replace("B", "A"), None, "two columns are called 'A'"),
        (GRID.replace("1,4", "one,4"), None, "line 2: 'one' under 'A' is not a number"),
        (GRID, SITES, "has supplies or demands, and so has the grid"),
    ],
)
def test_bad_tables(arcs, nodes, message):
    with pytest.raises(pdflow.InputError, match=message):
        plan(arcs, nodes)


def test_problems_with_no_plan():
    with pytest.raises(pdflow.InfeasibleError, match="minimums on 'Mill' -> 'Shop' are 5 more than") as caught:
        plan("From,To,Cost,Min\nMill,Shop,1,15\n")
    assert caught.value.shortfall == 5
    with pytest.raises(pdflow.UnboundedError, match="round '.*' -> .* lowers the cost by 1") as caught:
        plan("From,To,Cost\nMill,Depot,1\nMill,Shop,1\nShop,Mill,-2\n")
    assert sorted(caught.value.cycle) == [1, 2]
    with pytest.raises(pdflow.TimeLimitError):
        plan(time_limit=0, method="pd")


def test_the_command_writes_each_format(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lanes.csv").write_text(LANES)
    Path("plan-sites.csv").write_text(SITES)
    command = ["plan", "lanes.csv", "--nodes", "plan-sites.csv", "-o"]
    assert [main([*command, output]) for output in ("a.xlsx", "a.json", "a.csv", "a.parquet", "out/")] == [0] * 5
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames == ["Summary", "Links", "Sites", "Routes", "Bottlenecks", "Shortages"]
    assert (book["Summary"]["B3"].value, book["Routes"]["F2"].value) == (54, "Mill > Depot > Shop")
    assert json.loads(Path("a.json").read_text()) == plan().to_dict()
    assert Path("a.csv").read_text() == Path("out/plan-links.csv").read_text()
    assert Path("a.csv").read_text().splitlines()[1] == "Mill,Depot,6,1,6,8,no,0"
    assert pd.read_parquet("a.parquet")["flow"].tolist() == [6, 6, 4]
    assert main([*command, "."]) == 2 and "the problem's own file" in capsys.readouterr().err


@pytest.mark.parametrize("on_a_map", [False, True])
def test_the_picture_names_a_hundred_customers_without_overlap(on_a_map):
    random = np.random.default_rng(0)
    plants, depots, shops = (
        [f"{kind} {n}" for n in range(count)] for kind, count in (("P", 3), ("W", 4), ("Shop", 100))
    )
    place = dict(zip(plants + depots + shops, random.random((107, 2)), strict=True))
    pairs = [(a, b) for starts, ends in ((plants, depots), (depots, shops)) for a in starts for b in ends]
    lanes = [{"From": a, "To": b, "Cost": np.hypot(*(place[a] - place[b]))} for a, b in pairs]
    sites = [{"Site": name, "Supply": 33 * (name in plants), "Demand": int(name in shops)} for name in place]
    sites = [site | dict(zip("xy", place[site["Site"]], strict=True)) if on_a_map else site for site in sites]
    figure = pdflow.plan(lanes, sites).draw(file := io.BytesIO())
    texts = [text for text in figure.axes[0].texts if text.get_text().startswith("Shop")]
    assert {text.get_text().split("\n")[0] for text in texts} == set(shops) and file.getvalue().startswith(b"\x89PNG")
    boxes = [text.get_window_extent().padded(-1) for text in texts]
    assert sum(box.count_overlaps(boxes) - 1 for box in boxes) == 0
    assert max(figure.get_size_inches()) < 20 and "goes short" in [text.get_text() for text in figure.legends[0].texts]


def test_huge_and_narrow_numbers_beside_fractions():
    link = [{"from": "A", "to": "B", "cost": 1}]
    assert plan(link, {"A": 1e18, "B": -2.5}).value == 2.5
    assert "a supply of unlimited" in str(
        plan(link * 2, {"node": ["A", "B"], "supply": [2**55, np.inf], "demand": [0, 1]})
    )
    sites = {"node": ["A", "B"], "supply": [2.5, 0], "demand": [0, 1e15], "penalty": [None, 0]}
    assert plan([link[0] | {"cost": -1}], sites).sites["delivered"] == [0, 2.5]
    sites = {"node": ["A", "C", "B"], "supply": np.float32([0.1, 0.7, 0]), "demand": np.float32([0, 0, 0.8])}
    assert plan([*link, link[0] | {"from": "C"}], sites).links["flow"] == [0.1, 0.7]


def test_blame_names_the_direction_and_the_bound():
    blamed = plan("From,To,Cost,Capacity,Two-way\nB,A,1,0,yes\n", {"A": 5, "B": -3}).bottlenecks
    assert (blamed["site"], blamed["to"], blamed["relief"]) == (["A"], ["B"], [1])
    best = plan("From,To,Cost,Min,Max\nA,B,1,,\nA,C,1,4,4\n", "Site,Supply,Demand,Penalty\nA,5,,\nB,,3,\nC,,9,1\n")
    assert sorted(best.bottlenecks["kind"]) == ["minimum", "supply"]


def test_what_belongs_to_sites_is_not_misread():
    with pytest.raises(pdflow.InputError, match="'Production cost' is no site"):
        plan(",X,Y,Supply,Production cost\nA,1,2,5,10\nDemand,2,2,,0\n", None)
    assert plan(",A,B,Supply\nA,1,2,5\nB,3,1,5\nDemand,4,4,\n", "Site,Cost\nA,10\nB,10\n").costs["handling"] == 80
    with pytest.raises(pdflow.InputError, match="there and back"):
        plan("From,To,Cost,Capacity,Two-way\nA,B,1,10,yes\n", "Site,Supply,Demand,Cost\nA,5,,-5\nB,,3,\n")
    with pytest.warns(UserWarning, match="'C' has a limit, but no supply"):
        plan("From,To,Cost\nA,B,2\nC,B,1\n", "Site,Supply,Demand,Capacity\nA,5,,\nB,,3,\nC,,,9\n")


def test_a_site_that_no_link_reaches_is_named_beside_the_links_to_blame():
    best = plan("From,To,Cost,Capacity\nMill,Shop,1,2\nIsle,Shop,1,\n", {"Mill": 9, "Shop": -5, "Isle": -1})
    assert (best.shortages["site"], best.shortages["cut_off"]) == (["Shop", "Isle"], [False, True])
    assert "No links lead from any supply to Isle." in str(best) and "Mill -> Shop" in str(best)


@pytest.mark.parametrize(
    ("arcs", "nodes"),
    [
        (GRID.replace("Supply", "Supply (t)").replace("Demand", "Demand (kg)"), None),
        (LANES.replace("Cost", "Cost (USD)"), "Site,Supply,Demand,Handling (CAD)\nMill,20,,1\nShop,,10,\n"),
        (LANES.replace("Cost", "Cost ($)"), "Site,Supply,Demand,Penalty\nMill,20,,\nShop,,10,€50\n"),
    ],
)
def test_different_units_get_a_warning(arcs, nodes):
    with pytest.warns(UserWarning, match="different units"):
        plan(arcs, nodes)


def test_long_integers_stay_exact_beside_no_limit():
    long = 2**53 + 1
    best = plan("From,To,Cost\nA,C,1\nB,C,2\n", f"Site,Supply,Demand\nA,{long},\nB,inf,\nC,,{long + 2}\n")
    assert (best.links["flow"], best.value, best.sites["supply"]) == ([long, 2], long + 4, [long, None, 0])
