"""The strategy without limits: an answer at once, then a bound, and the tree while a proof is in reach."""

import math
from typing import Any

import numpy as np

from vnskmed.model.evidence import Evidence
from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.plain import enumeration
from vnskmed.solvers.bounds.plain.dual_ascent import round_effort
from vnskmed.solvers.bounds.plain.relaxation import PlainRelaxation
from vnskmed.solvers.heuristics.common import Moves, Run
from vnskmed.solvers.heuristics.dispatch import search_with, suits_lists
from vnskmed.solvers.heuristics.tuning import ALWAYS_SMALL_K, PATIENCE

# The default's work for a proof, in stored distances read. BUDGET alone is a fifth of a second. A problem of
# up to THOROUGH_UP_TO_PAIRS gets SMALL_BUDGET in its place, since its search is quick and proofs are likely.
#   With a matrix:  BUDGET + PASSES_OVER_A_MATRIX · one pass, about FasterPAM's time with building it.
#   Without one:    min(BUDGET_WITHOUT + ROUNDS_WITHOUT · (one pass + two rounds), MOST_WITHOUT), seconds.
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
    form: StandardForm, rng: Generator, control: Control, start: Any, patience: int | None, moves: Moves
) -> Answer:
    generations = patience or (math.inf if control.timed else PATIENCE)
    return Answer(search_with(form, Run(rng, control, generations, start, moves)))


def exact(form: StandardForm, rng: Generator, control: Control, start: Any) -> Answer:
    # At small k the relaxation finds what a brief search misses, sooner than more search would.
    patience = 0 if form.k_min <= ALWAYS_SMALL_K else 1
    first = search_with(form, Run(rng, control.share(FIRST_SEARCH_SHARE), patience, start))
    return PlainRelaxation(form, first, Budget(control)).prove()


def auto(form: StandardForm, rng: Generator, control: Control, start: Any, budget: int | None) -> Answer:
    if form.distances.in_chunks:  # Presolve has found no bound within reach.
        return vns(form, rng, control, start, None, Moves())
    n, m, k = form.n, form.n_candidates, form.k_min
    places = form.k and form.k - len(form.fixed)
    if enumeration.is_affordable(n, m - len(form.fixed), places):
        spare = np.delete(np.arange(m), form.fixed)
        medoids = enumeration.best_completion(form, form.fixed, spare, places)
        return Answer(medoids, form.cost(medoids), evidence=Evidence.of_enumeration())
    if control.timed:
        return _within_the_time(form, rng, control, start, budget or math.inf)
    fast = form.float32_bound
    one_pass = m * fast.distances.pass_effort(k)
    is_small = n * m <= THOROUGH_UP_TO_PAIRS
    if fast.has_matrix:
        work = budget or (SMALL_BUDGET if is_small else BUDGET) + PASSES_OVER_A_MATRIX * one_pass
    else:
        round_cost = one_pass + 2 * round_effort(n, k)
        work = budget or min(BUDGET_WITHOUT + ROUNDS_WITHOUT * round_cost, MOST_WITHOUT)
    patience = PATIENCE if is_small else 1
    if not fast.has_matrix and USEFUL_PASSES * one_pass > work:
        # A sample is cheap, but each generation on lists takes seconds here, and later ones gain little.
        patience = 1 if suits_lists(fast, k) else PATIENCE
        return Answer(search_with(form, Run(rng, control, patience, start)))
    first = search_with(form, Run(rng, control, patience, start))
    proof = PlainRelaxation(form, first, Budget(control, work), persistent=bool(budget))
    answer = proof.prove()
    gap = 1 - proof.tree.lower_bound() / proof.best.cost if proof.best.cost else 0.0
    is_cheap = is_small or proof.budget.left > SPARE_SHARE * work
    if gap < OPEN_GAP or not (is_cheap and fast.has_matrix):
        return answer
    patience = min(int(PATIENCE_PER_GAP * gap), MOST_PATIENCE) if is_small else 0
    proof.best.offer(search_with(form, Run(rng, control.silent(), patience, answer.medoids)))
    return proof.answer()


def _within_the_time(form: StandardForm, rng: Generator, control: Control, start: Any, work: float) -> Answer:
    """An answer comes first, then a bound if there is time for one, and then both are improved in turn."""
    first_search = control.share(FIRST_SEARCH_SHARE)
    medoids = search_with(form, Run(rng, control.share(QUICK_SEARCH_SHARE), 0, start))
    one_pass = form.n_candidates * form.float32_bound.distances.pass_effort(form.k_min)
    # The first round of ascent overshoots, so a bound takes two, with a pricing pass before and after each.
    soonest_bound = 3 * one_pass / control.threads + 2 * round_effort(form.n, form.k_min)
    if soonest_bound > max(control.effort_left, INSTANT):
        return Answer(medoids if control.expired else search_with(form, Run(rng, control, math.inf, medoids)))
    if not first_search.expired and soonest_bound < control.effort_left - first_search.effort_left:
        medoids = search_with(form, Run(rng, first_search, 1, medoids))
    proof = PlainRelaxation(form, medoids, Budget(control, work))
    if work == math.inf:
        proof.budget.control = control.share(TREE_SHARE)
        proof.prove()
        proof.budget.control = control
        if not proof.tree.is_closed and proof.has_left_the_root:
            second_search = control.share(SECOND_SEARCH_SHARE).silent()
            proof.best.offer(search_with(form, Run(rng, second_search, math.inf, proof.best.medoids)))
    return proof.prove()
