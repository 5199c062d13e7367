"""The strategy for covering: the search, and then HiGHS on the sparse model if that is small enough."""

import math
from contextlib import suppress
from typing import Any

from vnskmed.model.solution import OPTIMALITY_TOLERANCE, Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, OutOfTime
from vnskmed.solvers.bounds.covering import CoveringModel
from vnskmed.solvers.heuristics.common import Run
from vnskmed.solvers.heuristics.dispatch import search_with
from vnskmed.solvers.heuristics.tuning import PATIENCE
from vnskmed.solvers.strategy import plain
from vnskmed.solvers.strategy.plain import vns as vns

# HiGHS gets a model of at most MOST_ENTRIES, or ENTRIES_PER_SECOND for each second of its time.
MOST_ENTRIES, ENTRIES_PER_SECOND = 400_000, 20_000
# It branches only if there are at most MOST_ROWS groups of clients, plus ROWS_PER_SECOND for each second,
# and else solves the relaxation. Without a time limit it stops after MOST_NODES. A `budget` raises all these.
MOST_ROWS, ROWS_PER_SECOND, MOST_NODES = 1000, 50, 200
# Under a time limit, the first search gets at most SEARCH_SHARE, and HiGHS PROOF_SHARE of what is left. A
# second search takes the rest.
SEARCH_SHARE, PROOF_SHARE = 0.2, 0.4
# By default, that second search has this patience.
SECOND_PATIENCE = 4


def exact(form: StandardForm, rng: Generator, control: Control, start: Any) -> Answer:
    medoids = search_with(form, Run(rng, control.share(SEARCH_SHARE), PATIENCE, start))
    with suppress(OutOfTime):
        return CoveringModel(form, control).prove(medoids, control, None)
    return Answer(medoids, 0.0)


def auto(form: StandardForm, rng: Generator, control: Control, start: Any, budget: int | None) -> Answer:
    medoids = search_with(form, Run(rng, control.share(SEARCH_SHARE), PATIENCE, start))
    proving = control.share(PROOF_SHARE)
    effort = (budget or plain.SMALL_BUDGET) / plain.SMALL_BUDGET
    seconds = proving.remaining if control.timed else 0.0
    answer = Answer(medoids)
    with suppress(OutOfTime):
        model = CoveringModel(form, proving)
        if model.covers.nnz <= max(MOST_ENTRIES * effort, ENTRIES_PER_SECOND * seconds):
            branches = len(model.penalties) <= MOST_ROWS * math.sqrt(effort) + ROWS_PER_SECOND * seconds
            nodes = None if control.timed else math.ceil(MOST_NODES * effort)
            answer = model.prove(medoids, proving, nodes if branches else 0)
        else:  # Our own ascent gives a weaker bound, but on any size.
            answer = plain.auto(form, rng, proving, medoids, budget)
    if (answer.lower_bound or 0.0) >= form.sufficient_bound(
        form.cost(answer.medoids) * (1 - OPTIMALITY_TOLERANCE / 2)
    ):
        return answer
    control.report(form.cost(answer.medoids), answer.lower_bound)
    patience = math.inf if control.timed else SECOND_PATIENCE
    return answer._replace(medoids=search_with(form, Run(rng, control, patience, answer.medoids)))
