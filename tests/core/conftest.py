import pytest

from tests.support import blobs, distances
from vnskmed import Problem


@pytest.fixture(params=["matrix", "features"])
def source(request):
    """The distances among blobs(70), stored and computed."""
    points = blobs(70)
    data, metric = (distances(points), "precomputed") if request.param == "matrix" else (points, "euclidean")
    return Problem.from_data(data, metric).distances
