import pytest

from tests.support import L6, blobs
from vnskmed import InputError, choose_k


def test_choose_k_finds_the_blobs_and_keeps_the_curve():
    choice = choose_k(blobs(80, 4), range(2, 7), metric="manhattan")
    assert (choice.best.k, choice.best.sizes) == (4, [20] * 4)
    assert [(each.k, each.solution.status) for each in choice.curve] == [(k, "optimal") for k in range(2, 7)]


@pytest.mark.parametrize("k_range", [[1, 2], [2, 6], [], 3])
def test_choose_k_refuses_a_range_without_silhouettes(k_range):
    with pytest.raises(InputError, match="range"):
        choose_k(L6, k_range)
