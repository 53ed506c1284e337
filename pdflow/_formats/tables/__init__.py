"""The one reader of tables: CSV files as people save them, workbooks, Parquet, data frames and records.

    reading = Reading(columns={"cost": "Toll"})
    table = reading.table(path, Layout("arcs", {"tail": TAIL, "head": HEAD}, {"capacity": CAPACITY}))
    names, (tail, head) = number_nodes(table.names("tail"), table.names("head"))
    capacity = table.amounts("capacity", default=math.inf, infinite=True)

A source holds one or more *sheets*. Each kind of sheet finds its header and gives its columns, and what the cells mean
is decided once, by `Table`. docs/formats.md describes what is accepted. A small CSV file imports no other library.
"""
