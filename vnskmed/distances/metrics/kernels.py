"""Compiled distances. Features are summed in order, so equal pairs give bit-equal distances."""

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import kernel

# Objects per tile: their features stay in the first-level cache while every medoid visits them.
TILE = 256

# FLOORED is Euclid's distance rounded down, and ARC the great circle over a chord of the unit sphere.
EUCLIDEAN, SQUARED, MANHATTAN, FLOORED, ARC = range(5)
QUANTITY, CATEGORY, ASYMMETRIC_BINARY = range(3)


@kernel
def finish(totals: Floats, kind: int, radius: float) -> None:
    """Turn sums over the features into distances, in place. A larger sum never gives a smaller distance."""
    if kind == EUCLIDEAN:
        for j in range(len(totals)):
            totals[j] = np.sqrt(totals[j])
    elif kind == FLOORED:
        for j in range(len(totals)):
            totals[j] = np.floor(np.sqrt(totals[j]))
    elif kind == ARC:
        for j in range(len(totals)):
            totals[j] = 2 * radius * np.arcsin(min(np.sqrt(totals[j]) / 2, 1.0))


@kernel
def paired(medoids: Floats, columns: Floats, labels: Ints, kind: int, radius: float) -> Floats:
    """Each object's distance to the medoid that its label names, equal to `minkowski`'s to the last bit."""
    totals = np.zeros(columns.shape[1])
    for f in range(len(columns)):
        own = medoids[:, f].copy()
        for j in range(len(totals)):
            t = columns[f, j] - own[np.uint64(labels[j])]
            totals[j] += abs(t) if kind == MANHATTAN else t * t
    finish(totals, kind, radius)
    return totals


@kernel
def minkowski(medoids: Floats, columns: Floats, kind: int, radius: float, out: Floats) -> None:
    """Fill out[c, j] with the distance from medoids[c] to the object whose features are columns[:, j]."""
    features, n = columns.shape
    grouped = features - features % 4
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
                if kind == MANHATTAN:
                    for j in range(size):
                        t, u = columns[f, start + j] - p, columns[f + 1, start + j] - q
                        v, w = columns[f + 2, start + j] - r, columns[f + 3, start + j] - s
                        total[j] = total[j] + abs(t) + abs(u) + abs(v) + abs(w)
                    continue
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
                out[c, start + j] = total[j]
    for c in range(len(medoids)):
        finish(out[c], kind, radius)


@kernel
def directions(rows: Floats, out: Floats) -> None:
    """Set out[:, j] to row j scaled to a squared length of ½. An all-zero row points along an extra axis."""
    n, features = rows.shape
    strip = np.empty((16, features + 1))  # Sixteen at a time, so that whole cache lines are written.
    for start in range(0, n, len(strip)):
        count = min(len(strip), n - start)
        for t in range(count):
            row, scaled, largest, squares = rows[start + t], strip[t], 0.0, 0.0
            for f in range(features):
                largest = max(largest, abs(row[f]))
            for f in range(features):
                # Divided by the largest first, or tiny features would vanish when squared.
                scaled[f] = row[f] / largest if largest > 0 else 0.0
            scaled[features] = 0.0 if largest > 0 else 1.0
            for f in range(features + 1):
                squares += scaled[f] * scaled[f]
            scale = np.sqrt(0.5 / squares)
            for f in range(features + 1):
                scaled[f] *= scale
        for f in range(features + 1):
            for t in range(count):
                out[f, start + t] = strip[t, f]


@kernel
def nan_squared(medoids: Floats, columns: Floats, out: Floats) -> None:
    """The mean squared difference over the columns that both have, times the number of columns."""
    shared = np.empty(TILE)
    for start in range(0, columns.shape[1], TILE):
        for c in range(len(medoids)):
            total = out[c, start : start + TILE]
            total[:] = 0.0
            shared[:] = 0.0
            for f in range(len(columns)):
                values, own = columns[f, start : start + TILE], medoids[c, f]
                for j in range(len(total)):
                    difference = values[j] - own
                    present = difference == difference
                    total[j] += difference * difference if present else 0.0
                    shared[j] += 1.0 if present else 0.0
            for j in range(len(total)):
                total[j] = total[j] * len(columns) / shared[j]


@kernel
def jensen_shannon(medoids: Floats, columns: Floats, out: Floats) -> None:
    """With m = (p + q) / 2 and t = |p − q| / 2m, a feature adds m (2t atanh t + ln(1 − t²)) / 2."""
    for c in range(len(medoids)):
        total = out[c]
        total[:] = 0.0
        for f in range(len(columns)):
            p = medoids[c, f]
            for j in range(len(total)):
                q = columns[f, j]
                if p == q:
                    continue
                t = abs(p - q) / (p + q)
                if t < 0.5:
                    divergence = 2 * t * np.arctanh(t) + np.log1p(-t * t)
                else:
                    divergence = (1 + t) * np.log(1 + t) + (1 - t) * np.log(max(1 - t, 1e-300))
                total[j] += (p + q) * divergence / 4
        for j in range(len(total)):
            total[j] = np.sqrt(total[j])


@kernel
def gower(medoids: Floats, columns: Floats, kinds: Ints, weights: Floats, out: Floats) -> None:
    """As `minkowski`, for range-scaled numbers and category codes. NaN marks a missing value."""
    shared, counted = np.empty(TILE), np.empty(TILE)
    for start in range(0, columns.shape[1], TILE):
        for c in range(len(medoids)):
            total = out[c, start : start + TILE]
            total[:] = 0.0
            shared[:] = 0.0
            counted[:] = 0.0
            for f in range(len(columns)):
                values, own, weight = columns[f, start : start + TILE], medoids[c, f], weights[f]
                ceiling = np.inf if kinds[f] == QUANTITY else 1.0
                absent = 0.0 if kinds[f] == ASYMMETRIC_BINARY and own == 0 else np.nan
                for j in range(len(total)):
                    difference = abs(values[j] - own)
                    present = difference == difference
                    total[j] += weight * min(difference, ceiling) if present else 0.0
                    shared[j] += weight if present else 0.0
                    counted[j] += weight if present and values[j] != absent else 0.0
            for j in range(len(total)):
                if counted[j] > 0:
                    total[j] /= counted[j]
                else:
                    total[j] = 0.0 if shared[j] > 0 else 1.0
