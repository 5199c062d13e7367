"""Silhouettes (P. J. Rousseeuw, J. Comput. Appl. Math. 20, 1987)."""

from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.control import Control
from vnskmed.core.distances import Features
from vnskmed.core.problem import Problem

# Without a matrix, score only as many rows as take this many distances.
DISTANCE_BUDGET = 10**9
FEWEST_SAMPLED = 1000


class Silhouette(NamedTuple):
    """The silhouettes of `rows`, each measured against all objects, and their weighted mean."""

    mean: float
    values: Floats
    rows: Ints
    sampled: bool


def silhouette(problem: Problem, labels: Ints, control: Control, seed: int = 0) -> Silhouette | None:
    """None where it is undefined: for one cluster, or one object in each."""
    n, weights, distances = problem.n, problem.weights, problem.distances
    k = int(labels.max()) + 1
    sizes = np.bincount(labels, weights, k)
    if np.count_nonzero(sizes) < 2 or k == n:
        return None
    rows = np.flatnonzero(weights)
    count = max(FEWEST_SAMPLED, DISTANCE_BUDGET // n)
    sampled = isinstance(distances, Features) and count < len(rows)
    if sampled:
        rows = np.sort(np.random.default_rng(seed).choice(rows, count, replace=False))
    # Whole weights count repeated rows. Others are shares, so an object is left out of its own mean whole.
    own_weights = np.ones(n) if np.array_equal(weights, np.rint(weights)) else weights

    def score(start: int) -> Floats:
        objects = rows[start : start + distances.block_size()]
        if not isinstance(distances, Features):
            block = problem.matrix[objects]
        elif distances.metric.symmetric:
            block = distances.between(objects)
        else:
            block = distances.between(np.arange(n), objects).T
        sums = np.array([np.bincount(labels, weights * row, k) for row in block])
        own = (np.arange(len(objects)), labels[objects])
        peers = sizes[own[1]] - own_weights[objects]
        with np.errstate(divide="ignore", invalid="ignore"):
            within = sums[own] / peers
            means = np.where(sizes > 0, sums / sizes, np.inf)
            means[own] = np.inf
            nearest_other = means.min(axis=1)
            values = (nearest_other - within) / np.maximum(nearest_other, within)
        return np.where(peers > 0, np.nan_to_num(values), 0.0)

    values = np.concatenate(control.untimed().map(score, range(0, len(rows), distances.block_size())))
    return Silhouette(float(np.average(values, weights=weights[rows])), values, rows, sampled)
