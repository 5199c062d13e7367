"""The two sources of distances: a stored matrix, and features measured on demand.

Kernels read a block as `rows[index[t], j]`, the distance from object j to the t-th candidate medoid.
A matrix hands over itself and features hand over freshly computed rows, so one kernel serves both.
"""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from vnskmed.core.arrays import Floats, Ints, read_only
from vnskmed.core.control import Control
from vnskmed.core.distance_kernels import valid_and_symmetric
from vnskmed.core.errors import InputError
from vnskmed.core.metrics import Metric, Points, is_sparse
from vnskmed.core.validation import as_numbers, describe_number, first_unusable

Result = TypeVar("Result")

# Distances per block: a few milliseconds of work, and small enough to stay in cache.
BLOCK = 2**20
# Diagonal entries below this share of their row's largest are rounding noise.
DIAGONAL_NOISE = 1e-6

_scratch = threading.local()


class Distances(ABC):
    n: int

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
    def integral(self) -> bool:
        rows, size = self.by_medoid, min(16, self.block_size())
        blocks = (rows[start : start + size] for start in range(0, self.n, size))
        return all(np.array_equal(block, np.rint(block)) for block in blocks)

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        return self.by_medoid, candidates

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        rows = self.by_medoid[candidates] if objects is None else self.by_medoid[candidates[:, None], objects]
        return rows.astype(np.float64, copy=False)


class Features(Distances):
    """Points and a metric. Memory grows with n, not with its square."""

    def __init__(self, points: Points, metric: Metric) -> None:
        self.n = points.shape[0]
        self.points = points
        self.metric = metric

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
        self.metric.fill(
            self.points[candidates], self.points if objects is None else self.points[objects], out
        )
        if self.metric.trusted:
            return
        # Libraries leave rounding noise, or NaN for an all-zero row, where an object meets itself.
        objects = np.arange(self.n) if objects is None else objects
        out[candidates[:, None] == objects] = 0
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


def condensed_size(length: int) -> int:
    """The n whose condensed matrix has this length."""
    n = (1 + math.isqrt(1 + 8 * length)) // 2
    if n * (n - 1) // 2 != length:
        raise InputError(
            f"A precomputed array of shape ({length},) is not a condensed matrix, whose length is "
            "n(n - 1)/2. Give a square matrix or the output of scipy's pdist."
        )
    return n


def condensed_offset(row: int, n: int) -> int:
    """Where the entries right of the diagonal of `row` start. Python integers cannot overflow."""
    return int(row) * (2 * int(n) - int(row) - 1) // 2


def precomputed_values(data: Any) -> tuple[Floats, int]:
    """The user's square or condensed matrix as floats, and its n."""
    if is_sparse(data):
        raise InputError(
            "A precomputed matrix cannot be sparse: absent entries have no distance. Pass it dense."
        )
    values = as_numbers(data, "precomputed distances")
    if values.ndim == 1:
        return values, condensed_size(len(values)) if len(values) else 0
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(
            f"A precomputed matrix must be square, but its shape is {values.shape}. "
            "If these are features, choose a metric such as euclidean."
        )
    return values, len(values)


def precomputed_matrix(values: Floats, n: int) -> Matrix:
    """Check every cell. The input is never modified, and float32 stays float32."""
    if values.ndim == 1:
        values = _expand(values, n)
    if not values.flags.forc:
        values = np.ascontiguousarray(values)
    symmetric = valid_and_symmetric(read_only(values if values.flags.c_contiguous else values.T))
    if not symmetric and (place := first_unusable(values)):
        raise InputError(
            f"The distance at row {place[0]}, column {place[1]} is {describe_number(values[place])}. "
            "Distances must be finite and not negative."
        )
    if values.diagonal().any():
        values = _without_diagonal_noise(values)
    return Matrix(values, symmetric)


def _expand(condensed: Floats, n: int) -> Floats:
    square = np.zeros((n, n), dtype=condensed.dtype)
    for row in range(n - 1):
        entries = condensed[condensed_offset(row, n) : condensed_offset(row + 1, n)]
        square[row, row + 1 :] = square[row + 1 :, row] = entries
    return square


def _without_diagonal_noise(values: Floats) -> Floats:
    if (rows := np.flatnonzero(values.diagonal() > DIAGONAL_NOISE * values.max(axis=1))).size:
        raise InputError(
            f"The diagonal must be 0, but row {rows[0]} has {values[rows[0], rows[0]]:g} there. "
            "If this is a similarity matrix, convert it to distances, for example as 1 - similarity."
        )
    cleaned = values.copy(order="K")
    np.fill_diagonal(cleaned, 0)
    return cleaned
