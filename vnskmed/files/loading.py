"""One entry for every kind of file that a user may bring."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.distances.metrics import Haversine
from vnskmed.core.errors import InputError, counted, listing
from vnskmed.core.memory import available_memory
from vnskmed.core.problem import Problem
from vnskmed.core.validation import as_numbers
from vnskmed.files import columns
from vnskmed.files.choices import Choices
from vnskmed.files.grid import Grid, read_delimited, read_workbook
from vnskmed.files.instances import FlooredEuclidean, is_orlib, read_orlib, read_tsplib
from vnskmed.files.layout import find_layout
from vnskmed.files.matrix_file import looks_like_matrix, matrix_by_labels, read_matrix
from vnskmed.files.table import Column, Table, from_frame, from_layout
from vnskmed.files.text import check_size, decode, read_bytes

NPY, PARQUET, ZIP, OLD_EXCEL = b"\x93NUMPY", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
EARTH_RADIUS_KM = 6371.0088


@dataclass
class Loaded:
    """What to solve, and how it maps back onto the user's file."""

    values: Any
    metric: Any
    table: Table  # All the user's rows, to be written back.
    rows: Ints  # The table's row for each object.
    id: Column | None
    used: list[Column]
    summary: str
    notes: list[str]
    weights: Floats | None = None
    k: int | None = None  # If the file states one.


