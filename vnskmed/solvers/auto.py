"""The default method: search, then prove what a counted budget allows."""

import math
from typing import Any

import numpy as np

from vnskmed.core.control import Control
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Answer
from vnskmed.solvers.exact import enumeration
from vnskmed.solvers.exact.tree import Tree
from vnskmed.solvers.options import Count
from vnskmed.solvers.vns import PATIENCE, vns

# In distances priced: a few seconds' worth, and some passes more over a stored matrix.
BUDGET = 4 * 10**9
PASSES_OVER_A_MATRIX = 10
# The first passes over all pairs prove next to nothing.
USEFUL_PASSES = 4
# No machine prices distances from features much faster than this on one thread.
DISTANCES_PER_SECOND = 4e9


def auto(
    problem: Problem,
    k: int,
    rng: np.random.Generator,
    *,
    control: Control,
    start: Any = None,
    budget: Count | None = None,
) -> Answer:
    """A time limit takes the place of the default budget, so more time proves more."""
    n, places = problem.n, k - len(problem.fixed)
    if enumeration.is_affordable(n, n - len(problem.fixed), places):
        spare = np.delete(np.arange(n), problem.fixed)
        medoids = enumeration.best_completion(problem, problem.fixed, spare, places)
        return Answer(medoids, problem.cost(medoids))
    default = math.inf if control.timed else BUDGET + problem.has_matrix * PASSES_OVER_A_MATRIX * n * n
    work = budget or default
    reachable = min(work, control.remaining * control.threads * DISTANCES_PER_SECOND)
    if not problem.has_matrix and USEFUL_PASSES * n * n > reachable:
        return vns(problem, k, rng, control=control, start=start)
    first = vns(problem, k, rng, control=control, start=start, patience=PATIENCE)
    return Tree(problem, first.medoids, control, work).solve()
