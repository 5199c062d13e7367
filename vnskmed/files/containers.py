"""Opening a file: which container it is, by its first bytes, and its cells as the finders want them."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vnskmed.core.errors import InputError
from vnskmed.core.memory import available_memory
from vnskmed.core.validation import as_numbers
from vnskmed.files.arff import is_arff, read_arff
from vnskmed.files.cells import as_text
from vnskmed.files.choices import Choices
from vnskmed.files.delimited import read_delimited
from vnskmed.files.grid import NO_ROWS, Grid
from vnskmed.files.layout import Layout, find_layout
from vnskmed.files.parquet import read_parquet
from vnskmed.files.table import Table, from_frame, from_layout, number_column
from vnskmed.files.text import check_size, decode, read_bytes
from vnskmed.files.workbook import read_workbook

NPY, PARQUET, ZIP, OLD_EXCEL = b"\x93NUMPY", b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
PEEKED_BYTES = 1024


class Text(NamedTuple):
    content: str
    encoding: str


def open_file(source: str, choices: Choices) -> Text | Grid | Table | np.ndarray:
    """A path, or standard input for "-". The content decides the container, not the suffix."""
    readable: Any = source
    start = b""
    if source != "-" and Path(source).is_file():
        with open(source, "rb") as stream:
            start = stream.read(PEEKED_BYTES)
    if not (start.startswith(NPY) or _is_parquet(start)):  # These two are read in place.
        content = read_bytes(source)
        start, readable = content[:PEEKED_BYTES], io.BytesIO(content)
    if start.startswith(NPY):
        return _read_npy(readable, (1, 2, 3) if choices.metric == "dtw" else (1, 2))
    if _is_parquet(start):
        return _with_rows(read_parquet(readable))
    if start.startswith(OLD_EXCEL):
        raise InputError("This is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if start.startswith(ZIP):
        return read_workbook(content, choices)
    text, encoding = decode(content, choices.encoding)
    if choices.skip_rows:  # Emptied rather than removed, so that line numbers stay true.
        text = "\n" * choices.skip_rows + "".join(text.split("\n", choices.skip_rows)[choices.skip_rows :])
    return _with_rows(read_arff(text, encoding)) if is_arff(text) else Text(text, encoding)


def _is_parquet(start: bytes) -> bool:
    """A header may start with the same letters, but goes on as text."""
    has_no_rows = b"\n" not in start and len(start) < PEEKED_BYTES
    return start.startswith(PARQUET) and (has_no_rows or bool(re.search(rb"[\x00-\x08\x15]", start)))


def _with_rows(table: Table) -> Table:
    if not len(table.lines) or not table.columns:
        raise InputError(NO_ROWS)
    return table


def _read_npy(readable: Any, dimensions: tuple[int, ...] = (1, 2)) -> Any:
    try:
        # Mapped first, so that the size is known before the memory is spent.
        array = np.load(readable, mmap_mode="r" if isinstance(readable, str) else None, allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"This npy file cannot be read ({error}). Save a plain numeric array.") from None
    check_size(array.nbytes, "The array", available_memory() // 2)
    if array.ndim not in dimensions:
        raise InputError(f"The array has shape {array.shape}. Save one with a row for each object.")
    if not array.size:
        raise InputError(NO_ROWS)
    if array.dtype.names or array.dtype.kind in "US":
        import pandas as pd

        return from_frame(pd.DataFrame(np.asarray(array)), "npy", named=bool(array.dtype.names))
    return np.asarray(array) if array.dtype == np.float16 else as_numbers(array, "cells of this npy file")


def array_table(array: np.ndarray) -> Table:
    by_column = np.ascontiguousarray(array.reshape(len(array), -1).T)
    columns = [number_column(str(number), values, named=False) for number, values in enumerate(by_column, 1)]
    return Table(columns, range(len(array)), "npy", unit="row")


def read_table(source: str, choices: Choices, expected_rows: int) -> Table:
    """Any file as a plain table. The rows expected settle whether its first row is a header."""
    opened = open_file(source, choices)
    if isinstance(opened, np.ndarray):
        return array_table(opened)
    if isinstance(opened, Table):
        return opened
    if isinstance(opened, Text):
        if not re.search(r"[,;\t|]|\s[\d.]+$", opened.content[:10_000], re.MULTILINE):
            choices = replace(choices, delimiter="none")  # Names, one a line, may hold spaces.
        opened = read_delimited(*opened, choices)
    header = {expected_rows: False, expected_rows + 1: True}.get(opened.height) if opened.width == 1 else None
    if header is None:
        return from_layout(opened, find_layout(opened, None), choices)
    rows = np.arange(1 if header else 0, opened.height)
    return from_layout(opened, Layout(opened.row(0) if header else None, rows, 1, []), choices)


class TableCells:
    """A typed table as text, under a header of its columns' names."""

    def __init__(self, table: Table) -> None:
        self.columns = table.columns
        self.height, self.width = len(table.lines) + 1, len(table.columns)

    def row(self, position: int, stop: int | None = None) -> list[str]:
        return [column.text(position - 1) if position else column.name for column in self.columns[:stop]]

    def column(self, position: int) -> list[str]:
        return [self.columns[position].name, *self.columns[position].texts.tolist()]


class ArrayCells:
    def __init__(self, array: np.ndarray) -> None:
        self.array = array
        self.height, self.width = array.shape

    def row(self, position: int, stop: int | None = None) -> list[str]:
        return list(map(as_text, self.array[position, :stop]))

    def column(self, position: int) -> list[str]:
        return list(map(as_text, self.array[:, position]))
