import numpy as np
import pytest
from sklearn.metrics import silhouette_samples

from tests.support import blobs, cost_of, distances
from vnskmed import Problem, TooLargeError, solve
from vnskmed.core import assignment
from vnskmed.core import silhouette as silhouettes
from vnskmed.core.control import Control
from vnskmed.core.distances import condensed_offset, condensed_size
from vnskmed.core.files import replacing
from vnskmed.core.memory import cgroup_headroom, parse_size
from vnskmed.core.planning import read_distances

POINTS = blobs(70)
MATRIX = distances(POINTS)


@pytest.fixture(params=["matrix", "features"])
def source(request):
    data, metric = (MATRIX, "precomputed") if request.param == "matrix" else (POINTS, "euclidean")
    return read_distances(data, 1, metric, None, None)


@pytest.mark.parametrize("order", ["C", "F"])
def test_float32_is_used_in_place(order):
    matrix = MATRIX.astype(np.float32, order=order)
    stored = read_distances(matrix, 1, "precomputed", None, None)
    assert np.shares_memory(stored.by_medoid, matrix)
    assert np.shares_memory(stored.by_object, matrix)


@pytest.mark.parametrize("cell", [(0, 69), (69, 0), (33, 31), (68, 69)])
def test_one_odd_cell_is_seen_in_any_tile(cell):
    matrix = MATRIX.copy()
    matrix[cell] += 1
    assert not read_distances(matrix, 1, "precomputed", None, None).symmetric
    matrix[cell] = matrix[cell[::-1]] = -1
    with pytest.raises(ValueError, match="is -1"):
        read_distances(matrix, 1, "precomputed", None, None)


def test_condensed_offsets_pass_32_bits():
    n = np.int32(65_537)
    assert condensed_offset(n - 1, n) == 65_537 * 65_536 // 2 > 2**31
    assert condensed_size(65_537 * 65_536 // 2) == 65_537


def test_a_condensed_matrix_too_large_to_expand_is_refused_first():
    condensed = np.broadcast_to(np.float32(1), 65_537 * 65_536 // 2)
    with pytest.raises(TooLargeError, match=r"17\.2 GB"):
        solve(condensed, 2, metric="precomputed", max_memory="8GB")


def test_rounding_noise_on_the_diagonal_counts_as_zero():
    assert solve(MATRIX + 1e-15 * np.eye(70), 70, metric="precomputed").cost == 0


@pytest.mark.parametrize("vector_max_k", [0, 20])
def test_both_swap_kernels_price_swaps_truly(source, monkeypatch, vector_max_k):
    monkeypatch.setattr(assignment, "VECTOR_MAX_K", vector_max_k)
    weights = np.arange(70.0) % 4
    state = assignment.Assignment(Problem.of(source, weights, [0]), np.arange(5))
    state.swap(2, 40)
    positions, costs = state.best_swaps(np.arange(50, 70), Control())
    for candidate, position, cost in zip(range(50, 70), positions, costs, strict=True):
        plain = [cost_of(MATRIX, [*np.delete(state.medoids, i), candidate], weights) for i in range(5)]
        assert cost == pytest.approx(min(plain[1:])) == plain[position]


def test_silhouettes_equal_scikit_learns(source):
    labels = np.append(np.arange(69) % 3, 3)  # With a cluster of one.
    found = silhouettes.silhouette(Problem.of(source), labels, Control())
    assert np.allclose(found.values, silhouette_samples(POINTS, labels))
    assert not found.sampled


def test_weighted_silhouettes_equal_those_of_repeated_rows(source):
    labels, weights = np.arange(70) % 3, np.arange(70) % 4
    expected = silhouette_samples(np.repeat(POINTS, weights, axis=0), np.repeat(labels, weights)).mean()
    assert silhouettes.silhouette(Problem.of(source, weights), labels, Control()).mean == pytest.approx(
        expected
    )


def test_sampled_silhouettes_are_exact_for_their_rows(monkeypatch):
    monkeypatch.setattr(silhouettes, "DISTANCE_BUDGET", 0)
    points, labels = blobs(1500), np.arange(1500) % 3
    found = silhouettes.silhouette(
        Problem.of(read_distances(points, 1, "euclidean", None, None)), labels, Control()
    )
    assert (found.sampled, len(found.rows)) == (True, 1000)
    assert np.allclose(found.values, silhouette_samples(points, labels)[found.rows])


@pytest.mark.parametrize(
    ("text", "size"), [("2GB", 2 * 10**9), ("512 MiB", 2**29), ("1.5g", 15 * 10**8), (1e9, 10**9)]
)
def test_sizes(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": "1000",
                "job/memory.current": "300",
                "job/memory.stat": "inactive_file 50",
                "job/step/memory.max": "max",
            },
        ),
        ("4:memory:/absent", {"memory/memory.limit_in_bytes": "1000", "memory/memory.usage_in_bytes": "250"}),
    ],
)
def test_container_limits(tmp_path, membership, files):
    for name, text in {**files, "own": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cgroup_headroom(tmp_path, tmp_path / "own") == [750]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_half():
        with replacing(path) as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    (path := tmp_path / "out.csv").write_text("whole")
    with pytest.raises(OSError, match=r"out\.csv"):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["whole"]
