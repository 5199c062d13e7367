"""A column's cells as values, for the formats that store types."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from vnskmed.files.table import Column

# A worksheet, like any float, keeps this many digits.
EXCEL_DIGITS = 15


def as_typed(column: Column) -> Iterable[Any]:
    """A typed file's own values. Text becomes numbers unless that would damage a code."""
    if column.typed:
        return (cell.item() if isinstance(cell, np.generic) else cell for cell in column.cells)
    code = re.compile(rf"[+-]?(0\d.*|\d{{{EXCEL_DIGITS + 1},}})")
    if not column.is_numeric or column.doubt or any(map(code.fullmatch, column.cells)):
        return (cell or None for cell in column.cells)
    whole = all(cell.lstrip("+-").isdigit() for cell in column.cells[~np.isnan(column.values)])
    values: list[Any] = column.values.tolist()
    for row, value in enumerate(values):
        if math.isnan(value):
            values[row] = None if column.blank[row] else column.text(row)
        elif whole:
            values[row] = int(value)
    return values
