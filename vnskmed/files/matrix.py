"""Reading the matrix that was found, and what a matrix shares with a list of pairs."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from vnskmed.core.arrays import Flags, Floats
from vnskmed.core.distances.noise import clear_noise
from vnskmed.core.distances.precomputed import TRIANGLE_NOTE, mirrored_triangle
from vnskmed.core.errors import InputError
from vnskmed.files import matrix_signs as signs
from vnskmed.files.choices import Choices
from vnskmed.files.columns import checked_weights, numbers_the_rows
from vnskmed.files.forms import Form, Shape
from vnskmed.files.grid import Grid
from vnskmed.files.layout import Layout
from vnskmed.files.loaded import Loaded, objects_table
from vnskmed.files.numbers import is_infinite
from vnskmed.files.table import Column, Table, from_layout, text_column

# Names of columns that plainly describe the objects, rather than being one whose row is lost.
_ATTRIBUTE = re.compile(
    r"(w|wt|weights?|pop|population|demand|size|count|freq|frequency|total|sum|mean|group|cluster|class|"
    r"lat|latitude|lon|lng|longitude)([ _].*)?",
    re.IGNORECASE,
)


def matrix_table(grid: Grid, shape: Shape, choices: Choices) -> Table:
    """The matrix's rows with all the file's columns, so that positions stay as the user counts them."""
    lone = shape.rows.start - 1 if shape.form is Form.LOWER else shape.rows.stop
    named = {shape.header_row, lone if shape.names and shape.form.lacks_a_row else None}
    others = [
        at for at in (*range(shape.rows.start), *range(shape.rows.stop, grid.height)) if at not in named
    ]
    header = shape.header and (shape.header + [""] * grid.width)[: grid.width]
    layout = Layout(
        header, np.array(shape.rows), grid.width, [(grid.lines[at], "title or note") for at in others]
    )
    return from_layout(grid, layout, choices, is_matrix=True)


def read_matrix(table: Table, shape: Shape, choices: Choices) -> Loaded:
    """`table` holds the shape's rows."""
    if shape.doubt and choices.format != "matrix" and choices.metric != "precomputed":
        raise InputError(shape.doubt)
    absent = [
        text_column(str(at + 1), [""] * len(table.lines)) for at in shape.columns if at >= len(table.columns)
    ]
    columns = [table.columns[at] for at in shape.columns if at < len(table.columns)] + absent
    square, unused = shape.form.arrange(_block(table, columns))
    if (stray := np.argwhere(np.isfinite(unused) & (unused != 0))).size:
        row, position = stray[0]
        raise InputError(
            f"{table.place(row, columns[position])}, lies outside {shape.form.value}. Remove it."
        )

    def describe(served: int, other: int) -> str:
        if other not in shape.form.places(served, shape.n)[0]:
            served, other = other, served
        others, places = shape.form.places(served, shape.n)
        row, column = shape.form.row_of(served), columns[places[others == other][0]]
        if column.blank.all():
            return f"Column {column.name} is empty"
        return f"{table.place(row, column)}, {fault_of(column, row)}"

    values, notes = as_distances(square, choices, describe)
    if shape.form is not Form.SQUARE:
        notes = [note for note in notes if note != TRIANGLE_NOTE]
    form = f"{shape.form.value}; " if shape.form.value else ""
    summary = (
        f"a {shape.n:,} × {shape.n:,} {'similarity' if choices.similarity else 'distance'} matrix "
        f"{'with' if shape.names else 'without'} labels ({form}{table.description})."
    )
    objects = objects_table(shape.n, shape.names, table)
    loaded = Loaded.of_objects(
        values, "precomputed", objects, bool(shape.names), summary, table.notes + notes
    )
    _add_other_columns(loaded, table, shape, choices)
    return loaded


def fault_of(column: Column, row: int) -> str:
    return "is empty" if column.blank[row] else f"is {column.text(row)[:40]!r}"


def _block(table: Table, columns: list[Column]) -> Floats:
    """NaN for a blank cell and inf for an infinite one. Any other text is refused."""
    block = np.empty((len(columns), len(table.lines)))
    for values, column in zip(block, columns, strict=True):
        if column.doubt:
            raise InputError(column.doubt)
        values[:] = column.values
        others = np.isnan(values) & ~column.blank
        if others.any():
            infinite = column.where(is_infinite)
            values[infinite] = np.inf
            if (text := np.flatnonzero(others & ~infinite)).size:
                raise InputError(
                    f"{table.place(text[0], column)}, {fault_of(column, text[0])}. Every distance must be a "
                    "number from 0. If the cells are features, pass --format table."
                )
    return block.T


