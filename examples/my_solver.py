import numpy as np


def greedy(problem, k, rng, *, tries: int = 20):
    """Add the best of a few random objects, k times."""
    medoids = []
    for _ in range(k):
        others = np.setdiff1d(np.arange(problem.n), medoids)
        candidates = rng.permutation(others)[:tries]
        medoids.append(min(candidates, key=lambda c: problem.cost([*medoids, c])))
    return medoids
