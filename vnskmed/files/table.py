"""A table with typed columns, which remembers its cells as they were written."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from vnskmed.core.arrays import Flags, Floats, Ints
from vnskmed.core.errors import InputError, listing, unknown
from vnskmed.files.cells import TEXT, Texts, as_text, comparable, factorise, in_chunks
from vnskmed.files.choices import Choices
from vnskmed.files.grid import Grid
from vnskmed.files.layout import Layout
from vnskmed.files.numbers import is_missing, is_number, parse_all

# Cells of a column that tell whether it holds codes.
SAMPLED_CELLS = 200
# Shorter digits with a leading zero are more likely months, days or hours.
SHORTEST_CODE = 4


@dataclass(eq=False)
class Column:
    name: str
    cells: Any  # Text as written, or the values of a typed file.
    values: Floats  # NaN where the cell is no finite number.
    named: bool = True
    doubt: str = ""  # Why the values cannot be trusted without --decimal.
    typed: bool = False  # Whether the file gives each cell a type.
    is_text: bool = False  # Whether its cells are codes or categories, however much they look like numbers.
    number_format: str | None = None  # A workbook's.

    def text(self, row: int) -> str:
        return as_text(self.cells[row])

    def key(self, row: int) -> str:
        """The cell as it is compared with others."""
        return comparable(self.text(row))

    @cached_property
    def texts(self) -> Texts:
        if isinstance(self.cells, np.ndarray) and self.cells.dtype == TEXT:
            return self.cells
        return np.array(list(map(as_text, self.cells)), dtype=TEXT)

    @cached_property
    def coded(self) -> tuple[Ints, list[str]]:
        """The distinct keys in the order in which they first occur, and each cell's position among them."""
        codes, spellings = factorise(self.texts)
        merged, keys = factorise(np.array(list(map(comparable, spellings)), dtype=TEXT))
        return merged[codes], keys

    def where(self, test: Callable[[str], bool]) -> Flags:
        """The cells that are no numbers, and whose text passes the test."""
        found = np.isnan(self.values)
        if found.all():
            codes, keys = self.coded
            return np.array(list(map(test, keys)), dtype=np.bool_)[codes]
        if found.any():
            codes, texts = factorise(self.texts[found])
            found[found] = np.array([test(text.strip()) for text in texts])[codes]
        return found

    @cached_property
    def blank(self) -> Flags:
        return self.where(is_missing)

    @cached_property
    def is_numeric(self) -> bool:
        numbers = np.count_nonzero(~np.isnan(self.values))
        return bool(numbers and not self.is_text and 2 * numbers >= np.count_nonzero(~self.blank))

    @property
    def is_nested(self) -> bool:
        """Whether the cells are lists or records."""
        return self.typed and isinstance(self.cells[0], list | dict)

    @property
    def all_distinct(self) -> bool:
        if self.is_numeric:
            return len(np.unique(self.values)) == len(self.values)
        return len(self.coded[1]) == len(self.values)

    def take(self, rows: Ints) -> "Column":
        cells = self.cells[rows] if isinstance(self.cells, np.ndarray) else self.cells.take(rows)
        return replace(self, cells=cells, values=self.values[rows])


def text_column(name: str, texts: Sequence[str]) -> Column:
    return Column(name, np.array(texts, dtype=TEXT), np.full(len(texts), np.nan))


@dataclass
class Table:
    columns: list[Column]
    lines: Sequence[int] | Ints
    description: str
    delimiter: str | None = None
    decimal: str = "."
    unit: str = "line"  # What `lines` counts.
    notes: list[str] = field(default_factory=list)
    metadata: Any = None  # A Parquet file's, which names the index of a pandas DataFrame.
    weight: Column | None = None  # If the file itself marks one.

    def place(self, row: int, column: Column) -> str:
        return f"{self.unit.capitalize()} {self.lines[row]}, column {column.name}"

    def find_all(self, names: tuple[str, ...], option: str) -> list[Column]:
        """A value is one name if a column has it, else a list with commas."""
        known = {column.name for column in self.columns}
        parts = [part for name in names for part in ([name] if name in known else name.split(","))]
        return list(dict.fromkeys(self.find(part.strip(), option) for part in parts))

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


