"""FastPAM (Schubert and Rousseeuw, SISAP 2019) as R's fastkmedoids runs it by default.

That package names LAB as its default start, but an inverted test makes it run BUILD.
"""

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, Ints
from vnskmed.runtime.jit import kernel
from vnskmed.solvers.paper.pam import build, two_nearest

TOLERANCE = 1e-12


def fastpam(problem: StandardForm, k: int, rng: Generator, *, control: Control) -> Answer:
    return Answer(run_fastpam(problem.matrix, k, control))


@kernel
def _swap_changes(matrix: Floats, k: int, labels: Ints, first: Floats, second: Floats) -> Floats:
    """The change in cost of every swap, [position, candidate], from one sweep."""
    changes, shared = np.zeros((k, len(matrix))), np.zeros(len(matrix))
    for j in range(len(matrix)):
        row, own, near, far = matrix[j], changes[labels[j]], first[j], second[j]
        for h in range(len(row)):
            kept = row[h] if row[h] < near else near
            shared[h] += kept - near
            own[h] += (row[h] if row[h] < far else far) - kept
    return changes + shared


def run_fastpam(matrix: Floats, k: int, control: Control) -> Ints:
    """Each pass records every position's best swap, then makes those that still gain, best first."""
    medoids = build(matrix, k, control, highest_wins_ties=False)
    labels, first, second = two_nearest(matrix, medoids)
    improved = True
    while improved and not control.expired:
        changes = _swap_changes(matrix, k, labels, first, second)
        changes[:, medoids] = np.inf
        candidates, recorded = changes.argmin(axis=1), changes.min(axis=1)
        improved = False
        for position in np.argsort(recorded, kind="stable"):
            candidate, threshold = candidates[position], -TOLERANCE * first.sum()
            if recorded[position] >= threshold or candidate in medoids:
                continue
            after = np.minimum(matrix[:, candidate], np.where(labels == position, second, first))
            if (after - first).sum() < threshold:
                medoids[position], improved = candidate, True
                labels, first, second = two_nearest(matrix, medoids)
    return medoids
