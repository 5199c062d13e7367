"""Compiling or loading a solver's kernels before anything is timed."""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from vnskmed.api import solve
from vnskmed.core.assignment import Assignment
from vnskmed.core.control import Control
from vnskmed.core.problem import Problem
from vnskmed.solvers.vns.tuning import ALWAYS_SMALL_K

_SEARCHES = ("auto", "vns", "exact", "mip")


def warm_up(method: str, dtype: Any = np.float64, k: int = 2) -> None:
    """Solve toy problems that reach every kernel the method needs at this k. Repeat calls are free."""
    _solve_toys(method, np.dtype(dtype), (3, 6))
    if k > ALWAYS_SMALL_K and method in _SEARCHES:
        _solve_toys(method, np.dtype(dtype), (26,))


@cache
def _solve_toys(method: str, dtype: np.dtype[Any], ks: tuple[int, ...]) -> None:
    points = Problem.from_data(np.random.default_rng(0).random((90, 2))).distances
    matrix = points.between(np.arange(points.n)).astype(dtype)
    problem = Problem.from_data(matrix, "precomputed")
    with suppress(Exception):  # A faulty solver is reported on the real case.
        for k in ks:
            solve(problem, k, method=method, n_jobs=1)
    if method in _SEARCHES:
        from vnskmed.solvers.exact.enumeration import best_completion

        # Whether a toy problem needs these two is a matter of chance.
        best_completion(problem, np.arange(1), np.arange(1, 4), 2)
        Assignment(problem, np.arange(2)).best_swaps(np.arange(2), Control())
