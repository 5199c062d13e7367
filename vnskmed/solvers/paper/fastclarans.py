"""FastCLARANS (Schubert and Rousseeuw, SISAP 2019) with the defaults of R's fastkmedoids."""

import math

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator
from vnskmed.solvers.assignment import Assignment
from vnskmed.solvers.options import Count, Share
from vnskmed.solvers.paper.fastpam import TOLERANCE


def fastclarans(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    restarts: Count = 2,
    neighbour_share: Share = 0.025,
    omit_own_saving: bool = False,
) -> Answer:
    """Try random candidates until ceil(neighbour_share * (n - k)) - 1 in a row fail.

    The package leaves the candidate's own saving out of its test, and so rejects some good swaps.
    `omit_own_saving` does the same.
    """
    patience = math.ceil(neighbour_share * (problem.n - k)) - 1

    def restart() -> Assignment:
        state = Assignment(problem, rng.choice(problem.n, k, replace=False))
        failures = 0
        while failures < patience and not control.expired:
            candidate = rng.integers(problem.n, size=1)
            if candidate[0] in state.medoids:
                continue
            first, second = state.distances[:, candidate[0]]
            (position,), (cost,) = state.best_swaps(candidate, control.untimed())
            if omit_own_saving:
                cost += first
            if second > 0 and cost < state.cost * (1 - TOLERANCE):
                state.swap(position, candidate[0])
                failures = 0
            else:
                failures += 1
        return state

    return Answer(min((restart() for _ in range(restarts)), key=lambda state: state.cost).medoids)
