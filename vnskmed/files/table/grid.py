"""A file as rows of text cells, before anything is known about headers or types."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from vnskmed.files.table.cells import TEXT, Texts
from vnskmed.files.table.forms import Shape
from vnskmed.runtime import InputError, Ints, TooLargeError, available_memory

WHITESPACE, ONE_COLUMN = " ", "\0"
MOST_COLUMNS = 20_000
INVISIBLE = " \t\n\xa0\u2007\u202f\u200b\u3000"
NO_ROWS = "The file has no rows. Check that it is the right one."

# Some rows, and the line on which each starts.
Chunk = tuple[Sequence[int], list[list[str]]]


@dataclass
class Grid:
    cells: Texts  # Trimmed, and padded to one width. Blank rows are gone.
    lengths: Ints  # How many cells each row had.
    lines: Ints  # Where each row is in the file, from 1.
    delimiter: str | None  # None for a workbook.
    description: str
    blank_lines: list[int] = field(default_factory=list)
    comment_lines: list[int] = field(default_factory=list)
    pins: dict[str, Any] = field(default_factory=dict)  # As in `Table`.
    matrix: Shape | None = None  # Where a distance matrix lies, if the format says so.
    has_commas: bool = True  # Within cells. Without any, no column needs to be searched for one.
    typed: Any = None  # A workbook's cells as they are stored.
    formats: dict[int, str] = field(default_factory=dict)  # A workbook's number format for each column.

    @classmethod
    def of(cls, chunks: Iterable[Chunk], most_rows: int, delimiter: str | None, description: str) -> "Grid":
        cells: Texts = np.empty((most_rows, 0), dtype=TEXT)
        height, commas = 0, False
        lengths, lines = np.empty(most_rows, dtype=np.int32), np.empty(most_rows, dtype=np.int64)
        blank_lines: list[int] = []
        for numbers, rows in chunks:
            counts = np.fromiter(map(len, rows), np.int32)
            if counts.max(initial=0) > cells.shape[1]:
                cells = _widened(cells, height, counts.max(), numbers[int(counts.argmax())])
            block, has_comma = _padded(rows, counts)
            commas = commas or has_comma
            kept, places = (block != "").any(axis=1), np.asarray(numbers)
            blank_lines += places[~kept].tolist()
            span = slice(height, height + kept.sum())
            cells[span, : block.shape[1]] = block if kept.all() else block[kept]
            lengths[span], lines[span], height = counts[kept], places[kept], span.stop
        if not height:
            raise InputError(NO_ROWS)
        cells = cells[:height, : lengths[:height].max()]
        return cls(
            cells, lengths[:height], lines[:height], delimiter, description, blank_lines, has_commas=commas
        )

    @property
    def height(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def row(self, position: int, stop: int | None = None) -> list[str]:
        return self.cells[position, : self.lengths[position]][:stop].tolist()

    def column(self, position: int) -> list[str]:
        return self.cells[:, position].tolist()


def _widened(cells: Texts, height: int, width: int, line: int) -> Texts:
    """With room to spare, since the rows of a triangle keep growing."""
    if width > MOST_COLUMNS:
        raise TooLargeError(f"Line {line} has more than {MOST_COLUMNS:,} cells. Save the data as npy.")
    roomy = max(width, min(2 * cells.shape[1], len(cells) + 1))
    size = len(cells) * int(roomy) * TEXT.itemsize
    if size > 2**27 and size > available_memory() // 2:
        raise TooLargeError(
            f"Line {line} has {width:,} cells, and {len(cells):,} such rows would not fit in memory. "
            "Mend that line, or save the data as Parquet or npy."
        )
    wider = np.empty((len(cells), roomy), dtype=TEXT)
    wider[:height, : cells.shape[1]] = cells[:height]
    return wider


def _padded(rows: list[list[str]], counts: Ints) -> tuple[Texts, bool]:
    """The rows as one array, and whether any cell holds a comma."""
    width = int(counts.max(initial=0))
    if (counts < width).any():
        rows = [row + [""] * (width - len(row)) for row in rows]
    cells = list(chain.from_iterable(rows))
    joined = "".join(cells)
    if any(character in joined for character in INVISIBLE):
        cells = [cell.strip(INVISIBLE) for cell in cells]
    return np.array(cells, dtype=TEXT).reshape(len(rows), width), "," in joined


def filled(row: list[str]) -> int:
    return sum(map(bool, row))


def used_length(row: list[str]) -> int:
    """The length without trailing empty cells."""
    length = len(row)
    while length and not row[length - 1]:
        length -= 1
    return length
