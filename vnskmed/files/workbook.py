"""xlsx workbooks, whose cells keep their types."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any

import numpy as np

from vnskmed.core.errors import InputError, listing, unknown
from vnskmed.files.cells import as_text
from vnskmed.files.choices import Choices
from vnskmed.files.grid import Grid
from vnskmed.files.numbers import is_number
from vnskmed.files.text import check_size

# Rows that tell whether a sheet holds data, and how its columns are formatted.
TOP_ROWS = 50


def read_workbook(content: bytes, choices: Choices) -> Grid:
    try:
        import openpyxl
    except ImportError:
        raise InputError("Reading xlsx needs openpyxl. Run `pip install openpyxl`, or save as CSV.") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), "The unpacked workbook")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _read_sheet(book, choices)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises all kinds on damaged files.
        raise InputError(f"This is not a readable xlsx workbook ({error}). Save it as xlsx or CSV.") from None


def _read_sheet(book: Any, choices: Choices) -> Grid:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if choices.sheet is not None and choices.sheet not in sheets:
        raise unknown("sheet", choices.sheet, sheets)
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs store a wrong size.

    def looks_like_data(name: str) -> bool:
        top = islice(sheets[name].iter_rows(values_only=True), TOP_ROWS)
        numeric = sum(any(is_number(as_text(value)) for value in row) for row in top)
        return sheets[name].sheet_state == "visible" and numeric > 2

    name = choices.sheet or next(filter(looks_like_data, sheets), next(iter(sheets)))
    others = [other for other in sheets if other != name]
    note = f" (not {listing(others)}; see --sheet)" if others and not choices.sheet else ""
    rows = list(islice(sheets[name].iter_rows(values_only=True), choices.skip_rows, None))
    first_line = choices.skip_rows + 1
    texts = [list(map(as_text, row)) for row in rows]
    grid = Grid.of(
        [(range(first_line, first_line + len(rows)), texts)], len(rows), None, f"xlsx sheet {name}{note}"
    )
    typed = np.full(grid.cells.shape, None, dtype=object)
    for position, line in enumerate(grid.lines):
        row = rows[line - first_line]
        typed[position, : len(row)] = row
    margin = int((grid.cells != "").any(axis=0).argmax())
    grid.cells, grid.typed = grid.cells[:, margin:], typed[:, margin:]
    grid.lengths[:] = grid.width
    for row in islice(sheets[name].iter_rows(), choices.skip_rows, choices.skip_rows + TOP_ROWS):
        for position, cell in enumerate(row[margin:]):
            if cell.value is not None and not isinstance(cell.value, str):
                grid.formats[position] = cell.number_format
    return grid
