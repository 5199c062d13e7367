"""Calls of every family, for what a first one costs. It needs only vnskmed, so it runs beside any install.

python calls.py            makes them all, and fails if any kernel had to be compiled
python calls.py NAME       prints the seconds of a first call, and the least of three later ones
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

import vnskmed


def blobs(n: int, columns: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, columns)) + 2 * rng.normal(size=(40, columns))[np.arange(n) % 40]


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def calls() -> dict[str, Callable[[], Any]]:
    few, narrow, wide, many = blobs(60, 3), blobs(6000, 2), blobs(5000, 50), blobs(100_000, 32)
    matrix = np.abs(narrow[:1600, None] - narrow[:1600]).sum(axis=2)
    demand = np.arange(1, 201) % 17 + 1
    words = [f"{number * 7919:x}" for number in range(300)]

    def solve(data: Any, k: int, **arguments: Any) -> Callable[[], Any]:
        return lambda: vnskmed.solve(data, k, **arguments)

    return {
        "60 rows, k = 3": solve(few, 3),
        "60 rows, k = 20": solve(few.astype(np.float32), 20),
        "60 rows, max_size": solve(few, 3, max_size=20),
        "planar, k = 200": solve(np.asfortranarray(narrow), 200),
        "euclidean, k = 10": solve(wide, 10),
        "cosine, k = 100": solve(read_only(wide.astype(np.float32)), 100, metric="cosine"),
        "manhattan, k = 30": solve(np.rint(9 * wide).astype(np.int16)[:, ::2], 30, metric="manhattan"),
        "haversine": solve(narrow / 10, 12, metric="haversine"),
        "jaccard": solve(wide[:2000] > 0, 8, metric="jaccard"),
        "gower": solve(wide[:1500, :6], 5, metric="gower"),
        "chebyshev": solve(wide[:1500], 5, metric="chebyshev"),
        "sparse": solve(sparse.csr_array(wide * (wide > 3)), 20, metric="cosine"),
        "a function": solve(words, 4, metric=lambda one, other: len(set(one) ^ set(other))),
        "float32 matrix": solve(read_only(matrix.astype(np.float32)), 40, metric="precomputed"),
        "float64 matrix": solve(matrix.T, 6, metric="precomputed"),
        "equal sizes": solve(narrow[:1000], 10, min_size=100, max_size=100),
        "sites": lambda: vnskmed.locate(narrow, 20, sites=narrow[:300]),
        "capacities": lambda: vnskmed.locate(matrix[:200, :60], 10, demand=demand, capacity=190),
        "opening costs": lambda: vnskmed.locate(matrix[:300, :100], None, opening_cost=30),
        "covering": lambda: vnskmed.locate(narrow[:500], 10, metric="euclidean", cover=1),
        "outliers": solve(wide, 10, outlier_distance=12),
        "blocks": solve(many.astype(np.float32), 50, metric="cosine"),
        "a range of k": lambda: vnskmed.choose_k(wide[:2000], range(2, 20)),
    }


def seconds_of(call: Callable[[], Any]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def main(names: list[str]) -> None:
    for call in [calls()[name] for name in names]:
        print(seconds_of(call), min(seconds_of(call) for _ in range(3)))
    for name, call in () if names else calls().items():
        call()
        if sys.modules["vnskmed.runtime.jit.internals"].compiling.seconds:
            sys.exit(f"This call compiled a kernel: {name}.")


if __name__ == "__main__":
    main(sys.argv[1:])
