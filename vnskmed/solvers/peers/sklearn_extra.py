"""Adapters to scikit-learn-extra, an optional peer, with its defaults."""

import warnings
from typing import Any, Literal

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Floats, Generator, UnsupportedError, complete
from vnskmed.solvers.registry import EXTRA_REMEDY

try:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from sklearn_extra.cluster import CLARA, KMedoids
except (ImportError, ValueError):  # A binary built for another NumPy raises either.
    raise UnsupportedError(
        f"scikit-learn-extra is not installed, or does not import. {EXTRA_REMEDY}"
    ) from None

Init = Literal["heuristic", "random", "k-medoids++", "build"]


def pam(problem: StandardForm, k: int, rng: Generator, *, init: Init = "heuristic") -> Answer:
    return _fit(KMedoids(k, metric="precomputed", method="pam", init=init), _symmetric(problem), rng)


def alternate(problem: StandardForm, k: int, rng: Generator, *, init: Init = "heuristic") -> Answer:
    return _fit(KMedoids(k, metric="precomputed", method="alternate", init=init), _symmetric(problem), rng)


def clara(problem: StandardForm, k: int, rng: Generator) -> Answer:
    """Its CLARA takes no matrix, so each object's one feature is its index and the metric looks it up."""
    matrix = _symmetric(problem)
    model = CLARA(k, metric=lambda one, other: matrix[int(one[0]), int(other[0])])
    _fit(model, np.arange(problem.n, dtype=np.float64)[:, None], rng)
    # Its labels and inertia come from cluster_centers_, with which medoid_indices_ can disagree.
    return Answer(complete(model.cluster_centers_[:, 0].astype(np.int64), k))


def _symmetric(problem: StandardForm) -> Floats:
    if not problem.distances.stored.nearly_symmetric:
        raise UnsupportedError("scikit-learn-extra needs a symmetric matrix. Use pam, clara or auto.")
    return problem.matrix


def _fit(model: Any, data: Floats, rng: Generator) -> Answer:
    model.set_params(random_state=int(rng.integers(2**31 - 1)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns of each empty cluster on each iteration.
        model.fit(data.astype(np.float64))  # Its kernels refuse read-only arrays.
    return Answer(complete(np.asarray(model.medoid_indices_), model.n_clusters))
