"""Building the matrix: exactly in float64, or in float32 with every entry rounded down."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vnskmed.distances.base import Distances, Matrix, SiteMatrix, scratch_rows
from vnskmed.distances.products import Products
from vnskmed.distances.reductions import valid_and_symmetric
from vnskmed.runtime import Control, Floats, OutOfTime
from vnskmed.runtime.jit import kernel

# The side of a tile: large enough for a product at full speed, and small enough to stay in cache.
TILE = 512
# Below this effort, writing a tile's mirror image costs more than computing it again.
MIRRORING_PAYS_FROM = 8
# Progress is reported about REPORTS times for a matrix.
REPORTS = 50
# A matrix of more than TOUCHED_FROM bytes has its pages touched before it is filled.
TOUCHED_FROM = 2**26


def _in_steps(
    work: Callable[[Any], Any], items: Sequence[Any], control: Control, reported: bool = True
) -> list[Any]:
    """Raises OutOfTime as soon as the pace so far shows that the deadline will be missed."""
    results: list[Any] = []
    size = max(4 * control.threads, len(items) // REPORTS)
    started = control.elapsed
    for start in range(0, len(items), size):
        if start > size and (control.elapsed - started) * (len(items) / start - 1) > control.remaining:
            raise OutOfTime
        results += control.map(work, items[start : start + size])
        control.report_building(len(results) / len(items) if reported else 0.0)
    return results


def _allocated(distances: Distances, dtype: Any, control: Control) -> Floats:
    """Page faults can take longer than the distances, so they come first, where their pace can be timed."""
    matrix = np.empty((distances.n_candidates, distances.n), dtype=dtype)
    if matrix.nbytes > TOUCHED_FROM:
        starts = range(0, len(matrix), 64)
        _in_steps(lambda start: matrix[start : start + 64, ::512].fill(0), starts, control.share(0.6), False)
    return matrix


def _tiles(n: int) -> list[tuple[int, int]]:
    return [(top, left) for top in range(0, n, TILE) for left in range(top, n, TILE)]


def store_exactly(distances: Distances, trusted: bool, control: Control) -> Matrix:
    """`trusted` says that they are symmetric to the last bit. Raises OutOfTime at the deadline."""
    n = distances.n
    everyone = np.arange(distances.n_candidates)
    by_medoid = _allocated(distances, np.float64, control)
    size = distances.timed_block_size(control)

    def fill_rows(start: int) -> None:
        by_medoid[start : start + size] = distances.block(everyone[start : start + size])[0]

    def fill_tile(corner: tuple[int, int]) -> None:
        top, left = corner
        tile = distances.between(everyone[top : top + TILE], everyone[left : left + TILE])
        _place(tile, top, left, by_medoid)

    if distances.has_sites:
        _in_steps(fill_rows, range(0, len(everyone), size), control)
        return SiteMatrix(by_medoid.T)
    if trusted and distances.effort >= MIRRORING_PAYS_FROM and n > TILE:
        _in_steps(fill_tile, _tiles(n), control)
    else:
        _in_steps(fill_rows, range(0, n, size), control)
    return Matrix(by_medoid.T, trusted or valid_and_symmetric(by_medoid))


def store_each_pair_once(distances: Distances, control: Control) -> Matrix:
    """For symmetric distances that are slow to compute. Raises OutOfTime at the deadline."""
    n = distances.n
    everyone = np.arange(distances.n)
    matrix = _allocated(distances, np.float64, control)
    np.fill_diagonal(matrix, 0)

    def fill_rows(first: int) -> None:
        for row in {first, n - 1 - first}:  # A long row with a short one, so that the pace is even.
            later = everyone[row + 1 :]
            matrix[row, later] = matrix[later, row] = distances.between(everyone[row : row + 1], later)[0]

    _in_steps(fill_rows, range((n + 1) // 2), control)
    return Matrix(matrix, symmetric=True)


def store_in_float32(distances: Distances, control: Control) -> tuple[Matrix, bool]:
    """The float32 matrix of symmetric distances, and whether it happens to be exact. Raises OutOfTime."""
    n = distances.n
    everyone = np.arange(distances.n)
    matrix = _allocated(distances, np.float32, control)
    size = distances.block_size()

    def fill_rows(start: int) -> bool:
        return _round_down(distances.block(everyone[start : start + size])[0], matrix[start : start + size])

    def fill_tile(corner: tuple[int, int]) -> bool:
        rows, columns = (slice(first, min(first + TILE, n)) for first in corner)
        tile = scratch_rows(rows.stop - rows.start, columns.stop - columns.start, np.float32)
        exact = False
        if isinstance(products := distances.float32_bound, Products):
            products.measured(products.candidates.take(rows), products.objects.take(columns), tile)
        else:
            exact = _round_down(distances.between(everyone[rows], everyone[columns]), tile)
        _place(tile, *corner, matrix)
        return exact

    if distances.effort >= MIRRORING_PAYS_FROM:
        exact = _in_steps(fill_tile, _tiles(n), control)
    else:
        exact = _in_steps(fill_rows, range(0, n, size), control)
    return Matrix(matrix, symmetric=True), all(exact)


def rounded_down(values: Floats) -> Floats:
    """As `store_in_float32` rounds them. An infinite value stays infinite."""
    lowered = np.empty((1, np.size(values)), dtype=np.float32)
    _round_down(np.array(values, dtype=np.float64, ndmin=2), lowered)
    return np.where(np.isinf(values), np.inf, lowered.reshape(np.shape(values)).astype(np.float64))


@kernel
def _round_down(values: Floats, out: Floats) -> bool:
    """True if every value fits float32 exactly."""
    inexact = 0
    for i in range(len(values)):
        row, rounded = values[i], out[i]
        for j in range(len(row)):
            nearest = np.float32(row[j])
            lowered = np.float32(min(row[j], 3e38) * (1 - 2.0**-23)) if row[j] > 1e-37 else np.float32(0)
            rounded[j] = nearest if nearest <= row[j] else lowered
            inexact += nearest != row[j]
    return inexact == 0


@kernel
def _place(tile: Floats, top: int, left: int, matrix: Floats) -> None:
    """Write the tile and its mirror image. On the diagonal, the upper half serves for both."""
    height, width = tile.shape
    if top == left:
        for i in range(height):
            for j in range(i):
                tile[i, j] = tile[j, i]
    for i in range(height):
        row = matrix[top + i, left:]
        for j in range(width):
            row[j] = tile[i, j]
    if top == left:
        return
    for first in range(0, height, 64):  # In strips, whose cache lines last for the next columns.
        start, stop = np.uint64(first), np.uint64(min(first + 64, height))
        for j in range(width):
            row = matrix[left + j, top:]
            for strip_row in range(start, stop):
                row[strip_row] = tile[strip_row, j]
