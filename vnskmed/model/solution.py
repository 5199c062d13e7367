"""What a solver returns, and what the user gets."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from vnskmed.model.evidence import Evidence
from vnskmed.runtime import Ints

OPTIMALITY_TOLERANCE = 1e-9

Status = Literal["optimal", "feasible", "time-limit"]


class Answer(NamedTuple):
    """A solver's medoids, with a bound on the optimum if it has one. It never reports its own cost."""

    medoids: Ints
    lower_bound: float | None = None
    iterations: int | None = None
    labels: Ints | None = None  # Positions in `medoids`. Needed under limits, and else the nearest is taken.
    evidence: Evidence | None = None  # For a certificate.
    details: dict[str, int] | None = None  # Figures of the solver's work, for an experiment to store.
    is_cut_short: bool = (
        False  # Whether the time limit ended it, although too little time to use may be left.
    )


@dataclass(frozen=True, eq=False)
class Solution:
    """A clustering.

    Attributes:
        medoids: Row numbers of the medoids, or site numbers, sorted, from 0.
        labels: For each row, the position in `medoids` of its medoid: the nearest, unless limits forbid.
            An outlier, or a client who is unserved or uncovered, has -1.
        cost: The weighted sum of each row's distance to its medoid or its cost for having none, and of any
            opening costs.
        lower_bound: No choice of medoids costs less. None if the method gives no bound.
        gap: (cost - lower_bound) / cost. None without a bound.
        status: "optimal" if the gap is at most 1e-9, else "time-limit" or "feasible".
        seconds: Wall time, with validation and distances.
        iterations: Rounds made by pam, alternate or park; None for other methods.
    """

    medoids: Ints
    labels: Ints
    cost: float
    lower_bound: float | None
    gap: float | None
    status: Status
    seconds: float
    iterations: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields and k as plain Python values, ready for JSON."""
        arrays = {"medoids": self.medoids.tolist(), "labels": self.labels.tolist()}
        return {"k": len(self.medoids), **vars(self), **arrays}
