"""The exact solver: a good start, then branch and bound. docs/solvers.md describes the method."""

from typing import Any

import numpy as np

from vnskmed.core.control import Control
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Answer
from vnskmed.solvers.exact.tree import Tree
from vnskmed.solvers.vns import vns


def exact(
    problem: Problem, k: int, rng: np.random.Generator, *, control: Control, start: Any = None
) -> Answer:
    """Prove the optimum. At a time limit, return the best solution found and a true bound."""
    first = vns(problem, k, rng, control=control, start=start, patience=1)
    return Tree(problem, first.medoids, control).solve()
