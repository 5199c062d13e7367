"""A finished table: text cells that every format prints alike."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass
class Table:
    slug: str
    title: str
    header: list[str]
    sections: list[list[list[str]]]  # Rows, in groups that a rule sets apart.
    note: str
    text_columns: int = 1  # Those after these hold numbers.
    on_screen: bool = True  # Long tables go to files only.

    def __post_init__(self) -> None:
        self.sections = [rows for rows in self.sections if rows]

    @property
    def rows(self) -> list[list[str]]:
        return [row for rows in self.sections for row in rows]


def number(value: Any, decimals: int) -> str:
    """Empty if there is none."""
    if value is None or math.isnan(value):
        return ""
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"  # Adding 0.0 turns -0.0 into 0.0.
