"""Helpers that several test files share."""

import itertools
import os
from pathlib import Path

import numpy as np
import pytest

from vnskmed.bench.worker import run_case
from vnskmed.core.control import Control
from vnskmed.core.problem import Problem
from vnskmed.data import datasets
from vnskmed.data.catalogue import catalogue
from vnskmed.data.download import UnavailableError
from vnskmed.solvers import registry

ROOT = Path(__file__).parent.parent
L6 = np.array([[0.0], [1], [2], [10], [11], [12]])
PROVERS = ["auto", "exact", "mip"]


def require_extra():
    """CI builds scikit-learn-extra, so there its absence is a failure."""
    if not os.environ.get("VNSKMED_REQUIRE_EXTRA"):
        pytest.importorskip("sklearn_extra.cluster", exc_type=ImportError)


def usable(method):
    if method.startswith("extra-"):
        require_extra()
    return registry.find(method)


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def cost_of(matrix, medoids, weights=1):
    return float((matrix[:, list(medoids)].min(axis=1) * weights).sum())


def brute_force(matrix, k, weights=1, fixed=()):
    free = [i for i in range(len(matrix)) if i not in fixed]
    return min(
        cost_of(matrix, [*fixed, *rest], weights) for rest in itertools.combinations(free, k - len(fixed))
    )


def blobs(n, centres=3, seed=0, features=2):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, features)) + 12 * (np.arange(n) % centres)[:, None]


def catalogue_problem(name):
    try:
        problem = datasets.load(catalogue()[name]).problem()
    except UnavailableError:
        pytest.skip("needs the data files")
    return problem if problem.has_matrix else Problem.of(problem.distances.to_matrix(Control()))


def flat(text):
    return " ".join(text.split())


class InlineExecutor:
    def run(self, tasks):
        yield from (run_case(*task) for task in tasks)
