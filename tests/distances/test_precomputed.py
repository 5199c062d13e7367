"""Matrices as other libraries compute them: with rounding noise, or as one triangle."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import squareform
from sklearn.metrics import pairwise_distances
from sklearn.metrics.pairwise import cosine_similarity

from tests.support import L6, blobs, distances
from vnskmed import InputError, KMedoids, solve

MATRIX = distances(L6)


@pytest.fixture(params=["solve", "KMedoids", "npy", "csv"])
def cost(request, cli):
    """The cost of a matrix by each way in, or the message with which it is refused."""

    def by_command(matrix, k):
        if request.param == "npy":
            np.save("matrix.npy", matrix)
        else:
            with open("matrix.csv", "w") as file:
                file.writelines(",".join(map(str, row)) + "\n" for row in matrix)
        result = cli(
            "cluster", f"matrix.{request.param}", "-k", k, "--json", "--format", "matrix", status=None
        )
        if result.exit_code:
            raise InputError(result.stderr)
        return json.loads(result.stdout)["cost"]

    def by_estimator(matrix, k):
        model = KMedoids(k, metric="precomputed").fit(matrix)
        assert model.transform(matrix).min() >= 0
        return model.inertia_

    return {
        "solve": lambda matrix, k: solve(matrix, k, metric="precomputed").cost,
        "KMedoids": by_estimator,
    }.get(request.param, by_command)


def test_one_minus_cosine(cost):
    assert cost(1 - cosine_similarity([[1, 1, 1], [1, 2, 3], [3, 1, 0]]), 1) == pytest.approx(
        0.34388, abs=5e-6
    )


@pytest.mark.parametrize(("dtype", "offset"), [(np.float64, 0), (np.float32, 0), (np.float32, 30)])
def test_noise_is_judged_by_the_number_type(cost, dtype, offset):
    for seed in range(10):
        vectors = (offset + np.random.default_rng(seed).normal(size=(12, 48))).astype(dtype)
        vectors[5] = vectors[4]
        exact = solve(vectors, 3, metric="cosine").cost
        assert cost(1 - cosine_similarity(vectors), 3) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize(
    "matrix",
    [
        np.array([[900, 1e9, 5], [1e9, 0, 1e9], [5, 1e9, 0]]),
        np.array([[900.5, 1e9, 5], [1e9, 0, 7], [5, 7, 0]], dtype=np.float32),
        MATRIX + 1e-4 * np.eye(6),
        np.where(MATRIX == 1, -1e-6, MATRIX),
        1e-20 * np.exp(-MATRIX),
    ],
)
def test_more_than_noise_is_refused(cost, matrix):
    with pytest.raises(InputError, match=r"diagonal|negative|similarit"):
        cost(matrix, 1)


@pytest.mark.parametrize("noise", [-1e-16, float(np.float32(-1.1920929e-07))])
def test_a_callable_may_be_noisy_too(noise):
    assert solve([[0], [0], [3]], 2, metric=lambda a, b: abs(a - b)[0] or noise).cost == 0


@pytest.mark.parametrize("padding", [0, np.nan, np.inf])
@pytest.mark.parametrize("kept", [np.tri(6, dtype=bool), ~np.tri(6, dtype=bool)])
def test_a_triangle_is_mirrored_with_a_warning(padding, kept):
    triangle = np.where(kept, MATRIX, padding)
    with pytest.warns(UserWarning, match="one triangle"):
        assert solve(triangle, 2, metric="precomputed").cost == 4
    with pytest.warns(UserWarning, match="one triangle"):
        assert (
            KMedoids(2, metric="precomputed").fit_transform(triangle).tolist() == MATRIX[:, [1, 4]].tolist()
        )


def test_the_estimator_takes_a_condensed_matrix():
    model = KMedoids(2, metric="precomputed")
    assert model.fit_transform(squareform(MATRIX)).tolist() == MATRIX[:, [1, 4]].tolist()
    assert (model.inertia_, model.predict(MATRIX[:1]).tolist()) == (4, [0])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_fasterpam_takes_a_matrix_that_is_symmetric_but_for_noise(dtype):
    matrix = pairwise_distances(blobs(90, features=9)).astype(dtype)
    matrix[3, 7] = np.nextafter(matrix[7, 3], dtype(99))
    costs = [solve(matrix, 3, metric="precomputed", method=method).cost for method in ("fasterpam", "exact")]
    assert costs[0] == pytest.approx(costs[1])
