"""Large sets of vectors for the benchmarks, by names such as "embeddings-100000"."""

import numpy as np

from vnskmed.catalogue import datasets, entries

EMBEDDING_COLUMNS, TOPICS = 384, 300
PATCH_SIDE = 6
RECORD_COLUMNS, SEGMENTS = 16, 40


def embeddings(n: int, columns: int = EMBEDDING_COLUMNS, seed: int = 0) -> np.ndarray:
    """Made-up sentence embeddings: topics of very different sizes, and a spectrum that decays."""
    rng = np.random.default_rng(seed)
    spectrum = (1 / np.sqrt(1 + np.arange(columns) / 8)).astype(np.float32)
    shares = 1 / (5 + np.arange(TOPICS))
    points = rng.standard_normal((n, columns), dtype=np.float32)
    points *= rng.uniform(0.7, 1.6, (n, 1)).astype(np.float32)
    centres = rng.standard_normal((TOPICS, columns), dtype=np.float32)
    for start in range(0, n, 10_000):
        block = points[start : start + 10_000]
        block += centres[rng.choice(TOPICS, len(block), p=shares / shares.sum())]
    points *= spectrum
    return points


def patches(n: int) -> np.ndarray:
    """Squares of 6 × 6 pixels from the two photographs that scikit-learn ships, less the mean colour."""
    from sklearn.datasets import load_sample_images
    from sklearn.feature_extraction.image import extract_patches_2d

    squares = [extract_patches_2d(image, (PATCH_SIDE, PATCH_SIDE)) for image in load_sample_images().images]
    rows = np.concatenate(squares).reshape(-1, 3 * PATCH_SIDE**2)
    chosen = rows[np.sort(np.random.default_rng(0).choice(len(rows), n, replace=False))].astype(np.float32)
    return chosen - chosen.mean(axis=0)


def records(n: int) -> np.ndarray:
    """A made-up table of z-scores: overlapping segments, correlated columns, and half of them skewed."""
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(RECORD_COLUMNS, RECORD_COLUMNS)) / np.sqrt(RECORD_COLUMNS)
    segments = rng.choice(SEGMENTS, n, p=rng.dirichlet(np.ones(SEGMENTS)))
    rows = (
        rng.normal(size=(n, RECORD_COLUMNS)) @ mixing + rng.normal(size=(SEGMENTS, RECORD_COLUMNS))[segments]
    )
    rows[:, ::2] = np.exp(rows[:, ::2] / 2)
    return ((rows - rows.mean(axis=0)) / rows.std(axis=0)).astype(np.float32)


def vectors(name: str) -> np.ndarray:
    kind, _, rows = name.partition("-")
    if not rows:
        return datasets.load(entries.catalogue()[name]).values
    return {"embeddings": embeddings, "patches": patches, "records": records}[kind](int(rows))
