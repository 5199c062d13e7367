"""The default method: an answer at once, a bound straight after, and the tree while a proof is in reach."""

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

# In stored distances read: most of a second, which nobody minds waiting for.
BUDGET = 2.5e9
# And so many passes over a stored matrix, which is about the time that FasterPAM takes with building it.
PASSES_OVER_A_MATRIX = 40
# Without a matrix, so many passes, but no more than some seconds' worth.
PASSES_WITHOUT, MOST_WITHOUT = 30, 2e10
# The first passes over all pairs prove next to nothing.
USEFUL_PASSES = 5
# Above this many pairs, the first search is short: the relaxation then guides it better.
THOROUGH_UP_TO_PAIRS = 10**6
# Under a time limit, the shares of what is left for the first search, the tree, and the second search.
FIRST_SEARCH_SHARE, TREE_SHARE, SECOND_SEARCH_SHARE = 0.35, 0.6, 0.6


def auto(
    problem: Problem,
    k: int,
    rng: np.random.Generator,
    *,
    control: Control,
    start: Any = None,
    budget: Count | None = None,
) -> Answer:
    """Search as `vns` does, then prove as `exact` does, while a proof seems within a counted budget.

    `budget` is the work allowed, where reading a stored distance costs 1 and computing one costs more. A
    budget or a time limit that is given is used to the full, so more of either proves more.
    """
    n, m, places = problem.n, problem.n_candidates, k - len(problem.fixed)
    if enumeration.is_affordable(n, m - len(problem.fixed), places):
        spare = np.delete(np.arange(m), problem.fixed)
        medoids = enumeration.best_completion(problem, problem.fixed, spare, places)
        return Answer(medoids, problem.cost(medoids))
    rough = problem.rough
    one_pass = m * rough.distances.pass_effort(k)
    if budget or control.timed:
        work = budget or math.inf
    elif rough.has_matrix:
        work = BUDGET + PASSES_OVER_A_MATRIX * one_pass
    else:
        work = min(BUDGET + PASSES_WITHOUT * one_pass, MOST_WITHOUT)
    in_time = (1 - FIRST_SEARCH_SHARE) * control.effort_left * control.threads
    if not rough.has_matrix and USEFUL_PASSES * one_pass > min(work, in_time):
        return vns(problem, k, rng, control=control, start=start, patience=None if control.timed else 1)
    patience = PATIENCE if n * m <= THOROUGH_UP_TO_PAIRS else 1
    first = vns(problem, k, rng, control=control.share(FIRST_SEARCH_SHARE), start=start, patience=patience)
    tree = Tree(problem, first.medoids, control, work, persistent=bool(budget) or control.timed)
    if not control.timed or budget:
        return tree.solve()
    # While the gap is open, either side of it may be the one to move.
    tree.solve(control.share(TREE_SHARE))
    if not tree.is_closed and tree.has_left_the_root:
        tree.offer(
            vns(
                problem, k, rng, control=control.share(SECOND_SEARCH_SHARE).silent(), start=tree.best.medoids
            ).medoids
        )
    return tree.solve(control)
