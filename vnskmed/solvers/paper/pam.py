"""PAM (Kaufman and Rousseeuw, Finding Groups in Data, 1990), with the tie rules of R's cluster package.

The loops run across candidates, so they vectorise while each sum still visits the objects in order.
Rounding then breaks near-ties as it does in R.
"""

from typing import Annotated, Any

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, Ints, complete
from vnskmed.runtime.jit import kernel
from vnskmed.solvers.options import Within

TOLERANCE = 16 * np.finfo(np.float64).eps
CELLS_PER_CALL = 2**28


def pam(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    start: Any = None,
    max_iter: Annotated[int, Within(0)] | None = None,
) -> Answer:
    """BUILD, unless `start` gives all k medoids, then SWAP."""
    medoids = build(problem.matrix, k, control, highest_wins_ties=True, start=start)
    return swap(problem.matrix, medoids, control, max_iter) if k > 1 or start is not None else Answer(medoids)


@kernel
def _gains(matrix: Floats, nearest: Floats) -> Floats:
    gains = np.zeros(len(matrix))
    for j in range(len(matrix)):
        row, own = matrix[j], nearest[j]
        for h in range(len(row)):
            saving = own - row[h]
            gains[h] += saving if saving > 0 else 0.0
    return gains


def build(
    matrix: Floats, k: int, control: Control, *, highest_wins_ties: bool, start: Ints | None = None
) -> Ints:
    """Add the object that lowers the cost most until there are k."""
    medoids = [] if start is None else start.tolist()
    largest = float(matrix.max())
    # R's distance for "no medoid yet". Its + 1 would swamp tiny distances, so it is left out for those.
    nearest = np.full(len(matrix), 1.1 * largest + 1 if largest > 1e-3 else 1.1 * largest)
    for position in range(k):
        if position == len(medoids):
            if control.expired:
                break
            gains = _gains(matrix, nearest)
            gains[medoids] = -np.inf
            medoids.append(int(np.flatnonzero(gains == gains.max())[-1 if highest_wins_ties else 0]))
        np.minimum(nearest, matrix[:, medoids[position]], out=nearest)
    return complete(np.array(medoids, dtype=np.int64), k)


def two_nearest(matrix: Floats, medoids: Ints) -> tuple[Ints, Floats, Floats]:
    """Each object's nearest medoid position, its distance, and the distance to the second nearest."""
    columns = matrix[:, medoids].astype(np.float64)
    objects, labels = np.arange(len(matrix)), columns.argmin(axis=1)
    first = columns[objects, labels]
    columns[objects, labels] = np.inf
    return labels, first, columns.min(axis=1)


@kernel
def _add_changes(
    rows: Floats, medoids: Ints, first: Floats, second: Floats, fall_back: bool, changes: Floats
) -> None:
    for j in range(len(rows)):
        row, own = rows[j], first[j]
        for position in range(len(medoids)):
            ceiling = own
            if row[medoids[position]] == own:
                ceiling = second[j] if fall_back else np.inf
                if not fall_back and second[j] == own:
                    continue
            change = changes[position]
            for h in range(len(row)):
                change[h] += (row[h] if row[h] < ceiling else ceiling) - own


def swap(
    matrix: Floats, medoids: Ints, control: Control, max_iter: int | None = None, *, fall_back: bool = True
) -> Answer:
    """Make the best swap until none gains. Ties go to the lowest candidate, then the lowest medoid.

    Without `fall_back`, an object never turns to its second medoid: the estimate that R's CLARA makes.
    It also takes any gain however small, so the search ends as well when it returns to a solution.
    """
    medoids = np.sort(medoids)
    seen: set[bytes] = set()
    while len(seen) != max_iter and medoids.tobytes() not in seen:
        seen.add(medoids.tobytes())
        _, first, second = two_nearest(matrix, medoids)
        changes = np.zeros((len(medoids), len(matrix)))
        size = max(1, CELLS_PER_CALL // changes.size)
        for part in (slice(start, start + size) for start in range(0, len(matrix), size)):
            if control.expired:
                return Answer(medoids, iterations=len(seen))
            _add_changes(matrix[part], medoids, first[part], second[part], fall_back, changes)
        changes = changes.T
        changes[medoids] = np.inf
        candidate, position = divmod(int(changes.argmin()), len(medoids))
        if not changes[candidate, position] < (-TOLERANCE * first.sum() if fall_back else 0):
            break
        medoids[position] = candidate
        medoids.sort()
    return Answer(medoids, iterations=len(seen))
