"""The types that the searches share."""

from typing import NamedTuple

from vnskmed.runtime import Control, Generator, Ints
from vnskmed.solvers.swap_kernels import MIN_GAIN


class LocalOptimum(NamedTuple):
    """Medoids, the fixed ones first, and their cost."""

    cost: float
    medoids: Ints

    def beats(self, other: "LocalOptimum") -> bool:
        return self.cost < other.cost * (1 - MIN_GAIN)


class Moves(NamedTuple):
    far_share: float = 0.5
    relink: bool = True


class Run(NamedTuple):
    """What every heuristic takes beside the form."""

    rng: Generator
    control: Control
    patience: float  # Generations without a gain before it stops. 0 asks for the quickest good answer.
    start: Ints | None = None  # Up to k medoids to go on from, the fixed ones first.
    moves: Moves = Moves()
