"""`auto`, `vns` and `exact`, which differ in how they share time and work between search and proof."""

from importlib import import_module
from typing import Any

import numpy as np

from vnskmed.core.control import Control
from vnskmed.core.instance import Instance
from vnskmed.core.solution import Answer
from vnskmed.solvers.options import Count, Share
from vnskmed.solvers.schedule import plain
from vnskmed.solvers.search.common import Moves


def _schedule_for(problem: Instance) -> Any:
    """The other two are imported only when they are needed, since that takes time."""
    if problem.limits:
        return import_module("vnskmed.solvers.schedule.limited")
    # HiGHS leaves no evidence for a certificate, and has no way to say "uncovered, but within reach".
    has_one_price = np.isfinite(problem.distances.dearest).all() or problem.k_is_free
    if problem.is_covering and has_one_price and not problem.certifies:
        return import_module("vnskmed.solvers.schedule.covering")
    return plain


def auto(
    problem: Instance,
    k: int,
    rng: np.random.Generator,
    *,
    control: Control,
    start: Any = None,
    budget: Count | None = None,
) -> Answer:
    """Search as `vns` does, then prove as `exact` does, while a proof seems within a counted budget.

    `budget` is the work allowed, where reading a stored distance costs 1 and computing one costs more. A
    budget or a time limit that is given is used to the full, so more of either proves more.
    """
    return _schedule_for(problem).auto(problem, k, rng, control, start, budget)


def exact(
    problem: Instance, k: int, rng: np.random.Generator, *, control: Control, start: Any = None
) -> Answer:
    """Find k medoids S that minimise f(S) = Σ_j w_j min_{i in S} d_ij, and prove it.

    A short search gives the incumbent. Branch and bound then shows that nothing is better, using the bound

        L(λ) = Σ_j λ_j + the sum of the k least ρ_i,   where ρ_i = Σ_j min(0, w_j d_ij − λ_j),

    which holds for any multipliers λ (Cornuéjols, Fisher and Nemhauser, Management Science 23, 1977).

    Args:
        problem, k, rng, control: As for every solver.
        start: Up to k candidates for the search to start from, the fixed medoids first.

    Returns:
        The best medoids found and a lower bound on the optimum. The two meet, unless time ran out.
    """
    return _schedule_for(problem).exact(problem, k, rng, control, start)


def vns(
    problem: Instance,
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
    the shake is a spell of annealing, and relinking takes whole regions. The method is variable
    neighbourhood search (Mladenović and Hansen, 1997).

    Args:
        problem, k, rng, control: As for every solver.
        start: Up to k candidates that the first walker starts from, the fixed medoids first.
        patience: Stop after this many generations without a gain. By default 2, or with a time limit,
            as many as the time allows.
        far_share: The share of shakes that move a medoid anywhere rather than within its region.
        relink: Whether walkers take medoids from one another.

    Under limits, `patience` counts quarters of the work that `auto` takes by default, and the other two
    options shape only the first search, which ignores the limits.

    Returns:
        The best medoids met, and no bound.
    """
    moves = Moves(float(far_share), bool(relink))
    return _schedule_for(problem).vns(problem, k, rng, control, start, patience, moves)