def as_distances(
    square: Floats, choices: Choices, describe: Callable[[int, int], str], dtype: Any = None
) -> tuple[Floats, list[str]]:
    """Complete and check a square, which may be changed. `describe` gives a cell's place and content."""
    notes = []
    if (whole := mirrored_triangle(square)) is not None:
        square = whole
        notes.append(TRIANGLE_NOTE)
    np.fill_diagonal(square, np.where(np.isfinite(square.diagonal()), square.diagonal(), 0))
    rule = "Every distance must be a finite number"
    if np.isinf(square).any():
        rule += "; to forbid pairs, use `vnskmed locate`"
    _refuse_first(~np.isfinite(square), describe, rule)
    if choices.similarity:
        square = _from_similarities(square, notes)
    clear_noise(square, dtype)
    if (rows := np.flatnonzero(square.diagonal())).size:
        fault = describe(rows[0], rows[0])
        if signs.diagonal_is_largest(square[:500, :500]):
            raise InputError(
                f"{fault}, the most in its row, so these look like similarities. Pass --similarity to "
                "convert them to distances, or --format table if they are features."
            )
        raise InputError(
            f"{fault}, but the distance of an object to itself must be 0. Mend the diagonal, "
            "use `vnskmed locate` for costs between clients and sites, or pass --format table for features."
        )
    rule = (
        "No similarity may exceed that of an object to itself"
        if choices.similarity
        else "No distance may be negative"
    )
    _refuse_first(square < 0, describe, rule)
    if not (
        choices.format or choices.similarity or choices.metric == "precomputed"
    ) and signs.zeros_are_inconsistent(square):
        raise InputError(
            "This may be a distance matrix, but objects at distance 0 differ in their other distances, as in "
            "sparse features or a graph whose zeros mean no edge. Pass --format matrix or --format table."
        )
    return square, notes


def _refuse_first(faulty: Flags, describe: Callable[[int, int], str], rule: str) -> None:
    if faulty.any():
        served, other = divmod(int(faulty.argmax()), len(faulty))
        raise InputError(
            f"{describe(served, other)}. {rule}. If the cells are features, pass --format table."
        )


def _from_similarities(square: Floats, notes: list[str]) -> Floats:
    """(s_ii + s_jj) / 2 − s_ij, which is 1 − s where the diagonal is 1."""
    own, largest = square.diagonal().copy(), float(square.max())
    if not own.any():
        own[:] = next((top for top in (1, 100) if largest <= top * (1 + 1e-5)), largest)
    if np.allclose(own, own[0], rtol=1e-5, atol=0):
        own[:] = float(f"{np.median(own):.6g}")
        notes.append(f"Each distance is {own[0]:g} less the similarity.")
    else:
        notes.append("Each distance is the mean of the two self-similarities, less the similarity.")
    distances = (own[:, None] + own) / 2 - square
    np.fill_diagonal(distances, 0)
    # What was rounding in the similarities is far more than that in small distances.
    distances[(distances < 0) & (distances > -1e-5 * own.max())] = 0
    return distances


def _add_other_columns(loaded: Loaded, table: Table, shape: Shape, choices: Choices) -> None:
    """Columns beside the matrix describe its objects. One of numbers may also be an object without a row."""
    distances = set(shape.columns)
    others = [
        (at, column)
        for at, column in enumerate(table.columns)
        if at not in distances and not column.blank.all()
    ]
    named = {
        option: table.find(name, option)
        for option, name, file in (
            ("--id", choices.id, choices.id_file),
            ("--weight", choices.weight, choices.weight_file),
        )
        if name and not file
    }
    ignored = table.find_all(choices.ignore, "--ignore")
    for option, column in (*named.items(), *(("--ignore", each) for each in ignored)):
        if table.columns.index(column) in distances:
            raise InputError(
                f"{option}: column {column.name} holds distances of this matrix. "
                "If the cells are features, pass --format table."
            )
    left_out = []
    for at, column in others:
        explained = column in ignored or column in named.values() or _ATTRIBUTE.fullmatch(column.name)
        if at == shape.label_column:
            continue
        if column.is_numeric and not explained and not numbers_the_rows(column, at, table):
            raise InputError(
                f"This looks like a distance matrix, but {column.name!r} has no row. Add the row, or pass "
                f"--weight {column.name!r}, --ignore {column.name!r} or --format table."
            )
        if not shape.form.lacks_a_row:
            loaded.table.columns.append(column)
        if column not in named.values():
            left_out.append(column.name)
    if left_out:
        loaded.summary += f" Left out: {', '.join(left_out)}."
    for option, column in named.items():
        if option == "--id" and table.columns.index(column) == shape.label_column:
            continue
        if shape.form.lacks_a_row:
            raise InputError(
                f"{option}: one object has no row, so it has no {column.name}. Use {option}-file."
            )
        if option == "--id":
            loaded.id = column
        else:
            loaded.weights = checked_weights(table, column)
