"""What reading clients and sites takes, and what it gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.errors import counted, listing
from vnskmed.files.loaded import Loaded, objects_table
from vnskmed.files.table import Column, Table


@dataclass(frozen=True)
class SiteChoices:
    """The flags of `vnskmed locate` that `cluster` lacks."""

    sites: str | None = None
    site_id: str | None = None
    metric: str | None = None
    demand: str | None = None
    demand_file: str | None = None
    capacity: str | None = None
    capacity_file: str | None = None

    @property
    def demand_name(self) -> str | None:
        """Its column in the main file."""
        return None if self.demand_file else self.demand

    @property
    def capacity_name(self) -> str | None:
        """Its column or row, unless it is one number or has a file of its own."""
        try:
            float(self.capacity or 0)
        except ValueError:
            return None if self.capacity_file else self.capacity
        return None


@dataclass
class Sited:
    """The clients' `values` are their costs, or their features if the sites have `values` too."""

    clients: Loaded
    sites: Loaded
    summary: str
    demand: Floats | None = None
    capacity: Floats | float | None = None
    notes: list[str] = field(default_factory=list)


def listed(values: Any, count: int, names: list[str] | None, like: Table | None = None) -> Loaded:
    """Clients or sites that have no table of their own."""
    table = objects_table(count, names, like)
    return Loaded(values, None, table, np.arange(count), table.columns[0] if names else None, [], "", [])


def describe(count: int, noun: str, names: Column | None) -> str:
    examples = [names.text(row) for row in range(min(count, 3))] if names else []
    return counted(count, noun) + (
        f" ({listing(examples)}{', ...' if count > 3 else ''})" if examples else ""
    )
