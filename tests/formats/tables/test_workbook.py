import datetime
import io
import sys
import zipfile

import openpyxl
import pytest

import pdflow
from pdflow._formats.tables.matrix import read_matrix
from pdflow._formats.tables.reading import Reading

LANES = [["From", "To", "Cost", "Capacity"], ["Mill", 7, 1.5, 4], [7, "Shop", "$2.00", None], ["Mill", "Shop", 9, 9]]
SITES = [["Site", "Supply", "Demand"], ["Mill", 5, None], ["Shop", None, 5]]


@pytest.fixture
def book(tmp_path):
    def save(hidden=(), **sheets):
        workbook = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return str(tmp_path / "book.xlsx")

    return save


def cost(*arguments):
    return pdflow.solve(pdflow.read(*arguments)).cost


def rewritten(path, old, new):
    """As only Excel would write it."""
    with zipfile.ZipFile(path) as given, zipfile.ZipFile(saved := io.BytesIO(), "w") as changed:
        for name in given.namelist():
            changed.writestr(name, given.read(name).replace(old, new))
    return io.BytesIO(saved.getvalue())


@pytest.mark.filterwarnings("error")
def test_the_sheets_are_found_by_their_headers(book):
    offset = [["Lanes for May"], [], *([None, *row] for row in LANES)]
    assert cost(book(Notes=[["Read me"]], Sites=SITES, Lanes=offset, Old=LANES, hidden=["Old"])) == 23
    assert (
        cost(book(Lanes=LANES, Plants=[["Plant", "Supply"], ["Mill", 5]], Shops=[["Customer", "Demand"], ["Shop", 5]]))
        == 23
    )
    assert cost(book(Lanes=LANES, Sites=SITES), {"Mill": 1, "Shop": -1}) == 3.5


def test_two_sheets_that_fit_need_a_choice(book):
    path = book(May=LANES, June=LANES[:1] + LANES[3:], Sites=SITES, Again=SITES)
    with pytest.raises(pdflow.InputError, match="give .*book.xlsx#May or .*book.xlsx#June as the file"):
        cost(path)
    with pytest.raises(pdflow.InputError, match="#Again, row 2: 'Mill' has its 'Supply' in .*#Sites too"):
        cost(f"{path}#June", path)
    with pytest.raises(pdflow.InputError, match="no sheet 'Jume'; did you mean 'June'"):
        cost(f"{path}#Jume")
    assert cost(f"{path}#June", f"{path}#Sites") == 45


def test_one_sheet_of_arcs_still_finds_the_nodes_beside_it(book):
    assert cost(book(May=LANES, June=LANES[:1] + LANES[3:], Sites=SITES) + "#June") == 45


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A1*2", datetime.date(2020, 1, 2), True])
def test_cells_that_hold_no_number_are_not_taken_for_empty(book, cell):
    with pytest.raises(pdflow.InputError, match="#Lanes, row 5: '.*' under 'Capacity' is not a number"):
        cost(book(Lanes=[*LANES, ["Mill", "Shop", 1, cell]]))


def test_text_in_a_cell_may_come_from_any_country(book):
    path = book(Lanes=[LANES[0], ["Mill", "Shop", 1, "1.200"]])
    with pytest.raises(pdflow.InputError, match="'1.200' under 'Capacity' is ambiguous"):
        pdflow.read(path)
    assert pdflow.read(path, decimal=",").capacity.tolist() == [1200]


@pytest.mark.parametrize(("kind", "result", "total"), [(b"", b"3", 10), (b' t="str"', b"", 5)])
def test_a_formula_is_read_as_its_stored_result(book, kind, result, total):
    path = book(Lanes=[*LANES, ["Mill", "Shop", 1, "=1+2"]], Sites=SITES)
    assert cost(rewritten(path, b'"D5"><f>1+2</f><v />', b'"D5"%b><f>1+2</f><v>%b</v>' % (kind, result))) == total


def test_damaged_workbooks_and_a_missing_extra(book, monkeypatch):
    path = book(Lanes=LANES)
    with pytest.raises(pdflow.InputError, match="cut short or damaged"):
        cost(rewritten(path, b"</sheetData>", b"<"))
    with pytest.raises(pdflow.InputError, match="the workbook is empty"):
        cost(book())
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(pdflow.InputError, match=r'pip install "pdflow\[excel\]"'):
        cost(path)


def test_a_matrix_on_a_sheet(book):
    path = book(Notes=[["Read me"]], Run=[["Run 2"], ["a", "b"], [1, 2.5], [-3, 1e-20]])
    assert read_matrix(path, Reading()).tolist() == [[1, 2.5], [-3, 1e-20]]


@pytest.mark.parametrize("name", ["flows.xlsx", "flows.parquet"])
def test_solutions_go_out_and_come_back(tmp_path, name):
    arcs = {"from": ["=A1", "\x1b[0m", "Total"], "to": ["\x1b[0m", 7, 7], "cost": [1, 2, float("inf")]}
    network = pdflow.from_tables(arcs, {"=A1": 2**53 + 1, 7: -(2**53) - 1})
    pdflow.write_solution(network, solution := pdflow.solve(network), tmp_path / name)
    pdflow.verify(network, again := pdflow.read_solution(network, tmp_path / name))
    assert again.cost == solution.cost == 3 * (2**53 + 1)
    if name.endswith("xlsx"):
        assert openpyxl.load_workbook(tmp_path / name).active["A2"].data_type == "s"


def test_merged_cells_and_nameless_sheets_are_not_passed_over(book):
    path = book(Lanes=LANES, Stock=[["Place", "Supply"], ["Mill", 5]])
    with pytest.warns(UserWarning, match="#Stock is not read: it has figures for nodes"):
        cost(path)
    workbook = openpyxl.load_workbook(path)
    workbook["Lanes"].merge_cells("D2:D3")
    workbook.save(path)
    with pytest.raises(pdflow.InputError, match="row 2: the cell under 'Capacity' is merged"):
        cost(path)


def test_cells_beside_the_headers_are_reported(book):
    with pytest.warns(UserWarning, match="#Lanes, row 1: column 6 has no header"):
        assert cost(book(Lanes=[*LANES[:3], [*LANES[3], None, 12]], Sites=SITES)) == 23


@pytest.mark.filterwarnings("error")
def test_a_named_column_need_be_on_only_one_sheet_of_nodes(book):
    path = book(Lanes=LANES, Plants=[["Works", "Output"], ["Mill", 5]], Shops=[["Site", "Demand"], ["Shop", 5]])
    assert pdflow.solve(pdflow.from_tables(path, columns={"node": "Works", "supply": "Output"})).cost == 23
    with pytest.raises(pdflow.InputError, match="no column 'Outptu'"):
        pdflow.from_tables(path, columns={"node": "Works", "supply": "Outptu"})


def test_links_that_lack_a_column_are_not_taken_for_a_grid(book):
    with pytest.raises(pdflow.InputError, match="#Lanes, row 1: there is no 'to' column"):
        pdflow.plan(book(Lanes=[[row[0], *row[2:]] for row in LANES], Sites=SITES))
