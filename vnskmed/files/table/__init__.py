"""A table with typed columns, which remembers its cells as they were written."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from vnskmed.files.table.cells import TEXT, Texts, as_text, comparable, factorise, object_array
from vnskmed.files.table.numbers import DASHES, MISSING_CATEGORY, is_missing, parse_all
from vnskmed.runtime import Doubt, Flags, Floats, InputError, Ints, unknown

# Cells of a column that tell what it holds.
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
    field_type: str | None = None  # A layer's, as a NumPy type.
    missing_marks: frozenset[str] | None = None  # The only texts that mean a gap, if those are declared.
    crs: str | None = None  # The declared coordinate system of a geometry, or of an axis taken from one.
    is_internal: bool = False  # Whether the format keeps it beside the fields. It is used only if named.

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
        """Each cell's position among the distinct keys, and those in the order in which they first occur."""
        codes, spellings = factorise(self.texts)
        merged, keys = factorise(np.array(list(map(comparable, spellings)), dtype=TEXT))
        return merged[codes], keys

    def where(self, test: Callable[[str], object]) -> Flags:
        """The cells that are no numbers, and whose text passes the test."""
        found = np.isnan(self.values)
        if found.all():
            codes, keys = self.coded
            return np.array([bool(test(key)) for key in keys])[codes]
        if found.any():
            codes, texts = factorise(self.texts[found])
            found[found] = np.array([bool(test(text.strip())) for text in texts])[codes]
        return found

    @cached_property
    def blank(self) -> Flags:
        return self._blank_among_numbers if self.is_numeric else self.blank_among_categories

    @cached_property
    def _blank_among_numbers(self) -> Flags:
        return self.where(self.missing_marks.__contains__ if self.missing_marks else is_missing)

    @cached_property
    def blank_among_categories(self) -> Flags:
        """A word such as "none" is a category, and so is a minus beside a plus."""
        if self.missing_marks:
            return self._blank_among_numbers
        has_signs = self.where("+".__eq__).any()
        return self.where(lambda text: text in MISSING_CATEGORY and not (has_signs and text in DASHES))

    @cached_property
    def is_numeric(self) -> bool:
        numbers = np.count_nonzero(~np.isnan(self.values))
        return bool(
            numbers and not self.is_text and 2 * numbers >= np.count_nonzero(~self._blank_among_numbers)
        )

    @cached_property
    def sample(self) -> list[Any]:
        """Cells from all along the column, without the empty ones."""
        rows = range(0, len(self.values), 1 + len(self.values) // SAMPLED_CELLS)
        cells = (self.cells[row] for row in rows)
        return [cell for cell in cells if not (cell is None or (isinstance(cell, str) and is_missing(cell)))]

    @cached_property
    def is_nested(self) -> bool:
        """Whether the cells are lists or records."""
        if not self.typed or not np.isnan(self.values[0]):
            return False
        return any(isinstance(cell, list | dict | np.ndarray) for cell in self.sample)

    @property
    def is_whole(self) -> bool:
        return np.array_equal(self.values, np.rint(self.values))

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
    across: str = "column"  # What a column is in the file, which differs once it is transposed.
    skipped: list[tuple[int, str]] = field(default_factory=list)  # Each line that is no data, and what it is.
    doubts: list[Doubt] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)  # An ordered set.
    pins: dict[str, Any] = field(default_factory=dict)  # The choices that say what was worked out.
    metadata: Any = None  # A Parquet file's, which names the index of a pandas DataFrame.
    id: Column | None = None  # If the file itself marks one, as with the weight.
    weight: Column | None = None
    objects: Any = None  # For each row, what fits no column: a sparse vector, or a series with channels.
    geometry: str | None = None  # The name of a layer's column of shapes.
    key: str | None = None  # The name of the column that a layer declares as its features' ids.
    parts: dict[int, str] = field(default_factory=dict)  # The files of a folder, by their first row.

    def place(self, row: int, column: Column) -> str:
        line = self.lines[row]
        if self.parts and self.unit == "row":
            first = max(start for start in self.parts if start <= line)
            return f"Row {line - first} of {self.parts[first]}, {self.across} {column.name}"
        return f"{self.unit.capitalize()} {line}, {self.across} {column.name}"

    def take(self, rows: Ints) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=np.asarray(self.lines)[rows], metadata=None, weight=None)

    def find(self, name: str, option: str) -> Column:
        """By name, by name in any case, or by position from 1."""
        is_corner = name == "1" and option == "--id" and not self.columns[0].named
        position = 0 if is_corner else self._named(name)
        if position is None and name.isdecimal() and 1 <= int(name) <= len(self.columns):
            position = int(name) - 1
        if position is None:
            known = [column.name for column in self.columns]
            raise InputError(f"{option}: {unknown('column', comparable(name), known)}")
        return self.columns[position]

    def named(self, name: str | None) -> Column | None:
        """By name in any case, but never by position."""
        position = self._named(name) if name else None
        return None if position is None else self.columns[position]

    def find_if_given(self, name: str | None, option: str) -> Column | None:
        return self.find(name, option) if name else None

    def find_all(self, names: tuple[str, ...], option: str) -> list[Column]:
        """A value is one name if a column has it, else a list with commas whose parts may be ranges."""
        known = {column.name: column for column in self.columns}
        found = []
        for part in (part for name in names for part in ([name] if name in known else name.split(","))):
            found += [known[part]] if part in known else self._range(part.strip(), option)
        return list(dict.fromkeys(found))

    def _named(self, name: str) -> int | None:
        name, names = comparable(name), [column.name for column in self.columns]
        if name not in names:
            name, names = name.casefold(), [each.casefold() for each in names]
        return max((at for at, each in enumerate(names) if each == name), default=None)

    def _range(self, text: str, option: str) -> list[Column]:
        """FIRST-LAST, where both are names or else both are positions. Without LAST, it runs to the end."""
        dashes = [at for at, mark in enumerate(text) if mark == "-"] if self._named(text) is None else []
        for first, last in ((text[:at], text[at + 1 :]) for at in dashes):
            start, end = self._named(first), self._named(last) if last else len(self.columns) - 1
            if (start is None or end is None) and first.isdecimal() and (last.isdecimal() or not last):
                start, end = int(first) - 1, int(last or len(self.columns)) - 1
            if start is not None and end is not None:
                if not 0 <= start <= end < len(self.columns):
                    raise InputError(
                        f"{option}: {text} must run upwards, within the {len(self.columns)} columns."
                    )
                return self.columns[start : end + 1]
        return [self.find(text, option)]


