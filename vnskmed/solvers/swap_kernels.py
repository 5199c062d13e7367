"""The cost of putting a candidate in place of a medoid.

`without[i, j]` is object j's distance to its nearest medoid once medoid i is gone. The cost of swapping
candidate c in for i is then the weighted sum of min(d[c, j], without[i, j]): contiguous and branch-free.
"""

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import vector_kernel

# A move counts only if new cost < cost * (1 - MIN_GAIN), so that rounding cannot make a search cycle.
MIN_GAIN = 1e-12


@vector_kernel
def capped_sum(row: Floats, cap: Floats, weights: Floats) -> float:
    total = 0.0
    for j in range(len(row)):
        total += weights[j] * (row[j] if row[j] < cap[j] else cap[j])
    return total


@vector_kernel
def fill_without(rows: Floats, medoids: Ints, without: Floats) -> None:
    """Combine the minima over the medoids before and after each position. `without` has a spare last row."""
    k, n = len(medoids), rows.shape[1]
    running = without[k]
    for j in range(n):
        without[0, j] = np.inf
    for i in range(k):
        before, after, row = without[i], without[i + 1], rows[medoids[i]]
        for j in range(n):
            after[j] = row[j] if row[j] < before[j] else before[j]
    for j in range(n):
        running[j] = np.inf
    for i in range(k - 1, 0, -1):
        others, row = without[i - 1], rows[medoids[i]]
        for j in range(n):
            least = row[j] if row[j] < running[j] else running[j]
            running[j] = least
            others[j] = least if least < others[j] else others[j]


@vector_kernel
def swap_costs(row: Floats, without: Floats, weights: Floats, out: Floats) -> None:
    """Fill out[i] with the cost of this candidate in position i. Four positions share each load."""
    last = len(out) - 1
    for i in range(0, len(out), 4):
        if i == last:
            out[i] = capped_sum(row, without[i], weights)
            break
        third, fourth = min(i + 2, last), min(i + 3, last)
        a, b, c, d = without[i], without[i + 1], without[third], without[fourth]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for j in range(len(row)):
            distance, weight = row[j], weights[j]
            sum_a += weight * (distance if distance < a[j] else a[j])
            sum_b += weight * (distance if distance < b[j] else b[j])
            sum_c += weight * (distance if distance < c[j] else c[j])
            sum_d += weight * (distance if distance < d[j] else d[j])
        out[i], out[i + 1], out[third], out[fourth] = sum_a, sum_b, sum_c, sum_d


@vector_kernel
def swap_table(rows: Floats, index: Ints, without: Floats, weights: Floats, out: Floats) -> None:
    """Fill out[t, i] with the cost of the block's t-th candidate in position i."""
    for t in range(len(index)):
        swap_costs(rows[index[t]], without, weights, out[t])


@vector_kernel
def medoid_cost(rows: Floats, medoids: Ints, weights: Floats, least: Floats) -> float:
    """The objective of the medoids, using `least` as scratch."""
    for j in range(len(least)):
        least[j] = np.inf
    for i in range(1, len(medoids)):
        row = rows[medoids[i]]
        for j in range(len(least)):
            least[j] = row[j] if row[j] < least[j] else least[j]
    return capped_sum(rows[medoids[0]], least, weights)
