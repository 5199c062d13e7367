"""Whether to store the distances or compute them on demand, decided before anything large is allocated."""

from typing import Any

import numpy as np

from vnskmed.core.distances.sources import Features
from vnskmed.core.errors import TooLargeError
from vnskmed.core.memory import available_memory, format_size, parse_size

# A matrix may take this share of the memory; neighbour lists and swap tables need the rest.
MATRIX_SHARE = 0.5
# Work this small fits anywhere, so the system is not asked.
SMALL_BYTES = 2**25
# Past this many rows, a few passes over cheap features beat building the matrix.
MATRIX_PAYS_UP_TO = 15_000
# With more columns or more medoids than these, the passes are dear or many, and a matrix pays for longer.
MOST_CHEAP_COLUMNS, MOST_CHEAP_MEDOIDS = 32, 49
DEAR_MATRIX_PAYS_UP_TO = 22_500


def memory_budget(max_memory: Any, wanted: int) -> int:
    if max_memory is not None:
        return parse_size(max_memory)
    return available_memory() if wanted > SMALL_BYTES else 4 * SMALL_BYTES


def matrix_bytes(n: int) -> int:
    return 8 * n * n


def matrix_fits(n: int, budget: int) -> bool:
    return matrix_bytes(n) <= MATRIX_SHARE * budget


def matrix_pays(features: Features, k: int) -> bool:
    narrow = features.points.shape[1] <= MOST_CHEAP_COLUMNS
    cheap = features.metric.trusted and narrow and k <= MOST_CHEAP_MEDOIDS
    return features.n <= (MATRIX_PAYS_UP_TO if cheap else DEAR_MATRIX_PAYS_UP_TO)


def check_matrix_fits(n: int, budget: int) -> None:
    if not matrix_fits(n, budget):
        raise TooLargeError(
            f"The {n:,} × {n:,} distance matrix takes {format_size(matrix_bytes(n))}, more than half of "
            f"the {format_size(budget)} available. Use auto, vns or exact, which work without it, "
            "or raise max_memory."
        )


def check_square_copy_fits(data: Any, max_memory: Any) -> None:
    """Condensed and non-float input become a new square array."""
    if not isinstance(data, np.ndarray) or (data.ndim != 1 and data.dtype in (np.float32, np.float64)):
        return
    size = data.size * (2 if data.ndim == 1 else 1) * (4 if data.dtype == np.float32 else 8)
    if size > (budget := memory_budget(max_memory, size)):
        raise TooLargeError(
            f"The square matrix would take {format_size(size)}, but {format_size(budget)} is available. "
            "Pass the features with a metric, which needs no matrix."
        )
