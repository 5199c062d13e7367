"""The alternating method (F. E. Maranzana, Operational Research Quarterly 15, 1964)."""

from typing import Annotated, Any

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, complete, smallest
from vnskmed.solvers.options import Within
from vnskmed.solvers.paper.recentring import Recentrer


def alternate(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    start: Any = None,
    max_iter: Annotated[int, Within(0)] = 300,
) -> Answer:
    """Recentre until the medoids repeat. By default, start from the k most central objects."""
    central = smallest(problem.by_medoid.sum(axis=1, dtype=np.float64), k)
    medoids = tuple(complete(central if start is None else np.concatenate([start, central]), k).tolist())
    recentre = Recentrer(problem, k)
    iterations = 0
    while iterations < max_iter:
        iterations += 1
        previous, medoids = medoids, recentre(medoids).medoids
        if set(previous) == set(medoids) or control.expired:
            break
    return Answer(np.array(medoids), iterations=iterations)


def keep_start(
    problem: StandardForm, k: int, rng: Generator, *, control: Control, start: Any = None
) -> Answer:
    """`alternate` with max_iter=0. It only completes the start, so it can take weights and fixed medoids."""
    return alternate(
        problem, k, rng, control=control, start=problem.fixed if start is None else start, max_iter=0
    )


keep_start.supports_weights = keep_start.supports_fixed = True  # type: ignore[attr-defined]
