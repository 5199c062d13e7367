"""Our heuristic: variable neighbourhood search (Mladenović and Hansen, 1997) with path relinking."""

import math
from typing import Any

import numpy as np

from vnskmed.core.control import Control
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Answer
from vnskmed.solvers.options import Count, Share
from vnskmed.solvers.vns.population import evolve
from vnskmed.solvers.vns.streamed import search_streamed
from vnskmed.solvers.vns.walk import Moves

PATIENCE = 2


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
    """Stop after `patience` generations without a gain. With a time limit and no patience, use all the time.

    `far_share` is the share of shakes that move a medoid anywhere rather than within its region.
    """
    moves = Moves(float(far_share), bool(relink))
    generations = patience or (math.inf if control.timed else PATIENCE)
    search = evolve if problem.has_matrix else search_streamed
    return Answer(search(problem, k, rng, control, moves, generations, start).medoids)
