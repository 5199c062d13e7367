"""Starting solutions."""

import numpy as np

from vnskmed.core.arrays import Floats, Ints, complete
from vnskmed.core.jit import vector_kernel
from vnskmed.core.problem import Problem
from vnskmed.core.random import new_stream, uniform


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


def spread_seeds(problem: Problem, k: int, rng: np.random.Generator, start: Ints | None = None) -> Ints:
    """Extend `start`, or the fixed medoids, to k as k-means++ does (Arthur and Vassilvitskii, SODA 2007)."""
    medoids = (problem.fixed if start is None else start).tolist()
    stream = new_stream(rng)
    distances = problem.distances
    nearest_candidate, unavoidable = distances.nearest_candidate, distances.least_distance
    excess = problem.nearest(np.array(medoids))[1] - unavoidable if medoids else np.ones(problem.n)
    while len(medoids) < k and (drawn := draw(problem.weights * excess, stream)) >= 0:
        row = distances.between(nearest_candidate[drawn : drawn + 1])[0]
        row -= unavoidable
        excess = np.minimum(excess, row) if medoids else row
        medoids.append(nearest_candidate[drawn])
    return complete(np.array(medoids, dtype=np.int64), k)
