"""Which rows of a grid are titles, the header, data and notes. Whatever is not data is reported."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.errors import InputError, listing
from vnskmed.files.grid import WHITESPACE, Grid, filled
from vnskmed.files.header_levels import find_levels
from vnskmed.files.numbers import is_missing, is_number, parse_all

TYPED_ROWS = 200
MOST_TITLE_ROWS = 50
TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|soma)\W*", re.IGNORECASE)


@dataclass
class Layout:
    header: list[str] | None
    rows: Ints  # The grid's rows that hold data.
    width: int
    skipped: list[tuple[int, str]]  # Line and what it is.
    header_rows: int = 1
    index_columns: int = 0  # Leading columns that a header of several levels marks as the rows' names.


def find_layout(grid: Grid, header: bool | None, header_rows: int | None = None) -> Layout:
    head = [grid.row(position) for position in range(min(grid.height, TYPED_ROWS + MOST_TITLE_ROWS))]
    counts = np.bincount(grid.lengths[-TYPED_ROWS * 5 :])
    width = int(np.flatnonzero(counts == counts.max())[-1])
    full = [row for row in head if len(row) == width] or [grid.row(int((grid.lengths == width).argmax()))]
    numeric = _numeric_columns(full[1:] or full, width)
    top = _titles_above_a_plain_header(head, width, numeric)
    while top < min(len(head) - 1, MOST_TITLE_ROWS) and _is_title(head[top], head[top + 1], full, numeric):
        top += 1
    layout = Layout(None, np.arange(top, grid.height), width, [])
    if header is not False and (levels := find_levels(head, top, width, numeric, header_rows, grid.lines)):
        top, layout.header, layout.index_columns = levels.top, levels.names, levels.index_columns
        layout.header_rows, layout.rows = levels.height, np.arange(top + levels.height, grid.height)
    elif (
        header or header_rows or (header is None and _is_header(head[top:], grid.lines[top], width, numeric))
    ):
        layout.header = _aligned_header(head[top], head[top + 1 :], width)
        layout.rows, layout.width = layout.rows[1:], max(width, len(layout.header))
    layout.skipped = [(line, "title") for line in grid.lines[:top].tolist()]
    _drop_notes(grid, layout, numeric)
    _drop_odd_rows(grid, layout, head[top] if layout.header else None)
    if not len(layout.rows):
        raise InputError("The file has a header but no rows. If that line is data, pass --no-header.")
    first, last = grid.lines[layout.rows[[0, -1]]]
    layout.skipped += [(line, "blank") for line in grid.blank_lines if first < line < last]
    if _is_total(grid, layout.rows, numeric):
        layout.skipped.append((last, "total"))
        layout.rows = layout.rows[:-1]
    layout.skipped.sort()
    return layout


def _drop_notes(grid: Grid, layout: Layout, numeric: list[int]) -> None:
    while len(layout.rows) > 1:
        last = layout.rows[-1]
        after_gap = grid.lines[last] > grid.lines[last - 1] + 1
        if not _is_note(grid.row(last), layout.width, numeric, after_gap):
            return
        layout.skipped.append((grid.lines[last], "note"))
        layout.rows = layout.rows[:-1]


def _drop_odd_rows(grid: Grid, layout: Layout, header_row: list[str] | None) -> None:
    """Drop comments and repeated headers. Any other row of the wrong width may differ only by blanks."""
    firsts = grid.cells[:, 0]
    odd = (grid.lengths != layout.width) | np.strings.startswith(firsts, "#")
    repeatable = header_row is not None and _is_words(header_row)
    if header_row and repeatable:
        last = len(header_row) - 1
        odd |= (firsts == header_row[0]) & (grid.cells[:, last] == header_row[last])
    kept = np.ones(grid.height, dtype=np.bool_)
    for position in layout.rows[odd[layout.rows]].tolist():
        row, line = grid.row(position), grid.lines[position]
        is_comment = row[0].startswith("#") and (len(row) != layout.width or row[0] == "#")
        if repeatable and row == header_row:
            layout.skipped.append((line, "repeated header"))
            kept[position] = False
        elif is_comment and _is_words(row[1:2]):
            layout.skipped.append((line, "comment"))
            kept[position] = False
        elif any(row[layout.width :]) or (grid.delimiter == WHITESPACE and len(row) < layout.width):
            raise InputError(
                f"Line {line} has {len(row)} cells where the other rows have {layout.width}. "
                "Quote any cell that holds the delimiter, or set --delimiter or --skip-rows."
            )
    layout.rows = layout.rows[kept[layout.rows]]


def _numeric_columns(rows: list[list[str]], width: int) -> list[int]:
    columns = ([row[i] for row in rows if not is_missing(row[i])] for i in range(width))
    return [i for i, cells in enumerate(columns) if cells and 2 * sum(map(is_number, cells)) >= len(cells)]


def _numeric_cells(row: list[str], numeric: list[int]) -> list[str]:
    return [row[i] for i in numeric if i < len(row)]


def _is_words(row: list[str]) -> bool:
    return not any(map(is_number, row))


def _titles_above_a_plain_header(rows: list[list[str]], width: int, numeric: list[int]) -> int:
    """How many shorter rows stand above the first that has a word over every numeric column."""
    for top, row in enumerate(rows[:MOST_TITLE_ROWS] if numeric else []):
        if len(row) == width and not any(is_missing(row[i]) or is_number(row[i]) for i in numeric):
            above = rows[:top]
            shorter = all(filled(title) < filled(row) and not is_number(title[0]) for title in above)
            # R's header is one cell short, and a row of words below it is then data.
            short_header = any(_is_words(title) and filled(title) == width - 1 > 1 for title in above)
            return top if shorter and not short_header else 0
    return 0


def _is_title(row: list[str], below: list[str], full: list[list[str]], numeric: list[int]) -> bool:
    usual, width = max(map(filled, full)), len(full[0])
    if is_number(next(filter(None, row))):
        return False
    header_below = bool(numeric) and _is_words(below) and filled(below) >= max(usual - 1, min(usual, 2))
    if header_below and (filled(row) < filled(below) or len(row) != len(below) or width == 1):
        return True
    if filled(row) == 1 and usual > 1:
        heads_a_named_column = usual == 2 and (len(row) == 1 or row[1]) and not _is_words(below)
        return not heads_a_named_column
    comment = row[0].startswith("#") and len(row) != width
    return comment or (2 * filled(row) < usual - 1 and (_is_words(row) or _is_words(below)))


def _is_header(rows: list[list[str]], line: int, width: int, numeric: list[int]) -> bool:
    first, body = rows[0], [row for row in rows[1:TYPED_ROWS] if len(row) == width]
    if not body:
        return _is_words(first)
    cells = [
        cell for cell in _numeric_cells(_aligned_header(first, body, width), numeric) if not is_missing(cell)
    ]
    words = [cell for cell in cells if not is_number(cell)]
    if cells and len(words) == len(cells):
        return True
    # pandas leaves the corner above its index blank, and calls a column that has no name 0.
    if not first[0] and all(row[0] for row in body) and [cell for cell in first if is_number(cell)] == ["0"]:
        return True
    if not numeric:
        columns = [[row[i] for row in body] for i in range(min(width, len(first)))]
        if any(cell in column for cell, column in zip(first, columns, strict=False) if cell):
            return False
        if any(2 * len(set(column)) <= len(column) for column in columns):
            return True
    elif not words and not _is_run(cells):
        return False
    elif not words:
        # Columns numbered 0, 1, 2 or by year: a header, unless the rows below look the same.
        below = [_numeric_cells(row, numeric) for row in body]
        whole = all(cell.lstrip("-").isdigit() for row in below for cell in row)
        years = int(cells[0]) > 1800 and not all(
            cell[:2] == cells[0][:2] and len(cell) == 4 for cell in below[0]
        )
        if years or (not first[0] and all(row[0] for row in body)):
            return True
        if int(cells[0]) > 1 or _is_run(below[0]) or (whole and len(cells) < 4):
            return False
    elif _is_run([cell for cell in cells if is_number(cell)]) and first[0] in words:
        return True
    example = f", with {words[0]!r} above numbers" if words else ""
    raise InputError(
        f"Line {line} ({listing(first, 4)}) may be a header or data{example}. Pass --header or --no-header."
    )


def _is_run(cells: list[str]) -> bool:
    """Whole numbers that rise evenly: by 1, or by any step if they are years."""
    if len(cells) < 2 or not all(cell.isascii() and cell.isdigit() and len(cell) < 6 for cell in cells):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(cells)}
    return steps == {1} or (min(steps) > 0 and int(cells[0]) > 1800 and int(cells[-1]) < 2200)


def _aligned_header(names: list[str], body: list[list[str]], width: int) -> list[str]:
    """R leaves out the name above its row names. A header may also lack the rows' trailing delimiter."""
    names = [names[0].removeprefix("# "), *names[1:]]
    if len(names) == width - 1 and any(row[-1] for row in body[:TYPED_ROWS]):
        firsts = [row[0] for row in body[:TYPED_ROWS]]
        labels = all(cell.isdigit() or not is_number(cell) for cell in firsts)
        if labels and len(set(firsts)) == len(firsts):
            return ["", *names]
    return names + [""] * (width - len(names))


def _is_note(row: list[str], width: int, numeric: list[int], after_gap: bool) -> bool:
    if not numeric or width == 1 or is_number(row[0]) or not row[0]:
        return False
    sentence = filled(row) == 1 and (after_gap or len(row) == 1) and 0 in numeric
    prose = bool(re.match(r"#|\(?\d+ rows|(source|note|generated|exported)s?\b", row[0], re.IGNORECASE))
    return sentence or (filled(row) == 1 and after_gap) or (prose and (filled(row) == 1 or len(row) != width))


def _is_total(grid: Grid, rows: Ints, numeric: list[int]) -> bool:
    """A last row that is labelled as a total and holds the sum of a column."""
    if len(rows) < 3 or not any(map(TOTAL.fullmatch, grid.row(rows[-1]))):
        return False
    columns = (parse_all(grid.cells[rows, position], mark) for position in numeric for mark in ".,")
    return any(np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3) for values in columns)
