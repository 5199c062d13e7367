"""A file as rows of text cells, before anything is known about headers or types."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from vnskmed.core.errors import InputError, TooLargeError, listing, unknown
from vnskmed.files.choices import Choices
from vnskmed.files.numbers import is_number
from vnskmed.files.text import check_size

WHITESPACE, ONE_COLUMN = " ", "\0"
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", WHITESPACE: "space"}
SNIFFED_LINES = 300
MOST_COLUMNS = 20_000
INVISIBLE = " \t\n\xa0\u2007\u202f\u200b\u3000"


@dataclass
class Grid:
    rows: list[list[str]]  # Trimmed cells. Blank rows are gone.
    lines: list[int]  # Where each row is in the file, from 1.
    delimiter: str | None  # None for a workbook.
    description: str
    blank_lines: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, numbered: Iterable[tuple[int, list[str]]], delimiter: str | None, description: str) -> "Grid":
        grid = cls([], [], delimiter, description)
        for line, cells in numbered:
            if len(cells) > MOST_COLUMNS:
                raise TooLargeError(
                    f"Line {line} has more than {MOST_COLUMNS:,} cells. Save the data as npy."
                )
            trimmed = [cell.strip(INVISIBLE) for cell in cells]
            if any(trimmed):
                grid.rows.append(trimmed)
                grid.lines.append(line)
            else:
                grid.blank_lines.append(line)
        if not grid.rows:
            raise InputError("The file has no rows. Check that it is the right one.")
        return grid


def _split(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    if delimiter == ONE_COLUMN:
        yield from ((number, [line.strip().strip('"')]) for number, line in enumerate(lines, first_line))
        return
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            # A stray quote would otherwise swallow the rows after it as one cell.
            if reader.line_num + first_line - line > 1 and any(
                _holds_rows(cell, delimiter, cells) for cell in cells
            ):
                raise csv.Error("a quote opens and takes in the rows below")
            yield line, cells
            line = reader.line_num + first_line
    except csv.Error as error:
        raise InputError(f"Line {line} cannot be split: {error}. Close or remove the quote.") from None


def _holds_rows(cell: str, delimiter: str, cells: list[str]) -> bool:
    inner = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(len(parts) >= max(2, len(cells)) and is_number(parts[-1].strip()) for parts in inner)


def read_delimited(text: str, encoding: str, choices: Choices) -> Grid:
    lines = text.split("\n")[choices.skip_rows :]
    delimiter = _named_delimiter(choices.delimiter)
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?', lines[0])):  # Excel's own marker.
        lines[0], delimiter = "", delimiter or hint[1]
    if delimiter is None:
        delimiter = _sniff(lines, choices.skip_rows + 1, choices.decimal)
    kind = (
        "one column" if delimiter == ONE_COLUMN else f"{DELIMITER_NAMES.get(delimiter, delimiter)}-separated"
    )
    rows = _split((line + "\n" for line in lines), delimiter, choices.skip_rows + 1)
    return Grid.of(rows, delimiter, f"{kind}, {encoding}")


def _named_delimiter(given: str | None) -> str | None:
    names = {name: mark for mark, name in DELIMITER_NAMES.items()}
    names |= {"\\t": "\t", "whitespace": WHITESPACE, "none": ONE_COLUMN}
    if given is None or (len(given) == 1 and given not in '"\r\n'):
        return given
    if given not in names:
        raise unknown("delimiter", given, names)
    return names[given]


def _sniff(all_lines: list[str], first_line: int, decimal: str | None) -> str:
    """The delimiter under which most lines have one width and most cells are numbers."""
    lines = list(islice((line for line in all_lines if line.strip()), SNIFFED_LINES))

    def score(delimiter: str) -> float:
        rows: list[list[str]] = []
        try:
            rows.extend(cells for _, cells in _split((line + "\n" for line in lines), delimiter))
        except InputError:
            rows = [line.split(delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if 2 * widths.total() < len(rows) or not widths:
            return 0.0
        width, count = max(widths.items(), key=lambda item: item[::-1])
        cells = [cell.strip() for row in rows if len(row) == width for cell in row[:50] if cell.strip()]
        regularity = (count + widths.total()) / (2 * len(rows))
        preference = {WHITESPACE: 0.8, ",": 1.0}.get(delimiter, 1.5)  # Spaces and commas occur inside cells.
        return preference * regularity * (1 + sum(map(is_number, cells)) / max(1, len(cells)))

    best = max(DELIMITER_NAMES, key=score)
    if not score(best):
        return ONE_COLUMN
    body = [line.strip() for line in lines]
    while body and best not in body[0] and not is_number(body[0]):
        body.pop(0)
    if best not in (",", WHITESPACE) or not all(map(is_number, body)):
        return best
    if decimal is not None:
        return ONE_COLUMN if decimal == "," else best
    example = next(line for line in body if best in line)
    one = "--decimal ," if best == "," and "." not in example else "--delimiter none"
    number = first_line + [line.strip() for line in all_lines].index(example)
    raise InputError(
        f"Line {number} is {example!r}, which may be one number or several. "
        f"Pass `{one}` for one column, or `--delimiter {DELIMITER_NAMES[best]}` for several."
    )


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
        top = islice(sheets[name].iter_rows(values_only=True), 50)
        numeric = sum(any(is_number(_cell_text(value)) for value in row) for row in top)
        return sheets[name].sheet_state == "visible" and numeric > 2

    name = choices.sheet or next(filter(looks_like_data, sheets), next(iter(sheets)))
    numbered = islice(enumerate(sheets[name].iter_rows(values_only=True), 1), choices.skip_rows, None)
    others = [other for other in sheets if other != name]
    note = f" (not {listing(others)}; see --sheet)" if others and not choices.sheet else ""
    grid = Grid.of(
        ((line, list(map(_cell_text, row))) for line, row in numbered), None, f"xlsx sheet {name}{note}"
    )
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in grid.rows)
    width = max(map(len, grid.rows))
    grid.rows = [(row + [""] * (width - len(row)))[margin:] for row in grid.rows]
    return grid


def _cell_text(value: Any) -> str:
    return "" if value is None else str(value).removesuffix(" 00:00:00")
