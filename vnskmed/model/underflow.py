"""Refusing costs that underflow in float64: they would read as 0, and so as proven optimal."""

import numpy as np

from vnskmed.distances.base import Distances
from vnskmed.model.problem import Problem
from vnskmed.runtime import Floats, InputError, Ints

# A distance below this may have underflowed while it was a sum of squares.
SMALLEST_DISTANCE = 1e-150
# A cost below this may have underflowed in weight × distance.
SMALLEST_COST = 1e-290
# Underflow may lose up to NEGLIGIBLE * cost, which is far below the tolerance of a proof.
NEGLIGIBLE = 1e-12
ROWS_AT_ONCE = 2**16


def check_no_underflow(
    problem: Problem, features: Distances, medoids: Ints, labels: Ints, distances: Floats, cost: float
) -> None:
    """`features` are the user's own. `labels` and `distances` are each object's medoid and distance."""
    has_weight = problem.weights > 0
    assignment_costs = problem.terms.assignment_costs
    if cost < SMALLEST_COST and assignment_costs(distances)[has_weight].any():
        raise InputError("The weights times the distances are too small to add up. Scale either of them up.")
    if not (features.metric and features.metric.separates):
        return
    close = np.flatnonzero((distances < SMALLEST_DISTANCE) & (labels >= 0))
    served_by = medoids[labels[close]]
    kept = has_weight[close] & (problem.has_sites | (served_by != close))
    close, served_by = close[kept], served_by[kept]

    def errors(true_distances: Floats) -> Floats:
        return problem.weights[close] * abs(
            assignment_costs(true_distances, close) - assignment_costs(distances[close], close)
        )

    # Even under sqeuclidean, such a row is about limit^0.5 from its medoid, so less than limit^0.4.
    if errors(np.full(len(close), SMALLEST_DISTANCE**0.4)).sum() <= NEGLIGIBLE * cost:
        return
    differences = np.zeros(len(close))
    for part in np.array_split(np.arange(len(close)), 1 + len(close) // ROWS_AT_ONCE):
        own = features.points_of(close[part])
        other = features.points_of_candidates(served_by[part])
        differences[part] = np.asarray(np.nan_to_num(abs(own - other)).sum(axis=1)).ravel()
    if (lost := errors(differences)).sum() > NEGLIGIBLE * cost:
        raise InputError(
            f"Rows {close[lost.argmax()]} and {served_by[lost.argmax()]} differ by too little for their "
            "distance to be computed. Scale the features up."
        )
