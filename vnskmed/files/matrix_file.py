"""A distance matrix in a grid: with or without labels, whole or one triangle."""

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.errors import InputError
from vnskmed.files.choices import Choices
from vnskmed.files.grid import WHITESPACE, Grid
from vnskmed.files.layout import MOST_TITLE_ROWS, Layout, filled
from vnskmed.files.numbers import is_missing, is_number, parse
from vnskmed.files.table import Column, Table, from_layout


def _is_zero(cell: str) -> bool:
    return abs(parse(cell, ".")) < 1e-6 or abs(parse(cell, ",")) < 1e-6


def _trimmed(row: list[str]) -> list[str]:
    return row[: max(i for i, cell in enumerate(row) if cell) + 1]


def _shape(grid: Grid) -> tuple[int, int, bool] | None:
    """The first row, the order, and whether rows are labelled, if the diagonal shows a distance matrix."""
    end = len(grid.rows)
    while end > 1 and filled(grid.rows[end - 1]) == 1 and not is_number(grid.rows[end - 1][0]):
        end -= 1  # Notes below.
    width = len(_trimmed(grid.rows[end - 1]))
    # Numeric labels would pass for distances, but then the corner is empty or a word.
    first_cells = [row[0] for row in grid.rows[max(0, end - width + 1) : end]]
    nameable = all(cell.isdigit() or not is_number(cell) for cell in first_cells)
    for labelled in (True, False) if nameable else (False,):
        n = width - labelled
        top = end - n
        if n < 2 or not 0 <= top <= MOST_TITLE_ROWS:
            continue
        diagonal = [row[i + labelled : i + labelled + 1] for i, row in enumerate(grid.rows[top:end])]
        # One damaged cell on the diagonal should be reported as that, not make the file a table of features.
        zeros = sum(bool(cell) and _is_zero(cell[0]) for cell in diagonal)
        # Above the matrix there may be titles and one row of labels, but no further row of numbers.
        numeric_above = sum(sum(map(is_number, row)) >= n for row in grid.rows[:top])
        if zeros >= n - (n > 3) and numeric_above <= _may_be_labels(grid, top, labelled):
            return top, n, labelled
    return None


def _may_be_labels(grid: Grid, top: int, labelled: bool) -> bool:
    cells = [cell for cell in grid.rows[top - 1] if is_number(cell)] if top else []
    if labelled:
        return len(cells) < len(grid.rows[-1]) and set(cells) <= {row[0] for row in grid.rows[top:]}
    return cells in ([str(i + first) for i in range(len(cells))] for first in (0, 1))


def matrix_by_labels(table: Table) -> tuple[Floats, list[str]] | None:
    """A table whose rows are named after its columns holds distances, in whatever order and company."""
    by_name = {column.name: column for column in table.columns}
    if not 3 <= len(table.lines) <= 2 * len(by_name):
        return None
    for column in table.columns:
        labels = [column.key(row) for row in range(len(table.lines))]
        absent = [label for label in labels if label not in by_name]
        if column.is_numeric or len(set(labels)) < len(labels) or 4 * len(absent) > len(labels):
            continue
        rowless = [name for name, other in by_name.items() if other.is_numeric and name not in labels]
        if absent or rowless:
            raise InputError(
                f"This looks like a distance matrix, but {(absent or rowless)[0]!r} has no "
                f"{'column' if absent else 'row'}. Mend that, or pass --format table."
            )
        return _values(table, [by_name[label] for label in labels]), labels
    return None


def looks_like_matrix(grid: Grid) -> bool:
    return (shape := _shape(grid)) is not None and shape[1] >= 3


def read_matrix(grid: Grid, choices: Choices) -> tuple[Floats, list[str] | None, Table]:
    """The distances, the labels, and the cells as a table."""
    top, n, labelled = _shape(grid) or _guess_shape(grid)
    header = _trimmed(grid.rows[top - 1])[-n:] if top and filled(grid.rows[top - 1]) >= n else None
    body, lines = grid.rows[top : top + n], grid.lines[top : top + n]
    if grid.delimiter == WHITESPACE and len({len(row) for row in body}) > 1 and len(body[0]) > 1 + labelled:
        raise InputError(f"The rows from line {lines[0]} on differ in length. Quote labels that hold spaces.")
    for row, line in zip(body, lines, strict=True):
        if any(row[n + labelled :]):
            raise InputError(f"Line {line} has more than the {n} distances of a row. Remove the extra cells.")
    rows = [(row + [""] * n)[: n + labelled] for row in body]
    others = [line for line in grid.lines if not lines[0] <= line <= lines[-1]]
    skipped = [(line, "title or note") for line in others if not (header and line == grid.lines[top - 1])]
    names = ["label"] * labelled + (header or [str(i + 1) for i in range(n)])
    table = from_layout(grid, Layout([name or "?" for name in names], rows, lines, skipped), choices)
    table.description = table.description.removesuffix(", with a header")
    values = _values(table, table.columns[labelled:])
    labels = [row[0] for row in rows] if labelled and any(row[0] for row in rows) else header
    if (
        labelled
        and header
        and labels != header
        and sorted(header) == sorted(labels or [])
        and len(set(header)) == n
    ):
        values = values[:, [header.index(label) for label in labels or []]]
    return values, labels, table


def _guess_shape(grid: Grid) -> tuple[int, int, bool]:
    """Without a zero diagonal to go by, labels are whatever is not a number."""
    top = next((i for i, row in enumerate(grid.rows) if is_number(_trimmed(row)[-1]) and row[0]), 0)
    body = grid.rows[top:]
    labelled = not is_number(body[-1][0]) or (top > 0 and not grid.rows[top - 1][0])
    columns = max(len(_trimmed(row)) for row in body) - labelled
    if len(body) != columns:
        raise InputError(
            f"A distance matrix must be square, but this has shape ({len(body)}, {columns}). "
            "If these are features, pass --format table."
        )
    return top, columns, labelled


def _values(table: Table, columns: list[Column]) -> Floats:
    if doubt := next((column.doubt for column in columns if column.doubt), None):
        raise InputError(doubt)
    values = np.column_stack([column.values for column in columns])
    blank = np.column_stack([column.blank for column in columns])
    upper = np.triu(np.ones_like(blank), 1)
    for triangle in (upper, upper.T):
        if triangle.any() and blank[triangle].all():
            values[triangle] = values.T[triangle]
            table.notes.append("Only one triangle is given, so the matrix is taken as symmetric.")
    np.fill_diagonal(values, np.where(blank.diagonal(), 0, values.diagonal()))
    if (bad := np.argwhere(~(values >= 0))).size:
        row, position = bad[0]
        text = columns[position].text(row)
        fault = "is empty" if is_missing(text) else f"is {text[:40]!r}"
        raise InputError(
            f"{table.place(row, columns[position])}, {fault}. Every distance must be a number from 0."
        )
    return values
