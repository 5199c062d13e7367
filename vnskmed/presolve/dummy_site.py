"""Under capacities, an unserved client takes no room. So it goes to a dummy site, which is always open and
has no limit, and the real sites are forbidden to those whom they would not serve.
"""

import numpy as np

from vnskmed.distances.base import SiteMatrix
from vnskmed.distances.memory_budget import check_all_pairs_fit
from vnskmed.model.constraints import NO_HOME, Limits
from vnskmed.presolve.reduction import Needs, Presolved
from vnskmed.runtime import Control


def add_dummy_site(presolved: Presolved, needs: Needs, control: Control) -> Presolved:
    form, terms = presolved.form, presolved.problem.terms
    if not (form.limits and np.isfinite(terms.cost_if_left_out).all()):
        return presolved
    real, m = form.distances, form.n_candidates
    check_all_pairs_fit(real, form.memory, control)
    rows = np.empty((m + 1, form.n))
    rows[:m] = real.between(np.arange(m))
    rows[:m] = np.where(terms.leaves_out(rows[:m]), np.inf, terms.assignment_costs(rows[:m]))
    rows[m] = terms.cost_if_left_out
    sites = SiteMatrix(rows.T)
    sites.forbids = bool(rows.max() == np.inf)
    sites.nearest_candidate = real.nearest_candidate
    sites.nearest_object = np.append(real.nearest_object, real.least_distance.argmax())
    capacity = np.append(form.limits.capacity, form.limits.demands.sum())
    min_loads = np.append(form.limits.min_loads, 0)
    return presolved.changed(
        distances=sites,
        limits=Limits(form.limits.demands, min_loads, capacity, np.append(form.limits.homes, NO_HOME)),
        fixed=np.append(form.fixed, m),
        opening_cost=None if form.opening_cost is None else np.append(form.opening_cost, 0),
        dummy_site=m,
    )
