"""The one problem that solvers see. Over the open sites S, which include the fixed ones, it is

    minimise Σ_j w_j d_{i(j) j} + Σ_{i in S} f_i   with k_min ≤ |S| ≤ k_max,

where i(j) in S serves object j. That is the nearest, unless there are limits on the loads. The range is
either one k or the widest possible, which is called a free k.
"""

import math
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, Self

import numpy as np

from vnskmed.distances.base import Distances
from vnskmed.model.constraints import Limits
from vnskmed.model.objective import total_cost
from vnskmed.model.solution import OPTIMALITY_TOLERANCE
from vnskmed.runtime import Floats, Ints, are_whole


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Every candidate may be a medoid, and every distance is a finite assignment cost.

    Derive one form from another with `dataclasses.replace`, so that no field is lost.
    """

    distances: Distances
    weights: Floats
    fixed: Ints
    k_min: int = 0  # `with_k` sets these two.
    k_max: int = 0
    opening_cost: Floats | None = None  # f
    limits: Limits | None = None  # Scaled by `Limits.in_steps`.
    memory: int = 2**31  # Bytes that a solver may use.
    forbidden_from: float = math.inf  # Only a solution with a forbidden pair costs this much.
    is_covering: bool = False  # Whether each object costs either nothing or one amount of its own.
    dummy_site: int | None = None  # The candidate, always the last, that stands for being left unserved.
    certifies: bool = False  # Whether the answer should bring the evidence for its bound.
    may_round: bool = True  # Whether bounds may be rounded up if costs are whole. A checker must see that.
    max_gap: float = (
        0.0  # A solver may stop once it has proven its answer to be within this share of the optimum.
    )

    n = property(attrgetter("distances.n"))
    n_candidates = property(attrgetter("distances.n_candidates"))
    has_sites = property(attrgetter("distances.has_sites"))
    has_matrix = property(attrgetter("distances.is_stored"))
    matrix = property(attrgetter("distances.stored.by_object"))
    by_medoid = property(attrgetter("distances.stored.by_medoid"))

    def with_k(self, k: int | None) -> Self:
        """Exactly k medoids, or with None any number."""
        return replace(self, k_min=k or max(1, len(self.fixed)), k_max=k or self.n_candidates)

    @property
    def k(self) -> int | None:
        """The number of medoids, if the range leaves no choice."""
        return self.k_min if self.k_min == self.k_max else None

    @property
    def float32_bound(self) -> Self:
        """The form on `distances.float32_bound`: faster, and no solution costs more there than here."""
        distances = self.distances.float32_bound
        return self if distances is self.distances else replace(self, distances=distances)

    @property
    def weighted(self) -> bool:
        return bool((self.weights != 1).any())

    @property
    def integral(self) -> bool:
        """Whether every solution is known to cost a whole number."""
        has_whole_amounts = are_whole(self.weights) and are_whole(self.opening)
        return self.may_round and has_whole_amounts and self.distances.integral

    @property
    def has_opening_costs(self) -> bool:
        return self.opening_cost is not None

    @property
    def opening(self) -> Floats:
        """Each candidate's opening cost, which is 0 if there are none."""
        return np.zeros(self.n_candidates) if self.opening_cost is None else self.opening_cost

    @property
    def needs_lists(self) -> bool:
        """Only the search on neighbour lists counts opening costs, or copes with the ties of covering."""
        return self.has_opening_costs or self.is_covering

    def sufficient_bound(self, cost: float) -> float:
        """The bound that ends the proof for an answer of this cost. It leaves room for rounding."""
        return cost * (1 - max(OPTIMALITY_TOLERANCE / 10, self.max_gap - OPTIMALITY_TOLERANCE))

    def cost(self, medoids: Any) -> float:
        """With each object at its nearest medoid, whatever the limits."""
        medoids = np.asarray(medoids, dtype=np.int64)
        return self.cost_at(medoids, self.distances.nearest(medoids)[1])

    def cost_at(self, medoids: Ints, distances: Floats) -> float:
        return total_cost(self.weights, distances, self.opening_cost, medoids)
