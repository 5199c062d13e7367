"""The default method: an answer at once, a bound straight after, and the tree while a proof is in reach."""

import math
from typing import Any

import numpy as np

from vnskmed.core.control import Control
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Answer
from vnskmed.solvers.exact import enumeration
from vnskmed.solvers.exact.dual_ascent import round_effort
from vnskmed.solvers.exact.tree import Tree
from vnskmed.solvers.options import Count
from vnskmed.solvers.vns import search_with
from vnskmed.solvers.vns.listed import suits_lists
from vnskmed.solvers.vns.search import Moves
from vnskmed.solvers.vns.tuning import PATIENCE

# In stored distances read: most of a second, which nobody minds waiting for.
BUDGET = 2.5e9
# And so many passes over a stored matrix, which is about the time that FasterPAM takes with building it.
PASSES_OVER_A_MATRIX = 40
# Without a matrix, so many rounds with their passes, but no more than some ten seconds' worth.
ROUNDS_WITHOUT, MOST_WITHOUT = 20, 4e10
# The first passes over all pairs prove next to nothing, so a budget must hold this many.
USEFUL_PASSES = 10
# A bound that takes less than this is tried whatever the time limit.
INSTANT = 1e8
# Above this many pairs, the first search is short: the relaxation then guides it better.
THOROUGH_UP_TO_PAIRS = 10**6
# Under a time limit, the quickest good answer may take this share of it.
QUICK_SEARCH_SHARE = 0.9
# More search ends at the first share. The tree and a second search then get theirs of what is left.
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
        if control.evidence:
            control.evidence.settle_by_enumeration()
        return Answer(medoids, problem.cost(medoids))
    if control.timed:
        return _within_the_time(problem, k, rng, control, start, budget or math.inf)
    rough = problem.rough
    one_pass = m * rough.distances.pass_effort(k)
    if rough.has_matrix:
        work = budget or BUDGET + PASSES_OVER_A_MATRIX * one_pass
    else:
        work = budget or min(BUDGET + ROUNDS_WITHOUT * (one_pass + 2 * round_effort(n, k)), MOST_WITHOUT)
    patience = PATIENCE if n * m <= THOROUGH_UP_TO_PAIRS else 1
    if not rough.has_matrix and USEFUL_PASSES * one_pass > work:
        # A sample is cheap, but each generation on lists takes seconds here, and later ones gain little.
        patience = 1 if suits_lists(rough, k) else PATIENCE
        return Answer(search_with(problem, k, rng, control, Moves(), patience, start))
    first = search_with(problem, k, rng, control, Moves(), patience, start)
    return Tree(problem, first, control, work, persistent=bool(budget)).solve()


def _within_the_time(
    problem: Problem, k: int, rng: np.random.Generator, control: Control, start: Any, work: float
) -> Answer:
    """An answer comes first, then a bound if there is time for one, and then both are improved in turn."""
    first_search = control.share(FIRST_SEARCH_SHARE)
    medoids = search_with(problem, k, rng, control.share(QUICK_SEARCH_SHARE), Moves(), 0, start)
    one_pass = problem.n_candidates * problem.rough.distances.pass_effort(k)
    # The first round of ascent overshoots, so a bound takes two, with a pricing pass before and after each.
    soonest_bound = 3 * one_pass / control.threads + 2 * round_effort(problem.n, k)
    if soonest_bound > max(control.effort_left, INSTANT):
        return Answer(
            medoids if control.expired else search_with(problem, k, rng, control, Moves(), math.inf, medoids)
        )
    if not first_search.expired and soonest_bound < control.effort_left - first_search.effort_left:
        medoids = search_with(problem, k, rng, first_search, Moves(), 1, medoids)
    tree = Tree(problem, medoids, control, work)
    if work == math.inf:
        tree.solve(control.share(TREE_SHARE))
        if not tree.is_closed and tree.has_left_the_root:
            second_search = control.share(SECOND_SEARCH_SHARE).silent()
            tree.best.offer(search_with(problem, k, rng, second_search, Moves(), math.inf, tree.best.medoids))
    return tree.solve(control)
