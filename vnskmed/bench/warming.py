"""Compiling or loading a solver's kernels before anything is timed."""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from vnskmed.api import locate, solve
from vnskmed.core.assignment import Assignment
from vnskmed.core.control import Control
from vnskmed.core.instance import Instance
from vnskmed.core.problem import Problem
from vnskmed.solvers.search.tuning import ALWAYS_SMALL_K, LISTS_FROM_K

_SEARCHES = ("auto", "vns", "exact", "mip")


def warm_up(method: str, dtype: Any = np.float64, k: int = 2, features: bool = False) -> None:
    """Solve toy problems that reach every kernel the method needs at this k. Repeat calls are free."""
    _solve_toys(method, np.dtype(dtype), (3, 6))
    if k > ALWAYS_SMALL_K and method in _SEARCHES:
        _solve_toys(method, np.dtype(dtype), (26,))
    if (k >= LISTS_FROM_K or features) and method in _SEARCHES:
        _solve_larger_toys(np.dtype(dtype), features)


@cache
def warm_up_limits(method: str, unit: bool) -> None:
    """Tight limits, so that the tree is needed. Large clusters are priced by another kernel."""
    if method not in _SEARCHES:
        return
    rng = np.random.default_rng(0)
    for n, k in ((60, 6), (200, 28)):
        demand = rng.integers(1, 20, n)
        locate(
            rng.random((n, 2)),
            k,
            metric="euclidean",
            demand=demand,
            capacity=1.05 * demand.sum() / k,
            budget=10**9,
        )
    if unit:
        solve(rng.normal(size=(400, 2)) ** 3, 2, max_size=200, budget=10**9)


@cache
def _solve_larger_toys(dtype: np.dtype[Any], features: bool) -> None:
    """Neighbour lists, boxes and float32 matrices are used only from some thousand rows."""
    rng = np.random.default_rng(0)
    centres = rng.normal(size=(30, 16)) * 8
    points = centres[np.arange(2600) % 30] + rng.normal(size=(2600, 16))
    stored = Problem.from_data(points[:1000, :2]).distances.between(np.arange(1000)).astype(dtype)
    solve(stored, 30, metric="precomputed", n_jobs=1)
    for data, metric in (
        ((points, "euclidean"), (points, "manhattan"), (points[:, :2], "euclidean")) if features else ()
    ):
        for k, matrix in ((10, None), (30, None), (30, False)):
            solve(data, k, metric=metric, n_jobs=1, matrix=matrix)


@cache
def _solve_toys(method: str, dtype: np.dtype[Any], ks: tuple[int, ...]) -> None:
    points = Problem.from_data(np.random.default_rng(0).random((90, 2))).distances
    matrix = points.between(np.arange(points.n)).astype(dtype)
    problem = Instance.from_data(matrix, "precomputed")
    with suppress(Exception):  # A faulty solver is reported on the real case.
        for k in ks:
            solve(problem, k, method=method, n_jobs=1)
    if method in _SEARCHES:
        from vnskmed.solvers.proof.plain.enumeration import best_completion

        # Whether a toy problem needs these two is a matter of chance.
        best_completion(problem, np.arange(1), np.arange(1, 4), 2)
        Assignment(problem, np.arange(2)).best_swaps(np.arange(2), Control())
