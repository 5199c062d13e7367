import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances

from vnskmed import InputError, Problem, solve
from vnskmed.core.control import Control
from vnskmed.core.distances.named import NAMES

POINTS = np.random.default_rng(0).random((300, 7))  # More than one tile.


def matrix_of(data, metric, **params):
    return Problem.from_data(data, metric, metric_params=params).distances.to_matrix(Control()).by_object


@pytest.mark.filterwarnings("ignore:Data was converted to boolean")
@pytest.mark.parametrize("metric", [name for name in NAMES if name not in ("gower", "precomputed")])
def test_named_metrics_equal_the_libraries(metric):
    points = POINTS[:, :2] if metric == "haversine" else POINTS
    if metric in ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule", "matching"):
        points = np.column_stack([POINTS > 0.5, np.ones(300)]).astype(bool)
    if metric in ("jensenshannon", "matching"):
        expected = cdist(points, points, metric.replace("matching", "hamming"))
    else:
        expected = pairwise_distances(points, metric=metric)
    np.fill_diagonal(expected, 0)
    assert np.allclose(matrix_of(points, metric), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("metric", "params"),
    [("minkowski", {"p": 3}), ("euclidean", {"w": np.arange(7)}), ("seuclidean", {"V": np.arange(1, 8)})],
)
def test_parameters(metric, params):
    assert np.allclose(matrix_of(POINTS, metric, **params), cdist(POINTS, POINTS, metric, **params))


def test_a_callable_gets_the_object_then_the_medoid():
    matrix = matrix_of(
        [[0.0], [1.0]], lambda served, medoid, uphill: uphill if served < medoid else 1, uphill=5
    )
    assert matrix.tolist() == [[0, 5], [1, 0]]


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "manhattan", "cosine", "chebyshev"])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix])
def test_sparse_features(metric, kind):
    dense = np.where(POINTS > 0.6, POINTS, 0)[:60]
    dense[5] = 0
    dense = np.unique(dense, axis=0)
    assert np.allclose(matrix_of(kind(dense), metric), matrix_of(dense, metric), atol=1e-7)


def test_gower_by_its_definition():
    frame = pd.DataFrame(
        {
            "age": [20, 30, 60, np.nan],
            "colour": ["red", "blue", "red", None],
            "owner": [True, True, False, True],
        }
    )
    expected = [
        [0, (10 / 40 + 1 + 0) / 3, (40 / 40 + 0 + 1) / 3, 0 / 1],
        [(10 / 40 + 1 + 0) / 3, 0, (30 / 40 + 1 + 1) / 3, 0 / 1],
        [(40 / 40 + 0 + 1) / 3, (30 / 40 + 1 + 1) / 3, 0, 1 / 1],
        [0, 0, 1, 0],
    ]
    assert np.allclose(matrix_of(frame, "gower"), expected)


def test_gower_codes_constants_and_rows_with_nothing_in_common():
    assert matrix_of([[1, 5], [2, 5], [9, 5]], "gower", categorical=[0])[0].tolist() == [0, 0.5, 0.5]
    assert matrix_of([[1, np.nan], [np.nan, 2]], "gower").tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("data", "metric", "message"),
    [
        ([[1, 2], [np.nan, np.nan]], "gower", "Row 1 has no values"),
        ([[48.1, 11.6], [52.5, 13.4]], "haversine", "radians"),
        ([[1, 1, 1], [1, 2, 3], [3, 1, 2]], "correlation", "from row 1 to row 0 is NaN"),
        (sparse.csr_array([[1, 0], [0, np.inf]]), "cosine", "row 1, column 1 is inf"),
    ],
)
def test_undefined_distances_are_named(data, metric, message):
    with pytest.raises(InputError, match=message):
        solve(data, 1, metric=metric)
