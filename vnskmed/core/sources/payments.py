"""A view of a source in which each distance d has become the payment g(d) of `Terms`."""

from functools import cached_property

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.control import Control
from vnskmed.core.sources.base import Distances, Matrix, SiteMatrix
from vnskmed.core.terms import Terms


class Payments(Distances):
    def __init__(self, source: Distances, terms: Terms) -> None:
        self.source, self.terms, self.n, self.effort = source, terms, source.n, source.effort + 3
        self.has_sites, self.is_wide = source.has_sites, source.is_wide
        # In clustering the only change is one cap for all, which keeps the symmetry and the zero diagonal.
        self.symmetric = source.symmetric and not source.has_sites
        may_be_infinite = source.forbids or terms.cover is not None or terms.max_distance < np.inf
        self.dearest = terms.dearest
        self.forbids = may_be_infinite and bool(np.isinf(self.dearest).all())
        self._rough: Distances = self

    @property
    def n_candidates(self) -> int:
        return self.source.n_candidates

    @property
    def rough(self) -> Distances:
        return self._rough

    @cached_property
    def integral(self) -> bool:
        unserved = self.terms.unserved
        has_whole_prices = unserved is None or np.array_equal(unserved, np.rint(unserved))
        return has_whole_prices and (self.terms.cover is not None or self.source.integral)

    # Payments tie where distances do not, so the source says what lies near what.
    @cached_property
    def nearest_candidate(self) -> Ints:
        return self.source.nearest_candidate

    @cached_property
    def nearest_object(self) -> Ints:
        return self.source.nearest_object

    @cached_property
    def least_distance(self) -> Floats:
        return self.terms.payments(self.source.least_distance)

    def few_nearest(self, medoids: Ints, count: int) -> tuple[Ints, Floats]:
        positions, distances = self.source.few_nearest(medoids, count)
        return positions, self.terms.payments(distances)

    def nearest_effort(self, k: int) -> float:
        return self.source.nearest_effort(k)

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        rows, index = self.source.block(candidates)
        return self.terms.payments(rows[index]), np.arange(len(index))

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        return self.terms.payments(self.source.between(candidates, objects), objects)

    def stored(self, control: Control) -> Matrix:
        """All payments in float64. Raises OutOfTime at the deadline."""
        by_medoid, size = np.empty((self.n_candidates, self.n)), self.source.block_size()

        def fill(start: int) -> None:
            rows = by_medoid[start : start + size]
            rows[:] = self.between(np.arange(start, start + len(rows)))

        control.map(fill, range(0, self.n_candidates, size))
        matrix = SiteMatrix(by_medoid.T) if self.has_sites else Matrix(by_medoid.T, self.symmetric)
        matrix.nearest_candidate, matrix.nearest_object = self.nearest_candidate, self.nearest_object
        matrix.dearest, matrix.forbids = self.dearest, self.forbids and bool(by_medoid.max() == np.inf)
        return matrix

    def cap_rough_matrix(self) -> None:
        """In clustering, make a rough twin from the source's rough matrix. The cap is rounded down."""
        assert self.terms.unserved is not None
        rough = self.source.rough
        assert isinstance(rough, Matrix)
        values, cap = rough.as_given, float(self.terms.unserved[0])
        narrow = values.dtype.type(min(cap, float(np.finfo(values.dtype).max)))
        narrow = narrow if float(narrow) <= cap else np.nextafter(narrow, values.dtype.type(0))
        self._rough = Matrix(np.minimum(values, narrow), rough.symmetric)
        self._rough.dearest = float(narrow)
