import numpy as np
import pytest

from tests.support import L6, blobs, distances
from vnskmed import InputError, choose_k, solve, verify
from vnskmed.session import Session


def test_choose_k_finds_the_blobs_and_keeps_the_curve():
    choice = choose_k(blobs(80, 4), range(2, 7), metric="manhattan")
    assert (choice.best.k, choice.best.sizes) == (4, [20] * 4)
    assert [(each.k, each.solution.status) for each in choice.curve] == [(k, "optimal") for k in range(2, 7)]


@pytest.mark.parametrize("k_range", [[1, 2], [2, 6], [], 3])
def test_choose_k_refuses_a_range_without_silhouettes(k_range):
    with pytest.raises(InputError, match="range"):
        choose_k(L6, k_range)


@pytest.mark.parametrize("ks", [range(2, 9), [3, 4, 5, 12, 13, 30, 31]], ids=["in a row", "with jumps"])
@pytest.mark.parametrize(
    "conditions", [{}, {"fixed": [7], "weights": 1 + np.arange(150) % 4}], ids=["plain", "fixed"]
)
def test_a_sweep_gives_true_bounds_and_nearly_the_optimum_at_every_k(monkeypatch, tmp_path, ks, conditions):
    monkeypatch.setattr("vnskmed.solvers.strategy.k_range.THOROUGH_UP_TO_PAIRS", 0)
    points, solves, original = np.random.default_rng(0).normal(size=(150, 4)), [], Session.solve
    monkeypatch.setattr(Session, "solve", lambda own, k, **more: solves.append(k) or original(own, k, **more))
    choice = choose_k(points, ks, certificate=tmp_path / "best.npz", **conditions)
    assert choice.best.k in solves
    assert len(solves) < len(ks)
    assert verify(tmp_path / "best.npz", points).cost == pytest.approx(choice.best.solution.cost)
    for each in choice.curve:
        optimum = solve(points, each.k, method="exact", **conditions).cost
        assert 0.97 * optimum < each.solution.lower_bound <= optimum * (1 + 1e-9)
        assert each.solution.cost <= 1.003 * optimum
        assert set(conditions.get("fixed", ())) <= set(each.solution.medoids)


def test_silhouettes_of_merged_rows_are_those_of_all_rows():
    from sklearn.metrics import silhouette_samples

    rng = np.random.default_rng(0)
    points = rng.normal(size=(400, 3))[rng.integers(400, size=1200)]
    best = choose_k(points, [5]).best
    assert best.silhouette.values == pytest.approx(silhouette_samples(points, best.solution.labels), abs=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_range_of_k_ends_at_a_cost_of_zero():
    matrix = np.maximum(distances(np.random.default_rng(0).random((1001, 2))) - 0.3, 0)
    last = choose_k(matrix, metric="precomputed").curve[-1].solution
    assert (last.cost, last.status) == (0, "optimal")


def test_an_impossible_range_is_explained_at_its_nearest_k():
    with pytest.raises(InputError, match="3 clusters of at most 4"):
        choose_k(np.arange(15.0), range(2, 4), max_size=4)
