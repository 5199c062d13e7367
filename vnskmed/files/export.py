"""The user's rows written back with their clusters."""

import csv
import importlib.util
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.errors import InputError
from vnskmed.core.solution import Solution
from vnskmed.files.loading import Loaded
from vnskmed.files.numbers import is_number
from vnskmed.files.table import Column, distinct_names
from vnskmed.files.writing import replacing, spreadsheet_text

SUFFIXES = {".csv": None, ".tsv": None, ".txt": None, "": None, ".xlsx": "openpyxl", ".parquet": "pyarrow"}
EXCEL_ROWS, EXCEL_COLUMNS, EXCEL_DIGITS = 2**20 - 1, 2**14, 15
ADDED = ("cluster", "medoid", "distance")


def check_exportable(path: Path, loaded: Loaded) -> None:
    """Refuse before the solve, not after it."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"--out cannot write {suffix} files. Use .csv, .tsv, .xlsx or .parquet.")
    if (package := SUFFIXES[suffix]) and not importlib.util.find_spec(package):
        raise InputError(f"Writing {suffix} needs {package}. Run `pip install {package}`, or use .csv.")
    table = loaded.table
    if suffix == ".xlsx" and (
        len(table.lines) > EXCEL_ROWS or len(table.columns) + len(ADDED) > EXCEL_COLUMNS
    ):
        raise InputError("The table is larger than a worksheet can be. Use .csv or .parquet.")


def export(path: Path, loaded: Loaded, solution: Solution, distances: Floats) -> None:
    """Rows that were dropped for gaps stay, with the added cells empty."""
    table = loaded.table
    added = np.full((len(ADDED), len(table.lines)), np.nan)
    added[:, loaded.rows] = solution.labels, np.isin(np.arange(len(distances)), solution.medoids), distances
    names = distinct_names([*(column.name for column in table.columns), *ADDED])
    suffix = path.suffix.lower()
    with replacing(path) as scratch:
        if suffix == ".parquet":
            _write_parquet(scratch, names, table.columns, added)
        elif suffix == ".xlsx":
            _write_workbook(scratch, names, table.columns, added)
        else:
            # A spreadsheet that saves semicolons and decimal commas also expects them.
            regional = table.delimiter == ";" or table.decimal == ","
            tabbed = suffix == ".tsv" or (suffix == ".txt" and table.delimiter == "\t")
            _write_text(
                scratch,
                names,
                table.columns,
                added,
                "\t" if tabbed else ";" if regional else ",",
                table.decimal,
            )


def _added_rows(added: Floats) -> Iterator[list[Any]]:
    for cluster, medoid, distance in added.T:
        yield [None] * len(ADDED) if math.isnan(cluster) else [int(cluster), int(medoid), float(distance)]


def _write_text(
    path: Path, names: list[str], columns: list[Column], added: Floats, delimiter: str, decimal: str
) -> None:
    def safe(text: str) -> str:
        escaped = spreadsheet_text(text)
        return text if escaped is text or (is_number(text) and text[0] != "=") else escaped

    plain = all(map(str.isascii, names)) and all(
        isinstance(column.cells, np.ndarray) or all(map(str.isascii, column.cells)) for column in columns
    )
    # Excel takes a file for UTF-8 only if it has the mark.
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(map(safe, names))
        for row, results in enumerate(_added_rows(added)):
            own = ["" if value is None else str(value).replace(".", decimal) for value in results]
            writer.writerow([*(safe(column.text(row)) for column in columns), *own])


def _keeps_its_text(column: Column) -> bool:
    """Leading zeros and very long digits are codes, which a number would damage."""
    code = re.compile(rf"0\d+|\d{{{EXCEL_DIGITS + 1},}}")
    written = not isinstance(column.cells, np.ndarray)
    return not column.is_numeric or bool(column.doubt) or (written and any(map(code.fullmatch, column.cells)))


def _write_workbook(path: Path, names: list[str], columns: list[Column], added: Floats) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("clusters")

    def text_cell(text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type = "s"  # Or text that starts with = is stored as a formula.
        return cell if text else None

    textual = [_keeps_its_text(column) for column in columns]
    sheet.append(list(map(text_cell, names)))
    for row, results in enumerate(_added_rows(added)):
        own = [
            text_cell(column.text(row))
            if as_text or math.isnan(column.values[row])
            else float(column.values[row])
            for column, as_text in zip(columns, textual, strict=True)
        ]
        sheet.append(own + results)
    book.save(path)


def _write_parquet(path: Path, names: list[str], columns: list[Column], added: Floats) -> None:
    import pandas as pd

    def typed(column: Column) -> Any:
        if isinstance(column.cells, np.ndarray):
            return column.cells
        lossless = not _keeps_its_text(column) and np.array_equal(np.isnan(column.values), column.blank)
        return column.values if lossless else list(column.cells)

    results = [pd.array(added[0], dtype="Int64"), pd.array(added[1], dtype="Int64"), added[2]]
    pd.DataFrame(dict(zip(names, [*map(typed, columns), *results], strict=True))).to_parquet(
        path, index=False
    )
