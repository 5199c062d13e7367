"""Large sets of each usual kind. All but the colours are made up, and none is downloaded.

They use only exact or correctly rounded arithmetic, so every machine makes the same numbers. The catalogue
has their hashes.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from vnskmed.catalogue.download import UnavailableError
from vnskmed.catalogue.entries import Entry
from vnskmed.runtime import Floats, Generator, Ints


def _groups(rng: Generator, n: int, count: int) -> Ints:
    """Labels, with group g about 1 / (g + 5) as large as the others."""
    shares = 1 / (5 + np.arange(count))
    return rng.choice(count, n, p=shares / shares.sum())


def _mixture(rng: Generator, n: int, columns: int, count: int, spread: float) -> Floats:
    """Normal groups of different sizes and widths, around standard normal centres."""
    labels = _groups(rng, n, count)
    widths = spread * rng.uniform(0.5, 1.5, (count, 1))
    return (rng.normal(size=(count, columns))[labels] + widths[labels] * rng.normal(size=(n, columns))).round(
        3
    )


def _colours(rng: Generator, n: int) -> Any:
    from sklearn.datasets import load_sample_image

    return load_sample_image("china.jpg").reshape(n, 3).astype(np.float64)


def _records(rng: Generator, n: int) -> Any:
    """Every second column is skewed."""
    rows = _mixture(rng, n, 9, 40, 0.7)
    rows[:, ::2] = (rows[:, ::2] / 3 + 1) ** 2
    return rows


def _mixed(rng: Generator, n: int) -> Any:
    """Four columns of numbers, and four of categories that mostly follow further such columns."""
    import pandas as pd

    rows = _mixture(rng, n, 8, 30, 0.6)
    numbers = {f"number {at}": rows[:, at] for at in range(4)}
    codes = np.clip(np.rint(rows[:, 4:]), -2, 2).astype(np.int64)
    return pd.DataFrame(numbers | {f"category {at}": pd.Categorical(codes[:, at]) for at in range(4)})


def _fingerprints(rng: Generator, n: int) -> Any:
    """Each row keeps most of the bits of one of 400 scaffolds, and gains a few."""
    scaffolds = rng.integers(100, size=(400, 256), dtype=np.uint8) < 12
    noise = rng.integers(100, size=(n, 256), dtype=np.uint8)
    return np.where(scaffolds[_groups(rng, n, 400)], noise < 75, noise < 4)


def _texts(rng: Generator, n: int) -> Any:
    """Counts of 60 words from 20,000: half by Zipf's law, and half by that law within one of 80 topics."""
    from scipy import sparse

    words = _groups(rng, 60 * n, 20_000).reshape(n, 60)
    words[:, 30:] = (words[:, 30:] + 247 * (1 + _groups(rng, n, 80))[:, None]) % 20_000
    counts = sparse.csr_array((np.ones(60 * n), words.ravel(), 60 * np.arange(n + 1)), (n, 20_000))
    counts.sum_duplicates()
    return counts


def _embeddings(rng: Generator, n: int) -> Any:
    """300 topics, and a spectrum that decays."""
    return (_mixture(rng, n, 128, 300, 1.1) / np.sqrt(1 + np.arange(128) / 8)).astype(np.float32)


# By name: what makes the rows, and the metric.
_KINDS: dict[str, tuple[Callable[[Generator, int], Any], str]] = {
    "colours": (_colours, "euclidean"),
    "towns": (lambda rng, n: _mixture(rng, n, 2, 200, 0.06), "euclidean"),
    "records": (_records, "euclidean"),
    "mixed": (_mixed, "gower"),
    "fingerprints": (_fingerprints, "jaccard"),
    "texts": (_texts, "cosine"),
    "embeddings": (_embeddings, "cosine"),
}


def content_hash(values: Any) -> str:
    parts = (values.data, values.indices.astype("<i8")) if hasattr(values, "indices") else (values,)
    return hashlib.sha256(b"".join(np.ascontiguousarray(part, "<f8").tobytes() for part in parts)).hexdigest()


def large_set(entry: Entry) -> tuple[Any, str]:
    make, metric = _KINDS[entry.name]
    values = make(np.random.default_rng(0), entry.n)
    if content_hash(values) != entry.sha256:
        raise UnavailableError(
            f"{entry.name} comes out differently with these versions of NumPy and Pillow. "
            "Install those of constraints.txt."
        )
    return values, metric
