"""From the user's data to a Problem that fits in memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vnskmed.core.arrays import Ints, read_only
from vnskmed.core.control import Control
from vnskmed.core.distances import Distances, Features, precomputed_matrix, precomputed_values
from vnskmed.core.errors import InputError, TooLargeError
from vnskmed.core.memory import available_memory, format_size, parse_size
from vnskmed.core.metrics import is_sparse, learn_metric
from vnskmed.core.problem import Problem
from vnskmed.core.validation import check_k

# A matrix may take this share of the memory; neighbour lists and swap tables need the rest.
MATRIX_SHARE = 0.5
# Work this small fits anywhere, so the system is not asked.
SMALL_BYTES = 2**25
# Past this many rows a few passes over cheap features beat building the matrix, unless k is large too.
MATRIX_PAYS_UP_TO = 15_000
CHEAP_FEATURES = 32
LARGE_K = 50
COLLAPSE_FROM = 1000


def memory_budget(max_memory: Any, wanted: int) -> int:
    if max_memory is not None:
        return parse_size(max_memory)
    return available_memory() if wanted > SMALL_BYTES else 4 * SMALL_BYTES


def read_distances(data: Any, k: Any, metric: Any, metric_params: Any, max_memory: Any) -> Distances:
    """Validate the data. Features stay features; a precomputed matrix is copied only if it must be."""
    if not (isinstance(metric, str) and metric == "precomputed"):
        learnt = learn_metric(metric, data, metric_params)
        features = Features(learnt.encode(data), learnt)
        _check_size(k, features.n)
        return features
    if metric_params:
        raise InputError("A precomputed matrix takes no metric_params. Remove them.")
    _check_square_copy_fits(data, max_memory)
    values, n = precomputed_values(data)
    _check_size(k, n)
    return precomputed_matrix(values, n)


def _check_size(k: Any, n: int) -> None:
    """k is None where it is chosen later."""
    if k is not None:
        check_k(k, n)
    elif n == 0:
        raise InputError("There are no rows (n = 0). Check the data.")


def _check_square_copy_fits(data: Any, max_memory: Any) -> None:
    """Condensed and non-float input become a new square array."""
    if not isinstance(data, np.ndarray) or (data.ndim != 1 and data.dtype in (np.float32, np.float64)):
        return
    size = data.size * (2 if data.ndim == 1 else 1) * (4 if data.dtype == np.float32 else 8)
    if size > (budget := memory_budget(max_memory, size)):
        raise TooLargeError(
            f"The square matrix would take {format_size(size)}, but {format_size(budget)} is available. "
            "Pass the features with a metric, which needs no matrix."
        )


@dataclass(frozen=True)
class Plan:
    """The problem to solve, and the user's row that each of its objects stands for."""

    problem: Problem
    rows: Ints


def plan(
    problem: Problem, k: int, control: Control, *, needs_matrix: bool, matrix: bool | None, max_memory: Any
) -> Plan:
    """Decide, before allocating anything large, whether to build the matrix."""
    rows: Ints = np.arange(problem.n)
    if not isinstance(problem.distances, Features):
        if matrix is False:
            raise InputError("matrix=False needs features, but the distances are precomputed. Leave it out.")
        return Plan(problem, rows)
    if needs_matrix and matrix is False:
        raise TooLargeError(
            f"This method needs the matrix ({format_size(8 * problem.n**2)}). Use auto, vns or exact."
        )
    if not needs_matrix and problem.n >= COLLAPSE_FROM:
        problem, rows = _collapse_duplicates(problem, k)
    features = problem.distances
    assert isinstance(features, Features)
    size = 8 * problem.n**2
    budget = memory_budget(max_memory, size)
    fits = size <= MATRIX_SHARE * budget
    if (needs_matrix or matrix) and not fits:
        raise TooLargeError(
            f"The {problem.n:,} × {problem.n:,} distance matrix takes {format_size(size)}, more than half of "
            f"the {format_size(budget)} available. Use auto, vns or exact, which work without it, "
            "or raise max_memory."
        )
    if matrix is None:
        cheap = features.metric.trusted and features.points.shape[1] <= CHEAP_FEATURES and k < LARGE_K
        matrix = needs_matrix or (fits and problem.n <= MATRIX_PAYS_UP_TO * (1 if cheap else 1.5))
    distances = features.to_matrix(control) if matrix else features
    return Plan(Problem(distances, problem.weights, problem.fixed, budget), rows)


def _collapse_duplicates(problem: Problem, k: int) -> tuple[Problem, Ints]:
    """Keep the first of equal rows, with their summed weight. Fixed rows stay, as do enough rows for k."""
    features = problem.distances
    assert isinstance(features, Features)
    if is_sparse(features.points):
        return problem, np.arange(problem.n)
    first = _first_equal_row(features.points)
    kept = first == np.arange(problem.n)
    kept[problem.fixed] = True
    kept[np.flatnonzero(~kept)[: max(0, k - kept.sum())]] = True
    rows = np.flatnonzero(kept)
    if len(rows) == problem.n:
        return problem, rows
    weights = np.bincount(first, problem.weights, problem.n)[rows]
    return Problem(features.subset(rows), read_only(weights), np.searchsorted(rows, problem.fixed)), rows


def _first_equal_row(points: Any) -> Ints:
    """Group rows by a hash, then compare them, so that a collision cannot merge different rows."""
    columns = points.T.view(np.uint64)
    digest = np.zeros(len(points), dtype=np.uint64)
    for column in columns:
        digest = (digest ^ column) * np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(29)
    _, starts, groups = np.unique(digest, return_index=True, return_inverse=True)
    first = starts[groups]
    repeats = np.flatnonzero(first != np.arange(len(points)))
    for column in columns:
        differing = repeats[column[repeats] != column[first[repeats]]]
        first[differing] = differing
    return first
