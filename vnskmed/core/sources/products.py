"""Distances between wide rows from float32 matrix products, lowered by their greatest possible error.

With rows centred and rounded to float32, ‖a − b‖² = ‖a‖² + ‖b‖² − 2 a·b is out by at most
(f + 12) u (‖a‖² + ‖b‖²), where f is the number of features and u = 2⁻²⁴. Subtracting that gives a true lower
bound. Where that error exceeds MOST_ERROR / 2 of the result, the pair is measured again from its differences.
"""

import copy
from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Index, Ints
from vnskmed.core.jit import vector_kernel
from vnskmed.core.sources.base import BLOCK, Distances, scratch_rows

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


def effort_of(columns: int) -> float:
    return 3 + columns / 18


class Rows(NamedTuple):
    narrow: Floats  # Centred, in float32.
    squares: Floats  # Their squared lengths * (1 − error_share).
    numbers: Ints  # Their rows in the original points.

    def take(self, rows: Ints | slice) -> "Rows":
        return Rows(self.narrow[rows], self.squares[rows], self.numbers[rows])


class Products(Distances):
    symmetric = True

    def __init__(self, points: Floats, rooted: bool) -> None:
        """`rooted` gives Euclid's distance, and otherwise its square."""
        self.n, columns = points.shape
        self.points, self.rooted = points, rooted
        self.error_share = (columns + 12) * UNIT_ROUNDOFF * 1.01
        self.effort = effort_of(columns)
        narrow, squares = np.empty(points.shape, dtype=np.float32), np.empty(self.n)
        with np.errstate(over="ignore"):
            _centre(points.T, points.mean(axis=0), narrow, squares)
            lowered = (squares * (1 - self.error_share)).astype(np.float32)
        self.is_safe = SAFE_LENGTHS[0] < np.median(squares) and squares.max() < SAFE_LENGTHS[1]
        self.objects = self.candidates = Rows(narrow, lowered, np.arange(self.n))

    @property
    def n_candidates(self) -> int:
        return len(self.candidates.numbers)

    def restricted(self, objects: Ints) -> "Products":
        twin = copy.copy(self)
        for cached in ("_nearest_sites", "nearest_candidate", "least_distance", "nearest_object"):
            vars(twin).pop(cached, None)
        twin.objects, twin.n, twin.has_sites = self.objects.take(objects), len(objects), True
        return twin

    def block_size(self) -> int:
        return max(BLOCK // self.n, min(FEWEST_IN_A_BLOCK, 32 * BLOCK // self.n), 2)

    def fill(self, medoids: Rows, objects: Rows, out: Floats) -> None:
        np.matmul(medoids.narrow, objects.narrow.T, out=out)
        _finish(medoids, objects, self.points.T, self.error_share, self.rooted, out)

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        rows = scratch_rows(len(candidates), self.n, np.float32)
        self.fill(self.candidates.take(candidates), self.objects, rows)
        return rows, np.arange(len(candidates))

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        served = self.objects if objects is None else self.objects.take(objects)
        out = np.empty((len(candidates), len(served.numbers)), dtype=np.float32)
        self.fill(self.candidates.take(candidates), served, out)
        return out.astype(np.float64)


@vector_kernel
def _centre(columns: Floats, mean: Floats, narrow: Floats, squares: Floats) -> None:
    for start in range(0, len(narrow), 16):  # Sixteen rows at a time, so that each cache line is read once.
        for f in range(len(columns)):
            for j in range(start, min(start + 16, len(narrow))):
                narrow[j, f] = columns[f, j] - mean[f]
    for j in range(len(narrow)):
        total = 0.0
        for f in range(len(columns)):
            total += np.float64(narrow[j, f]) ** 2
        squares[j] = total


@vector_kernel
def _from_differences(medoids: Rows, c: int, objects: Rows, j: Index, columns: Floats) -> float:
    """A lower bound on the squared distance: from the float32 rows if they tell the two apart well enough."""
    own, other, total = medoids.narrow[c], objects.narrow[j], 0.0
    for f in range(len(own)):
        total += (np.float64(own[f]) - np.float64(other[f])) ** 2
    blur = 1.01 * UNIT_ROUNDOFF * (np.sqrt(medoids.squares[c]) + np.sqrt(objects.squares[j]))
    if np.sqrt(total) * MOST_ERROR > 20 * blur and total > 1e-30:
        return (np.sqrt(total) - blur) ** 2 * (1 - 8 * UNIT_ROUNDOFF)
    total = 0.0
    for f in range(len(own)):
        total += (columns[f, medoids.numbers[c]] - columns[f, objects.numbers[j]]) ** 2
    return total * (1 - 8 * UNIT_ROUNDOFF) if total > 1e-36 else 0.0


@vector_kernel
def _finish(
    medoids: Rows, objects: Rows, columns: Floats, error_share: float, rooted: bool, out: Floats
) -> None:
    """Turn products into distances."""
    least_share, two, floor = np.float32(2 * error_share / MOST_ERROR), np.float32(2), np.float32(1e-30)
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
