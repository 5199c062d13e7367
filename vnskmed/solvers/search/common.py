"""What the two searches have in common."""

from typing import NamedTuple, Protocol

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.control import Control
from vnskmed.core.swap_kernels import MIN_GAIN


class LocalOptimum(NamedTuple):
    """Medoids, the fixed ones first, and their cost."""

    cost: float
    medoids: Ints

    def beats(self, other: "LocalOptimum") -> bool:
        return self.cost < other.cost * (1 - MIN_GAIN)


class Moves(NamedTuple):
    far_share: float = 0.5
    relink: bool = True


class Search(Protocol):
    work_per_generation: float  # An estimate from n and k alone, in the same unit for both searches.

    def walk(self, start: Ints, guide: Ints, rng: np.random.Generator, control: Control) -> LocalOptimum:
        """A counted stretch of search. It changes no shared state, so walks can run side by side."""

    def learn(self, found: list[LocalOptimum]) -> None:
        """Take note of a generation's results."""

    def descend_fully(self, local: LocalOptimum, control: Control) -> LocalOptimum:
        """Descend until no swap at all gains."""
