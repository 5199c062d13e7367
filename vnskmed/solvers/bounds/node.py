"""A node of the search tree."""

from dataclasses import dataclass

import numpy as np

from vnskmed.model.evidence import Record
from vnskmed.runtime import Flags, Floats, Ints
from vnskmed.solvers.bounds.bound import UNGROUPED


@dataclass
class Node:
    """The solutions among `candidates` that take at least one medoid from each group.

    Children share their parent's arrays, so arrays are replaced, never changed in place.
    """

    candidates: Ints  # Sorted.
    groups: Ints  # Each candidate's group, from 0, or UNGROUPED.
    primal: Floats  # ȳ: how much the relaxation lately used each candidate, from 0 to 1.
    multipliers: Floats
    step: float  # The volume algorithm's step factor.
    scale: float  # The incumbent's cost when these multipliers were last set afresh.
    bound: float = 0.0
    depth: int = 0
    needs_true_distances: bool = False  # Whether its gap is too small for float32 distances.
    balls: tuple[Ints, ...] = ()  # The groups that branching made, as they were when made.
    record: Record | None = None  # Kept only for a certificate.

    def keep(self, kept: Flags) -> None:
        self.candidates, self.groups = self.candidates[kept], self.groups[kept]
        self.primal = self.primal[kept]

    def fix(self, dropped: Flags, forced: Flags) -> None:
        """Each forced candidate, which must be in no group, becomes a group of one."""
        groups = self.groups.copy()
        groups[forced] = self.group_count + np.arange(forced.sum())
        self.groups = groups
        self.keep(~dropped)

    @property
    def size(self) -> int:
        """In bytes."""
        return 8 * (len(self.multipliers) + 3 * len(self.candidates))

    @property
    def group_count(self) -> int:
        return int(self.groups.max(initial=UNGROUPED)) + 1

    @property
    def opened(self) -> Flags:
        """The candidates that are alone in their group, and so are medoids."""
        sizes = np.bincount(self.groups - UNGROUPED)
        return (sizes[self.groups - UNGROUPED] == 1) & (self.groups != UNGROUPED)
