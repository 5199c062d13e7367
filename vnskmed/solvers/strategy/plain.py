"""The strategy without capacities or sizes: an answer at once, a bound, and the tree while it pays."""

import math
from typing import Any

import numpy as np

from vnskmed.distances import effort
from vnskmed.distances.memory_budget import store_if_it_pays
from vnskmed.model.evidence import Evidence
from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.plain import enumeration
from vnskmed.solvers.bounds.plain.dual_ascent import round_effort
from vnskmed.solvers.bounds.plain.relaxation import PlainRelaxation
from vnskmed.solvers.heuristics.common import Moves, Run
from vnskmed.solvers.heuristics.dispatch import search_with
from vnskmed.solvers.heuristics.tuning import FEW_MEDOIDS, PATIENCE

# With a matrix, the default's effort for a proof is BUDGET + PASSES_OVER_A_MATRIX · one pass, which is about
# FasterPAM's time. A problem of up to THOROUGH_UP_TO_PAIRS gets SMALL_BUDGET, since its proof is likely.
BUDGET, SMALL_BUDGET, PASSES_OVER_A_MATRIX = 3.5e8, 1e9, 30
# Above this many pairs, the first search is short: the relaxation then guides it better.
THOROUGH_UP_TO_PAIRS = 10**6
# A gap above OPEN_GAP leaves room for a better answer. It buys one more short search, if the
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
    medoids = search_with(form, Run(rng, control, generations, start, moves))
    return Answer(medoids, is_cut_short=generations == math.inf)


def exact(form: StandardForm, rng: Generator, control: Control, start: Any) -> Answer:
    # At small k the relaxation finds what a brief search misses, sooner than more search would.
    patience = 0 if form.k_min <= FEW_MEDOIDS else 1
    first = search_with(form, Run(rng, control.share(FIRST_SEARCH_SHARE), patience, start))
    store_if_it_pays(form.distances, form.k_min, form.memory, control, effort.THOROUGH)
    return PlainRelaxation(form, first, Budget(control)).prove()


def auto(form: StandardForm, rng: Generator, control: Control, start: Any, budget: int | None) -> Answer:
    """One sequence, which a time limit, `max_gap` or the size of the data cuts short at different points."""
    if (answer := _by_enumeration(form)) is not None:
        return answer
    medoids = start
    is_small = form.n * form.n_candidates <= THOROUGH_UP_TO_PAIRS

    # 1. A good answer at once. Without a bound in reach, the search is all there is.
    if _bound_is_in_reach(form, control, budget) and (control.timed or not form.float32_bound.has_matrix):
        medoids = search_with(form, Run(rng, control.share(QUICK_SEARCH_SHARE), 0, start))
        store_if_it_pays(form.distances, form.k_min, form.memory, control)
    if not _bound_is_in_reach(form, control, budget):
        return vns(form, rng, control, medoids, None, Moves())

    # 2. A better answer, if the bound can wait for it.
    if _bound_is_in_reach(form, control.share(1 - FIRST_SEARCH_SHARE), budget):
        patience = PATIENCE if is_small and not control.timed else 1
        run = Run(rng, control.share(FIRST_SEARCH_SHARE), patience, medoids)
        medoids = search_with(form, run, bound_follows=True)

    # 3. The bound, and the tree while a proof is in reach.
    work = budget or (math.inf if control.timed else _default_work(form, is_small))
    proving = control if budget else control.share(TREE_SHARE)
    proof = PlainRelaxation(form, medoids, Budget(proving, work), persistent=bool(budget) or control.timed)
    proof.prove()
    proof.budget.control = control

    # 4. More search if the gap leaves room for a better answer, and under a time limit the tree again.
    if (more := _more_patience(proof, work, is_small)) is not None:
        searching = control.share(SECOND_SEARCH_SHARE).silent()
        proof.best.offer(search_with(form, Run(rng, searching, more, proof.best.medoids)))
    return proof.prove() if control.timed else proof.answer()


def _by_enumeration(form: StandardForm) -> Answer | None:
    places = form.k and form.k - len(form.fixed)
    spare_count = form.n_candidates - len(form.fixed)
    if form.distances.in_chunks or not enumeration.is_affordable(form.n, spare_count, places):
        return None
    spare = np.delete(np.arange(form.n_candidates), form.fixed)
    medoids = enumeration.best_completion(form, form.fixed, spare, places)
    return Answer(medoids, form.cost(medoids), evidence=Evidence.of_enumeration())


def _one_pass(form: StandardForm) -> float:
    return form.n_candidates * form.distances.float32_bound.pass_effort(form.k_min)


def _bound_is_in_reach(form: StandardForm, control: Control, budget: int | None) -> bool:
    if form.distances.in_chunks:  # They stay there only if they do not fit, or no bound is in reach.
        return False
    if not control.timed and (budget or form.has_matrix):
        return (budget or math.inf) >= effort.FEWEST_PASSES * _one_pass(form) or form.float32_bound.has_matrix
    ascent = 2 * round_effort(form.n, form.k_min)
    return effort.bound_is_in_reach(form.n * form.n_candidates, _one_pass(form), control, ascent)


def _default_work(form: StandardForm, is_small: bool) -> float:
    if form.float32_bound.has_matrix:
        return (SMALL_BUDGET if is_small else BUDGET) + PASSES_OVER_A_MATRIX * _one_pass(form)
    return effort.BOUND_EFFORT + effort.FEWEST_PASSES * (_one_pass(form) + round_effort(form.n, form.k_min))


def _more_patience(proof: PlainRelaxation, work: float, is_small: bool) -> float | None:
    """The patience for a second search, or None if none is worth its time."""
    if proof.tree.is_closed:
        return None
    if proof.budget.control.timed:
        return math.inf if proof.has_left_the_root and work == math.inf else None
    gap = 1 - proof.tree.lower_bound() / proof.best.cost
    is_cheap = is_small or proof.budget.left > SPARE_SHARE * work
    if gap < OPEN_GAP or not (is_cheap and proof.best.fast.has_matrix):
        return None
    return min(int(PATIENCE_PER_GAP * gap), MOST_PATIENCE) if is_small else 0
