"""A validated k-medoids instance, apart from k."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.distances import Distances, Matrix
from vnskmed.core.errors import TooLargeError
from vnskmed.core.validation import check_indices, check_weights


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose medoids, among them all of `fixed`, to minimise the sum of weight × distance to the nearest."""

    distances: Distances
    weights: Floats
    fixed: Ints
    memory: int = 2**31  # Bytes that matrix-free work may plan with.

    @classmethod
    def of(cls, distances: Distances, weights: Any = None, fixed: Any = ()) -> "Problem":
        return cls(distances, check_weights(weights, distances.n), check_indices(fixed, distances.n, "fixed"))

    @property
    def n(self) -> int:
        return self.distances.n

    @property
    def has_matrix(self) -> bool:
        return isinstance(self.distances, Matrix)

    @property
    def stored(self) -> Matrix:
        if not isinstance(self.distances, Matrix):
            raise TooLargeError(
                f"This method needs the {self.n:,} × {self.n:,} matrix. Use auto, vns or exact."
            )
        return self.distances

    @property
    def matrix(self) -> Floats:
        """The read-only distance matrix: row = object served, column = medoid."""
        return self.stored.by_object

    @property
    def by_medoid(self) -> Floats:
        """The transpose of `matrix`, with contiguous rows."""
        return self.stored.by_medoid

    @property
    def weighted(self) -> bool:
        return bool((self.weights != 1).any())

    @property
    def integral(self) -> bool:
        """Whether every solution is known to cost a whole number."""
        return (
            self.has_matrix and self.stored.integral and np.array_equal(self.weights, np.rint(self.weights))
        )

    def nearest(self, medoids: Ints) -> tuple[Ints, Floats]:
        """Each object's nearest medoid, as a position, and its distance. A medoid keeps itself."""
        size = self.distances.block_size()
        labels, least = np.zeros(self.n, dtype=np.int64), np.full(self.n, np.inf)
        for start in range(0, len(medoids), size):
            rows = self.distances.between(medoids[start : start + size])
            closest = rows.min(axis=0)
            np.copyto(labels, start + rows.argmin(axis=0), where=closest < least)
            np.minimum(least, closest, out=least)
        labels[medoids] = np.arange(len(medoids))
        return labels, least

    def cost(self, medoids: Any) -> float:
        """The objective of any medoids."""
        return float((self.weights * self.nearest(np.asarray(medoids, dtype=np.int64))[1]).sum())
