"""Columns that hold features in another guise: strings of bits, lists of numbers, and true or false."""

import re

import numpy as np

from vnskmed.core.distances.named import BITWISE
from vnskmed.core.errors import InputError
from vnskmed.files.parquet import ArrowCells
from vnskmed.files.table import Column, Table, number_column

# Fewer digits 0 and 1 may as well be a number.
FEWEST_BITS = 4
# Without a leading zero, it takes this many to rule a number out.
SURELY_BITS = 8
_TRUTH = {"true": 1.0, "false": 0.0}


def unpacked(column: Column, table: Table, metric: str, wanted: bool) -> list[Column]:
    """The numeric columns that this one stands for, if any. `wanted` says that it must be used if it can."""
    if metric == "gower":
        return []
    if column.is_nested:
        vectors = column.cells.vectors() if wanted and isinstance(column.cells, ArrowCells) else None
        return [] if vectors is None else _columns(column, vectors)
    first = column.text(int(column.blank.argmin())).strip()
    if first.casefold() in _TRUTH and (wanted or metric in BITWISE):
        codes, keys = column.coded
        values = np.array([_TRUTH.get(key.casefold(), np.nan) for key in keys])[codes]
        return [Column(column.name, column.cells, values, column.named, typed=column.typed)]
    if re.fullmatch(rf"[01]{{{FEWEST_BITS},}}", first):
        return _bits(column, table, metric)
    return []


def _columns(column: Column, rows: np.ndarray) -> list[Column]:
    return [
        number_column(f"{column.name}[{at}]", values)
        for at, values in enumerate(np.ascontiguousarray(rows.T))
    ]


def _bits(column: Column, table: Table, metric: str) -> list[Column]:
    codes, keys = column.coded
    strings = [key for key in keys if re.fullmatch("[01]+", key)]
    length = max(map(len, strings))
    if len(strings) < len(keys) - 1 or (len(strings) < len(keys) and not column.blank.any()):
        return []
    even = all(len(key) == length for key in keys)
    if length < SURELY_BITS and not (even and (metric in BITWISE or any(key[0] == "0" for key in keys))):
        return []
    if metric not in BITWISE:
        if not even and length < 2 * SURELY_BITS:
            return []
        raise InputError(
            f"Column {column.name} looks like strings of bits, such as {strings[0][:24]}. "
            f"Pass --metric jaccard or --metric hamming to compare them bit by bit, "
            f"or --ignore {column.name!r}."
        )
    if not even:
        row = int(np.array([len(key) != length for key in keys])[codes].argmax())
        raise InputError(
            f"{table.place(row, column)}, has {len(column.key(row))} bits where others have {length}. "
            "Save the bits as text, which keeps leading zeros."
        )
    bits = np.frombuffer("".join(keys).encode(), dtype=np.uint8).reshape(len(keys), length) - ord("0")
    return _columns(column, bits[codes])
