"""A table with typed columns, which remembers its cells as they were written."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vnskmed.core.arrays import Flags, Floats
from vnskmed.core.errors import InputError, listing, unknown
from vnskmed.files.choices import Choices
from vnskmed.files.grid import Grid
from vnskmed.files.layout import Layout
from vnskmed.files.numbers import is_missing, parse_all


def comparable(text: str) -> str:
    """Text that looks the same is the same, however its accents and spaces are stored."""
    return " ".join(unicodedata.normalize("NFC", text).split())


@dataclass
class Column:
    name: str
    cells: Any  # Text as written, or an array from a typed file.
    values: Floats  # NaN where the cell is no number.
    named: bool = True
    doubt: str = ""  # Why the values cannot be trusted without --decimal.

    def text(self, row: int) -> str:
        cell = self.cells[row]
        return cell if isinstance(cell, str) else "" if math.isnan(cell) else str(cell)

    def key(self, row: int) -> str:
        """The cell as it is compared with others."""
        return comparable(self.text(row))

    @property
    def blank(self) -> Flags:
        blank = np.isnan(self.values)
        for row in np.flatnonzero(blank).tolist():
            blank[row] = is_missing(self.text(row))
        return blank

    @property
    def is_numeric(self) -> bool:
        numbers = np.count_nonzero(~np.isnan(self.values))
        return bool(numbers and 2 * numbers >= np.count_nonzero(~self.blank))


@dataclass
class Table:
    columns: list[Column]
    lines: Sequence[int]
    description: str
    delimiter: str | None = None
    decimal: str = "."
    unit: str = "line"  # What `lines` counts.
    notes: list[str] = field(default_factory=list)

    def place(self, row: int, column: Column) -> str:
        return f"{self.unit.capitalize()} {self.lines[row]}, column {column.name}"

    def find(self, name: str, option: str) -> Column:
        """By name, by name in any case, or by position from 1."""
        name = comparable(name)
        by_name = [column for column in self.columns if column.name == name]
        matches = by_name or [column for column in self.columns if column.name.casefold() == name.casefold()]
        if matches:
            return matches[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        raise InputError(f"{option}: {unknown('column', name, [column.name for column in self.columns])}")


def distinct_names(names: Sequence[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        candidate, number = name, 1
        while candidate in taken:
            number += 1
            candidate = f"{name}_{number}"
        taken[candidate] = None
    return list(taken)


def from_layout(grid: Grid, layout: Layout, choices: Choices) -> Table:
    headings = layout.header or [""] * len(layout.rows[0])
    cell_columns = zip(*layout.rows, strict=True)
    kept = [
        (comparable(name), cells)
        for name, cells in zip(headings, cell_columns, strict=True)
        if name or any(cells)
    ]
    names = distinct_names([name or str(position) for position, (name, _) in enumerate(kept, 1)])
    columns = [
        Column(name, cells, np.empty(0), bool(own)) for name, (own, cells) in zip(names, kept, strict=True)
    ]
    table = Table(
        columns, layout.lines, grid.description, grid.delimiter, unit="line" if grid.delimiter else "row"
    )
    _parse_numbers(table, choices.decimal)
    if table.decimal == ",":
        table.description += ", decimal comma"
    table.description += ", with a header" if layout.header else ", no header"
    if layout.skipped:
        table.notes.append(
            f"Not data: {listing(f'{table.unit} {line} ({what})' for line, what in layout.skipped)}."
        )
    return table


def _parse_numbers(table: Table, decimal: str | None) -> None:
    """A cell like 1,234 is read as its column shows, or else as the other columns do."""
    undecided, marks = [], set()
    for column in table.columns:
        if decimal or not any("," in cell or "." in cell for cell in column.cells):
            column.values = parse_all(column.cells, decimal or ".")
            continue
        point = parse_all(column.cells, ".")
        telling = not any("," in cell for cell in column.cells) and _shows_a_point(column.cells[:100])
        comma = np.full(len(point), np.nan) if telling else parse_all(column.cells, ",")
        only_point, only_comma = (
            np.count_nonzero(np.isnan(a) > np.isnan(b)) for a, b in ((comma, point), (point, comma))
        )
        column.values = comma if only_comma > only_point else point
        if (only_point or only_comma) and column.is_numeric:
            marks.add("," if only_comma > only_point else ".")
        elif (differing := np.flatnonzero(np.abs(point - comma) > 0)).size and not (only_point or only_comma):
            undecided.append((column, comma, int(differing[0])))
    table.decimal = decimal or ("," if marks == {","} else ".")
    for column, comma, row in undecided:
        if marks == {","}:
            column.values = comma
        elif marks != {"."} and not _plainly_pointed(column, row, table.delimiter):
            column.doubt = (
                f"{table.place(row, column)}, is {column.cells[row]!r}: the mark may be a decimal mark or "
                "separate thousands. Pass `--decimal .` or `--decimal ,`."
            )


def _shows_a_point(cells: Sequence[str]) -> bool:
    return bool((np.isnan(parse_all(cells, ",")) > np.isnan(parse_all(cells, "."))).any())


def _plainly_pointed(column: Column, row: int, delimiter: str | None) -> bool:
    """Whether to read a column of 1.234 or 1,234 the English way without further evidence."""
    if "," in column.cells[row]:
        return delimiter == ","
    if delimiter in (",", None):
        return True
    # Three fixed decimals put a point in every cell; thousands leave it out of the small ones.
    return delimiter != ";" and all("." in cell for cell in column.cells if not is_missing(cell))


def from_frame(frame: Any, description: str, named: bool = True) -> Table:
    """From a pandas DataFrame, whose types are already known."""
    columns = []
    for name, (_, series) in zip(
        distinct_names([str(name) for name in frame.columns]), frame.items(), strict=True
    ):
        if series.dtype.kind in "iuf":
            values = series.to_numpy(dtype=np.float64, na_value=np.nan)
            cells = series.to_numpy() if not series.hasnans else values
            columns.append(Column(name, cells, np.where(np.isfinite(values), values, np.nan), named))
        else:
            texts = ["" if absent else str(cell) for cell, absent in zip(series, series.isna(), strict=True)]
            columns.append(Column(name, texts, parse_all(texts, "."), named))
    return Table(columns, range(len(frame)), description, unit="row")
