"""Compiled distances. Features are summed in order, so equal pairs give bit-equal distances."""

import numpy as np

from vnskmed.core.arrays import Flags, Floats
from vnskmed.core.jit import kernel
from vnskmed.core.validation import LARGEST

# Objects per tile: their features stay in the first-level cache while every medoid visits them.
TILE = 256
SYMMETRY_TILE = 64

EUCLIDEAN, SQUARED, MANHATTAN = range(3)


@kernel
def minkowski(medoids: Floats, columns: Floats, kind: int, out: Floats) -> None:
    """Fill out[c, j] with the distance from medoids[c] to the object whose features are columns[:, j]."""
    features, n = columns.shape
    grouped = 0 if kind == MANHATTAN else features - features % 4
    total = np.empty(TILE)
    for first in range(0, n, TILE):
        # Unsigned indices need no check for negative ones, which would keep the loops from vectorising.
        start, size = np.uint64(first), np.uint64(min(TILE, n - first))
        for c in range(len(medoids)):
            for j in range(size):
                total[j] = 0.0
            # Four features a pass, since the loop is otherwise bound by its stores.
            for f in range(0, grouped, 4):
                p, q, r, s = medoids[c, f], medoids[c, f + 1], medoids[c, f + 2], medoids[c, f + 3]
                for j in range(size):
                    t, u = columns[f, start + j] - p, columns[f + 1, start + j] - q
                    v, w = columns[f + 2, start + j] - r, columns[f + 3, start + j] - s
                    total[j] = total[j] + t * t + u * u + v * v + w * w
            for f in range(grouped, features):
                p = medoids[c, f]
                for j in range(size):
                    t = columns[f, start + j] - p
                    total[j] += abs(t) if kind == MANHATTAN else t * t
            for j in range(size):
                out[c, start + j] = np.sqrt(total[j]) if kind == EUCLIDEAN else total[j]


@kernel
def gower(medoids: Floats, columns: Floats, categorical: Flags, out: Floats) -> None:
    """As `minkowski`, for range-scaled numbers and category codes. NaN marks a missing value."""
    shared = np.empty(TILE)
    for start in range(0, columns.shape[1], TILE):
        for c in range(len(medoids)):
            total = out[c, start : start + TILE]
            total[:] = 0.0
            shared[:] = 0.0
            for f in range(len(columns)):
                values, own = columns[f, start : start + TILE], medoids[c, f]
                ceiling = 1.0 if categorical[f] else np.inf
                for j in range(len(total)):
                    difference = abs(values[j] - own)
                    present = difference == difference
                    total[j] += min(difference, ceiling) if present else 0.0
                    shared[j] += 1.0 if present else 0.0
            for j in range(len(total)):
                total[j] = total[j] / shared[j] if shared[j] > 0 else 1.0


@kernel
def valid_and_symmetric(matrix: Floats) -> bool:
    """Settle the common case in one pass over memory."""
    n = len(matrix)
    # Read down a column, a padded copy stays in cache where the matrix itself would not.
    mirror = np.empty((SYMMETRY_TILE, SYMMETRY_TILE + 8), dtype=matrix.dtype)
    for first_row in range(0, n, SYMMETRY_TILE):
        top, height = np.uint64(first_row), np.uint64(min(SYMMETRY_TILE, n - first_row))
        for first_column in range(first_row, n, SYMMETRY_TILE):
            left, width = np.uint64(first_column), np.uint64(min(SYMMETRY_TILE, n - first_column))
            for j in range(width):
                for i in range(height):
                    mirror[j, i] = matrix[left + j, top + i]
            faults = 0
            for i in range(height):
                for j in range(width):
                    value = matrix[top + i, left + j]  # NaN differs even from itself.
                    faults += (value != mirror[j, i]) | (value < 0) | (value > LARGEST)
            if faults:
                return False
    return True
