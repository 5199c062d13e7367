"""The types that the searches share."""

from typing import NamedTuple, Protocol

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


class Search(Protocol):
    work_per_generation: float  # An estimate from the sizes alone, in the unit of WORK_PER_PATIENCE.

    def walk(self, start: Ints, guide: Ints, rng: Generator, control: Control) -> LocalOptimum:
        """Make a fixed number of shakes. Walks can run side by side, since none affects another's result."""

    def learn(self, found: list[LocalOptimum]) -> None:
        """Take note of a generation's results."""

    def descend_fully(self, local: LocalOptimum, control: Control) -> LocalOptimum:
        """Descend until no swap at all gains."""
