"""Compiled distances. Features are summed in order, so equal pairs give bit-equal distances."""

import numpy as np

from vnskmed.core.arrays import Flags, Floats
from vnskmed.core.jit import kernel
from vnskmed.core.validation import LARGEST

# Objects per tile: their features stay in the first-level cache while every medoid visits them.
TILE = 256
SYMMETRY_TILE = 16

EUCLIDEAN, SQUARED, MANHATTAN = range(3)


@kernel
def _add_squares(total: Floats, point: Floats, columns: Floats, start: int) -> None:
    stop = start + len(total)
    grouped = len(point) - len(point) % 4
    # Four features a pass, since the loop is otherwise bound by its stores.
    for f in range(0, grouped, 4):
        a, b = columns[f, start:stop], columns[f + 1, start:stop]
        c, d = columns[f + 2, start:stop], columns[f + 3, start:stop]
        p, q, r, s = point[f], point[f + 1], point[f + 2], point[f + 3]
        for j in range(len(total)):
            total[j] = total[j] + (a[j] - p) ** 2 + (b[j] - q) ** 2 + (c[j] - r) ** 2 + (d[j] - s) ** 2
    for f in range(grouped, len(point)):
        a, p = columns[f, start:stop], point[f]
        for j in range(len(total)):
            total[j] += (a[j] - p) ** 2


@kernel
def minkowski(medoids: Floats, columns: Floats, kind: int, out: Floats) -> None:
    """Fill out[c, j] with the distance from medoids[c] to the object whose features are columns[:, j]."""
    for start in range(0, columns.shape[1], TILE):
        for c in range(len(medoids)):
            total = out[c, start : start + TILE]
            for j in range(len(total)):
                total[j] = 0.0
            if kind == MANHATTAN:
                for f in range(len(columns)):
                    values, own = columns[f, start : start + TILE], medoids[c, f]
                    for j in range(len(total)):
                        total[j] += abs(values[j] - own)
            else:
                _add_squares(total, medoids[c], columns, start)
            if kind == EUCLIDEAN:
                for j in range(len(total)):
                    total[j] = np.sqrt(total[j])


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
    for top in range(0, n, SYMMETRY_TILE):
        fine = True
        for j in range(top, n):
            below = matrix[j, top : top + SYMMETRY_TILE]
            above = matrix[top : top + SYMMETRY_TILE, j]
            for i in range(len(below)):
                fine &= (below[i] == above[i]) & (below[i] >= 0) & (below[i] <= LARGEST)
        if not fine:
            return False
    return True