def load_file(source: str, choices: Choices) -> Loaded:
    """Read a path, or standard input for "-". The content decides the kind, not the suffix."""
    wants_matrix = choices.format == "matrix" or choices.metric == "precomputed"
    readable: Any = source
    content = None
    if source != "-" and Path(source).is_file():
        with open(source, "rb") as stream:
            start = stream.read(8)
    else:
        content = read_bytes(source)
        start, readable = content[:8], io.BytesIO(content)
    if start.startswith(NPY):
        return _from_array(_read_npy(readable), choices, wants_matrix)
    if start.startswith(PARQUET):
        return _from_parquet(readable, choices, wants_matrix)
    if start.startswith(OLD_EXCEL):
        raise InputError("This is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    content = read_bytes(source) if content is None else content
    if content.startswith(ZIP):
        return _from_grid(read_workbook(content, choices), choices, wants_matrix)
    text, encoding = decode(content, choices.encoding)
    del content
    unstated = choices.format is None and not wants_matrix
    if choices.format == "tsplib" or (unstated and "NODE_COORD_SECTION" in text[:5000]):
        points = read_tsplib(text)
        summary = f"{len(points):,} TSPLIB points; distances are Euclidean, rounded down."
        return _whole(points, FlooredEuclidean(), _node_names(len(points)), summary, choices)
    if choices.format == "orlib" or (unstated and is_orlib(text)):
        distances, p = read_orlib(text)
        summary = f"an OR-Library graph of {len(distances):,} nodes; distances are shortest paths."
        loaded = _whole(distances, "precomputed", _node_names(len(distances)), summary, choices)
        loaded.k = p
        return loaded
    grid = read_delimited(text, encoding, choices)
    del text
    return _from_grid(grid, choices, wants_matrix)


def _node_names(n: int) -> list[str]:
    return [str(node + 1) for node in range(n)]


def _feature_options(choices: Choices) -> list[str]:
    names = ("columns", "ignore", "categorical", "id", "weight", "scale", "missing")
    given = [name for name in names if getattr(choices, name) != getattr(Choices(), name)]
    if choices.metric not in ("euclidean", "precomputed"):
        given.append("metric")
    return given


def _whole(values: Floats, metric: Any, labels: list[str] | None, summary: str, choices: Choices) -> Loaded:
    """Distances that come ready made, with no columns to choose among."""
    if given := _feature_options(choices):
        raise InputError(
            f"--{given[0]} applies to tables of features, but this file gives distances. Remove it."
        )
    n = len(values)
    names = (
        Column("name", labels, np.full(n, np.nan))
        if labels
        else Column("row", np.arange(n), np.arange(n) * 1.0)
    )
    table = Table([names], range(n), summary, unit="row")
    return Loaded(values, metric, table, np.arange(n), names if labels else None, [], summary, [])


def _from_grid(grid: Grid, choices: Choices, wants_matrix: bool) -> Loaded:
    detected = not wants_matrix and choices.format is None and looks_like_matrix(grid)
    labels: list[str] | None
    if wants_matrix or (detected and not _feature_options(choices)):
        values, labels, cells = read_matrix(grid, choices)
    else:
        cells = from_layout(grid, find_layout(grid, choices.header), choices)
        if choices.format or _feature_options(choices) or not (labelled := matrix_by_labels(cells)):
            return _from_table(cells, choices)
        (values, labels), detected = labelled, True
    loaded = _from_matrix(values, labels, cells.description, choices, detected)
    loaded.notes += cells.notes
    loaded.table.delimiter, loaded.table.decimal = cells.delimiter, cells.decimal
    return loaded


def _from_matrix(
    values: Floats, labels: list[str] | None, kind: str, choices: Choices, detected: bool
) -> Loaded:
    n = len(values)
    summary = f"a {n:,} × {n:,} distance matrix {'with' if labels else 'without'} labels ({kind})."
    loaded = _whole(values, "precomputed", labels, summary, choices)
    if detected:
        loaded.notes.append(
            "It has the form of a distance matrix. If the cells are features, pass --format table."
        )
    return loaded


def _from_table(table: Table, choices: Choices) -> Loaded:
    if not len(table.lines) or not table.columns:
        raise InputError("The file has no rows. Check that it is the right one.")
    if choices.scale != "none" and choices.metric in ("gower", "haversine"):
        raise InputError(f"--metric {choices.metric} sets its own scales. Remove --scale.")
    chosen = columns.select(table, choices)
    values, weights, rows = columns.extract(table, chosen, choices)
    metric: Any = choices.metric
    if metric == "haversine":
        if (outside := np.flatnonzero(np.abs(values[:, 0]) > 90)).size:
            place = table.place(rows[outside[0]], chosen.used[0])
            raise InputError(f"{place}, is no latitude. Give it first, in degrees: --columns lat,lon.")
        values, metric = np.radians(values), Haversine(EARTH_RADIUS_KM)
        chosen.notes.append("Latitude and longitude are read in degrees; distances are in kilometres.")
    summary = (
        f"{counted(len(table.lines), 'row')} ({table.description}). "
        f"Using {counted(len(chosen.used), 'column')}: "
        f"{listing((column.name for column in chosen.used), 12)}."
    )
    if chosen.left_out:
        summary += f" Left out: {columns.describe_left_out(chosen)}."
    return Loaded(
        values, metric, table, rows, chosen.id, chosen.used, summary, table.notes + chosen.notes, weights
    )


def _read_npy(readable: Any) -> Any:
    try:
        # Mapped first, so that the size is known before the memory is spent.
        array = np.load(readable, mmap_mode="r" if isinstance(readable, str) else None, allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"This npy file cannot be read ({error}). Save a plain numeric array.") from None
    check_size(array.nbytes, "The array", available_memory() // 2)
    if array.ndim not in (1, 2):
        raise InputError(f"The array has shape {array.shape}. Save one with a row for each object.")
    return np.asarray(array)


def _from_array(array: Any, choices: Choices, wants_matrix: bool) -> Loaded:
    import pandas as pd

    if array.dtype.names:
        return _from_table(from_frame(pd.DataFrame(array), "npy"), choices)
    values = as_numbers(array, "cells of this npy file")
    square = values.ndim == 2 and values.shape[0] == values.shape[1] > 2 and not values.diagonal().any()
    if wants_matrix or (square and choices.format is None and not _feature_options(choices)):
        values = Problem.from_data(values, "precomputed").matrix
        return _from_matrix(values, None, "npy", choices, not wants_matrix)
    frame = pd.DataFrame(values, copy=False).rename(columns=lambda position: position + 1)
    return _from_table(from_frame(frame, "npy", named=False), choices)


def _from_parquet(readable: Any, choices: Choices, wants_matrix: bool) -> Loaded:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError(
            "Reading Parquet needs pyarrow. Run `pip install pyarrow`, or save as CSV."
        ) from None
    try:
        file = parquet.ParquetFile(readable)
        check_size(
            8 * file.metadata.num_rows * file.metadata.num_columns, "The table", available_memory() // 6
        )
        frame = file.read(use_pandas_metadata=True).to_pandas()
    except (ArrowException, OSError) as error:
        raise InputError(f"This Parquet file cannot be read ({error}). Save it again.") from None
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    table = from_frame(frame, "Parquet")
    if not wants_matrix:
        return _from_table(table, choices)
    labelled = len(table.columns) == len(frame) + 1
    labels = [table.columns[0].text(row) for row in range(len(frame))] if labelled else None
    values = np.column_stack([column.values for column in table.columns[labelled:]])
    return _from_matrix(values, labels, "Parquet", choices, False)
