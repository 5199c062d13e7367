"""Park and Jun's method (Expert Systems with Applications 36, 2009) as R's kmed package runs it."""

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, complete
from vnskmed.solvers.options import Count
from vnskmed.solvers.paper.alternate import alternate
from vnskmed.solvers.paper.recentring import careful_cluster_sum


def park(problem: StandardForm, k: int, rng: Generator, *, control: Control, updates: Count = 12) -> Answer:
    """Run `alternate` from the k objects with the smallest distinct total distances.

    The package scores by total distance, not by the formula on its help page, and makes two updates
    before its default ten. It fails with fewer than k distinct scores; we then add the first other objects.
    """
    # R sums in extended precision, which decides which scores count as equal.
    everyone = np.zeros(problem.n, dtype=np.int64)
    totals = np.array([careful_cluster_sum(row, everyone, 0) for row in problem.by_medoid])
    _, first_of_each = np.unique(totals, return_index=True)
    return alternate(problem, k, rng, control=control, start=complete(first_of_each[:k], k), max_iter=updates)
