"""Starting solutions."""

import numpy as np

from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, Ints, complete
from vnskmed.runtime.jit import kernel, vector_kernel
from vnskmed.runtime.random import drawn, new_stream, uniform
from vnskmed.solvers.heuristics import tuning


@vector_kernel
def draw(chances: Floats, stream: Ints) -> int:
    """An index, with chance in proportion to its value. -1 if all are 0."""
    total = 0.0
    for j in range(len(chances)):
        total += chances[j]
    target = uniform(stream) * total
    for j in range(len(chances)):
        target -= chances[j]
        if target < 0:
            return j
    return -1


def spread_seeds(form: StandardForm, k: int, rng: Generator, start: Ints | None = None) -> Ints:
    """Extend `start`, or the fixed medoids, to k as k-means++ does (Arthur and Vassilvitskii, SODA 2007)."""
    medoids = (form.fixed if start is None else start).tolist()
    stream = new_stream(rng)
    nearest_candidate, unavoidable = form.distances.nearest_candidate, form.distances.least_distance
    chances = form.weights.copy()
    if medoids:
        chances *= np.maximum(form.distances.nearest(np.array(medoids))[1] - unavoidable, 0)
    while len(medoids) < k and (chosen := draw(chances, stream)) >= 0:
        rows, index = form.distances.block(nearest_candidate[chosen : chosen + 1])
        _lower_chances(rows[index[0]], unavoidable, form.weights, not medoids, chances)
        medoids.append(nearest_candidate[chosen])
    return complete(np.array(medoids, dtype=np.int64), k)


@kernel
def _lower_chances(row: Floats, unavoidable: Floats, weights: Floats, first: bool, chances: Floats) -> None:
    """An object's chance is what it would save if its nearest candidate were a medoid."""
    for j in range(len(row)):
        saving = weights[j] * max(row[j] - unavoidable[j], 0.0)
        chances[j] = saving if first or saving < chances[j] else chances[j]


def seeds_in_batches(
    form: StandardForm, k: int, rng: Generator, control: Control, start: Ints | None = None
) -> Ints:
    """As `spread_seeds`, but drawing many at a time, so that large k does not take k passes."""
    medoids = form.fixed if start is None else start
    distances = form.distances
    excess = np.ones(form.n)
    if 0 < len(medoids) < k:
        excess = distances.few_nearest(medoids, 1)[1][0] - distances.least_distance
    while len(medoids) < k and (chances := form.weights * np.maximum(excess, 0)).any():
        # Even the smallest batch takes a pass over the objects, so a short time allows few of them.
        hurried = tuning.HURRIED_BELOW_ROWS * form.n * distances.effort > control.effort_left
        growth = 4 * len(medoids) if hurried else len(medoids) // tuning.SEED_BATCH_ONE_IN
        count = min(k - len(medoids), 1 + growth)
        added = np.setdiff1d(distances.nearest_candidate[drawn(count, chances, rng)], medoids)
        if not len(added):
            break
        if len(medoids) + len(added) < k:
            nearest = distances.few_nearest(added, 1)[1][0] - distances.least_distance
            excess = np.minimum(excess, nearest) if len(medoids) else nearest
        medoids = np.concatenate([medoids, added])
    return complete(medoids, k)


def seeds_for_free_k(form: StandardForm, rng: Generator, control: Control, start: Ints | None) -> Ints:
    """Add half as many seeds again while a forbidden pair is in use, or while that gains and time allows."""
    count = max(1, len(form.fixed if start is None else start))
    medoids = seeds_in_batches(form, count, rng, control, start)
    cost = form.cost(medoids)
    while count < form.n_candidates:
        count = min(form.n_candidates, count + 1 + count // 2)
        effort = tuning.LABELLINGS_PER_GROWTH * form.distances.nearest_effort(count)
        if effort > control.effort_left and cost < form.forbidden_from:
            break
        more = seeds_in_batches(form, count, rng, control, medoids)
        if (new_cost := form.cost(more)) >= cost and cost < form.forbidden_from:
            break
        medoids, cost = more, new_cost
    return medoids
