"""CLARA (Kaufman and Rousseeuw, 1990) as R's cluster package runs it by default."""

from collections.abc import Iterator

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, Ints
from vnskmed.solvers.options import Count
from vnskmed.solvers.paper.pam import build, swap

PERIOD = 65536


def clara(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    samples: Count = 5,
    sample_size: Count | None = None,
) -> Answer:
    """PAM on samples of 40 + 2k objects. Like R's, it has its own generator and ignores the seed."""
    n = problem.n
    size = min(n, max(k + 1, min(sample_size or 40 + 2 * k, PERIOD // 2)))
    draws = _draws(n)
    best: Ints = np.empty(0, dtype=np.int64)
    least = np.inf
    for _ in range(samples if size < n else 1):
        sample = _sample(draws, n, size, best)
        matrix = problem.distances.among(sample)
        chosen = build(matrix, k, control, highest_wins_ties=True)
        medoids = sample[swap(matrix, chosen, control, fall_back=False).medoids if k > 1 else chosen]
        if (cost := problem.cost(medoids)) < least:
            best, least = medoids, cost
        if control.expired:
            break
    return Answer(best)


def _draws(n: int) -> Iterator[int]:
    state = 0
    while True:
        state = (5761 * state + 999) % PERIOD
        yield n * state // PERIOD


def _sample(draws: Iterator[int], n: int, size: int, best: Ints) -> Ints:
    kept = set(best.tolist())
    if n >= 2 * size:
        while len(kept) < size:
            kept.add(next(draws))
        return np.array(sorted(kept))
    left_out: set[int] = set()
    while len(left_out) < n - size:
        if (drawn := next(draws)) not in kept:
            left_out.add(drawn)
    return np.array(sorted(set(range(n)) - left_out))
