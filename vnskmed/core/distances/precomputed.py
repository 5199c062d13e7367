"""A matrix that the user has computed: its shape, its cells and its diagonal."""

import math
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, read_only
from vnskmed.core.distances.kernels import valid_and_symmetric
from vnskmed.core.distances.memory_plan import check_square_copy_fits
from vnskmed.core.distances.metrics import is_sparse
from vnskmed.core.distances.sources import Matrix
from vnskmed.core.errors import InputError
from vnskmed.core.validation import as_numbers, describe_number, first_unusable

# Diagonal entries below this share of their row's largest are rounding noise.
DIAGONAL_NOISE = 1e-6


def read_precomputed(data: Any, max_memory: Any = None) -> Matrix:
    check_square_copy_fits(data, max_memory)
    return precomputed_matrix(*precomputed_values(data))


def condensed_size(length: int) -> int:
    """The n whose condensed matrix has this length."""
    n = (1 + math.isqrt(1 + 8 * length)) // 2
    if n * (n - 1) // 2 != length:
        raise InputError(
            f"A precomputed array of shape ({length},) is not a condensed matrix, whose length is "
            "n(n - 1)/2. Give a square matrix or the output of scipy's pdist."
        )
    return n


def condensed_offset(row: int, n: int) -> int:
    """Where the entries right of the diagonal of `row` start. Python integers cannot overflow."""
    return int(row) * (2 * int(n) - int(row) - 1) // 2


def precomputed_values(data: Any) -> tuple[Floats, int]:
    """The user's square or condensed matrix as floats, and its n."""
    if is_sparse(data):
        raise InputError(
            "A precomputed matrix cannot be sparse: absent entries have no distance. Pass it dense."
        )
    values = as_numbers(data, "precomputed distances")
    if values.ndim == 1:
        return values, condensed_size(len(values)) if len(values) else 0
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(
            f"A precomputed matrix must be square, but its shape is {values.shape}. "
            "If these are features, choose a metric such as euclidean."
        )
    return values, len(values)


def precomputed_matrix(values: Floats, n: int) -> Matrix:
    """Check every cell. The input is never modified, and float32 stays float32."""
    if values.ndim == 1:
        values = _expand(values, n)
    if not values.flags.forc:
        values = np.ascontiguousarray(values)
    symmetric = valid_and_symmetric(read_only(values if values.flags.c_contiguous else values.T))
    if not symmetric and (place := first_unusable(values)):
        raise InputError(
            f"The distance at row {place[0]}, column {place[1]} is {describe_number(values[place])}. "
            "Distances must be finite and not negative."
        )
    if values.diagonal().any():
        values = _without_diagonal_noise(values)
    return Matrix(values, symmetric)


def _expand(condensed: Floats, n: int) -> Floats:
    square = np.zeros((n, n), dtype=condensed.dtype)
    for row in range(n - 1):
        entries = condensed[condensed_offset(row, n) : condensed_offset(row + 1, n)]
        square[row, row + 1 :] = square[row + 1 :, row] = entries
    return square


def _without_diagonal_noise(values: Floats) -> Floats:
    if (rows := np.flatnonzero(values.diagonal() > DIAGONAL_NOISE * values.max(axis=1))).size:
        raise InputError(
            f"The diagonal must be 0, but row {rows[0]} has {values[rows[0], rows[0]]:g} there. "
            "If this is a similarity matrix, convert it to distances, for example as 1 - similarity."
        )
    cleaned = values.copy(order="K")
    np.fill_diagonal(cleaned, 0)
    return cleaned