def from_layout(grid: Grid, layout: Layout, choices: Choices, is_matrix: bool = False) -> Table:
    rows: Any = layout.rows
    if rows[-1] - rows[0] == len(rows) - 1:
        rows = slice(rows[0], rows[-1] + 1)  # A view, where an index array would copy.
    body, typed = grid.cells[rows], None if grid.typed is None else grid.typed[rows]
    headings = [comparable(name) for name in layout.header or [""] * layout.width][: grid.width]
    kept = [at for at, name in enumerate(headings) if is_matrix or name or (body[:, at] != "").any()]
    names = distinct_names([headings[at] or str(number) for number, at in enumerate(kept, 1)])
    unit = "line" if grid.delimiter else "row"
    table = Table([], grid.lines[rows], grid.description, grid.delimiter, unit=unit)
    for name, at in zip(names, kept, strict=True):
        column = Column(name, body[:, at], np.empty(0), bool(headings[at]) and at >= layout.index_columns)
        if typed is not None:  # Only its text has a decimal mark to be worked out.
            column.cells = np.where([isinstance(cell, str) for cell in typed[:, at]], body[:, at], "")
        table.columns.append(column)
    _parse_numbers(table, choices.decimal, grid.has_commas)
    if typed is not None:
        pairs = zip(table.columns, kept, strict=True)
        table.columns = [_with_types(column, typed[:, at], grid.formats.get(at)) for column, at in pairs]
    if not is_matrix:
        mark_codes(table)
    if table.decimal == ",":
        table.description += ", decimal comma"
    if layout.header_rows > 1:
        table.description += f", with a header of {layout.header_rows} rows"
    elif not is_matrix:
        table.description += ", with a header" if layout.header else ", no header"
    if layout.skipped:
        table.notes.append(
            f"Not data: {listing(f'{table.unit} {line} ({what})' for line, what in layout.skipped)}."
        )
    return table


def _with_types(column: Column, cells: Any, number_format: str | None) -> Column:
    numbers = np.array([type(cell) in (int, float) for cell in cells])
    column.values[numbers] = cells[numbers].astype(np.float64)
    return replace(column, cells=cells, typed=True, number_format=number_format)


def mark_codes(table: Table) -> None:
    """Digits are codes if zeros pad them, or if a file that has typed numbers stores them as text."""
    rows = range(0, len(table.lines), 1 + len(table.lines) // SAMPLED_CELLS)
    as_digits, has_typed_numbers = {}, False
    for position, column in enumerate(table.columns):
        numbers = (column.cells[row] for row in rows if not np.isnan(column.values[row]))
        first = next(numbers, "")
        if not isinstance(first, str):
            has_typed_numbers = True
        elif first.isdigit():
            cells = [first, *numbers]
            if all(isinstance(cell, str) and cell.isdigit() for cell in cells):
                as_digits[position] = cells
    for position, cells in as_digits.items():
        if has_typed_numbers or any(len(cell) >= SHORTEST_CODE and cell[0] == "0" for cell in cells):
            table.columns[position] = replace(table.columns[position], is_text=True)


def _parse_numbers(table: Table, decimal: str | None, has_commas: bool) -> None:
    """A cell like 1,234 is read as its column shows, or else as the other columns do."""
    undecided = []
    marks: set[str] = set()
    for column in table.columns:
        if not any(map(is_number, column.cells[:: 1 + len(column.cells) // 8].tolist())):
            codes, keys = column.coded  # Names and categories repeat, and are coded later in any case.
            if not any(map(is_number, keys)):
                column.values = np.full(len(codes), np.nan)
                continue
        has_comma = has_commas and _holds(column.cells, ",")
        if decimal or not (has_comma or (marks != {"."} and _holds(column.cells, "."))):
            column.values = parse_all(column.cells, decimal or ".")
            continue
        point = parse_all(column.cells, ".")
        telling = not has_comma and _shows_a_point(column.cells[:100].tolist())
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


def _holds(cells: Texts, mark: str) -> bool:
    return any(mark in "".join(chunk) for chunk in in_chunks(cells))


def _shows_a_point(cells: Sequence[str]) -> bool:
    return bool((np.isnan(parse_all(cells, ",")) > np.isnan(parse_all(cells, "."))).any())


def _plainly_pointed(column: Column, row: int, delimiter: str | None) -> bool:
    """Whether to read a column of 1.234 or 1,234 the English way without further evidence."""
    if "," in column.cells[row]:
        return delimiter == ","
    if delimiter in (",", None):
        return True
    # Three fixed decimals put a point in every cell; thousands leave it out of the small ones.
    return delimiter != ";" and all("." in cell for cell in column.cells.tolist() if not is_missing(cell))


def number_column(name: str, numbers: Any, named: bool = True) -> Column:
    values = np.asarray(numbers, dtype=np.float64)
    finite = np.isfinite(values)
    return Column(
        name, numbers, values if finite.all() else np.where(finite, values, np.nan), named, typed=True
    )


def from_frame(frame: Any, description: str, named: bool = True) -> Table:
    """From a pandas DataFrame, whose types are already known."""
    columns = []
    for name, (_, series) in zip(distinct_names(list(map(str, frame.columns))), frame.items(), strict=True):
        if series.dtype.kind in "iuf":
            columns.append(number_column(name, series.to_numpy(), named))
            continue
        cells = series.astype(object).where(series.notna(), None).to_numpy()
        texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
        values = parse_all(list(map(as_text, texts)), ".")
        columns.append(Column(name, np.array(texts, dtype=object), values, named, typed=True))
    table = Table(columns, range(len(frame)), description, unit="row")
    mark_codes(table)
    return table
