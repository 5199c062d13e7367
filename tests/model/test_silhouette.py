import numpy as np
import pytest
from sklearn.metrics import silhouette_samples

from tests.support import blobs
from vnskmed import Problem
from vnskmed.model import silhouette as silhouettes
from vnskmed.runtime.control import Control

POINTS = blobs(70)


def test_silhouettes_equal_scikit_learns(blob_distances):
    labels = np.append(np.arange(69) % 3, 3)  # With a cluster of one.
    found = silhouettes.silhouette(Problem.of(blob_distances), labels, Control())
    assert np.allclose(found.values, silhouette_samples(POINTS, labels))
    assert not found.sampled


def test_weighted_silhouettes_equal_those_of_repeated_rows(blob_distances):
    labels, weights = np.arange(70) % 3, np.arange(70) % 4
    expected = silhouette_samples(np.repeat(POINTS, weights, axis=0), np.repeat(labels, weights)).mean()
    assert silhouettes.silhouette(
        Problem.of(blob_distances, weights), labels, Control()
    ).mean == pytest.approx(expected)


def test_sampled_silhouettes_are_exact_for_their_rows(monkeypatch):
    monkeypatch.setattr(silhouettes, "DISTANCE_BUDGET", 0)
    points, labels = blobs(1500), np.arange(1500) % 3
    found = silhouettes.silhouette(Problem.from_data(points, "euclidean"), labels, Control())
    assert (found.sampled, len(found.rows)) == (True, 1000)
    assert np.allclose(found.values, silhouette_samples(points, labels)[found.rows])


def test_an_asymmetric_metric_gives_the_same_silhouettes_without_a_matrix():
    problem = Problem.from_data(POINTS[:20], lambda a, b: abs(a - b).sum() * (3 if a[0] < b[0] else 1))
    stored, labels = Problem.of(problem.distances.to_matrix(Control())), np.arange(20) % 3
    with_matrix, without = (silhouettes.silhouette(each, labels, Control()) for each in (stored, problem))
    assert np.allclose(with_matrix.values, without.values)
