"""Parquet files, folders of them and Feather files, whose columns keep their types."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.errors import InputError
from vnskmed.core.memory import available_memory
from vnskmed.files.containers.source import PEEKED_BYTES, Source, check_size
from vnskmed.files.table import Column, Table, distinct_names, mark_codes, number_column
from vnskmed.files.table.cells import CHUNK
from vnskmed.files.table.numbers import parse_all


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
            lists = self.array.cast(getattr(self.array.type, "storage_type", self.array.type))  # Of tensors.
            lengths, flat = (
                compute.list_value_length(lists).to_numpy(),
                compute.list_flatten(lists).to_numpy(),
            )
            if flat.dtype.kind in "iufb" and (lengths == lengths[0]).all() and lengths[0] > 0:
                return flat.reshape(len(lengths), -1)
        return None

    def ranks(self) -> Floats | None:
        """The positions of ordered levels."""
        is_ordered = getattr(self.field.type, "ordered", False)
        return self.array.to_pandas().cat.codes.replace(-1, np.nan).to_numpy(float) if is_ordered else None


def read(source: Source) -> Table | None:
    start, parts = source.start, _parts(Path(source.path)) if source.is_folder else []
    # A header may start with the letters of the signature, but goes on as text.
    is_binary = re.search(rb"[\x00-\x08\x15]", start) or (b"\n" not in start and len(start) < PEEKED_BYTES)
    if not (parts or (start.startswith((b"PAR1", b"ARROW1")) and is_binary)):
        return None
    try:
        import pyarrow
    except ImportError:
        raise InputError(
            "Reading Parquet needs pyarrow. Run `pip install pyarrow`, or save as CSV."
        ) from None
    try:
        stored = _stored(source, parts)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"This Parquet file cannot be read ({error}). Save it again.") from None
    indexes = (stored.schema.pandas_metadata or {}).get("index_columns", [])
    columns = [column for each in indexes if (column := _range_column(each, stored.num_rows))]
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


def _parts(folder: Path) -> list[Path]:
    """In the order of their numbers, so that part.2 comes before part.10."""
    parts = [each for each in folder.rglob("[!._]*") if each.suffix in (".parquet", ".pq") and each.is_file()]
    return sorted(parts, key=lambda part: re.sub(r"\d+", lambda number: number[0].zfill(20), str(part)))


def _stored(source: Source, parts: list[Path]) -> Any:
    from pyarrow import dataset, feather, parquet

    if source.start.startswith(b"ARROW1"):
        return feather.read_table(source.readable)
    files = [parquet.ParquetFile(each) for each in parts or [source.readable]]
    cells = sum(file.metadata.num_rows * file.metadata.num_columns for file in files)
    check_size(8 * cells, "The table", available_memory() // 6)
    for part, file in zip(parts, files, strict=False):
        if file.schema_arrow.names != files[0].schema_arrow.names:
            raise InputError(f"{part} has other columns than {parts[0]}. Keep one table in the folder.")
    if not parts:
        return files[0].read()
    return dataset.dataset(
        list(map(str, parts)), partitioning="hive", partition_base_dir=source.path
    ).to_table()


def _range_column(index: Any, count: int) -> Column | None:
    """pandas stores a range index as a description, which goes stale when rows are cut or added."""
    if not isinstance(index, dict) or (index["name"], index["start"], index["step"]) == (None, 0, 1):
        return None
    numbers = np.arange(index["start"], index["stop"], index["step"])
    return (
        number_column(str(index["name"] or "index"), numbers, named=False) if len(numbers) == count else None
    )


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