def distinct_names(names: Sequence[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        candidate, number = name, 1
        while candidate in taken:
            number += 1
            candidate = f"{name}_{number}"
        taken[candidate] = None
    return list(taken)


def mark_codes(table: Table) -> None:
    """Digits are codes if zeros pad them, if all are open ranges such as 50-, or if typed as text."""
    rows = range(0, len(table.lines), 1 + len(table.lines) // SAMPLED_CELLS)
    as_digits, has_typed_numbers = {}, False
    for position, column in enumerate(table.columns):
        numbers = (column.cells[row] for row in rows if not np.isnan(column.values[row]))
        first = next(numbers, "")
        if not isinstance(first, str):
            has_typed_numbers = True
        elif first.removesuffix("-").isdigit():
            cells = [first, *numbers]
            pattern = re.compile(r"\d+-" if first.endswith("-") else r"\d+")
            if all(isinstance(cell, str) and pattern.fullmatch(cell) for cell in cells):
                as_digits[position] = cells
    for position, cells in as_digits.items():
        is_padded = any(len(cell) >= SHORTEST_CODE and cell[0] == "0" for cell in cells)
        if has_typed_numbers or is_padded or (cells[0].endswith("-") and len(cells) > 2):
            table.columns[position] = replace(table.columns[position], is_text=True)


def declare_missing_marks(table: Table, given: tuple[str, ...]) -> None:
    """Only these texts and an empty cell are gaps. A number among them, such as -999, is one too."""
    marks = frozenset(["", *(part.strip() for text in given for part in text.split(","))])
    numbers = parse_all(list(marks), ".")
    for column in table.columns:
        column.missing_marks = marks | {
            text.strip() for text in column.texts[np.isin(column.values, numbers)].tolist()
        }
        column.values = np.where(np.isin(column.values, numbers), np.nan, column.values)
        for cached in ("blank", "_blank_among_numbers", "blank_among_categories", "is_numeric"):
            vars(column).pop(cached, None)


def number_column(name: str, numbers: Any, named: bool = True) -> Column:
    values = np.asarray(numbers, dtype=np.float64)
    finite = np.isfinite(values)
    return Column(
        name, numbers, values if finite.all() else np.where(finite, values, np.nan), named, typed=True
    )


def array_table(array: np.ndarray, description: str = "npy", first: int = 1) -> Table:
    by_column = np.ascontiguousarray(array.reshape(len(array), -1).T)
    columns = [
        number_column(str(number), values, named=False) for number, values in enumerate(by_column, first)
    ]
    return Table(columns, range(len(array)), description, unit="row")


def objects_table(n: int, names: list[str] | None, like: Table | None = None, **fields: Any) -> Table:
    """One row for each object, with its name or number, to be written in the same style as `like`."""
    column = text_column("name", names) if names else number_column("row", np.arange(n))
    table = replace(Table([column], range(n), "", unit="row"), **fields)
    if like:
        table.delimiter, table.decimal = like.delimiter, like.decimal
    return table


def typed_column(name: str, cells: Sequence[Any], named: bool = True) -> Column:
    """From Python's values. Text that spells a number is one, but True and False are none."""
    if all(type(cell) is float or (type(cell) is int and abs(cell) < 2**53) for cell in cells):
        return number_column(name, np.array(cells), named)
    cells = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
    texts = ["" if isinstance(cell, list | dict | np.ndarray) else as_text(cell) for cell in cells]
    return Column(name, object_array(cells), parse_all(texts, "."), named, typed=True)


def from_frame(frame: Any, description: str, named: bool = True) -> Table:
    """From a dictionary of equally long lists, or a pandas DataFrame."""
    names = distinct_names([comparable(str(name)) for name, _ in frame.items()])
    columns = [
        typed_column(name, list(cells), named) for name, (_, cells) in zip(names, frame.items(), strict=True)
    ]
    table = Table(columns, range(len(columns[0].values) if columns else 0), description, unit="row")
    mark_codes(table)
    return table
