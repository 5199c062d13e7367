"""FastCLARA (Schubert and Rousseeuw, SISAP 2019) with the defaults of R's fastkmedoids."""

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator
from vnskmed.solvers.options import Count, Share
from vnskmed.solvers.paper.fastpam import run_fastpam


def fastclara(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    samples: Count = 5,
    sample_share: Share = 0.25,
) -> Answer:
    """FastPAM on samples. The package's help page says 80 + 4k objects, but its default is a quarter."""
    size = min(problem.n, max(k + 1, int(sample_share * problem.n)))
    best, least = np.empty(0, dtype=np.int64), np.inf
    for _ in range(samples):
        others = rng.choice(np.setdiff1d(np.arange(problem.n), best), size - len(best), replace=False)
        sample = np.concatenate([best, others])
        matrix = problem.distances.among(sample)
        medoids = sample[run_fastpam(matrix, k, control)]
        if (cost := problem.cost(medoids)) < least:
            best, least = medoids, cost
        if control.expired:
            break
    return Answer(best)
