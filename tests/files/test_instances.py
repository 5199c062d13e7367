import pytest

from vnskmed import InputError
from vnskmed.files.instances import FlooredEuclidean, read_orlib, read_tsplib


def test_orlibs_last_edge_wins_either_way_round():
    matrix, p = read_orlib(" 3 3 2\n1 2 1\n2 3 0\n2 1 9\n")
    assert (matrix.tolist(), p) == ([[0, 9, 9], [9, 0, 0], [9, 0, 0]], 2)


def test_tsplib_needs_no_eof_and_rounds_down():
    points = read_tsplib("DIMENSION: 2\nNODE_COORD_SECTION\n1 0 0\n2 2e0 2\n")
    assert FlooredEuclidean().between(points, points).tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_orlib, "3 1 1\n1 2 5", "Node 3 cannot be reached"),
        (read_orlib, "3 2 1\n1 2 5", "1 edges follow"),
        (read_orlib, "2 1 1\n1 7 5", "Line 2"),
        (read_orlib, "x,y", "Line 1"),
        (read_tsplib, "DIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\n", "cut short"),
        (read_tsplib, "EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n", "EUC_2D"),
    ],
)
def test_damaged_instances(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
