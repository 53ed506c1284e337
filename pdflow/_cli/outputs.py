"""Checks of the files that a command will write, made before the work so that none of it is lost."""

import contextlib
import os
from collections.abc import Mapping, Sequence

from pdflow._errors import InputError


def check_outputs(outputs: Mapping[str, str | None], inputs: Sequence[str | None], as_json: bool) -> None:
    """Raise InputError unless each output can be written and is a file of its own. `outputs` is by option."""
    taken: dict[str, str] = {}
    for option, output in outputs.items():
        if output is None:
            continue
        if output != "-":
            _check_writable(output, inputs)
        elif as_json:
            raise InputError(f"--json and {option} - both need standard output: give {option} a file name")
        if (other := taken.setdefault(os.path.realpath(output), option)) != option:
            raise InputError(f"{other} and {option} would both write {output}: give each its own name")


def _check_writable(output: str, inputs: Sequence[str | None]) -> None:
    from pdflow._formats.files import split_sheet

    if os.path.isdir(output):
        raise InputError(f"{output}: cannot be written: it is a folder")
    if not os.path.isdir(folder := os.path.dirname(output) or "."):
        raise InputError(f"{output}: cannot be written: there is no folder {folder}")
    for file in filter(None, inputs):
        with contextlib.suppress(OSError):  # one of them does not exist
            if os.path.samefile(output, split_sheet(file)[0]):
                raise InputError(f"{output} is the problem's own file: choose another name for the output")


def check_files(
    inputs: Sequence[str | None],
    tables: Mapping[str, str | None],
    plot: str | None,
    as_json: bool,
    refused: Sequence[str] = (),
) -> None:
    """Check a command's files together. `refused` lists suffixes that promise a format that it does not write."""
    from pdflow._checks import import_extra
    from pdflow._formats.files import suffix
    from pdflow._pictures.canvas import check_drawable

    if inputs.count("-") > 1:
        raise InputError("only one of the files can come from standard input")
    check_outputs({**tables, "--plot": plot}, inputs, as_json)
    for option, table in tables.items():
        if table is not None and suffix(table) in (".xls", ".ods", *refused):
            raise InputError(f"{table}: {option} does not write {suffix(table)} files; end the name in .csv or .xlsx")
        if table is not None and suffix(table) == ".xlsx":
            import_extra("openpyxl", "excel", f"{table}: a workbook")
    if plot is not None:
        check_drawable(plot)
