"""One table in each form that an application may hold it in, and inputs that are too large."""

import collections
import csv
import dataclasses
import gzip
import io
import lzma
import sqlite3
import tempfile
import tracemalloc
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

import pdflow
from pdflow._formats.tables import arrow

ARCS = {"From": ["Mill", "007", "Mill"], "To": ["007", "Café", "Café"], "Cost": [1.5, 2, 9], "Capacity": [4, None, 9]}
NODES = {"Site": ["Café", "Mill"], "Supply": [None, 5], "Demand": [5, None]}


def records(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def as_csv(columns):
    return pl.DataFrame(columns, strict=False).write_csv()


def as_parquet(columns):
    parquet.write_table(pa.table(columns), file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def from_a_database(columns):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    connection.execute(f"create table t ({', '.join(f'[{header}]' for header in columns)})")
    connection.executemany(
        f"insert into t values ({', '.join('?' * len(columns))})", zip(*columns.values(), strict=True)
    )
    rows = connection.execute("select * from t").fetchall()
    connection.close()
    return rows


FORMS = {
    "pandas": pd.DataFrame,
    "pandas of objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas on Arrow": lambda columns: pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow"),
    "pandas categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "polars": lambda columns: pl.DataFrame(columns, strict=False),
    "polars categories": lambda columns: pl.DataFrame(columns, strict=False).cast({pl.String: pl.Categorical}),
    "polars query": lambda columns: pl.LazyFrame(columns, strict=False),
    "polars series": lambda columns: pl.DataFrame(columns, strict=False).to_dict(),
    "Arrow": pa.table,
    "Arrow in slices": lambda columns: pa.concat_tables([pa.table(columns)[:1], pa.table(columns)[1:]]),
    "Arrow batch": pa.record_batch,
    "Arrow arrays": lambda columns: {header: pa.array(column) for header, column in columns.items()},
    "Parquet": as_parquet,
    "records": records,
    "records with gaps": lambda columns: [{k: v for k, v in row.items() if v is not None} for row in records(columns)],
    "named tuples": lambda columns: [collections.namedtuple("Row", columns)(**row) for row in records(columns)],
    "data classes": lambda columns: [dataclasses.make_dataclass("Row", columns)(**row) for row in records(columns)],
    "database rows": from_a_database,
    "DictReader": lambda columns: csv.DictReader(io.StringIO(as_csv(columns))),
    "structured array": lambda columns: pd.DataFrame(columns).to_records(index=False),
    "text file": lambda columns: io.StringIO(as_csv(columns)),
    "binary file": lambda columns: io.BytesIO(gzip.compress(as_csv(columns).encode("utf-16"))),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("many", [0, 10**6], ids=["coded", "listed"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(form, many, monkeypatch):
    monkeypatch.setattr(arrow, "_MANY", many)
    network = pdflow.from_tables(FORMS[form](ARCS), FORMS[form](NODES))
    assert (network.names, network.tail.tolist(), network.head.tolist()) == (
        ("Café", "Mill", "007"),
        [1, 2, 1],
        [2, 0, 0],
    )
    assert pdflow.solve(network).cost == pdflow.plan(FORMS[form](ARCS), FORMS[form](NODES)).value == 23


def test_arrow_loses_no_digit_and_no_null(monkeypatch):
    monkeypatch.setattr(arrow, "_MANY", 0)
    table = {"from": ["a\0b", "a"], "to": ["a", "b"], "cost": [Decimal("0.10"), Decimal(2)], "cap": [2**53 + 1, None]}
    network = pdflow.from_tables(pa.table(table))
    assert (network.names, network.cost[0], network.capacity[0]) == (("a\0b", "a", "b"), 0.1, 2**53 + 1)
    with pytest.raises(pdflow.InputError, match="row 1: the cell under 'to' is empty"):
        pdflow.from_tables(pa.table(table | {"to": ["a", None]}))


def test_open_files_are_read_and_written(tmp_path):
    network = pdflow.from_tables(ARCS, NODES)
    for file in (io.StringIO(), io.BytesIO()):
        pdflow.write_solution(network, pdflow.solve(network), file, "csv")
        file.seek(0)
        assert pdflow.read_solution(network, file).cost == 23
    pdflow.write(network, tmp_path / "arcs.min")
    with open(tmp_path / "arcs.min") as file:
        assert pdflow.solve(pdflow.read(file)).cost == 23
    with pytest.raises(pdflow.InputError, match="arcs.min: cannot be read: .*closed"):
        pdflow.read(file)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (io.BytesIO(as_parquet(ARCS).read()[:-20]), "Parquet file is cut short"),
        (ARCS | {"To": [[1], [2], [3]]}, "neither a name nor a number"),
        (pl.Series([1, 2]), "not this Series"),
        (7, "not this int"),
    ],
    ids=["Parquet", "lists", "series", "number"],
)
def test_what_is_no_table(source, message):
    with pytest.raises(pdflow.InputError, match=message):
        pdflow.from_tables(source)


def peak_while_refusing(data, message):
    tracemalloc.start()
    try:
        with pytest.raises(pdflow.InputError, match=message):
            pdflow.read(io.BytesIO(data))
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("cell", [b",", b"a;", b"a "])
def test_ten_million_columns_are_refused(cell):
    data = b"from,to,cost" + cell * 10**7 + b"\na,b,1\n"
    assert peak_while_refusing(data, "line 1: .* (100,000 columns|too long)") < 100e6


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress])
def test_a_small_file_that_inflates_past_memory_is_refused_before_it_fills_it(pack, monkeypatch):
    monkeypatch.setenv("PDFLOW_MEMORY_MB", "2000")
    data = pack(b"from,to,cost\n") + pack(b"a,b,1\n" * 10**6) * 1000
    assert peak_while_refusing(data, "not enough memory to read") < 150e6


def test_parquet_keeps_the_index_of_pandas():
    arcs = {"from": ["a", 0], "to": ["b", 1], "cost": [1, 1]}
    for index in (pd.Index(["a", "b"]), pd.RangeIndex(2, name="node")):
        nodes = io.BytesIO(pd.DataFrame({"supply": [5, -5]}, index).to_parquet())
        assert pdflow.solve(pdflow.from_tables(arcs, nodes)).cost == 5


def test_a_record_with_a_cell_too_many_and_a_wrapped_text_file():
    with pytest.raises(pdflow.InputError, match="row 0: this row has more cells"):
        pdflow.from_tables(csv.DictReader(["from,to,cost", "a,b,1,500"]))
    with tempfile.NamedTemporaryFile("w+") as file:
        pdflow.write(pdflow.from_tables(ARCS, NODES), file)
        file.seek(0)
        assert pdflow.read(file).arcs == 3
