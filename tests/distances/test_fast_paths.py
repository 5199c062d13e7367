"""Every shortcut to a distance against the plain way."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from vnskmed import KMedoids, Problem
from vnskmed.distances import features as features_module
from vnskmed.distances import lists, products, storing
from vnskmed.distances.metrics.tsplib import FlooredEuclidean
from vnskmed.distances.row_cache import CachedRows
from vnskmed.runtime.control import Control

RNG = np.random.default_rng(0)
NORMAL = RNG.normal(size=(700, 40))
WIDE = {
    "normal": NORMAL,
    "offset": NORMAL + 1.7e9,
    "far clusters": NORMAL + 1e8 * (np.arange(700) % 3)[:, None],
    "near copies": NORMAL[np.arange(700) % 50] + NORMAL * 10.0 ** RNG.integers(-14, 0, (700, 1)),
    "copies": NORMAL[np.arange(700) % 50],
    "uneven scales": NORMAL * 10.0 ** RNG.integers(-6, 6, (700, 1)),
}


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cosine", "manhattan"])
@pytest.mark.parametrize("kind", WIDE)
def test_rough_distances_are_never_too_large_and_barely_too_small(kind, metric):
    features = Problem.from_data(WIDE[kind], metric).distances
    exact = features.between(np.arange(700))
    stored, _ = storing.store_in_float32(features, Control())
    assert isinstance(features.float32_bound, products.Float32Bound) or metric == "manhattan"
    assert np.array_equal(stored.by_medoid, stored.by_medoid.T)
    for float32_bound in (stored.by_medoid, features.float32_bound.between(np.arange(700))):
        assert (float32_bound <= exact).all()
        assert (float32_bound >= exact * (1 - products.MOST_ERROR) - 1e-17).all()


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_float32_is_not_used_out_of_its_range(scale):
    features = Problem.from_data(NORMAL * scale).distances
    assert features.float32_bound is features


def test_whole_numbers_are_stored_exactly():
    features = Problem.from_data(RNG.integers(0, 16, (600, 16)), "manhattan").distances
    stored, exact = storing.store_in_float32(features, Control())
    assert exact
    assert np.array_equal(stored.by_medoid, features.to_matrix(Control()).by_medoid)


PLANAR = {
    "euclidean": RNG.normal(size=(2100, 2)) * RNG.lognormal(size=(2100, 1)),
    "manhattan": RNG.integers(0, 30, (2100, 3)) * 1.0,
    "sqeuclidean": 1e9 + RNG.random((2100, 1)),
    "haversine": RNG.uniform(-1.5, 1.5, (2100, 2)),
    FlooredEuclidean(): RNG.random((2100, 2)) * 100,
}


@pytest.mark.parametrize(
    "metric", PLANAR, ids=lambda metric: metric if isinstance(metric, str) else "floored"
)
def test_boxes_and_whole_rows_list_the_same_pairs(monkeypatch, metric):
    monkeypatch.setattr(lists, "BUFFERED", 5000)  # So that the buffer fills up.
    features = Problem.from_data(PLANAR[metric], metric).distances
    candidates, weights = np.arange(0, 2100, 7), 1.0 + np.arange(2100) % 3
    exact = features.between(candidates)
    radii = np.sort(exact, axis=0)[np.arange(2100) % 9, np.arange(2100)]  # Ties with a radius are left out.
    radii[5] = np.inf
    assert features.prunes(50)
    for source in (features, features.to_matrix(Control())):
        found = lists.joined(
            source.scan_lists(candidates, 50, weights, radii, lambda each: each, Control(), np.float64)
        )
        listed = np.full(exact.shape, -1.0)
        listed[np.repeat(np.arange(len(candidates)), np.diff(found.starts)), found.objects] = found.costs
        assert np.array_equal(listed, np.where(exact < radii, weights * exact, -1))


@pytest.mark.parametrize(
    ("points", "metric"),
    [*((each, "euclidean") for each in WIDE.values()), *zip(PLANAR.values(), PLANAR, strict=True)],
)
def test_the_quick_way_to_the_nearest_medoids_is_exact(monkeypatch, points, metric):
    monkeypatch.setattr(features_module, "DIRECT_EFFORT", 0)
    features, medoids = Problem.from_data(points, metric).distances, np.arange(0, 700, 3)
    exact = features.between(medoids)
    (labels,), (least,) = features.few_nearest(medoids, 1)
    assert np.array_equal(labels, exact.argmin(axis=0))
    assert np.array_equal(least, exact.min(axis=0))
    assert np.array_equal(features.few_nearest(medoids, 3)[1], np.sort(exact, axis=0)[:3])


def test_remembered_rows_stay_right_when_memory_is_full():
    features = Problem.from_data(NORMAL).distances
    remembered = CachedRows(features, memory=8 * 700 * 6)
    for candidates in ([3, 9, 4], [9, 5], [1, 2, 3], [4, 3]):
        assert np.array_equal(
            remembered.between(np.array(candidates)), features.between(np.array(candidates))
        )


@pytest.mark.parametrize("metric", ["jaccard", "hamming"])
@pytest.mark.parametrize("columns", [1, 64, 200])
@pytest.mark.parametrize("kind", [np.asarray, np.float32, sparse.csr_array])
def test_packed_bits(metric, columns, kind):
    bits = RNG.random((300, columns)) < 0.1
    features = Problem.from_data(kind(bits), metric).distances
    assert features.points.shape == (300, -(-columns // 64))
    assert np.allclose(features.between(np.arange(300)), cdist(bits, bits, metric), rtol=1e-14, atol=0)


def test_a_model_fitted_on_bits_takes_other_queries():
    model = KMedoids(1, metric="hamming").fit([[0, 1, 1], [0, 1, 1], [1, 0, 0]])
    assert model.transform([[2, 1, 0], [0, 1, 1]]).tolist() == [[2 / 3], [0]]
