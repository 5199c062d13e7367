"""Compiled distances. Features are summed in order, so equal pairs give bit-equal distances."""

import math

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import kernel

# Objects per tile: their features stay in the first-level cache while every medoid visits them.
TILE = 256

# FLOORED is Euclid's distance rounded down, and ARC the great circle over a chord of the unit sphere.
EUCLIDEAN, SQUARED, MANHATTAN, FLOORED, ARC = range(5)
# asin x = Σ_n ARCSINE_SERIES[n] · x^(2n + 1). For x ≤ ½, further terms are below the rounding.
ARCSINE_SERIES = tuple(math.comb(2 * n, n) / (4**n * (2 * n + 1)) for n in range(24))
QUANTITY, CATEGORY, ASYMMETRIC_BINARY = range(3)


@kernel
def _arcsine(x: float) -> float:
    """For x in [0, 1], to a few roundoffs. The library's own does not vectorise, and takes ten times as long.

    Above ½ it uses asin x = π/2 − 2 asin √((1 − x) / 2). All terms are positive, so it never falls.
    """
    is_large = x > 0.5
    square = (1 - x) / 2 if is_large else x * x
    fourth = square * square
    even, odd = 0.0, 0.0
    for term in range(len(ARCSINE_SERIES) - 2, -1, -2):
        even = even * fourth + ARCSINE_SERIES[term]
        odd = odd * fourth + ARCSINE_SERIES[term + 1]
    small = (np.sqrt(square) if is_large else x) * (even + square * odd)
    return max(np.pi / 2 - 2 * small, np.pi / 6) if is_large else min(small, np.pi / 6)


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
            totals[j] = 2 * radius * _arcsine(min(np.sqrt(totals[j]) / 2, 1.0))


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
    """As `minkowski`, for range-scaled numbers and category codes. NaN marks a missing value.

    Where a tile and a medoid have no gap, every pair counts all columns, so those need no sum of their own.
    """
    features, n = columns.shape
    total, counted = np.empty(TILE), np.empty(TILE)
    ceilings, all_weights, is_symmetric = np.empty(features), 0.0, True
    for f in range(features):
        ceilings[f] = np.inf if kinds[f] == QUANTITY else 1.0
        all_weights += weights[f]
        is_symmetric &= kinds[f] != ASYMMETRIC_BINARY
    for first in range(0, n, TILE):
        start, size = np.uint64(first), np.uint64(min(TILE, n - first))
        gaps = 0
        for f in range(features):
            for j in range(size):
                gaps += np.isnan(columns[f, start + j])
        for c in range(len(medoids)):
            is_whole = is_symmetric and gaps == 0
            for f in range(features):
                is_whole &= not np.isnan(medoids[c, f])
            for j in range(size):
                total[j], counted[j] = 0.0, all_weights if is_whole else 0.0
            grouped = features - features % 2 if is_whole else 0
            for f in range(
                0, grouped, 2
            ):  # Two features a pass, since the loop is otherwise bound by its stores.
                p, q, v, w = medoids[c, f], medoids[c, f + 1], weights[f], weights[f + 1]
                p_ceiling, q_ceiling = ceilings[f], ceilings[f + 1]
                for j in range(size):
                    t, u = abs(columns[f, start + j] - p), abs(columns[f + 1, start + j] - q)
                    t, u = t if t < p_ceiling else p_ceiling, u if u < q_ceiling else q_ceiling
                    total[j] = total[j] + v * t + w * u
            for f in range(grouped, features):
                own, weight, ceiling = medoids[c, f], weights[f], ceilings[f]
                share = 0.0 if is_whole else weight
                absent = 0.0 if kinds[f] == ASYMMETRIC_BINARY and own == 0 else np.nan
                for j in range(size):
                    value = columns[f, start + j]
                    t = abs(value - own)
                    is_present = t == t
                    total[j] += weight * (t if t < ceiling else ceiling) if is_present else 0.0
                    counted[j] += share if is_present & (value != absent) else 0.0
            uncounted = 0
            for j in range(size):
                out[c, start + j] = total[j] / counted[j]
                uncounted += counted[j] == 0
            for j in range(size if uncounted else np.uint64(0)):
                if (
                    counted[j] == 0
                ):  # Rows that share only absences are equal, and those that share nothing differ.
                    out[c, start + j] = 1.0
                    for f in range(features):
                        if weights[f] > 0 and not np.isnan(columns[f, start + j] - medoids[c, f]):
                            out[c, start + j] = 0.0
