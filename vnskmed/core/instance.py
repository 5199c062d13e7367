"""The `Instance`: a `Problem` as `plan` has prepared it for a solver."""

from dataclasses import dataclass

from vnskmed.core.arrays import Ints
from vnskmed.core.problem import Problem


@dataclass(frozen=True, eq=False)
class Instance(Problem):
    """Every candidate may be a medoid, every distance is finite, and limits are scaled by `Limits.in_steps`.

    The distances are the payments g(d) of the user's terms. It has the interface of a `Problem`, which is
    what users' own solvers are promised. Derive one instance from another with `dataclasses.replace`, so
    that no field is lost.
    """

    rows: Ints | None = None  # The user's number for each candidate, if some were dropped or merged.
    merged_into: Ints | None = None  # The object that stands for each of the user's rows, if any were merged.
    certifies: bool = False  # Whether the answer should bring the evidence for its bound.
    may_round: bool = True  # False if a checker could not see that all costs are whole, as after merging.
    is_covering: bool = False  # Whether each object pays either nothing or one price of its own.
    nowhere: int | None = None  # The candidate, always the last, that stands for being left unserved.

    @property
    def integral(self) -> bool:
        return self.may_round and super().integral

    @property
    def needs_lists(self) -> bool:
        """Only the search on neighbour lists prices opening costs, or copes with the ties of covering."""
        return self.has_opening_costs or self.is_covering

    def in_users_numbers(self, candidates: Ints) -> Ints:
        return candidates if self.rows is None else self.rows[candidates]
