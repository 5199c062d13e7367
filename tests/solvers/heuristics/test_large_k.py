"""The search and the proof on neighbour lists, float32 distances and boxes."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.support import cost_of, distances, milp_optimum
from vnskmed import Problem, solve
from vnskmed.api import Session
from vnskmed.distances import features, memory_budget, products
from vnskmed.distances.base import SiteMatrix
from vnskmed.distances.lists import joined
from vnskmed.runtime.control import Control
from vnskmed.runtime.random import new_stream
from vnskmed.solvers.heuristics import annealing, tuning
from vnskmed.solvers.heuristics.crossover import Served, crossed


@pytest.fixture
def as_if_large(monkeypatch):
    """Small problems take the paths of large ones."""
    monkeypatch.setattr(memory_budget, "FLOAT32_FROM_ROWS", 0)
    monkeypatch.setattr(products, "FEWEST_ROWS", 0)
    monkeypatch.setattr(features, "FEWEST_OBJECTS_PRUNED", 0)
    monkeypatch.setattr(features, "DIRECT_EFFORT", 0)
    monkeypatch.setattr("vnskmed.solvers.heuristics.dispatch.FEW_MEDOIDS", 0)
    monkeypatch.setattr(tuning, "WHOLE_SUBSET_PER_MEDOID", 2)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("matrix", [None, False])
@pytest.mark.parametrize(
    ("columns", "metric"), [(2, "euclidean"), (7, "cityblock"), (14, "euclidean"), (300, "cosine")]
)
def test_proofs_agree_with_scipy(as_if_large, columns, metric, matrix, seed):
    rng = np.random.default_rng(seed)
    n, k = int(rng.integers(50, 81)), int(rng.integers(5, 36))
    points = rng.normal(size=(n, 3)) @ rng.normal(size=(3, columns)) + 0.2 * rng.normal(size=(n, columns))
    weights, fixed = [np.ones(n), rng.integers(0, 4, n) * 1.0][seed % 2], list(range(seed % 3))
    exact = cdist(points, points, metric) * (1 - np.eye(n))
    solution = solve(points, k, metric=metric, method="exact", weights=weights, fixed=fixed, matrix=matrix)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(milp_optimum(exact, k, weights, fixed), rel=1e-9)


def test_a_difference_below_float32_is_still_decided(as_if_large):
    """Two medoids tie but for a relative 1e-8, in each of several clusters."""
    rng = np.random.default_rng(0)
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    planar = np.vstack([square + [10 * cluster, 0] + 3e-8 * rng.normal(size=(4, 2)) for cluster in range(12)])
    points = planar @ np.linalg.qr(rng.normal(size=(20, 2)))[0].T
    session = Session(points, method="exact")
    solution, exact = session.solve(12), distances(points)
    assert session.presolved.form.float32_bound.matrix.dtype == np.float32
    best = [
        4 * cluster + exact[4 * cluster :, 4 * cluster :][:4, :4].sum(axis=0).argmin()
        for cluster in range(12)
    ]
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(cost_of(exact, best), rel=1e-9))


def test_lists_serve_separate_sites(as_if_large):
    rng = np.random.default_rng(0)
    costs = cdist(rng.random((200, 2)), rng.random((70, 2)))
    solution = solve(Problem.of(SiteMatrix(costs), fixed=[3]), 20)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(milp_optimum(costs, 20, fixed=[3])))


def test_profits_stay_true_through_annealing():
    rng = np.random.default_rng(0)
    matrix, ceilings = distances(rng.random((300, 2))), np.full(300, 0.2)
    source = Problem.from_data(matrix, "precomputed").distances
    lists = joined(
        source.scan_lists(np.arange(300), 20, np.ones(300), ceilings, lambda each: each, Control())
    )
    state = annealing.new_state(
        lists, np.arange(20), ceilings.astype(np.float32), 2, np.zeros(len(lists.starts) - 1), (20, 20)
    )
    assert annealing.sweep(lists, state, np.arange(300), 0.1, 1e-6, 0.5, new_stream(rng)) > 20
    capped, medoids = np.minimum(matrix, 0.2), state.medoids.tolist()
    assert medoids[:2] == [0, 1]
    for candidate, (position, profit) in enumerate(zip(*annealing.profits(lists, state), strict=True)):
        after = [cost_of(capped, [*medoids[:at], candidate, *medoids[at + 1 :]]) for at in range(2, 20)]
        assert profit == pytest.approx(cost_of(capped, medoids) - min(after), abs=1e-4)
        assert after[position - 2] == pytest.approx(min(after), abs=1e-4)


def test_crossover_takes_each_region_from_the_better_parent():
    matrix = distances(np.array([0, 1, 2, 10, 11, 12, 20, 20.5, 30, 34, 38])[:, None])

    def served(medoids):
        return Served(np.array(medoids), matrix[:, medoids].argmin(axis=1), matrix[:, medoids].min(axis=1))

    # The host is better on the left. The donor is better next to it, and moves a medoid to the right.
    child = crossed(served([1, 3, 6, 7, 9]), served([0, 4, 6, 8, 10]), np.zeros(11), False)
    assert sorted(child) == [1, 4, 6, 8, 10]


@pytest.mark.parametrize(("columns", "k"), [(2, 60), (24, 20)])
def test_threads_do_not_change_the_answer(columns, k):
    points = np.random.default_rng(1).random((2600, columns))
    one, three = (solve(points, k, n_jobs=jobs) for jobs in (1, 3))
    assert (one.medoids.tolist(), one.lower_bound) == (three.medoids.tolist(), three.lower_bound)


def test_candidates_screened_on_a_sample_still_give_a_good_answer(monkeypatch):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(20, 32))[np.arange(3000) % 20] + rng.normal(size=(3000, 32))
    bound = solve(points, 20, metric="cosine").lower_bound
    monkeypatch.setattr(tuning, "SCREENING_EFFORT", 1e7)
    assert solve(points, 20, metric="cosine", method="vns", matrix=False).cost < 1.02 * bound


def test_the_default_gives_up_on_a_proof_that_is_out_of_reach(monkeypatch):
    splits = []
    monkeypatch.setattr("vnskmed.solvers.bounds.branching.split", lambda *arguments: splits.append(arguments))
    solution = solve(np.random.default_rng(0).normal(size=(2000, 12)), 40)
    assert (splits, solution.status) == ([], "feasible")
    assert 0 < solution.gap < 0.03


def test_a_search_that_has_stalled_is_crossed_with_fresh_ones(monkeypatch):
    from vnskmed.solvers.heuristics import list_search

    search_on_lists, fresh_costs = list_search.search_on_lists, []

    def noted(form, run):
        found = search_on_lists(form, run)
        fresh_costs.append(form.cost(found.medoids))
        return found

    monkeypatch.setattr(list_search, "search_on_lists", noted)  # Only its calls of itself see this.
    points = np.random.default_rng(0).random((200, 2))
    assert solve(points, 20, method="vns", patience=8).cost <= min(fresh_costs) * (1 + 1e-9)
