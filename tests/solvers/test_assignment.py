import numpy as np
import pytest

from tests.support import blobs, cost_of, distances
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime.control import Control
from vnskmed.solvers import assignment

POINTS = blobs(70)
MATRIX = distances(POINTS)


@pytest.mark.parametrize("vector_max_k", [0, 20])
def test_both_swap_kernels_evaluate_swaps_truly(blob_distances, monkeypatch, vector_max_k):
    monkeypatch.setattr(assignment, "VECTOR_MAX_K", vector_max_k)
    weights = np.arange(70.0) % 4
    state = assignment.Assignment(StandardForm(blob_distances, weights, np.arange(1)), np.arange(5))
    state.swap(2, 40)
    positions, costs = state.best_swaps(np.arange(50, 70), Control())
    for candidate, position, cost in zip(range(50, 70), positions, costs, strict=True):
        plain = [cost_of(MATRIX, [*np.delete(state.medoids, i), candidate], weights) for i in range(5)]
        assert cost == pytest.approx(min(plain[1:])) == plain[position]
