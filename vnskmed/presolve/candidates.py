"""If only some rows may be medoids, they become sites."""

from dataclasses import replace

import numpy as np

from vnskmed.presolve.reduction import Needs, Presolved
from vnskmed.runtime import Control


def keep_eligible_candidates(presolved: Presolved, needs: Needs, control: Control) -> Presolved:
    form = presolved.form
    if (rows := presolved.problem.eligible) is None:
        return presolved
    return replace(presolved, rows=rows).changed(
        distances=form.distances.with_candidates(rows),
        fixed=np.searchsorted(rows, form.fixed),
        opening_cost=None if form.opening_cost is None else form.opening_cost[rows],
        limits=form.limits and form.limits.among(rows),
    )
