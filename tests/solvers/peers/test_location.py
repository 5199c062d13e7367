from importlib import metadata

import numpy as np
import pytest

from tests.support import blobs, distances
from vnskmed import UnsupportedError, locate, solve
from vnskmed.solvers.registry import FOR_LOCATION

POINTS = blobs(40)
WEIGHTS = np.arange(1, 41)
CALLS = {
    "spopt": lambda **more: locate(POINTS, 3, sites=POINTS[:12], weights=WEIGHTS, **more),
    "pbp-pmedian": lambda **more: solve(distances(POINTS), 3, metric="precomputed", **more),
    "scipy-covering": lambda **more: locate(POINTS, 2, sites=POINTS[:12], weights=WEIGHTS, cover=1, **more),
    "affinity-propagation": lambda **more: solve(POINTS, None, medoid_cost=10, **more),
    "kmeans-constrained": lambda **more: solve(POINTS, 4, min_size=10, max_size=10, **more),
}


@pytest.mark.parametrize("method", FOR_LOCATION)
def test_a_peer_agrees_with_our_proof_or_comes_near_it(method):
    try:
        metadata.version(FOR_LOCATION[method].package)
    except metadata.PackageNotFoundError:
        pytest.skip("`make peers` installs it.")
    theirs = CALLS[method](method=method)
    optimum = CALLS[method](method="exact").cost
    is_exact = method in ("spopt", "pbp-pmedian", "scipy-covering")
    assert (theirs.status == "optimal") == is_exact
    assert theirs.cost == pytest.approx(optimum, rel=1e-9 if is_exact else 0.3)


@pytest.mark.parametrize("method", ["scipy-covering", "affinity-propagation"])
def test_another_kind_of_problem_is_declined(method):
    with pytest.raises(UnsupportedError, match="Give `"):
        solve(POINTS, 3, method=method)
