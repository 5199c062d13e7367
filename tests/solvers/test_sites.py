"""The search and the proof where the candidates are not the objects."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.support import L6, blobs, brute_force, distances, milp_optimum
from vnskmed import InputError, KMedoids, NoSolutionError, Problem, UnsupportedError, locate, solve
from vnskmed.distances.base import SiteMatrix
from vnskmed.solvers.bounds import tuning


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


@pytest.mark.parametrize("seed", range(30))
def test_forbidden_pairs_equal_the_mip(seed):
    rng = np.random.default_rng(seed)
    costs, weights = instance(40, 16, seed)
    weights[:5] = 0
    allowed = costs < np.quantile(costs, rng.uniform(0.3, 0.8))
    k, fixed, method = int(rng.integers(2, 7)), range(seed % 2), ["auto", "exact", "mip"][seed % 3]
    optimum, given = milp_optimum(costs, k, weights, fixed, allowed), np.where(allowed, costs, np.inf)
    if optimum is None:
        with pytest.raises(NoSolutionError, match=r"No solution exists.* client \d+"):
            locate(given, k, weights=weights, fixed=fixed, method=method)
        return
    found = locate(given, k, weights=weights, fixed=fixed, method=method)
    assert (found.cost, found.status) == (pytest.approx(optimum), "optimal")
    assert found.labels.tolist() == given[:, found.medoids].argmin(axis=1).tolist()
    assert allowed[range(40), found.medoids[found.labels]].all()


def test_a_cover_that_the_search_misses_is_found(monkeypatch):
    monkeypatch.setattr(
        "vnskmed.solvers.heuristics.reachability.search_with", lambda form, _: np.arange(form.k)
    )
    costs = np.where(np.eye(6)[[0, 4, 5]], 1.0, np.inf)
    assert locate(costs, 3, method="vns").medoids.tolist() == [0, 4, 5]


def test_no_cover_found_is_not_none_exists(monkeypatch):
    monkeypatch.setattr("vnskmed.solvers.highs.find_feasible", lambda *_: (None, 0.0))
    with pytest.raises(NoSolutionError, match="found in time") as raised:
        locate(np.where(np.eye(3), 1, np.inf), 2)
    assert not raised.value.proven


@pytest.mark.parametrize(
    ("metric", "k"), [("euclidean", 4), ("chebyshev", 3), ("cosine", 5), ("euclidean", 30)]
)
@pytest.mark.parametrize("matrix", [None, False])
def test_coordinates_equal_their_matrix(metric, k, matrix):
    rng = np.random.default_rng(0)
    clients, sites = rng.random((2100, 3)), rng.random((60, 3))
    found = locate(clients, k, sites=sites, metric=metric, matrix=matrix, fixed=[7], method="exact")
    expected = locate(cdist(clients, sites, metric), k, fixed=[7], method="exact")
    assert (found.cost, found.status) == (pytest.approx(expected.cost), "optimal")


@pytest.mark.parametrize("given", [{"metric": "precomputed"}, {"metric": "chebyshev"}, {"matrix": False}])
def test_candidates_are_the_only_medoids(given):
    points, rows = blobs(50), np.arange(3, 50, 4)
    matrix = cdist(points, points, "chebyshev" if given.get("metric") == "chebyshev" else "euclidean")
    data = matrix if given.get("metric") == "precomputed" else points
    found = solve(data, 4, candidates=rows[::-1], fixed=[2], method="exact", **given)
    assert found.cost == pytest.approx(brute_force(matrix[:, [2, *rows]], 4, fixed=(0,)))
    assert set(found.medoids) <= {2, *rows}
    assert found.labels.tolist() == matrix[:, found.medoids].argmin(axis=1).tolist()


def test_candidates_as_a_mask_and_in_the_estimator():
    assert KMedoids(2, candidates=L6[:, 0] % 2 == 0).fit(L6).inertia_ == 6


def test_a_square_keeps_its_diagonal_and_is_not_mirrored():
    assert locate(distances(L6) + np.eye(6), 2).cost == 6
    assert locate(np.tril(distances(L6)), 1).cost == 0


@pytest.mark.parametrize(
    ("costs", "given", "message"),
    [
        ([[1, np.nan]], {}, "client 0 to site 1 is NaN"),
        ([[1, -np.inf]], {}, "site 1 is -inf"),
        ([1, 2], {}, "a row for each client"),
        ([[1, 2]], {"k": 3}, "only 2 sites"),
        ([[1, 2], [np.inf, np.inf]], {}, "client 1 cannot reach any site"),
        ([[1, 2]], {"capacity": [1, 2, 3]}, "one for each of the 2 sites"),
        ([[1, 2]], {"demand": [-1], "capacity": 1}, "demand 0 is -1"),
        ([[1, 2]], {"sites": [[1, 2, 3]]}, "same columns"),
    ],
)
def test_bad_input(costs, given, message):
    with pytest.raises(InputError, match=message):
        locate(costs, **{"k": 1} | given)


def test_a_longest_trip_does_not_cost_the_default_its_proof():
    rng = np.random.default_rng(0)
    costs, weights = cdist(rng.random((2000, 2)), rng.random((200, 2))), rng.integers(1, 100, 2000)
    assert locate(np.where(costs < 0.2, costs, np.inf), 20, weights=weights).status == "optimal"


def test_a_range_of_k_names_a_stranded_client(cli, tmp_path):
    (tmp_path / "costs.csv").write_text("client,a,b\nx,1,2\ny,2,1\nz,9,9\n")
    output = cli("locate", "costs.csv", "-k", "1-2", "--max-distance", 5, status=2).output
    assert "client 'z' cannot reach any site" in " ".join(output.split())
