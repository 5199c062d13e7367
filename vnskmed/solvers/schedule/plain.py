"""The schedule without limits: an answer at once, then a bound, and the tree while a proof is in reach."""

import math
from typing import Any

import numpy as np

from vnskmed.core.control import Control
from vnskmed.core.evidence import Evidence
from vnskmed.core.instance import Instance
from vnskmed.core.solution import Answer
from vnskmed.solvers.proof.budget import Budget
from vnskmed.solvers.proof.plain import enumeration
from vnskmed.solvers.proof.plain.dual_ascent import round_effort
from vnskmed.solvers.proof.plain.relaxation import PlainRelaxation
from vnskmed.solvers.search.choice import search_with, suits_lists
from vnskmed.solvers.search.common import Moves
from vnskmed.solvers.search.tuning import ALWAYS_SMALL_K, PATIENCE

# The default's work for a proof, in stored distances read. BUDGET alone is a fifth of a second. A problem of
# up to THOROUGH_UP_TO_PAIRS gets SMALL_BUDGET in its place, since its search is quick and proofs are likely.
#   With a matrix:  BUDGET + PASSES_OVER_A_MATRIX · one pass, about FasterPAM's time with building it.
#   Without one:    min(BUDGET_WITHOUT + ROUNDS_WITHOUT · (one pass + two rounds), MOST_WITHOUT), some
# seconds.
BUDGET, SMALL_BUDGET, PASSES_OVER_A_MATRIX = 3.5e8, 1e9, 30
BUDGET_WITHOUT, ROUNDS_WITHOUT, MOST_WITHOUT = 2.5e9, 20, 4e10
# Without a matrix, no proof starts unless the budget buys this many passes: the first prove next to nothing.
USEFUL_PASSES = 10
# A bound that takes less work than this is tried whatever the time limit.
INSTANT = 1e8
# Above this many pairs, the first search is short: the relaxation then guides it better.
THOROUGH_UP_TO_PAIRS = 10**6
# A gap above OPEN_GAP leaves room for a better answer. It buys one more generation of the search, if the
# proof has left SPARE_SHARE of its work. A small problem gets a patience of PATIENCE_PER_GAP · gap instead,
# up to MOST_PATIENCE, which takes some seconds.
OPEN_GAP, SPARE_SHARE, PATIENCE_PER_GAP, MOST_PATIENCE = 1e-3, 0.25, 600, 100
# Under a time limit, the quickest good answer may take this share of it.
QUICK_SEARCH_SHARE = 0.9
# Further search ends at FIRST_SEARCH_SHARE of the time limit. The tree then gets TREE_SHARE of what is left,
# a second search SECOND_SEARCH_SHARE of what is left after that, and the tree the rest.
FIRST_SEARCH_SHARE, TREE_SHARE, SECOND_SEARCH_SHARE = 0.35, 0.6, 0.6


def vns(
    instance: Instance,
    k: int,
    rng: np.random.Generator,
    control: Control,
    start: Any,
    patience: int | None,
    moves: Moves,
) -> Answer:
    generations = patience or (math.inf if control.timed else PATIENCE)
    return Answer(search_with(instance, k, rng, control, moves, generations, start))


def exact(instance: Instance, k: int, rng: np.random.Generator, control: Control, start: Any) -> Answer:
    # At small k the relaxation finds what a brief search misses, sooner than more search would.
    patience = 0 if k <= ALWAYS_SMALL_K else 1
    first = search_with(instance, k, rng, control.share(FIRST_SEARCH_SHARE), Moves(), patience, start)
    return PlainRelaxation(instance, first, Budget(control)).prove()


def auto(
    instance: Instance, k: int, rng: np.random.Generator, control: Control, start: Any, budget: int | None
) -> Answer:
    if instance.distances.in_blocks:  # The plan has found no bound within reach.
        return vns(instance, k, rng, control, start, None, Moves())
    n, m, places = instance.n, instance.n_candidates, None if instance.k_is_free else k - len(instance.fixed)
    if enumeration.is_affordable(n, m - len(instance.fixed), places):
        spare = np.delete(np.arange(m), instance.fixed)
        medoids = enumeration.best_completion(instance, instance.fixed, spare, places)
        return Answer(medoids, instance.cost(medoids), evidence=Evidence.of_enumeration())
    if control.timed:
        return _within_the_time(instance, k, rng, control, start, budget or math.inf)
    rough = instance.rough
    one_pass = m * rough.distances.pass_effort(k)
    is_small = n * m <= THOROUGH_UP_TO_PAIRS
    if rough.has_matrix:
        work = budget or (SMALL_BUDGET if is_small else BUDGET) + PASSES_OVER_A_MATRIX * one_pass
    else:
        work = budget or min(
            BUDGET_WITHOUT + ROUNDS_WITHOUT * (one_pass + 2 * round_effort(n, k)), MOST_WITHOUT
        )
    patience = PATIENCE if is_small else 1
    if not rough.has_matrix and USEFUL_PASSES * one_pass > work:
        # A sample is cheap, but each generation on lists takes seconds here, and later ones gain little.
        patience = 1 if suits_lists(rough, k) else PATIENCE
        return Answer(search_with(instance, k, rng, control, Moves(), patience, start))
    first = search_with(instance, k, rng, control, Moves(), patience, start)
    proof = PlainRelaxation(instance, first, Budget(control, work), persistent=bool(budget))
    answer = proof.prove()
    gap = 1 - proof.tree.lower_bound() / proof.best.cost if proof.best.cost else 0.0
    is_cheap = is_small or proof.budget.left > SPARE_SHARE * work
    if gap < OPEN_GAP or not (is_cheap and rough.has_matrix):
        return answer
    patience = min(int(PATIENCE_PER_GAP * gap), MOST_PATIENCE) if is_small else 0
    proof.best.offer(search_with(instance, k, rng, control.silent(), Moves(), patience, answer.medoids))
    return proof.answer()


def _within_the_time(
    instance: Instance, k: int, rng: np.random.Generator, control: Control, start: Any, work: float
) -> Answer:
    """An answer comes first, then a bound if there is time for one, and then both are improved in turn."""
    first_search = control.share(FIRST_SEARCH_SHARE)
    medoids = search_with(instance, k, rng, control.share(QUICK_SEARCH_SHARE), Moves(), 0, start)
    one_pass = instance.n_candidates * instance.rough.distances.pass_effort(k)
    # The first round of ascent overshoots, so a bound takes two, with a pricing pass before and after each.
    soonest_bound = 3 * one_pass / control.threads + 2 * round_effort(instance.n, k)
    if soonest_bound > max(control.effort_left, INSTANT):
        return Answer(
            medoids if control.expired else search_with(instance, k, rng, control, Moves(), math.inf, medoids)
        )
    if not first_search.expired and soonest_bound < control.effort_left - first_search.effort_left:
        medoids = search_with(instance, k, rng, first_search, Moves(), 1, medoids)
    proof = PlainRelaxation(instance, medoids, Budget(control, work))
    if work == math.inf:
        proof.budget.control = control.share(TREE_SHARE)
        proof.prove()
        proof.budget.control = control
        if not proof.tree.is_closed and proof.has_left_the_root:
            second_search = control.share(SECOND_SEARCH_SHARE).silent()
            proof.best.offer(
                search_with(instance, k, rng, second_search, Moves(), math.inf, proof.best.medoids)
            )
    return proof.prove()
