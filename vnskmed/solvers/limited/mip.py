"""The model of `mip` with a row for each limit. It is always whole, so its proof owes our bound nothing."""

from contextlib import suppress

import numpy as np
import pyomo.environ as pyo

from vnskmed.core.arrays import Ints
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.limits import Limits
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Assigned
from vnskmed.solvers import mip as plain
from vnskmed.solvers.exact.tuning import RESCALE_FACTOR
from vnskmed.solvers.highs import own_scheduler
from vnskmed.solvers.limited import started, tuning
from vnskmed.solvers.limited.regions import improve


def mip(
    problem: Problem, k: int, rng: np.random.Generator, *, control: Control, reduce: bool = True
) -> Assigned:
    """`reduce` has no effect here. A short search sets the scale, and says why if there is no solution."""
    plain.check_fits(problem.n * problem.n_candidates, "The model", "Use auto or exact.")
    search, bound = started(problem, k, rng, control, None), 0.0
    improve(search, tuning.FIRST_TURN_PER_OBJECT * problem.n)
    with suppress(OutOfTime):
        while (scale := search.cost) > 0:
            control.check()
            costs = np.minimum(
                problem.weights * problem.distances.between(search.whole.candidates), 2 * scale
            )
            model = plain.build_model(
                costs / scale * plain.SCALED_COST, k, problem.fixed, len(costs), control
            )
            control.check()
            _add_limits(model, search.limits)
            with own_scheduler(control):
                opened, scaled_bound = plain.solve_model(model, k, control)
            if opened is not None:
                # With unit demands x may be fractional, and transport finds whole labels as good.
                labels = search.transported(opened, search.whole.objects, None).labels
                search.take(opened, labels if search.limits.is_unit else _labels(model, opened, problem.n))
            if search.cost >= scale / RESCALE_FACTOR:
                bound = scaled_bound * scale / plain.SCALED_COST
                break
    return Assigned(search.medoids, search.labels, min(search.cost, bound))


def _add_limits(model: pyo.ConcreteModel, limits: Limits) -> None:
    demands = (limits.demands / (limits.demands.mean() or 1.0)).tolist()
    model.within_limits = pyo.ConstraintList()
    for i, (most, home) in enumerate(zip(limits.most.tolist(), limits.homes.tolist(), strict=True)):
        load = pyo.quicksum(demand * model.x[i, j] for j, demand in enumerate(demands))
        model.within_limits.add(load <= most / float(limits.demands.mean() or 1.0) * model.y[i])
        if limits.least:
            model.within_limits.add(load >= limits.least * model.y[i])
        if limits.are_sizes:
            model.within_limits.add(model.x[i, home] == model.y[i])
    for variable in () if limits.is_unit else model.x.values():
        variable.domain = pyo.Binary


def _labels(model: pyo.ConcreteModel, opened: Ints, n: int) -> Ints:
    return np.array([[model.x[i, j].value for j in range(n)] for i in opened.tolist()]).argmax(axis=0)
