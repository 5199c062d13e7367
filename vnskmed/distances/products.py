"""Distances between wide rows by matrix products: ‖a − b‖² = ‖a‖² + ‖b‖² − 2 a·b.

With rows centred and rounded to float32, that is out by at most (f + 12) u (‖a‖² + ‖b‖²), where f is the
number of features and u = 2⁻²⁴. `Float32Bound` subtracts the error, and measures a pair again from its
differences where the error exceeds MOST_ERROR / 2 of the result. `Estimates` leaves the error in.
"""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vnskmed.distances.base import BLOCK, Distances, Result, scratch_rows
from vnskmed.distances.chunks.kernels import to_distances
from vnskmed.distances.chunks.vectors import ScaledRows
from vnskmed.distances.reductions import keep_nearest
from vnskmed.runtime import Control, Floats, Index, Ints
from vnskmed.runtime.jit import vector_kernel

UNIT_ROUNDOFF = 2.0**-24
# A squared distance is never below (1 − MOST_ERROR) times the true one, unless it underflows.
MOST_ERROR = 2e-3
# Below FEWEST_COLUMNS columns or FEWEST_ROWS rows, summing the differences is as fast.
FEWEST_COLUMNS, FEWEST_ROWS = 12, 500
# Above MOST_COLUMNS, the error bound would have almost every pair measured again.
MOST_COLUMNS = 8000
# float32 is safe if the median squared length is above SAFE_LENGTHS[0] and the largest below SAFE_LENGTHS[1].
SAFE_LENGTHS = (1e-20, 1e30)
# A product of fewer rows than this spends its time on packing the other factor.
FEWEST_IN_A_BLOCK = 128


def effort_of(columns: float) -> float:
    return 3 + columns / 18


class Rows(NamedTuple):
    values: Floats  # Centred, in float32.
    squares: Floats  # Their squared lengths * (1 − error_share).
    numbers: Ints  # Their rows in the original points.

    def take(self, rows: Ints | slice) -> "Rows":
        return Rows(self.values[rows], self.squares[rows], self.numbers[rows])


class Products(Distances):
    """Both sides have their rows' `values` and `squares`. Unless `rooted`, distances are squared."""

    def __init__(self, objects: Any, candidates: Any, rooted: bool) -> None:
        self.objects, self.candidates = objects, candidates
        self.rooted = rooted
        self.n, columns = objects.values.shape
        self.effort = effort_of(columns)

    @property
    def n_candidates(self) -> int:
        return len(self.candidates.squares)

    @abstractmethod
    def _finish(self, medoids: Any, objects: Any, products: Floats) -> None:
        """Turn products into distances, in place."""

    def measured(self, medoids: Any, objects: Any, out: Floats | None = None) -> Floats:
        products = np.matmul(medoids.values, objects.values.T, out=out)
        self._finish(medoids, objects, products)
        return products

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        rows = scratch_rows(len(candidates), self.n, self.objects.values.dtype)
        return self.measured(self.candidates.take(candidates), self.objects, rows), np.arange(len(rows))

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        served = self.objects if objects is None else self.objects.take(objects)
        return self.measured(self.candidates.take(candidates), served).astype(np.float64)


