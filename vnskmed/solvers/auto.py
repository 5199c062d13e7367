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
from vnskmed.solvers.vns import vns
from vnskmed.solvers.vns.tuning import PATIENCE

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
    """Search as `vns` does, then prove as `exact` does until a counted budget is spent.

    `budget` is in distances priced. A time limit takes the place of its default, so more time proves more.
    """
    n, m, places = problem.n, problem.n_candidates, k - len(problem.fixed)
    if enumeration.is_affordable(n, m - len(problem.fixed), places):
        spare = np.delete(np.arange(m), problem.fixed)
        medoids = enumeration.best_completion(problem, problem.fixed, spare, places)
        return Answer(medoids, problem.cost(medoids))
    default = math.inf if control.timed else BUDGET
    if problem.has_matrix:
        default += PASSES_OVER_A_MATRIX * n * m
    work = budget or default
    reachable = min(work, control.remaining * control.threads * DISTANCES_PER_SECOND)
    if not problem.has_matrix and USEFUL_PASSES * n * m > reachable:
        return vns(problem, k, rng, control=control, start=start)
    first = vns(problem, k, rng, control=control, start=start, patience=PATIENCE)
    return Tree(problem, first.medoids, control, work).solve()
