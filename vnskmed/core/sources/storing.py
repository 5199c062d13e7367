"""Building the matrix: exactly in float64, or in float32 with every entry rounded down."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.jit import kernel
from vnskmed.core.sources.base import Distances, Matrix, SiteMatrix, scratch_rows
from vnskmed.core.sources.products import Products
from vnskmed.core.sources.reductions import valid_and_symmetric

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
    size, started = max(4 * control.threads, len(items) // REPORTS), control.elapsed
    for start in range(0, len(items), size):
        if start > size and (control.elapsed - started) * (len(items) / start - 1) > control.remaining:
            raise OutOfTime
        results += control.map(work, items[start : start + size])
        control.report_building(len(results) / len(items) if reported else 0.0)
    return results


def _allocated(source: Distances, dtype: Any, control: Control) -> Floats:
    """Page faults can take longer than the distances, so they come first, where their pace can be timed."""
    matrix = np.empty((source.n_candidates, source.n), dtype=dtype)
    if matrix.nbytes > TOUCHED_FROM:
        _in_steps(
            lambda start: matrix[start : start + 64, ::512].fill(0),
            range(0, len(matrix), 64),
            control.share(0.6),
            False,
        )
    return matrix


def _tiles(n: int) -> list[tuple[int, int]]:
    return [(top, left) for top in range(0, n, TILE) for left in range(top, n, TILE)]


def store_exactly(source: Distances, trusted: bool, control: Control) -> Matrix:
    """`trusted` says that the source is symmetric to the last bit. Raises OutOfTime at the deadline."""
    n, everyone = source.n, np.arange(source.n_candidates)
    by_medoid, size = _allocated(source, np.float64, control), source.timed_block_size(control)

    def fill_rows(start: int) -> None:
        by_medoid[start : start + size] = source.block(everyone[start : start + size])[0]

    def fill_tile(corner: tuple[int, int]) -> None:
        top, left = corner
        _place(source.between(everyone[top : top + TILE], everyone[left : left + TILE]), top, left, by_medoid)

    if source.has_sites:
        _in_steps(fill_rows, range(0, len(everyone), size), control)
        return SiteMatrix(by_medoid.T)
    if trusted and source.effort >= MIRRORING_PAYS_FROM and n > TILE:
        _in_steps(fill_tile, _tiles(n), control)
    else:
        _in_steps(fill_rows, range(0, n, size), control)
    return Matrix(by_medoid.T, trusted or valid_and_symmetric(by_medoid))


def store_each_pair_once(source: Distances, control: Control) -> Matrix:
    """For a symmetric source whose distances are slow to compute. Raises OutOfTime at the deadline."""
    n, everyone = source.n, np.arange(source.n)
    matrix = _allocated(source, np.float64, control)
    np.fill_diagonal(matrix, 0)

    def fill_rows(first: int) -> None:
        for row in {first, n - 1 - first}:  # A long row with a short one, so that the pace is even.
            later = everyone[row + 1 :]
            matrix[row, later] = matrix[later, row] = source.between(everyone[row : row + 1], later)[0]

    _in_steps(fill_rows, range((n + 1) // 2), control)
    return Matrix(matrix, symmetric=True)


def store_roughly(source: Distances, control: Control) -> tuple[Matrix, bool]:
    """The float32 matrix of a symmetric source, and whether it happens to be exact. Raises OutOfTime."""
    n, everyone, rough = source.n, np.arange(source.n), source.rough
    matrix, size = _allocated(source, np.float32, control), source.block_size()

    def fill_rows(start: int) -> bool:
        return _round_down(source.block(everyone[start : start + size])[0], matrix[start : start + size])

    def fill_tile(corner: tuple[int, int]) -> bool:
        rows, columns = (slice(first, min(first + TILE, n)) for first in corner)
        tile = scratch_rows(rows.stop - rows.start, columns.stop - columns.start, np.float32)
        exact = False
        if isinstance(rough, Products):
            rough.fill(rough.candidates.take(rows), rough.objects.take(columns), tile)
        else:
            exact = _round_down(source.between(everyone[rows], everyone[columns]), tile)
        _place(tile, *corner, matrix)
        return exact

    if source.effort >= MIRRORING_PAYS_FROM:
        exact = _in_steps(fill_tile, _tiles(n), control)
    else:
        exact = _in_steps(fill_rows, range(0, n, size), control)
    return Matrix(matrix, symmetric=True), all(exact)


@kernel
def _round_down(values: Floats, out: Floats) -> bool:
    """True if every value fits float32 exactly."""
    inexact = 0
    for i in range(len(values)):
        row, narrow = values[i], out[i]
        for j in range(len(row)):
            nearest = np.float32(row[j])
            lowered = np.float32(min(row[j], 3e38) * (1 - 2.0**-23)) if row[j] > 1e-37 else np.float32(0)
            narrow[j] = nearest if nearest <= row[j] else lowered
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
