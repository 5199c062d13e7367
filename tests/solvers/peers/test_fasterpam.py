from unittest import mock

import kmedoids
import numpy as np

from tests.support import blobs, distances
from vnskmed import solve


def test_the_peer_gets_its_fast_layout_without_a_copy_and_answers_the_same():
    matrix = distances(blobs(200, 5))
    with mock.patch.object(kmedoids, "fasterpam", wraps=kmedoids.fasterpam) as peer:
        solution = solve(matrix, 7, metric="precomputed", method="fasterpam")
    given = peer.call_args.args[0]
    assert given.flags.f_contiguous
    assert np.shares_memory(given, matrix)
    start = np.random.default_rng(0).choice(200, 7, replace=False)
    assert solution.medoids.tolist() == sorted(kmedoids.fasterpam(matrix, start, n_cpu=1).medoids)
