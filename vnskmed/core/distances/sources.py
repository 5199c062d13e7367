"""What a source of distances is, and the simplest one: a stored matrix.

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
from vnskmed.core.distances.kernels import keep_nearest
from vnskmed.core.distances.lists import CostLists, collect, list_rows
from vnskmed.core.distances.noise import is_symmetric_but_for_noise

Result = TypeVar("Result")

# Distances per block: a few milliseconds of work, and small enough to stay in cache.
BLOCK = 2**20
LONGEST_BLOCK_SECONDS = 0.1

_scratch = threading.local()


def scratch_rows(count: int, n: int, dtype: Any) -> Floats:
    """This thread's buffer. Fresh pages would cost as much as the distances that go into them."""
    if len(getattr(_scratch, "buffer", ())) < count * n:
        _scratch.buffer = np.empty(count * n)
    return _scratch.buffer.view(dtype)[: count * n].reshape(count, n)


class Distances(ABC):
    """From n objects to the candidates that may serve them.

    In clustering the candidates are the objects themselves. Otherwise they are separate sites, and code
    that needs to know where a candidate lies among the objects, or the reverse, asks for the nearest one.
    """

    n: int
    has_sites = False
    symmetric = False
    # What one distance costs, where reading a stored one costs 1. Budgets count in this unit.
    effort: float = 1.0

    @property
    def rough(self) -> "Distances":
        """A faster source, if there is one, whose distances may be a little too small but never too large."""
        return self

    @property
    def integral(self) -> bool:
        """Whether all distances are known to be whole numbers."""
        return False

    def pass_effort(self, k: int) -> float:
        """What it costs to list or price one candidate, in a problem with k medoids."""
        return self.n * self.effort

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

    def timed_block_size(self, control: Control) -> int:
        """Smaller than usual where a block would take so long that a deadline is missed."""
        if not control.timed:
            return self.block_size()
        seconds_a_row = self.n * self.effort * control.seconds_per_effort
        return max(1, min(self.block_size(), int(LONGEST_BLOCK_SECONDS / max(seconds_a_row, 1e-9))))

    def scan(
        self, candidates: Ints, work: Callable[[Floats, Ints], Result], control: Control
    ) -> list[Result]:
        """Apply `work` to consecutive blocks of the candidates, on the control's threads."""
        size = self.timed_block_size(control)
        starts = range(0, len(candidates), size)
        return control.map(lambda start: work(*self.block(candidates[start : start + size])), starts)

    def few_nearest(self, medoids: Ints, count: int) -> tuple[Ints, Floats]:
        """[rank, object]: the positions of each object's nearest medoids, and their distances.

        Where there are too few medoids, the distance is infinite.
        """
        positions, distances = np.zeros((count, self.n), dtype=np.int64), np.full((count, self.n), np.inf)
        size = self.block_size()
        for start in range(0, len(medoids), size):
            keep_nearest(*self.block(medoids[start : start + size]), start, positions, distances)
        return positions, distances

    def prunes(self, k: int) -> bool:
        """Whether `scan_lists` skips most pairs without measuring them."""
        return False

    def scan_lists(
        self,
        candidates: Ints,
        k: int,
        weights: Floats,
        radii: Floats,
        work: Callable[[CostLists], Result],
        control: Control,
        dtype: Any = np.float32,
    ) -> list[Result]:
        """As `scan`, but `work` gets only the objects nearer than their radii, with weight × distance."""
        weights = read_only(weights)
        typed_radii: dict[Any, Floats] = {}

        def listed(rows: Floats, index: Ints) -> Result:
            if rows.dtype not in typed_radii:  # Of the rows' own type, or the comparison would be far slower.
                typed_radii[rows.dtype] = np.minimum(radii, np.finfo(rows.dtype).max).astype(rows.dtype)
            own = typed_radii[rows.dtype]
            return work(
                collect(
                    len(index),
                    self.n,
                    dtype,
                    lambda first, out: list_rows(rows, index[first:], weights, own, out),
                )
            )

        return self.scan(candidates, listed, control)


class Matrix(Distances):
    """A square matrix in which row = object served and column = medoid."""

    def __init__(self, values: Floats, symmetric: bool) -> None:
        self.n = len(values)
        self.symmetric = symmetric
        self._values = values.T if symmetric and values.flags.f_contiguous else values

    @property
    def as_given(self) -> Floats:
        """Indexed [object, medoid], in whatever layout needs no copy."""
        return self._values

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
    forbids = False  # Whether some distances are infinite.

    def __init__(self, values: Floats) -> None:
        super().__init__(values, symmetric=False)

    @property
    def n_candidates(self) -> int:
        return self._values.shape[1]

    @cached_property
    def _nearest(self) -> tuple[Ints, Floats]:
        return self.few_nearest(np.arange(self.n_candidates), 1)

    @cached_property
    def nearest_candidate(self) -> Ints:
        return self._nearest[0][0]

    @cached_property
    def nearest_object(self) -> Ints:
        return np.array([row.argmin() for row in self.by_medoid])  # At once, NumPy would copy the matrix.

    @cached_property
    def least_distance(self) -> Floats:
        return self._nearest[1][0]
