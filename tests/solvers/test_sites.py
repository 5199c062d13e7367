"""The search and the proof where the candidates are not the objects."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.support import brute_force, milp_optimum
from vnskmed import Problem, UnsupportedError, solve
from vnskmed.core.distances import SiteMatrix
from vnskmed.solvers.exact import tuning


def instance(n, m, seed):
    rng = np.random.default_rng(seed)
    costs = cdist(rng.random((n, 2)), rng.random((m, 2))) if seed % 2 else 1 + rng.random((n, m))
    return costs, 1.0 + rng.integers(0, 4, n)


@pytest.mark.parametrize("method", ["auto", "vns", "exact", "mip"])
@pytest.mark.parametrize(
    ("n", "m", "k"), [(30, 9, 3), (5, 14, 3), (10, 10, 4), (3, 8, 5), (7, 4, 4), (9, 6, 1)]
)
@pytest.mark.parametrize("seed", [0, 1])
def test_small_cases_equal_brute_force(monkeypatch, method, n, m, k, seed):
    monkeypatch.setattr(tuning, "ENUMERATION_CELLS", 0)
    costs, weights = instance(n, m, seed)
    fixed = (m - 1,) if k > 2 else ()
    solution = solve(Problem.of(SiteMatrix(costs), weights, fixed), k, method=method)
    assert solution.cost == pytest.approx(brute_force(costs, k, weights, fixed), rel=1e-12)
    assert solution.labels.tolist() == costs[:, solution.medoids].argmin(axis=1).tolist()
    assert solution.status == "optimal" or method == "vns"


@pytest.mark.parametrize(("n", "m", "k"), [(150, 40, 6), (150, 60, 27), (50, 150, 14)])
def test_larger_cases_equal_the_mip(n, m, k):
    costs, weights = instance(n, m, 1)
    problem, optimum = Problem.of(SiteMatrix(costs), weights), milp_optimum(costs, k, weights)
    assert solve(problem, k, method="exact").lower_bound == pytest.approx(optimum, rel=1e-9)
    assert solve(problem, k, method="vns").cost == pytest.approx(optimum, rel=1e-3)


def test_the_papers_methods_decline():
    with pytest.raises(UnsupportedError, match="separate sites"):
        solve(Problem.of(SiteMatrix(np.ones((4, 4)))), 2, method="pam")
