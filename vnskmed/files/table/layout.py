"""Which rows of a grid are titles, the header, data and notes. Whatever is not data is reported."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vnskmed.files.table.grid import WHITESPACE, Grid, filled
from vnskmed.files.table.header_levels import find_levels
from vnskmed.files.table.numbers import is_infinite, is_missing, is_number, parse_all, parse_either
from vnskmed.files.table.packed import vector_in
from vnskmed.files.table.words import FROM, LABEL, TO
from vnskmed.runtime import InputError, Ints, listing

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
    _refuse_a_count_line(head[top], int(grid.lines[top]), grid.height - top - 1, width)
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
    blank = set(grid.blank_lines) - set(grid.comment_lines)
    layout.skipped += [(line, "blank") for line in blank if first < line < last]
    if _is_total(grid, layout.rows, numeric):
        layout.skipped.append((last, "total"))
        layout.rows = layout.rows[:-1]
    layout.skipped.sort()
    return layout


def _refuse_a_count_line(row: list[str], line: int, rows_below: int, width: int) -> None:
    """Many formats start with the number of their rows. As a row with gaps, it would be imputed."""
    cells = [cell for cell in row if cell]
    if len(row) < width and all(map(str.isdecimal, cells)) and str(rows_below) in cells:
        raise InputError(
            f"Line {line} ({' '.join(cells)}) is shorter than the rest and counts the rows below, so this is "
            f"no plain table. If each of those rows is an object, pass --skip-rows {line}."
        )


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
    return [i for i, cells in enumerate(columns) if cells and 2 * sum(map(_is_value, cells)) >= len(cells)]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_infinite(cell)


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
    for above, below in zip(first[:MOST_TITLE_ROWS], body[0], strict=False):
        if not numeric and above and not is_number(below) and vector_in(below) is not None:
            return vector_in(above) is None
    cells = _numeric_cells(_aligned_header(first, body, width), numeric)
    # "inf" may be a forbidden pair or a column's name, so it tells nothing.
    cells = [cell for cell in cells if not (is_missing(cell) or is_infinite(cell))]
    words = [cell for cell in cells if not is_number(cell)]
    if cells and len(words) == len(cells):
        return True
    # pandas leaves the corner above its index blank, and calls a column that has no name 0.
    numbers = [cell for cell in first if is_number(cell)]
    lacks_only_a_corner = not first[0] and all(row[0] for row in body)
    if lacks_only_a_corner and (numbers == ["0"] or (numeric == [0] and not numbers)):
        return True
    if not numeric:
        columns = [[row[i] for row in body] for i in range(min(width, len(first)))]
        if any(cell in column for cell, column in zip(first, columns, strict=False) if cell):
            return False
        heads_pairs = len(first) > 1 and FROM.search(first[0].casefold()) and TO.search(first[1].casefold())
        if heads_pairs or any(2 * len(set(column)) <= len(column) for column in columns):
            return True
    elif not words:
        if (verdict := _numbers_are_names(first, cells, body, numeric)) is not None:
            return verdict
    elif _is_run(numbers) and (first[0] in words or len(numbers) > 3):
        return True
    example = f", with {words[0]!r} above numbers" if words else ""
    raise InputError(
        f"Line {line} ({listing(first, 4)}) may be a header or data{example}. Pass --header or --no-header."
    )


def _numbers_are_names(
    first: list[str], cells: list[str], body: list[list[str]], numeric: list[int]
) -> bool | None:
    """Whether a first row of numbers names the columns, as years or wavelengths do. None if unsure."""
    if len(set(cells)) < max(2, len(numeric) - 1, len(cells)):
        return False
    # A blank corner, or one such as "sample", above a column that names the rows.
    names_below = {row[0] for row in body}
    is_corner = not first[0] or (LABEL.fullmatch(first[0]) and not any(map(LABEL.fullmatch, names_below)))
    # Above numbers that are not whole, a blank is more likely a gap in the first row.
    is_gap = not (first[0] or 0 not in numeric or _is_run(cells) or all(map(str.isdigit, names_below)))
    if is_corner and not is_gap and all(names_below) and len(names_below) == len(body):
        return True
    values = np.array(list(map(parse_either, cells)))
    below = np.array([[parse_either(row[i]) for i in numeric[-len(cells) :]] for row in body])
    if _is_run(cells) and values[0] <= 1:  # Columns numbered from 0 or 1, or small whole data.
        whole = np.array_equal(below, np.rint(below))
        if len(cells) >= 8 and not whole:
            return True
        return False if _is_run(_numeric_cells(body[0], numeric)) or (whole and len(cells) < 4) else None
    steps, steps_below = np.diff(values), np.diff(below)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    lowest, highest = np.fmin.reduce(below), np.fmax.reduce(below)
    spread = np.fmax.reduce(highest) - np.fmin.reduce(lowest)
    stands_apart = ((values > highest + spread) | (values < lowest - spread)).all()
    years = _is_run(cells) and values[0] >= 1000 and not (np.abs(below[0] - values) < 100).all()
    even = np.allclose(steps, steps[0], rtol=0.01) and not np.allclose(
        steps_below[0], steps_below[0, 0], rtol=0.01
    )
    if years or (even and len(cells) >= (3 if stands_apart else 6)):
        return True
    # One row of n distinct numbers in n! / 2 is in order by chance.
    others_in_order = (steps_below * steps[0] >= 0).all(axis=1).mean() >= 0.5
    return (
        None if len(cells) >= (3 if stands_apart else 8) and (stands_apart or not others_in_order) else False
    )


def _is_run(cells: list[str]) -> bool:
    """Whole numbers that rise by 1, or by any steps if they are years."""
    if len(cells) < 2 or not all(cell.isascii() and cell.isdigit() and len(cell) < 6 for cell in cells):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(cells)}
    return steps == {1} or (min(steps) > 0 and int(cells[0]) >= 1700 and int(cells[-1]) < 2200)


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
