"""FasterPAM (Schubert and Rousseeuw, Information Systems 101, 2021), by the `kmedoids` package.

That package is under the GPL, so only this adapter imports it.
"""

import kmedoids
import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, UnsupportedError, complete
from vnskmed.solvers.options import Count


def fasterpam(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    restarts: Count = 1,
    max_iter: Count = 100,
) -> Answer:
    """The best of `restarts` runs from random medoids, on one thread."""
    if not problem.distances.stored.nearly_symmetric:  # The package swaps rows and columns at k = 1.
        raise UnsupportedError("fasterpam needs a symmetric matrix. Use fastpam or auto.")
    # The package reads columns, so this view, whose columns are contiguous, is several times faster.
    matrix = problem.by_medoid.T
    results: list[kmedoids.KMedoidsResult] = []
    while len(results) < restarts and not (results and control.expired):
        # With a seed it draws the start, and shuffles the order of swaps. Its default on one thread does not
        # shuffle, but restarts that share one order often end alike.
        seed = int(rng.integers(2**31)) if restarts > 1 else None
        start = rng.choice(problem.n, k, replace=False) if seed is None else int(k)
        results.append(kmedoids.fasterpam(matrix, start, max_iter, random_state=seed, n_cpu=1))
        control.report_medoids(complete(results[-1].medoids.astype(np.int64), k))
    best = min(results, key=lambda result: result.loss)
    # On duplicate points the package can return fewer than k.
    return Answer(complete(best.medoids.astype(np.int64), k))
