"""One entry for every kind of file that a user may bring.

What the file is (features, a matrix, a list of pairs or a graph) is decided first, from its content or by
--format. The other options then apply to that, and never change it.
"""

import math
from dataclasses import replace

import numpy as np

from vnskmed.core.distances.precomputed import condensed_size
from vnskmed.core.errors import InputError
from vnskmed.files import matrix_signs
from vnskmed.files.choices import Choices
from vnskmed.files.companions import add_companions
from vnskmed.files.containers import ArrayCells, TableCells, Text, array_table, open_file
from vnskmed.files.corner import Hints
from vnskmed.files.delimited import read_delimited
from vnskmed.files.features import read_features
from vnskmed.files.forms import Shape
from vnskmed.files.grid import Grid
from vnskmed.files.layout import find_layout
from vnskmed.files.loaded import Loaded, objects_table
from vnskmed.files.matrix import as_distances, matrix_table, read_matrix
from vnskmed.files.matrix_finding import find_matrix
from vnskmed.files.numbers import parse_all
from vnskmed.files.orlib import is_orlib, read_orlib
from vnskmed.files.pair_finding import find_pairs, named_pairs
from vnskmed.files.pairs import read_pairs
from vnskmed.files.phylip import read_phylip
from vnskmed.files.sequences import as_ragged, read_series, read_strings
from vnskmed.files.table import Table, from_layout
from vnskmed.files.tsplib import is_tsplib, read_instance

# A one-dimensional array of this length or more is seldom a triangular number by chance.
SURELY_TRIANGULAR = 15


def load_file(source: str, choices: Choices) -> Loaded:
    """Read a path, or standard input for "-"."""
    if choices.names_pair_columns and choices.format not in (None, "pairs"):
        raise InputError(
            f"--from, --to and --distance describe a list of pairs. Remove --format {choices.format}."
        )
    if choices.names_pair_columns:
        choices = replace(choices, format="pairs")
    loaded = load_opened(open_file(source, choices), choices)
    add_companions(loaded, choices)
    return loaded


def load_opened(opened: Text | Grid | Table | np.ndarray, choices: Choices) -> Loaded:
    """Each step returns distances if it finds them, and else hands on the cells in a plainer form."""
    found: Loaded | Grid | Table | np.ndarray
    if choices.metric == "levenshtein" and choices.format in (None, "table"):
        return read_strings(opened, choices)
    if isinstance(opened, np.ndarray) and opened.ndim == 3:
        summary = (
            f"{len(opened):,} series of {opened.shape[1]:,} steps and {opened.shape[2]:,} channels (npy)."
        )
        return Loaded.of_objects(opened, "dtw", objects_table(len(opened), None), False, summary, [])
    if isinstance(opened, Text):
        found = _from_text(opened, choices)
    elif choices.format in ("orlib", "tsplib"):
        raise InputError(f"--format {choices.format} takes a text file, but this is none. Remove it.")
    else:
        found = opened
    del opened  # The text of a large file takes as much room as its cells.
    if isinstance(found, Grid):
        found = _from_grid(found, choices)
    elif isinstance(found, np.ndarray):
        found = _from_array(found, choices)
    elif isinstance(found, Table):
        found = _from_typed_table(found, choices)
    return _from_table(found, choices) if isinstance(found, Table) else found


def _may_be_matrix(choices: Choices) -> bool:
    return choices.format in (None, "matrix") or (
        choices.format == "table" and choices.metric == "precomputed"
    )


def _hints(choices: Choices, header: bool | None) -> Hints:
    return Hints(
        header, labelled=choices.id == "1" and not choices.id_file, forced=choices.format == "matrix"
    )


def _from_text(text: Text, choices: Choices) -> Loaded | Grid:
    """The formats that mark themselves, and else the cells."""
    content, unstated = text.content, choices.format is None
    if choices.format == "tsplib" or (unstated and is_tsplib(content)):
        values, metric, names, words = read_instance(content)
        summary = f"{len(names):,} TSPLIB nodes; distances are {words}."
        return _instance(
            Loaded.of_objects(values, metric, objects_table(len(names), names), True, summary, []), choices
        )
    if choices.format == "orlib" or (unstated and is_orlib(content)):
        distances, p = read_orlib(content)
        n = len(distances)
        summary = f"an OR-Library graph of {n:,} nodes; distances are shortest paths."
        nodes = objects_table(n, [str(node + 1) for node in range(n)])
        notes = ["If the lines are rows of features, pass --format table."] if unstated else []
        loaded = Loaded.of_objects(distances, "precomputed", nodes, True, summary, notes)
        return _instance(replace(loaded, k=p), choices)
    if _may_be_matrix(choices) and (found := read_phylip(*text)):
        grid, shape = found
        return _matrix(matrix_table(grid, shape, choices), shape, choices)
    return read_delimited(content, text.encoding, choices)


