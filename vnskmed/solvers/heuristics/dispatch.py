"""The one place that chooses among the searches. Each of them can go on from given medoids."""

import math

from vnskmed.distances import effort
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Ints
from vnskmed.solvers.heuristics.coarse_to_fine import coarse_to_fine
from vnskmed.solvers.heuristics.common import Run
from vnskmed.solvers.heuristics.list_search import generation_effort, search_on_lists
from vnskmed.solvers.heuristics.population import evolve
from vnskmed.solvers.heuristics.tuning import FEW_MEDOIDS, SCHEDULES


def suits_lists(form: StandardForm) -> bool:
    """Whether swaps are evaluated on neighbour lists, rather than on whole rows."""
    return form.needs_lists or form.k_min > FEW_MEDOIDS


def search_with(form: StandardForm, run: Run, bound_follows: bool = False) -> Ints:
    """Search all pairs if they are stored or within reach, and otherwise samples of them.

    A bound takes several passes over all pairs. So if one follows, one more is within reach.
    """
    fast = form.float32_bound
    if not (fast.has_matrix or form.needs_lists):
        is_affordable = suits_lists(form) and _affords_all_pairs(fast, run)
        if not (is_affordable or (suits_lists(form) and bound_follows)):
            return coarse_to_fine(form, run)
        run = run if is_affordable else run._replace(patience=0)
        if run.start is None or len(run.start) < form.k_min:
            run = run._replace(start=coarse_to_fine(form, run._replace(patience=0)))
    return (search_on_lists if suits_lists(form) else evolve)(fast, run).medoids


def _affords_all_pairs(form: StandardForm, run: Run) -> bool:
    """A unit of patience must buy a generation on lists, and a time limit one with each schedule."""
    if form.distances.in_chunks:
        return False
    if run.patience == math.inf:
        return len(SCHEDULES) * generation_effort(form) <= effort.affordable(run.control)
    return generation_effort(form) <= run.patience * effort.of_quick_search(form.n, form.distances.effort, 0)
