"""Parquet files, whose columns keep their types."""

import ast
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.errors import InputError
from vnskmed.core.memory import available_memory
from vnskmed.files.cells import CHUNK
from vnskmed.files.numbers import parse_all
from vnskmed.files.table import Column, Table, distinct_names, mark_codes
from vnskmed.files.text import check_size


class ArrowCells:
    """A column as Arrow stores it, which gives Python values only when asked."""

    def __init__(self, array: Any, field: Any) -> None:
        self.array, self.field = array, field

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, row: int) -> Any:
        return self._shortest(self.array[int(row)].as_py())

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self), CHUNK):
            values = self.array[start : start + CHUNK].to_pylist()
            yield from map(self._shortest, values) if self._is_float32 else values

    @property
    def _is_float32(self) -> bool:
        return str(self.field.type) == "float"

    def _shortest(self, value: Any) -> Any:
        """A float32 as it was typed: 0.1 rather than 0.10000000149."""
        return float(str(np.float32(value))) if self._is_float32 and value is not None else value

    def take(self, rows: Ints) -> "ArrowCells":
        return ArrowCells(self.array.take(rows), self.field)

    def vectors(self) -> Floats | None:
        """The cells as rows, if they are lists of numbers of one length."""
        from pyarrow import ArrowException, compute

        with suppress(ArrowException, ValueError, TypeError):
            lengths = compute.list_value_length(self.array).to_numpy()
            flat = compute.list_flatten(self.array).to_numpy()
            if flat.dtype.kind in "iufb" and (lengths == lengths[0]).all() and lengths[0] > 0:
                return flat.reshape(len(lengths), -1)
        return None


def read_parquet(readable: Any) -> Table:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            "Reading Parquet needs pyarrow. Run `pip install pyarrow`, or save as CSV."
        ) from None
    try:
        file = parquet.ParquetFile(readable)
        check_size(
            8 * file.metadata.num_rows * file.metadata.num_columns, "The table", available_memory() // 6
        )
        stored = file.read()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"This Parquet file cannot be read ({error}). Save it again.") from None
    indexes = (stored.schema.pandas_metadata or {}).get("index_columns", [])
    columns = [_range_column(each) for each in indexes if isinstance(each, dict) and _says_something(each)]
    by_place = sorted(
        zip(stored.columns, stored.schema, strict=True), key=lambda each: each[1].name not in indexes
    )
    for array, field in by_place:
        is_index = field.name in indexes
        name = "index" if field.name.startswith("__index_level_") else _plain_name(field.name)
        columns.append(Column(name, ArrowCells(array, field), _numbers(array), not is_index, typed=True))
    for column, name in zip(columns, distinct_names([column.name for column in columns]), strict=True):
        column.name = name
    table = Table(columns, range(stored.num_rows), "Parquet", unit="row", metadata=stored.schema.metadata)
    mark_codes(table)
    return table


def _says_something(index: dict[str, Any]) -> bool:
    return index["name"] is not None or (index["start"], index["step"]) != (0, 1)


def _range_column(index: dict[str, Any]) -> Column:
    """pandas stores an evenly rising index as a description only."""
    numbers = np.arange(index["start"], index["stop"], index["step"])
    return Column(str(index["name"] or "index"), numbers, numbers.astype(np.float64), False, typed=True)


def _plain_name(name: str) -> str:
    """pandas stores a name of several levels as the text of a tuple."""
    if name.startswith("(") and name.endswith(")"):
        with suppress(ValueError, SyntaxError, TypeError):
            return " ".join(map(str, ast.literal_eval(name)))
    return name


def _numbers(array: Any) -> Floats:
    import pyarrow
    from pyarrow import types

    kind = array.type
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        values = array.cast(pyarrow.float64(), safe=False).to_numpy()
        return np.where(np.isfinite(values), values, np.nan)
    if types.is_string(kind) or types.is_large_string(kind):
        coded = array.combine_chunks().fill_null("").dictionary_encode()
        return parse_all(coded.dictionary.to_pylist(), ".")[coded.indices.to_numpy()]
    return np.full(len(array), np.nan)