def _from_grid(grid: Grid, choices: Choices) -> Loaded | Table:
    if choices.format == "matrix" and min(grid.cells.shape) == 1 < grid.cells.size:
        numbers = parse_all(grid.cells.ravel(), choices.decimal or ".")
        if not np.isnan(numbers).any():
            return _from_array(numbers, choices, grid.description)
    if _may_be_matrix(choices) and (shape := find_matrix(grid, _hints(choices, choices.header))):
        return _matrix(matrix_table(grid, shape, choices), shape, choices)
    grid = as_ragged(grid) if choices.metric == "dtw" else grid
    table = from_layout(grid, find_layout(grid, choices.header, choices.header_rows), choices)
    if choices.metric == "precomputed" and _may_be_matrix(choices) and not find_pairs(table, forced=False):
        return _from_grid(grid, replace(choices, format="matrix"))
    return table


def _from_typed_table(table: Table, choices: Choices) -> Loaded | Table:
    if not _may_be_matrix(choices):
        return table
    hints = _hints(choices, True)
    hints.forced = hints.forced or (choices.metric == "precomputed" and not find_pairs(table, forced=False))
    shape = find_matrix(TableCells(table), hints)
    if not shape or shape.rows.start != 1:
        return table
    if len(shape.rows) < len(table.lines):  # An upper triangle's last row may be empty.
        rows = np.arange(len(shape.rows))
        table = replace(table, columns=[column.take(rows) for column in table.columns], lines=rows)
    return _matrix(table, shape, choices)


def _from_array(array: np.ndarray, choices: Choices, container: str = "npy") -> Loaded | Table:
    stated = choices.format == "matrix" or (choices.metric == "precomputed" and _may_be_matrix(choices))
    if array.ndim == 1 and stated:
        array = _expanded(array)
    elif array.ndim == 1 and choices.format is None:
        _refuse_if_maybe_condensed(array)
    if array.ndim == 1 or not _may_be_matrix(choices):
        return array_table(array)
    shape = find_matrix(ArrayCells(array), Hints(header=False, forced=stated))
    if not shape:
        return array_table(array)
    if array.shape != (shape.n, shape.n) or shape.doubt:
        return _matrix(array_table(array[shape.rows.start : shape.rows.stop]), shape, choices)
    # A plain square keeps its number type, and is not cut into columns.
    square = np.array(array, dtype=np.float32 if array.dtype == np.float16 else array.dtype)
    values, notes = as_distances(
        square,
        choices,
        lambda row, column: f"Row {row}, column {column + 1}, is {array[row, column]:g}",
        array.dtype,
    )
    summary = f"a {shape.n:,} × {shape.n:,} distance matrix without labels ({container})."
    loaded = Loaded.of_objects(values, "precomputed", objects_table(shape.n, None), False, summary, notes)
    return _instance(_with_way_out(loaded, choices), replace(choices, similarity=False))


def _expanded(condensed: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import squareform

    condensed_size(len(condensed))
    return squareform(condensed, checks=False)


def _refuse_if_maybe_condensed(values: np.ndarray) -> None:
    n = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if n < 4 or math.comb(n, 2) != len(values) or not values.min() > -1e-5:
        return
    if len(values) >= SURELY_TRIANGULAR or matrix_signs.is_metric(_expanded(values)):
        raise InputError(
            f"These {len(values):,} numbers may be one feature, or the condensed distance matrix of {n:,} "
            "objects. Pass --format table or --format matrix."
        )


def _from_table(table: Table, choices: Choices) -> Loaded:
    pair = None
    if choices.format == "pairs":
        pair = named_pairs(table, choices)
    elif choices.format is None:
        pair = find_pairs(table, forced=False)
    if pair is None:
        if choices.similarity:
            raise InputError(
                "--similarity applies to a matrix or a list of pairs, but this is a table of features."
            )
        return (read_series if choices.metric == "dtw" else read_features)(table, choices)
    _refuse_options(choices, "a list of pairs")
    return _with_way_out(read_pairs(table, pair, choices), choices)


def _matrix(table: Table, shape: Shape, choices: Choices) -> Loaded:
    _refuse_options(choices, "a distance matrix")
    return _with_way_out(read_matrix(table, shape, choices), choices)


def _with_way_out(loaded: Loaded, choices: Choices) -> Loaded:
    if choices.format is None:
        loaded.notes.append("If each row is really an object with features, pass --format table.")
    return loaded


def _instance(loaded: Loaded, choices: Choices) -> Loaded:
    """A file that has no columns for an option to name."""
    _refuse_options(choices, "ready distances")
    for name, file in (
        ("id", choices.id_file),
        ("weight", choices.weight_file),
        ("ignore", None),
        ("similarity", None),
    ):
        if getattr(choices, name) and not file:
            remedy = f"Use --{name}-file." if name in ("id", "weight") else "Remove it."
            raise InputError(
                f"--{name} does not apply: this file gives distances and has no columns. {remedy}"
            )
    return loaded


def _refuse_options(choices: Choices, kind: str) -> None:
    given = [
        name
        for name in ("columns", "categorical", "scale", "missing")
        if getattr(choices, name) != getattr(Choices, name)
    ]
    if choices.metric not in ("euclidean", "precomputed"):
        given.append("metric")
    if given:
        raise InputError(
            f"--{given[0]} applies to tables of features, but this file gives {kind}. "
            "Remove it, or pass --format table if each row is an object with features."
        )
