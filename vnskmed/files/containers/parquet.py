"""Parquet files, folders of them and Feather files, whose columns keep their types."""

import ast
import importlib.util
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.errors import InputError, listing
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


class Files:
    """One Parquet file, or the parts in a folder. Only their footers have been read."""

    def __init__(self, source: Source, paths: list[Path]) -> None:
        from pyarrow import ArrowException, dataset, parquet, unify_schemas

        self.paths = paths or [source.readable]
        self.names = [str(path.relative_to(source.path)) for path in paths] or [Path(source.path).name]
        self.footers, schemas = [], []
        for path, name in zip(self.paths, self.names, strict=True):
            with readable(name), parquet.ParquetFile(path) as file:
                self.footers.append(file.metadata)
                schemas.append(file.schema_arrow)
            if schemas[-1].names != schemas[0].names:
                first, own = schemas[0].names, schemas[-1].names
                lacking, added = (
                    [each for each in first if each not in own],
                    [each for each in own if each not in first],
                )
                faults = [
                    f"{verb} {listing(odd)}" for verb, odd in (("lacks", lacking), ("adds", added)) if odd
                ]
                raise InputError(
                    f"{name} has other columns than {self.names[0]}, from its row 0 on: it "
                    f"{' and '.join(faults) or 'has them in another order'}. Keep one table in the folder."
                )
            try:  # Whole numbers in one part and decimals in another become decimals.
                schemas[0] = unify_schemas([schemas[0], schemas[-1]], promote_options="permissive")
            except ArrowException as error:
                raise InputError(
                    f"{name} has a column of another type than {self.names[0]}, from its row 0 on ({error}). "
                    "Save all parts with the same types."
                ) from None
        self.schema = schemas[0]
        self.keys: list[dict[str, Any]] = [{} for _ in self.paths]
        if paths:  # Folders named like year=2020 add a column.
            with readable(source.path):
                found = dataset.dataset(
                    list(map(str, paths)), partitioning="hive", partition_base_dir=source.path
                )
            fragments = found.get_fragments()
            self.keys = [dataset.get_partition_keys(each.partition_expression) for each in fragments]
            # A column that the files hold themselves is read from them.
            self.keys = [{key: own[key] for key in own if key not in schemas[0].names} for own in self.keys]
            for field in found.schema:
                self.schema = self.schema if field.name in self.schema.names else self.schema.append(field)
        self.starts = np.cumsum([0, *(footer.num_rows for footer in self.footers)]).tolist()
        self.parts = dict(zip(self.starts, self.names, strict=False)) if paths else {}

    def table(self, stored: Any, rows: Any) -> Table:
        table = _table(stored, rows, self.starts[-1], self.parts)
        for column in table.columns:
            column.is_text |= (
                column.name in self.keys[0]
            )  # A folder's year is a label, unless it is asked for.
        return table


def completed(stored: Any, keys: dict[str, Any], schema: Any) -> Any:
    """A part's Arrow table with the columns that its folders give it, in the types of this schema."""
    import pyarrow

    if stored.schema.equals(schema):
        return stored.replace_schema_metadata(schema.metadata)
    have = stored.schema.names
    arrays = [
        stored[name] if name in have else pyarrow.repeat(keys.get(name), len(stored)) for name in schema.names
    ]
    return pyarrow.table(arrays, schema.names).cast(schema)


@contextmanager
def readable(name: str) -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file {name} cannot be read ({error}). Save it again.") from None


def files_of(source: Source) -> Files | None:
    """None unless the source is Parquet."""
    paths = _parts(Path(source.path)) if source.is_folder else []
    return Files(source, paths) if _has_signature(source, b"PAR1", bool(paths)) else None


def _has_signature(source: Source, signature: bytes, is_sure: bool = False) -> bool:
    # A header may start with the letters of the signature, but goes on as text.
    start = source.start
    is_binary = re.search(rb"[\x00-\x08\x15]", start) or (b"\n" not in start and len(start) < PEEKED_BYTES)
    found = is_sure or (start.startswith(signature) and bool(is_binary))
    if found and not importlib.util.find_spec("pyarrow"):
        raise InputError("Reading Parquet needs pyarrow. Run `pip install pyarrow`, or save as CSV.")
    return found


def read(source: Source) -> Table | None:
    if _has_signature(source, b"ARROW1"):
        from pyarrow import feather

        with readable(Path(source.path).name):
            stored = feather.read_table(source.readable)
        return _table(stored, range(len(stored)), len(stored), {})
    if not (files := files_of(source)):
        return None
    from pyarrow import concat_tables, parquet

    cells = sum(footer.num_rows * footer.num_columns for footer in files.footers)
    check_size(8 * cells, "The table", available_memory() // 6)
    tables = []
    for path, name, keys in zip(files.paths, files.names, files.keys, strict=True):
        with readable(name), parquet.ParquetFile(path) as file:
            tables.append(completed(file.read(), keys, files.schema))
    return files.table(concat_tables(tables), range(files.starts[-1]))


def _table(stored: Any, rows: Any, count: int, parts: dict[int, str]) -> Table:
    """`stored` is an Arrow table of these rows, among `count` in all."""
    indexes = (stored.schema.pandas_metadata or {}).get("index_columns", [])
    columns = [column for each in indexes if (column := _range_column(each, rows, count))]
    by_place = sorted(
        zip(stored.columns, stored.schema, strict=True), key=lambda each: each[1].name not in indexes
    )
    for array, field in by_place:
        is_index = field.name in indexes
        name = "index" if field.name.startswith("__index_level_") else _plain_name(field.name)
        columns.append(Column(name, ArrowCells(array, field), _numbers(array), not is_index, typed=True))
    for column, name in zip(columns, distinct_names([column.name for column in columns]), strict=True):
        column.name = name
    table = Table(columns, rows, "Parquet", unit="row", metadata=stored.schema.metadata, parts=parts)
    mark_codes(table)
    return table


def _parts(folder: Path) -> list[Path]:
    """In the order of their numbers, so that part.2 comes before part.10."""
    parts = [each for each in folder.rglob("[!._]*") if each.suffix in (".parquet", ".pq") and each.is_file()]
    return sorted(parts, key=lambda part: re.sub(r"\d+", lambda number: number[0].zfill(20), str(part)))


def _range_column(index: Any, rows: Any, count: int) -> Column | None:
    """pandas stores a range index as a description, which goes stale when rows are cut or added."""
    if not isinstance(index, dict) or (index["name"], index["start"], index["step"]) == (None, 0, 1):
        return None
    if len(range(index["start"], index["stop"], index["step"])) != count:
        return None
    numbers = np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows
    return number_column(str(index["name"] or "index"), index["start"] + index["step"] * numbers, named=False)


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