class Float32Bound(Products):
    """Never above the true distances between the points, so a proof may use them."""

    symmetric = True

    def __init__(self, points: Floats, rooted: bool) -> None:
        self.points = points
        self.error_share = (points.shape[1] + 12) * UNIT_ROUNDOFF * 1.01
        values, squares = np.empty(points.shape, dtype=np.float32), np.empty(len(points))
        with np.errstate(over="ignore"):
            _centre(points.T, points.mean(axis=0), values, squares)
            rows = Rows(values, (squares * (1 - self.error_share)).astype(np.float32), np.arange(len(points)))
        self.is_safe = SAFE_LENGTHS[0] < np.median(squares) and squares.max() < SAFE_LENGTHS[1]
        super().__init__(rows, rows, rooted)

    def restricted(self, objects: Ints, candidates: Ints | None = None) -> "Float32Bound":
        twin = copy.copy(self)
        for cached in ("_nearest_sites", "nearest_candidate", "least_distance", "nearest_object"):
            vars(twin).pop(cached, None)
        twin.objects = self.objects.take(objects)
        twin.candidates = self.candidates if candidates is None else self.candidates.take(candidates)
        twin.n = len(objects)
        twin.has_sites, twin.symmetric = True, False
        return twin

    def block_size(self) -> int:
        return max(BLOCK // self.n, min(FEWEST_IN_A_BLOCK, 32 * BLOCK // self.n), 2)

    def _finish(self, medoids: Rows, objects: Rows, products: Floats) -> None:
        _to_lower_bounds(medoids, objects, self.points.T, self.error_share, self.rooted, products)


class Estimates(Products):
    """From a sample of rows to some candidates. They serve a search, and never a bound."""

    has_sites = True

    def __init__(
        self, objects: ScaledRows, sites: ScaledRows, rooted: bool, control: Control, memory: float
    ) -> None:
        """`control` lends its threads, whose blocks take about `memory` bytes together."""
        super().__init__(objects, sites, rooted)
        self._threads = control.untimed()
        self._rows_in_memory = int(memory / (8 * self.n))

    def _finish(self, medoids: ScaledRows, objects: ScaledRows, products: Floats) -> None:
        to_distances(products, medoids.squares, objects.squares, self.rooted)

    def block_size(self) -> int:
        """Enough candidates for BLAS to pay for packing the objects, which takes longer for wide rows.

        BLAS's last bits depend on the size, so that must not depend on the threads. Two blocks always fit.
        """
        paying = min(FEWEST_IN_A_BLOCK, self.objects.values.shape[1])
        return max(2, min(max(paying, BLOCK // 4 // self.n), self._rows_in_memory // 2))

    def scan(
        self, candidates: Ints, work: Callable[[Floats, Ints], Result], control: Control
    ) -> list[Result]:
        size = self.block_size()
        at_once = int(np.clip(self._rows_in_memory // size, 1, control.threads))
        blocks = (candidates[start : start + size] for start in range(0, len(candidates), size))
        return list(control.each(lambda own: work(*self.block(own)), blocks, at_once))

    def few_nearest(self, medoids: Ints, count: int, control: Control | None = None) -> tuple[Ints, Floats]:
        own = self.candidates.take(medoids)
        size = max(256, min(self.n // 4, BLOCK // 4 // len(medoids)))

        def of_slice(start: int) -> tuple[Ints, Floats]:
            rows = self.measured(own, self.objects.take(slice(start, start + size)))
            shape = count, rows.shape[1]
            positions, distances = np.zeros(shape, dtype=np.int64), np.full(shape, np.inf)
            keep_nearest(rows, np.arange(len(rows)), 0, positions, distances)
            return positions, distances

        positions, distances = zip(*self._threads.map(of_slice, range(0, self.n, size)), strict=True)
        return np.hstack(positions), np.hstack(distances)


@vector_kernel
def _centre(columns: Floats, mean: Floats, values: Floats, squares: Floats) -> None:
    for start in range(0, len(values), 16):  # Sixteen rows at a time, so that each cache line is read once.
        for f in range(len(columns)):
            for j in range(start, min(start + 16, len(values))):
                values[j, f] = columns[f, j] - mean[f]
    for j in range(len(values)):
        total = 0.0
        for f in range(len(columns)):
            total += np.float64(values[j, f]) ** 2
        squares[j] = total


@vector_kernel
def _from_differences(medoids: Rows, c: int, objects: Rows, j: Index, columns: Floats) -> float:
    """A lower bound on the squared distance: from the float32 rows if they tell the two apart well enough."""
    own, other, total = medoids.values[c], objects.values[j], 0.0
    for f in range(len(own)):
        total += (np.float64(own[f]) - np.float64(other[f])) ** 2
    error = 1.01 * UNIT_ROUNDOFF * (np.sqrt(medoids.squares[c]) + np.sqrt(objects.squares[j]))
    if np.sqrt(total) * MOST_ERROR > 20 * error and total > 1e-30:
        return (np.sqrt(total) - error) ** 2 * (1 - 8 * UNIT_ROUNDOFF)
    total = 0.0
    for f in range(len(own)):
        total += (columns[f, medoids.numbers[c]] - columns[f, objects.numbers[j]]) ** 2
    return total * (1 - 8 * UNIT_ROUNDOFF) if total > 1e-36 else 0.0


@vector_kernel
def _to_lower_bounds(
    medoids: Rows, objects: Rows, columns: Floats, error_share: float, rooted: bool, out: Floats
) -> None:
    least_share = np.float32(2 * error_share / MOST_ERROR)
    two = np.float32(2)
    floor = np.float32(1e-30)
    squares = objects.squares
    for c in range(len(out)):
        row, own = out[c], medoids.squares[c]
        for first in range(0, len(row), 64):
            start, stop, close = np.uint64(first), np.uint64(min(first + 64, len(row))), 0
            for j in range(start, stop):
                row[j] = (own + squares[j]) - two * row[j]
                close += row[j] < least_share * (own + squares[j]) + floor
            if close:
                for j in range(start, stop):
                    if row[j] < least_share * (own + squares[j]) + floor:
                        row[j] = _from_differences(medoids, c, objects, np.int64(j), columns)
        if rooted:
            for column in range(len(row)):
                row[column] = np.sqrt(row[column])
