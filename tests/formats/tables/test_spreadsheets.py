"""What spreadsheets add to a table: currencies, units, totals, and headers in a planner's words."""

import io
import math
import re
import warnings

import pytest

import pdflow

SITES = "Site,Supply,Demand\nMill,7,\nShop,,7\n"


def read(arcs, nodes=None, **options):
    """The network, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = pdflow.from_tables(io.StringIO(arcs), nodes and io.StringIO(nodes), **options)
    return network, "\n".join(str(each.message) for each in caught)


def costs(*cells, header="Cost", **options):
    return read(f"From,To,{header}\n" + "".join(f'a,b,"{cell}"\n' for cell in cells), **options)[0].cost.tolist()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (
            ["$1.50", " $ 2.00 ", "$1,200", " $ -   ", "-$3", "$-4", "($5.25)", "$(6)"],
            [1.5, 2, 1200, 0, -3, -4, -5.25, -6],
        ),
        (["1,50 €", "1.200,00\u00a0€", "-2 €", "- €", "5,- €"], [1.5, 1200, -2, 0, 5]),
        (["EUR 3", "4 EUR", "5"], [3, 4, 5]),
        (["R$ 3,5"], [3.5]),
        (["$1,200"], [1200]),
        (["7-", "(8)", "\u22129", "\uff11\uff12.5", "+1e2"], [-7, -8, -9, 12.5, 100]),
        (["1 pallet", "2 pallets", "3"], [1, 2, 3]),
        (["2.5 €/t"], [2.5]),
        (["no limit", "1.5"], [math.inf, 1.5]),
    ],
)
def test_numbers_as_people_write_them(cells, values):
    assert costs(*cells) == values


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["$5", "€6"], "line 3: '€6' under 'Cost' is in another unit than the '\\$' above it"),
        (["5 kg", "6 t"], "another unit"),
        *(
            ([cell], "is not a number")
            for cell in ("5k", "$5m", "5%", "5²", "1-2", "--5", "(5", "-(5)", "$", "5 6", "$2/km", "1/2")
        ),
    ],
)
def test_numbers_that_would_be_a_guess(cells, message):
    with pytest.raises(pdflow.InputError, match=message):
        costs(*cells)


def test_a_unit_in_the_header_may_stand_in_the_cells():
    assert costs("5 m", header="Cost (m)") == [5]


def test_the_decimal_option():
    assert costs("1,200", "1.200,5", decimal=",") == [1.2, 1200.5]
    assert costs("1.200", decimal="comma") == costs("1,200", decimal="point") == [1200]
    with pytest.raises(pdflow.InputError, match="in a table that has decimal commas"):
        costs("1.5", decimal=",")
    with pytest.raises(pdflow.InputError, match="must be point or comma"):
        costs("1", decimal=";")


def test_a_dash_is_zero_and_is_mentioned_where_it_could_mean_no_limit():
    network, said = read("From,To,Cost,Capacity\nMill,Shop,1,\u2013\n", "Site,Supply,Demand\nMill,7,-\nShop,-,7\n")
    assert (network.capacity.tolist(), network.supply.tolist()) == ([0], [7, -7])
    assert said == "the file, line 2: a dash under 'Capacity' is read as 0"


@pytest.mark.parametrize(
    "header", ["Cost per pallet", "Freight cost", "Shipping Rate", "Cost/unit", "unit_cost_usd", "Rate per tonne (£)"]
)
def test_headers_of_a_cost(header):
    assert costs("3", header=header) == [3]


@pytest.mark.parametrize("header", ["Cost per km", "Total cost", "Fixed cost", "Cost per truck", "Rate", "Cost centre"])
def test_headers_that_are_no_cost_of_a_unit(header):
    with pytest.raises(pdflow.InputError, match=f"no 'cost' column .* '{header}'; name one with --column cost="):
        costs("3", header=header)


@pytest.mark.parametrize(
    "pair",
    ["Weight,Freight cost", "Price,Cost per km", "Cost per case,Cost per pallet", "Weight,Rate", "Weight,$/unit"],
)
def test_two_plausible_costs_are_an_error(pair):
    first, second = pair.split(",")
    with pytest.raises(pdflow.InputError, match=re.escape(f"any of '{first}', '{second}'")):
        read(f"From,To,{pair}\na,b,1,2\n")
    network, said = read(f"From,To,{pair}\na,b,1,2\n", columns={"cost": second})
    assert (network.cost.tolist(), said) == ([2], "")


@pytest.mark.parametrize(
    ("headers", "said"),
    [
        ("Cost,Weight", ""),
        ("Unit cost,Total cost", ""),
        ("Cost,Carrier", ""),
        ("Cost,Price", "'Price' looks like a cost, but is not used; the cost is 'Cost'"),
        ("Cost,Cost 2", "'Cost 2' is not used here; `pdflow plan` takes it"),
        ("Cost,Active", "'Active' looks like a switch"),
        ("Weight (kg),Notes", "'Weight (kg)' is read as the cost"),
    ],
)
def test_columns_beside_the_cost(headers, said):
    network, warned = read(f"From,To,{headers}\na,b,1,2\n")
    assert network.cost.tolist() == [1] and (said in warned if said else not warned)


@pytest.mark.parametrize(
    ("arcs", "nodes", "said"),
    [
        ("Total,,5,9\n", "", "line 4: skipped a totals row"),
        (",,5,9\n", "", "skipped a totals row"),
        ("\nMill total,,5,9\nGrand Total\n", "", "line 6: skipped a totals row"),
        ("", "TOTAL:,7,7\n", "line 4: skipped a totals row"),
        ("", "Sum,99,\n", "skipped a totals row"),
        ("", "North total,7,7\n", "skipped a totals row"),
    ],
)
def test_totals_rows(arcs, nodes, said):
    network, warned = read("From,To,Cost,Capacity\nMill,Shop,2,4\nMill,Shop,3,5\n" + arcs, SITES + nodes)
    assert (network.names, pdflow.solve(network).cost) == (("Mill", "Shop"), 17) and said in warned


def test_a_site_may_be_called_total():
    network, said = read(
        "From,To,Cost\nMill,Shop,1\nTotal,Shop,2\n", "Site,Supply,Demand\nMill,7,\nShop,,14\nTotal,7,\n"
    )
    assert (pdflow.solve(network).cost, said) == (21, "")


def test_a_row_that_has_lost_its_names_is_no_total():
    with pytest.raises(pdflow.InputError, match="line 4: the cell under 'From' is empty"):
        read("From,To,Cost\na,b,2\na,b,3\n,,4\n")


@pytest.mark.parametrize("units", [",,$/t,t", "(name),(name),EUR,m3", "Units,,-,pallets", ",,-,-"])
def test_a_row_of_units(units):
    network, said = read(f"From,To,Cost,Capacity\n{units}\nMill,Shop,2,7\n", SITES)
    assert pdflow.solve(network).cost == 14 and "line 2: skipped a row of units" in said


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        (
            "Mill,Memphis DC,1\nMemphis DC,Shop,1\nMemhpis DC,Shop,1\n",
            "'Memhpis DC' and 'Memphis DC' .* first is a dead",
        ),
        ("Mill,Depot 1,1\nDepot 1,Shop,1\nMill,Depot 2,1\n", ""),
        ("Mill,Shop,1\nMill,Quarry,1\n", ""),
    ],
)
def test_dead_ends(typed, said):
    warned = read("From,To,Cost\n" + typed, SITES)[1]
    assert re.search(said, warned) if said else not warned


def test_a_table_with_no_rows_gets_a_warning():
    network, said = read("From,To,Cost\n,,\n")
    assert network.arcs == 0 and "the table has no rows" in said


def test_messages_use_the_users_words():
    with pytest.raises(pdflow.InputError, match="no 'to' column .* --column to=HEADER") as caught:
        read("Origin,Where,Cost\na,b,1\n")
    assert "head" not in str(caught.value)
    assert read("Origin,Where,Cost\na,b,1\n", columns={"to": "Where"})[0].names == ("a", "b")


@pytest.mark.parametrize(
    ("arcs", "nodes", "cost", "said"),
    [
        ("From,To,Cost ($/km)\nMill,Shop,2\n", SITES, 14, "is read as the cost of a unit"),
        ("From,To,Price,Price list,Freight forwarder\nMill,Shop,2,std,DHL\n", SITES, 14, ""),
        ("From,To,Cost\nMill,Shop,2\nPrices exclude the tax\n", SITES, 14, "line 3: skipped a note"),
        ("Lane,From,To,Cost,Cap\n1,Mill,Shop,2,5\n2,Mill,Shop,4,5\nTotal,,,3,10\n", SITES, 18, "skipped a totals row"),
        ("From,To,Cost\nA,Total Lyon,2\nTotal Lyon,Total Paris,2\n", "node,supply\nA,5\nTotal Paris,-5\n", 20, ""),
        ("From,To,Cost\nA,B,2\nTotal,All,5\n", "node,supply\nA,5\nB,-5\n", 10, "'Total' is read as a name"),
        ("From,To,Cost\nA,B,2\n", "node,supply,Annual demand\nA,5,100\nB,-5,300\n", 10, "'Annual demand' looks like"),
        ("From,To,Cost\nA,B,2\n", "node,Supply,Weekly demand\nA,5,\nB,,5\n", 10, ""),
        ("From,To,Cost\nA,B,2\n", "node,Supply (t),Demand (kg)\nA,5,\nB,,5\n", 10, "different units"),
        ("From,To,Cost\nA,B,2\n", "node,Supply,Demand\nA,5 t,\nB,,5 kg\n", 10, "different units"),
        ("From,To,Cost\nA,B,2\n", "node,Supply (000s),Demand (units)\nA,5,\nB,,5\n", 10, "different units"),
        (
            "From,To,Cost,Capacity (kg)\nA,B,2,9\n",
            "node,Supply (t)\nA,5\nB,-5\n",
            10,
            "'Capacity (kg)' and 'Supply (t)'",
        ),
        ("From,To,Cost per pallet\nA,B,2\n", "node,Supply in cases\nA,5\nB,-5\n", 10, "different units"),
        ("From,To,Cost,Annual capacity\nA,B,2,9\n", "node,WeeklySupply\nA,5\nB,-5\n", 10, "different units"),
        ("From,To,Cost ($/tonne),Capacity (t/week)\nA,B,2,9\n", "node,Weekly supply (tons)\nA,5\nB,-5\n", 10, ""),
        ("From,To,Cost per unit,Capacity (max)\nA,B,2,9\n", "node,Supply (pallets)\nA,5\nB,-5\n", 10, ""),
        ("From,To,,Cost\nMill,Shop,4,2\n", SITES, 14, "line 1: column 3 has no header"),
        (",From,To,,Cost\n0,Mill,Shop,,2\n", SITES, 14, ""),
        ("From,To,Cost,Weekly capacity,Monthly capacity\nMill,Shop,2,1,4\n", SITES, 14, "looks like a bound"),
    ],
)
def test_what_a_table_is_taken_to_mean(arcs, nodes, cost, said):
    network, warned = read(arcs, nodes)
    assert pdflow.solve(network).cost == cost and (said in warned if said else not warned)


@pytest.mark.filterwarnings("error")
def test_a_mapping_of_nodes_is_taken_whole_and_matches_a_file():
    network = pdflow.from_tables(io.StringIO("from,to,cost\nA\u00a0x,B,2\n"), {"A\u00a0x": 5, "B": -5, "sum": 0})
    assert network.names == ("A x", "B", "sum")
