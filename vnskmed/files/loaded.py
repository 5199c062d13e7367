"""What reading a file gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.files.table import Column, Table, number_column, text_column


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

    @classmethod
    def of_objects(
        cls, values: Floats, metric: Any, table: Table, named: bool, summary: str, notes: list[str]
    ) -> "Loaded":
        """For distances that come ready made. `table` is from `objects_table`."""
        names = table.columns[0] if named else None
        return cls(values, metric, table, np.arange(len(values)), names, [], summary, notes)


def objects_table(n: int, names: list[str] | None, like: Table | None = None) -> Table:
    """One row for each object, with its name or number, to be written in the same style as `like`."""
    column = text_column("name", names) if names else number_column("row", np.arange(n))
    table = Table([column], range(n), "", unit="row")
    if like:
        table.delimiter, table.decimal = like.delimiter, like.decimal
    return table
