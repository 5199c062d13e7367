"""Our heuristic: variable neighbourhood search (Mladenović and Hansen, 1997) with path relinking."""

import math
from typing import Any

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.control import Control
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Answer
from vnskmed.solvers.options import Count, Share
from vnskmed.solvers.vns import tuning
from vnskmed.solvers.vns.listed import search_on_lists, suits_lists
from vnskmed.solvers.vns.population import evolve
from vnskmed.solvers.vns.sampled import search_by_samples
from vnskmed.solvers.vns.search import Moves


def vns(
    problem: Problem,
    k: int,
    rng: np.random.Generator,
    *,
    control: Control,
    start: Any = None,
    patience: Count | None = None,
    far_share: Share = 0.5,
    relink: bool = True,
) -> Answer:
    """Search for k medoids S with a low cost, f(S) = Σ_j w_j min_{i in S} d_ij.

    Several walkers each repeat two steps: shake S by moving some medoids at random, then swap a medoid for
    a candidate while that lowers f. A walker keeps the result if it is better. Now and then it takes
    medoids from another walker in place of a shake, which is path relinking. For large k on large data,
    the shake is a spell of annealing, and relinking takes whole regions.

    Args:
        problem, k, rng, control: As for every solver.
        start: Up to k candidates that the first walker starts from, the fixed medoids first.
        patience: Stop after this many generations without a gain. By default 2, or with a time limit,
            as many as the time allows.
        far_share: The share of shakes that move a medoid anywhere rather than within its region.
        relink: Whether walkers take medoids from one another.

    Returns:
        The best medoids met, and no bound.
    """
    moves = Moves(float(far_share), bool(relink))
    generations = patience or (math.inf if control.timed else tuning.PATIENCE)
    return Answer(search_with(problem, k, rng, control, moves, generations, start))


def search_with(
    problem: Problem,
    k: int,
    rng: np.random.Generator,
    control: Control,
    moves: Moves,
    patience: float,
    start: Ints | None,
) -> Ints:
    """Choose the search that suits the problem. A patience of 0 asks for the quickest good answer."""
    rough = problem.rough
    # Samples cannot serve a very large k, so then lists are used however short the time.
    effort_left = (
        control.effort_left * control.threads
        if k < tuning.SAMPLE_SIZE // tuning.SAMPLE_PER_MEDOID
        else math.inf
    )
    if not suits_lists(rough, k, effort_left):
        if rough.has_matrix:
            return evolve(rough, k, rng, control, moves, patience, start).medoids
        return search_by_samples(problem, k, rng, control, moves, patience, start).medoids
    is_large = max(problem.n, problem.n_candidates) > tuning.TABLES_FINISH_UP_TO
    if patience < math.inf or not rough.has_matrix or is_large:
        return search_on_lists(rough, k, rng, control, moves, patience, start).medoids
    annealed = search_on_lists(rough, k, rng, control, moves, tuning.PATIENCE, start)
    return evolve(rough, k, rng, control, moves, patience, annealed.medoids).medoids
