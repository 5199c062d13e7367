"""The two sources of distances: a stored matrix, and features measured on demand.

Kernels read a block as `rows[index[t], j]`, the distance from object j to the t-th candidate medoid.
A matrix hands over itself and features hand over freshly computed rows, so one kernel serves both.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from vnskmed.core.arrays import Floats, Ints, read_only
from vnskmed.core.control import Control
from vnskmed.core.distances.kernels import valid_and_symmetric
from vnskmed.core.distances.metrics import Metric, Points, is_sparse
from vnskmed.core.distances.noise import clear_negative_noise, is_symmetric_but_for_noise
from vnskmed.core.errors import InputError
from vnskmed.core.validation import describe_number, first_unusable

Result = TypeVar("Result")

# Distances per block: a few milliseconds of work, and small enough to stay in cache.
BLOCK = 2**20

_scratch = threading.local()


class Distances(ABC):
    """From n objects to the candidates that may serve them.

    In clustering the candidates are the objects themselves. Otherwise they are separate sites, and code
    that needs to know where a candidate lies among the objects, or the reverse, asks for the nearest one.
    """

    n: int
    has_sites = False

    @property
    def n_candidates(self) -> int:
        return self.n

    @property
    def nearest_candidate(self) -> Ints:
        """For each object."""
        return np.arange(self.n)

    @property
    def nearest_object(self) -> Ints:
        """For each candidate."""
        return np.arange(self.n)

    @property
    def least_distance(self) -> Floats:
        """Each object's distance to its nearest candidate, which it pays in any solution."""
        return np.zeros(self.n)

    @abstractmethod
    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        """The (rows, index) pair for these candidates, valid until this thread's next call."""

    @abstractmethod
    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        """A new float64 array: [c, j] is the distance from objects[j] (default: all) to candidates[c]."""

    def among(self, objects: Ints) -> Floats:
        """The matrix of some objects alone: row = object served, column = medoid."""
        return read_only(np.ascontiguousarray(self.between(objects, objects).T))

    def block_size(self) -> int:
        return max(2, BLOCK // self.n)

    def scan(
        self, candidates: Ints, work: Callable[[Floats, Ints], Result], control: Control
    ) -> list[Result]:
        """Apply `work` to consecutive blocks of the candidates, on the control's threads."""
        size = self.block_size()
        starts = range(0, len(candidates), size)
        return control.map(lambda start: work(*self.block(candidates[start : start + size])), starts)


class Matrix(Distances):
    """A square matrix in which row = object served and column = medoid."""

    def __init__(self, values: Floats, symmetric: bool) -> None:
        self.n = len(values)
        self.symmetric = symmetric
        self._values = values.T if symmetric and values.flags.f_contiguous else values

    @cached_property
    def by_object(self) -> Floats:
        """Contiguous rows, indexed [object, medoid]."""
        return read_only(np.ascontiguousarray(self._values))

    @cached_property
    def by_medoid(self) -> Floats:
        """Contiguous rows, indexed [medoid, object]."""
        return self.by_object if self.symmetric else read_only(np.ascontiguousarray(self._values.T))

    @cached_property
    def nearly_symmetric(self) -> bool:
        return self.symmetric or (not self.has_sites and is_symmetric_but_for_noise(self.by_medoid))

    @cached_property
    def integral(self) -> bool:
        rows, size = self.by_medoid, min(16, self.block_size())
        blocks = (rows[start : start + size] for start in range(0, len(rows), size))
        return all(np.array_equal(block, np.rint(block)) for block in blocks)

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        return self.by_medoid, candidates

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        rows = self.by_medoid[candidates] if objects is None else self.by_medoid[candidates[:, None], objects]
        return rows.astype(np.float64, copy=False)


class SiteMatrix(Matrix):
    """A matrix of any shape in which row = object served and column = site."""

    has_sites = True

    def __init__(self, values: Floats) -> None:
        super().__init__(values, symmetric=False)

    @property
    def n_candidates(self) -> int:
        return self._values.shape[1]

    @cached_property
    def nearest_candidate(self) -> Ints:
        return self.by_object.argmin(axis=1)

    @cached_property
    def nearest_object(self) -> Ints:
        return self.by_medoid.argmin(axis=1)

    @cached_property
    def least_distance(self) -> Floats:
        return self.by_object.min(axis=1).astype(np.float64)


class Features(Distances):
    """Points and a metric. Memory grows with n, not with its square."""

    def __init__(self, points: Points, metric: Metric) -> None:
        self.n = points.shape[0]
        self.points = points
        self.metric = metric

    @cached_property
    def _prepared(self) -> Any:
        return self.metric.prepare(self.points)

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        # Fresh pages cost as much as the distances, so each thread reuses one buffer.
        size = len(candidates) * self.n
        if len(getattr(_scratch, "buffer", ())) < size:
            _scratch.buffer = np.empty(size)
        rows = _scratch.buffer[:size].reshape(len(candidates), self.n)
        self._fill(candidates, None, rows)
        return read_only(rows), np.arange(len(candidates))

    def block_size(self) -> int:
        return max(2, min(BLOCK, 64 * BLOCK // self._effort) // self.n)

    @property
    def _effort(self) -> int:
        """Rough cost of a distance, in features, so that blocks stay short on slow metrics."""
        if is_sparse(self.points):
            return 1 + self.points.nnz // self.n
        return self.points.shape[1] if self.metric.symmetric else 4096

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        out = np.empty((len(candidates), self.n if objects is None else len(objects)))
        self._fill(candidates, objects, out)
        return out

    def _fill(self, candidates: Ints, objects: Ints | None, out: Floats) -> None:
        if out.size == 0:
            return
        targets = self._prepared if objects is None else self.metric.prepare(self.points[objects])
        self.metric.fill(self.points[candidates], targets, out)
        if self.metric.trusted:
            return
        # Libraries leave rounding noise, or NaN for an all-zero row, where an object meets itself.
        objects = np.arange(self.n) if objects is None else objects
        out[candidates[:, None] == objects] = 0
        if first_unusable(out):
            clear_negative_noise(out)
        if place := first_unusable(out):
            raise InputError(
                f"The distance from row {objects[place[1]]} to row {candidates[place[0]]} is "
                f"{describe_number(out[place])}: the metric is not defined for them. "
                "Drop those rows or choose another metric."
            )

    def subset(self, objects: Ints) -> "Features":
        points = self.points[objects]
        return Features(points if is_sparse(points) else np.asfortranarray(points), self.metric)

    def to_matrix(self, control: Control) -> Matrix:
        by_medoid = np.empty((self.n, self.n))
        size, everyone = self.block_size(), np.arange(self.n)

        def fill(start: int) -> None:
            self._fill(everyone[start : start + size], None, by_medoid[start : start + size])

        control.untimed().map(fill, range(0, self.n, size))
        return Matrix(by_medoid.T, self.metric.trusted or valid_and_symmetric(read_only(by_medoid)))
