"""A node of the search tree."""

from dataclasses import dataclass

import numpy as np

from vnskmed.core.arrays import Flags, Floats, Ints
from vnskmed.solvers.exact.relaxation import UNGROUPED

# Below this usage a candidate is no part of the relaxation's solution.
IN_USE = 0.01


@dataclass
class Node:
    """The solutions among `candidates` that take at least one medoid from each group.

    Children share their parent's arrays, so arrays are replaced, never changed in place.
    """

    candidates: Ints  # Sorted.
    groups: Ints
    usage: Floats  # How much the relaxation lately used each candidate.
    multipliers: Floats
    step: float
    bound: float = 0.0
    depth: int = 0
    balls: tuple[Ints, ...] = ()  # The groups that branching made, as they were when made.

    def keep(self, kept: Flags) -> None:
        self.candidates, self.groups, self.usage = self.candidates[kept], self.groups[kept], self.usage[kept]

    @property
    def group_count(self) -> int:
        return int(self.groups.max()) + 1

    @property
    def opened(self) -> Flags:
        """The candidates that are alone in their group, and so are medoids."""
        return (np.bincount(self.groups + 1)[self.groups + 1] == 1) & (self.groups != UNGROUPED)
