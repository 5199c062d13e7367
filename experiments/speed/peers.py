"""The peers at their best: float32, by BLAS where the metric allows, in their fastest layout."""

from concurrent.futures import ThreadPoolExecutor

import kmedoids
import numpy as np
from scipy.spatial.distance import cdist

from vnskmed.runtime.arrays import Floats, Ints

ROWS_PER_BLOCK = 1024


def float32_matrix(points: Floats, metric: str, threads: int) -> Floats:
    """In blocks of rows, so that each is finished while it is in cache."""
    n, matrix = len(points), np.empty((len(points), len(points)), dtype=np.float32)
    starts = range(0, n, ROWS_PER_BLOCK)
    if metric == "manhattan":

        def fill(start: int) -> None:
            for first in range(start, min(n, start + ROWS_PER_BLOCK), 16):
                matrix[first : first + 16] = cdist(rows[first : first + 16], rows, "cityblock")

        rows = np.ascontiguousarray(points, dtype=np.float64)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill, starts))
        return matrix
    narrow = np.ascontiguousarray(points, dtype=np.float32)
    if metric == "cosine":
        narrow = narrow / np.linalg.norm(narrow, axis=1, keepdims=True)
    squares = np.einsum("ij,ij->i", narrow, narrow)
    for start in starts:
        own, block = narrow[start : start + ROWS_PER_BLOCK], matrix[start : start + ROWS_PER_BLOCK]
        if metric == "cosine":
            np.subtract(1, np.matmul(own, narrow.T, out=block), out=block)
        else:
            np.matmul(-2 * own, narrow.T, out=block)
            block += squares
            block += squares[start : start + ROWS_PER_BLOCK, None]
            np.sqrt(np.maximum(block, 0, out=block), out=block)
    np.fill_diagonal(matrix, 0)
    return matrix


def fasterpam(points: Floats, metric: str, k: int, threads: int) -> Ints:
    np.random.seed(k)  # Its default start draws from the global state.
    return kmedoids.fasterpam(float32_matrix(points, metric, threads).T, k, n_cpu=threads).medoids


def fasterpam_on_a_sample(points: Floats, metric: str, k: int, threads: int, size: int = 20_000) -> Ints:
    sample = np.random.default_rng(0).choice(len(points), min(size, len(points)), replace=False)
    return sample[fasterpam(points[sample], metric, k, threads)]


def onebatch(points: Floats, metric: str, k: int, threads: int) -> Ints:
    from onebatch import OneBatchPAM

    model = OneBatchPAM(k, distance=metric, n_jobs=threads, random_state=0)
    return model.fit(np.ascontiguousarray(points, dtype=np.float32)).medoid_indices_


def kmeans_with_nearest_rows(points: Floats, metric: str, k: int, threads: int) -> Ints:
    """faiss's k-means with its defaults, and then the row nearest each centre."""
    import faiss

    faiss.omp_set_num_threads(threads)
    rows = np.ascontiguousarray(points, dtype=np.float32)
    if metric == "cosine":
        rows = rows.copy()
        faiss.normalize_L2(rows)
    # `min_points_per_centroid` only silences a warning.
    means = faiss.Kmeans(rows.shape[1], k, spherical=metric == "cosine", min_points_per_centroid=1)
    means.train(rows)
    return np.unique(faiss.knn(means.centroids, rows, 1)[1])
