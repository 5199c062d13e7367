from importlib import metadata

import numpy as np
import pytest

from tests.support import blobs, distances
from vnskmed import UnsupportedError, solve
from vnskmed.solvers.registry import ON_FEATURES

POINTS = blobs(300) + 50


@pytest.fixture(params=ON_FEATURES)
def method(request):
    try:
        metadata.version(ON_FEATURES[request.param].package)
    except metadata.PackageNotFoundError:
        pytest.skip("`make peers` installs it.")
    return request.param


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_a_peer_comes_near_the_optimum_and_repeats(method, metric):
    one, two = (solve(POINTS, 3, metric=metric, method=method) for _ in range(2))
    assert np.array_equal(one.medoids, two.medoids)
    assert one.cost < 1.5 * solve(POINTS, 3, metric=metric).cost


def test_a_matrix_is_declined(method):
    with pytest.raises(UnsupportedError, match="needs features"):
        solve(distances(POINTS), 3, metric="precomputed", method=method)
