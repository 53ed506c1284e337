"""Files of numbers only, with no named columns, such as a matrix that NumPy, pandas or R has saved."""

import re
import warnings

from pdflow._arrays import Numbers
from pdflow._errors import InputError
from pdflow._formats.files import FilePath, display_name, read_decoded
from pdflow._formats.table_cells import Table
from pdflow._formats.table_text import Row, split_matrix
from pdflow._text import quote


def read_matrix(path: FilePath) -> Numbers:
    """A file of numbers only, as a 2-D array with a row per line, typed as `Table.numbers` types a column.

    A title or a header above the numbers is skipped, and so is the index that pandas and R write beside them. Raises
    InputError if there is no number, the rows differ in length, or a cell is no finite number.
    """
    name = display_name(path)
    separator, header, rows = split_matrix(read_decoded(path), name)
    if not any(header[1:]) and _numbers_the_columns(rows):
        header = (first := rows.pop(0)).cells
        warnings.warn(f"{name}, line {first.line}: skipped as a header; if it is data, write 1 as 1.0", stacklevel=2)
    width = max((column + 1 for row in rows for column, cell in enumerate(row.cells) if cell), default=0)
    for row in rows:
        if len(row.cells) < width:
            raise InputError(f"{name}, line {row.line}: this row has {len(row.cells)} numbers, and others have {width}")
    start = 0
    if rows and len(header) == len(rows[0].cells):
        width += any(header[width:])  # a column that has lost all its values
        start = int(not header[0])  # an index has no header, and nor has a margin
        _warn_of_layout(name, header[start:width], [row.cells[start] for row in rows if start < len(row.cells)])
    cells = [cell for row in rows for cell in [*row.cells, ""][start:width]]
    table = Table(
        name=name,
        cells={"value": cells},
        places=[row.line for row in rows for _ in range(start, width)],
        separator=separator,
    )
    return table.numbers("value").reshape(len(rows), width - start)


def _warn_of_layout(name: str, header: list[str], first_column: list[str]) -> None:
    """A matrix's columns are taken as they come, whatever its header says."""
    numbered = [match for cell in header if (match := re.fullmatch(r"(\D*)([0-9]{1,9})", cell))]
    numbers = [int(match[2]) for match in numbered]
    if len({match[1] for match in numbered}) == 1 and numbers != sorted(numbers):
        warnings.warn(f"{name}: the headers are out of order, but the columns are taken as they come", stacklevel=3)
    if header and _counts_up(first_column, least=3):
        warnings.warn(
            f"{name}: the column {quote(header[0])} looks like row numbers, but is read as data", stacklevel=3
        )


def _counts_up(cells: list[str], least: int) -> bool:
    return len(cells) >= least and any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))


def _numbers_the_columns(rows: list[Row]) -> bool:
    """Whether the first row is a header such as pandas gives to an array: `0,1,2`, after any cell for the index."""
    if len(rows) < 2:
        return False
    first = rows[0].cells[0 if rows[0].cells[0] else 1 :]
    has_decimals = all("." in cell or "," in cell for cell in rows[1].cells[-len(first) :])
    return _counts_up(first, least=2) and (has_decimals or not rows[0].cells[0] or (len(first) > 2 and first[0] == "0"))
