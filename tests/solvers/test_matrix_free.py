import tracemalloc

import numpy as np
import pandas as pd
import pytest

from tests.support import blobs
from vnskmed import TooLargeError, solve
from vnskmed.api import Session
from vnskmed.solvers.bounds import tuning

POINTS = np.random.default_rng(0).random((400, 3))


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine", "chebyshev", "gower"])
def test_proves_the_same_optimum(metric):
    arguments = {"metric": metric, "weights": np.arange(400) % 3, "fixed": [9]}
    stored, streamed = (solve(POINTS, 4, matrix=matrix, **arguments) for matrix in (True, False))
    assert streamed.status == "optimal"
    assert streamed.cost == pytest.approx(stored.cost, rel=1e-9)


def test_rounds_on_a_pool_prove_the_same_optimum(monkeypatch):
    expected = solve(POINTS, 3).cost
    monkeypatch.setattr(tuning, "POOL_CELLS", 400 * 60)
    assert solve(POINTS, 3, matrix=False, method="exact").lower_bound == pytest.approx(expected, rel=1e-9)


def test_a_small_far_group_is_found_without_a_matrix():
    points = np.vstack([blobs(40_000, 3), [[1e5, 1e5], [1e5, 1e5 + 1]]])
    solve(points[:400], 4, matrix=False, method="vns")  # So that the compiler's memory is not counted.
    tracemalloc.start()
    solution = solve(points, 4, max_memory="100MB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sorted(np.bincount(solution.labels)) == [2, 13333, 13333, 13334]
    assert (solution.status, solution.lower_bound) == ("feasible", None)
    assert peak < 100e6


@pytest.mark.parametrize("method", ["pam", "mip", "vnskmed"])
def test_methods_that_need_the_matrix_refuse_with_its_size(method):
    with pytest.raises(TooLargeError, match=r"200,000 × 200,000 distance matrix takes 320\.0 GB"):
        solve(np.arange(200_000.0), 3, method=method, max_memory="16GB")


def test_duplicate_rows_become_weights():
    rng = np.random.default_rng(0)
    distinct, picks = rng.random((40, 2)), rng.integers(40, size=100_000)
    copy = int(np.flatnonzero(picks == picks[0])[5])
    session = Session(distinct[picks], 4, fixed=[copy])
    solution = session.solve(4)
    expected = solve(distinct, 4, weights=np.bincount(picks), fixed=[picks[0]])
    assert session.presolved.form.n == 41
    assert copy in solution.medoids
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(expected.cost))


def test_collapsing_leaves_enough_rows_for_k():
    frame = pd.DataFrame({"colour": ["red", "blue"] * 600, "size": [1.0, np.nan] * 600})
    with pytest.warns(UserWarning, match=r"fewer distinct points \(2\) than k = 5"):
        solution = solve(frame, 5, metric="gower")
    assert (len(set(solution.medoids)), solution.cost) == (5, 0)


def test_max_memory_reaches_a_precomputed_problem():
    session = Session(np.abs(POINTS[:, :1] - POINTS[:, 0]), metric="precomputed", max_memory="50MB")
    session.solve(2)
    assert session.presolved.form.memory == 50e6
