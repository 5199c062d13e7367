"""Forbidden pairs. Solvers see each at a finite cost that is above that of any allowed solution."""

from dataclasses import replace

import numpy as np

from vnskmed.core.arrays import read_only
from vnskmed.core.errors import InputError, NoSolutionError
from vnskmed.core.instance import Instance
from vnskmed.core.sources import SiteMatrix
from vnskmed.core.validation import LARGEST


def with_penalties(instance: Instance) -> Instance:
    """The problem with finite distances. A solution that is allowed costs the same in both."""
    source = instance.distances
    if not source.forbids:
        return instance
    rows = instance.by_medoid.astype(np.float64)
    forbidden = np.isinf(rows)
    if (stranded := np.flatnonzero(forbidden.all(axis=0))).size:
        more = f", nor can {len(stranded) - 1:,} more" if len(stranded) > 1 else ""
        raise NoSolutionError.none_exists(
            f"client {stranded[0]} cannot reach any site{more}. Allow it a site, or leave it out.",
            int(stranded[0]),
        )
    # A client of weight 0 gets weight 1 and distances of 0, so that its forbidden pairs still cost.
    weightless = instance.weights == 0
    rows[forbidden] = rows[:, weightless] = 0
    weights = np.where(weightless, 1.0, instance.weights)
    dearest = float(weights @ rows.max(axis=0) + instance.opening.sum()) or 1.0
    with np.errstate(over="ignore"):
        penalties = 4 * dearest / weights
    if penalties.max() > LARGEST:
        raise InputError("The weights and costs span too wide a range for forbidden pairs. Narrow it.")
    np.copyto(rows, np.where(penalties > 1, np.ceil(penalties), penalties), where=forbidden)
    penalised = SiteMatrix(rows.T)
    penalised.nearest_candidate, penalised.nearest_object = source.nearest_candidate, source.nearest_object
    return replace(instance, distances=penalised, weights=read_only(weights), forbidden_from=2 * dearest)
