"""The one model behind outliers, opening costs and covering. Over the open sites S, it minimises

    Σ_j w_j min_{i in S} g(d_ij) + Σ_{i in S} f_i,

where the number of sites is given or free. Plain k-medoids has g(d) = d and f = 0.
"""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vnskmed.core.arrays import Flags, Floats, Ints
from vnskmed.core.errors import InputError
from vnskmed.core.validation import check_amounts

# The label of an object that no medoid serves.
LEFT_OUT = -1


@dataclass(frozen=True, eq=False)
class Terms:
    opening: Floats | None = None  # f, for each candidate.
    unserved: Floats | None = None  # For each object, c in g(d) = min(d, c).
    max_distance: float = math.inf  # Beyond it, g(d) is infinite, or c if there is one.
    cover: float | None = None  # Up to this radius g(d) = 0, and beyond it `uncovered`.
    k_is_free: bool = False

    def for_k(self, k: int | None, m: int) -> "Terms":
        """With `cover` and no k, each of the m sites costs 1 unless it has a cost already."""
        counts_sites = k is None and self.cover is not None and self.opening is None
        return replace(self, opening=np.ones(m) if counts_sites else self.opening, k_is_free=k is None)

    def for_costs_in(self, dtype: Any) -> "Terms":
        """A cost that is the radius as its own type rounds that, such as float32(0.1), is within it."""

        def widened(radius: float) -> float:
            with np.errstate(over="ignore"):
                rounded = float(dtype.type(radius)) if dtype.kind == "f" else radius
            return rounded if radius < rounded < math.inf else radius

        cover = self.cover and widened(self.cover)
        return replace(self, max_distance=widened(self.max_distance), cover=cover)

    def among(self, candidates: Ints) -> "Terms":
        return self if self.opening is None else replace(self, opening=self.opening[candidates])

    @property
    def changes_distances(self) -> bool:
        return self.unserved is not None or self.cover is not None or self.max_distance < math.inf

    @property
    def uncovered(self) -> Floats | float:
        """What an object beyond the radius pays. With k free, all must be covered unless that has a price."""
        return self.unserved if self.unserved is not None else math.inf if self.k_is_free else 1.0

    @property
    def dearest(self) -> Floats | float:
        """What an object pays if no medoid serves it. Infinite if that is not allowed."""
        if self.cover is not None and self.max_distance == math.inf:
            return self.uncovered
        return math.inf if self.unserved is None else self.unserved

    def payments(self, distances: Floats, objects: Ints | None = None) -> Floats:
        """g(d), where the last axis runs over these objects or all. It never falls as d rises."""

        def own(amounts: Floats | float) -> Floats | float:
            return amounts if objects is None or isinstance(amounts, float) else amounts[objects]

        payments = distances = distances.astype(np.float64, copy=False)
        if self.cover is not None:
            payments = np.where(distances <= self.cover, 0.0, own(self.uncovered))
        if self.max_distance < math.inf:
            payments = np.where(distances <= self.max_distance, payments, np.inf)
        return payments if self.unserved is None else np.minimum(payments, own(self.unserved))

    def leaves_out(self, distances: Floats) -> Flags:
        """Given each object's distance to its medoid. One at exactly a limit is still served."""
        reach = self.cover if self.cover is not None else math.inf if self.unserved is None else self.unserved
        return distances > np.minimum(reach, self.max_distance)

    def opening_cost(self, medoids: Ints) -> float:
        return 0.0 if self.opening is None else float(self.opening[medoids].sum())


def terms_of_clustering(n: int, outlier_distance: Any, medoid_cost: Any) -> Terms:
    farthest = math.inf if outlier_distance is None else _length(outlier_distance, "outlier_distance")
    unserved = np.full(n, farthest) if farthest < math.inf else None
    return Terms(_amounts(medoid_cost, n, "medoid_cost", "rows"), unserved)


def terms_of_location(
    n: int, m: int, opening_cost: Any, unserved_cost: Any, max_distance: Any, cover: Any
) -> Terms:
    terms = Terms(
        _amounts(opening_cost, m, "opening_cost", "sites"),
        _amounts(unserved_cost, n, "unserved_cost", "clients"),
        math.inf if max_distance is None else _length(max_distance, "max_distance"),
        None if cover is None else min(_length(cover, "cover"), np.finfo(np.float64).max),
    )
    if terms.cover is not None and terms.cover > terms.max_distance:
        raise InputError(f"cover = {cover} is above max_distance = {max_distance}. Lower it.")
    return terms


def _amounts(given: Any, count: int, name: str, owners: str) -> Floats | None:
    return None if given is None else check_amounts(given, count, name, owners)


def _length(given: Any, name: str) -> float:
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not float(given) >= 0:
        raise InputError(f"{name} is {given!r}. Give one distance from 0, or None.")
    return float(given)
