"""Refusing costs that underflow in float64: they would read as 0, and so as proven optimal."""

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.errors import InputError
from vnskmed.core.problem import Problem
from vnskmed.core.sources import Features
from vnskmed.core.sources.blocks import Blocks

# A distance below this may have underflowed while it was a sum of squares.
SMALLEST_DISTANCE = 1e-150
# A cost below this may have underflowed in weight × distance.
SMALLEST_COST = 1e-290
# Underflow may lose up to NEGLIGIBLE * cost, which is far below the tolerance of a proof.
NEGLIGIBLE = 1e-12
ROWS_AT_ONCE = 2**16


def check_no_underflow(problem: Problem, medoids: Ints, labels: Ints, distances: Floats, cost: float) -> None:
    """`labels` and `distances` give each object's medoid, and how far that is."""
    counts = problem.weights > 0
    if cost < SMALLEST_COST and distances[counts].any():
        raise InputError("The weights times the distances are too small to add up. Scale either of them up.")
    features = problem.distances
    if not isinstance(features, Features | Blocks) or not features.metric.separates:
        return
    close = np.flatnonzero(distances < SMALLEST_DISTANCE)
    served_by = medoids[labels[close]]
    kept = counts[close] & (problem.has_sites | (served_by != close))
    close, served_by = close[kept], served_by[kept]
    # Even under sqeuclidean, such a row differs from its medoid by little more than the root of that limit.
    if problem.weights[close].sum() * SMALLEST_DISTANCE**0.4 <= NEGLIGIBLE * cost:
        return
    lost = np.zeros(len(close))
    for part in np.array_split(np.arange(len(close)), 1 + len(close) // ROWS_AT_ONCE):
        own = features.points_of(close[part])
        if isinstance(features, Features):
            other = features.candidate_points[served_by[part]]
        else:
            other = features.points_of(served_by[part])
        lost[part] = (
            problem.weights[close[part]] * np.asarray(np.nan_to_num(abs(own - other)).sum(axis=1)).ravel()
        )
    if (np.abs(lost - problem.weights[close] * distances[close]).sum()) > NEGLIGIBLE * cost:
        raise InputError(
            f"Rows {close[lost.argmax()]} and {served_by[lost.argmax()]} differ by too little for their "
            "distance to be computed. Scale the features up."
        )
