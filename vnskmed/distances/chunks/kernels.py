"""Compiled loops over one chunk of dense rows.

Squared distances come from matrix products, as ‖c − x‖² = ‖c‖² − 2 c·x + ‖x‖². In every kernel,
`products[c, j]` is c·x for centre c and row j.
"""

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import kernel, vector_kernel

# A row whose squared length is outside this range, or NaN, is left to the metric's own checks and scaling.
USUAL_SQUARES = (1e-120, 1e120)
# Scaled values are clipped to ± FARTHEST, so that their squares fit float32.
FARTHEST = 1e15
# Rows whose running minima stay in the first-level cache while every centre visits them.
STRIP = 512


@vector_kernel
def scales_of(rows: Floats, to_sphere: bool, scales: Floats) -> bool:
    """Set each row's factor: 1, or with `to_sphere`, √(½ / ‖row‖²). False if any row is unusual."""
    for j in range(len(rows)):
        row, squares = rows[j], 0.0
        for f in range(len(row)):
            squares += np.float64(row[f]) * np.float64(row[f])
        if not squares < USUAL_SQUARES[1] or (to_sphere and squares < USUAL_SQUARES[0]):
            return False
        scales[j] = np.sqrt(0.5 / squares) if to_sphere else 1.0
    return True


@vector_kernel
def scale(rows: Floats, scales: Floats, origin: Floats, unit: float, out: Floats, squares: Floats) -> None:
    """out[j] = (rows[j] · scales[j] − origin) / unit. Columns that `rows` lacks count as 0."""
    factor = 1 / unit
    for j in range(len(rows)):
        row, moved, scale, total = rows[j], out[j], scales[j], 0.0
        for f in range(len(row)):
            value = (row[f] * scale - origin[f]) * factor
            value = value if value < FARTHEST else FARTHEST
            value = value if value > -FARTHEST else -FARTHEST
            moved[f] = value
            total += value * value
        for f in range(len(row), len(moved)):
            moved[f] = -origin[f] * factor
            total += moved[f] * moved[f]
        squares[j] = total


@vector_kernel
def scale_sparse(starts: Ints, values: Floats, unit: float, out: Floats, squares: Floats) -> None:
    """As `scale`, for the values of a CSR matrix, and about the origin 0."""
    for j in range(len(squares)):
        total = 0.0
        for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            out[entry] = value = max(min(values[entry] / unit, FARTHEST), -FARTHEST)
            total += value * value
        squares[j] = total


@vector_kernel
def two_least(products: Floats, offsets: Floats, labels: Ints, least: Floats, second: Floats) -> None:
    """For each row, the two least values of offsets[c] − 2 · products[c, j], and the c of the least."""
    count = products.shape[1]
    least[:], second[:], labels[:] = np.inf, np.inf, 0
    for first in range(0, count, STRIP):
        start, stop = np.uint64(first), np.uint64(min(first + STRIP, count))
        for c in range(len(products)):
            row = products[c]
            offset = offsets[c]
            label = np.int32(c)
            for j in range(start, stop):
                value = offset - (row[j] + row[j])
                best = least[j]
                runner_up = second[j]
                loser = best if value < best else value
                second[j] = loser if loser < runner_up else runner_up
                labels[j] = label if value < best else labels[j]
                least[j] = value if value < best else best


@vector_kernel
def settle(
    rows: Floats,
    scales: Floats,
    medoids: Floats,
    products: Floats,
    offsets: Floats,
    second: Floats,
    limits: Floats,
    labels: Ints,
    squared: Floats,
) -> None:
    """Measure each row's proposed medoid in float64, and also every rival that rounding may have hidden.

    A rival of row j is a medoid whose value in `two_least` is at most limits[j]. The first of equals wins.
    """
    width = rows.shape[1]
    for j in range(len(rows)):
        is_sure = second[j] > limits[j]
        scale = scales[j]
        least = np.inf
        first, stop = (labels[j], labels[j] + 1) if is_sure else (0, len(medoids))
        for c in range(np.uint64(first), np.uint64(stop)):
            if not is_sure and offsets[c] - (products[c, j] + products[c, j]) > limits[j]:
                continue
            total = medoids[c, width] ** 2 if medoids.shape[1] > width else 0.0  # Cosine's extra axis.
            for f in range(width):
                difference = rows[j, f] * scale - medoids[c, f]
                total += difference * difference
            if total < least:
                labels[j], least = c, total
        squared[j] = least


@vector_kernel
def keep_nearest_rows(
    products: Floats, squares: Floats, first_row: int, counts: Ints, scores: Floats, rows: Ints
) -> None:
    """Merge these rows into each centre's counts[c] nearest so far, which the outputs hold as [centre, rank].

    A score is ‖x‖² − 2 c·x. Groups of 64 are tested at once, since few rows get in.
    """
    count = products.shape[1]
    for c in range(len(products)):
        row = products[c]
        own = scores[c]
        numbers = rows[c]
        last = counts[c] - 1
        for first in range(0, count, 64):
            start = np.uint64(first)
            stop = np.uint64(min(first + 64, count))
            worst = own[last]
            better = 0
            for j in range(start, stop):
                better += squares[j] - (row[j] + row[j]) < worst
            if not better:
                continue
            for j in range(start, stop):
                score = squares[j] - (row[j] + row[j])
                rank = last
                if score < own[last]:
                    while rank > 0 and score < own[rank - 1]:
                        own[rank], numbers[rank] = own[rank - 1], numbers[rank - 1]
                        rank -= 1
                    own[rank], numbers[rank] = score, first_row + np.int64(j)


@vector_kernel
def add_by_label(values: Floats, labels: Ints, weights: Floats, sums: Floats) -> None:
    for j in range(len(values)):
        row, total, weight = values[j], sums[labels[j]], weights[j]
        for f in range(len(row)):
            total[f] += weight * row[f]


@kernel
def add_sparse_by_label(
    starts: Ints, columns: Ints, values: Floats, labels: Ints, weights: Floats, by_column: Floats
) -> None:
    for j in range(len(labels)):
        for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            by_column[columns[entry], labels[j]] += weights[j] * values[entry]


@vector_kernel
def sparse_products(starts: Ints, columns: Ints, values: Floats, by_column: Floats) -> Floats:
    """Of the rows of a CSR matrix with dense centres, indexed [row, centre]."""
    out = np.zeros((len(starts) - 1, by_column.shape[1]), dtype=by_column.dtype)
    for j in range(len(out)):
        for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            column, value = np.uint64(columns[entry]), values[entry]
            for c in range(np.uint64(by_column.shape[1])):
                out[j, c] += value * by_column[column, c]
    return out


@vector_kernel
def to_distances(products: Floats, centre_squares: Floats, squares: Floats, rooted: bool) -> None:
    """Turn products into squared distances, or with `rooted` into Euclid's, in place."""
    zero = products.dtype.type(0)
    for c in range(len(products)):
        row, own = products[c], centre_squares[c]
        for j in range(len(row)):
            value = (own + squares[j]) - (row[j] + row[j])
            value = value if value > zero else zero
            row[j] = np.sqrt(value) if rooted else value


@kernel
def transposed(columns: Floats) -> Floats:
    """A copy with contiguous rows, sixteen at a time so that each cache line is read once."""
    width, count = columns.shape
    rows = np.empty((count, width), dtype=columns.dtype)
    for first in range(0, count, 16):
        for f in range(np.uint64(width)):
            for j in range(np.uint64(first), np.uint64(min(first + 16, count))):
                rows[j, f] = columns[f, j]
    return rows
