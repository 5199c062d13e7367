"""The exact solver: a good start, then branch and bound. docs/proof.md describes the method."""

from typing import Any

import numpy as np

from vnskmed.core.control import Control
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Answer
from vnskmed.solvers.exact.tree import Tree
from vnskmed.solvers.exact.tuning import SEARCH_SHARE
from vnskmed.solvers.vns import search_with
from vnskmed.solvers.vns.search import Moves
from vnskmed.solvers.vns.tuning import ALWAYS_SMALL_K


def exact(
    problem: Problem, k: int, rng: np.random.Generator, *, control: Control, start: Any = None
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
    # At small k the relaxation finds what a brief search misses, sooner than more search would.
    patience = 0 if k <= ALWAYS_SMALL_K else 1
    first = search_with(problem, k, rng, control.share(SEARCH_SHARE), Moves(), patience, start)
    return Tree(problem, first, control).solve()
