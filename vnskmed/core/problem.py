"""A validated k-medoids or p-median instance, apart from k."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.distances import Distances, Features, Matrix
from vnskmed.core.distances.named import learn_metric
from vnskmed.core.distances.precomputed import read_precomputed
from vnskmed.core.errors import InputError, TooLargeError
from vnskmed.core.validation import check_indices, check_weights


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose medoids, among them all of `fixed`, to minimise the sum of weight × distance to the nearest.

    There are `n` objects to serve, each with a weight, and `n_candidates` candidates to serve them. Medoids
    are candidates. Build a problem with `Problem.from_data`.
    """

    distances: Distances
    weights: Floats
    fixed: Ints
    memory: int = 2**31  # Bytes that matrix-free work may plan with.

    @classmethod
    def from_data(
        cls,
        data: Any,
        metric: str | Callable[..., float] = "euclidean",
        *,
        metric_params: Mapping[str, Any] | None = None,
        weights: Any = None,
        fixed: Any = (),
        max_memory: int | str | None = None,
    ) -> "Problem":
        """Validate features, or a matrix if the metric is "precomputed". The arguments are those of `solve`.

        No distance is computed yet, and a matrix is copied only if it must be.
        """
        if isinstance(metric, str) and metric == "precomputed":
            if metric_params:
                raise InputError("A precomputed matrix takes no metric_params. Remove them.")
            return cls.of(read_precomputed(data, max_memory), weights, fixed)
        learnt = learn_metric(metric, data, metric_params)
        return cls.of(Features(learnt.encode(data), learnt), weights, fixed)

    @classmethod
    def of(cls, distances: Distances, weights: Any = None, fixed: Any = ()) -> "Problem":
        """The problem over distances that are validated already, such as those of another problem."""
        checked_weights = check_weights(weights, distances.n)
        return cls(distances, checked_weights, check_indices(fixed, distances.n_candidates, "fixed"))

    @property
    def n(self) -> int:
        return self.distances.n

    @property
    def n_candidates(self) -> int:
        return self.distances.n_candidates

    @property
    def has_sites(self) -> bool:
        """Whether the candidates are separate from the objects."""
        return self.distances.has_sites

    @property
    def rough(self) -> "Problem":
        """The problem on the fastest distances there are. No solution costs more in it than in this one."""
        rough = self.distances.rough
        return self if rough is self.distances else replace(self, distances=rough)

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
        return self.distances.integral and np.array_equal(self.weights, np.rint(self.weights))

    def nearest(self, medoids: Ints) -> tuple[Ints, Floats]:
        """Each object's nearest medoid, as a position, and its distance. A medoid keeps itself."""
        (labels,), (least,) = self.distances.few_nearest(np.asarray(medoids, dtype=np.int64), 1)
        if not self.has_sites:
            labels[medoids] = np.arange(len(medoids))
        return labels, least

    def cost(self, medoids: Any) -> float:
        """The objective of any medoids."""
        return float((self.weights * self.nearest(np.asarray(medoids, dtype=np.int64))[1]).sum())
