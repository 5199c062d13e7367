"""Refusing costs that underflow in float64: they would read as 0, and so as proven optimal."""

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.errors import InputError
from vnskmed.core.problem import Problem
from vnskmed.core.sources import Features

# A distance below this may have underflowed while it was a sum of squares.
SMALLEST_DISTANCE = 1e-150
# A cost below this may have underflowed in weight × distance.
SMALLEST_COST = 1e-290
# Underflow may lose up to NEGLIGIBLE * cost, which is far below the tolerance of a proof.
NEGLIGIBLE = 1e-12


def check_no_underflow(problem: Problem, served_by: Ints, distances: Floats, cost: float) -> None:
    """`served_by` and `distances` give each object's medoid, and how far that is."""
    counts = problem.weights > 0
    if cost < SMALLEST_COST and distances[counts].any():
        raise InputError("The weights times the distances are too small to add up. Scale either of them up.")
    features = problem.distances
    if not isinstance(features, Features) or not features.metric.separates:
        return
    others = problem.has_sites | (served_by != np.arange(problem.n))
    close = np.flatnonzero(counts & (distances < SMALLEST_DISTANCE) & others)
    if not len(close):
        return
    differences = abs(features.points[close] - features.candidate_points[served_by[close]])
    lost = problem.weights[close] * np.asarray(np.nan_to_num(differences).sum(axis=1)).ravel()
    if (np.abs(lost - problem.weights[close] * distances[close]).sum()) > NEGLIGIBLE * cost:
        row = close[lost.argmax()]
        raise InputError(
            f"Rows {row} and {served_by[row]} differ by too little for their distance to be computed. "
            "Scale the features up."
        )
