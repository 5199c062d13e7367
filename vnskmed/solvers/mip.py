"""The paper's model (Eq. 6–10) in Pyomo, solved by HiGHS."""

from contextlib import suppress

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from vnskmed.core.arrays import Floats, Ints, smallest
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.errors import TooLargeError
from vnskmed.core.instance import Instance
from vnskmed.core.limits import Limits
from vnskmed.core.memory import available_memory, format_size
from vnskmed.core.solution import Answer
from vnskmed.solvers import highs
from vnskmed.solvers.proof.plain.probing import surviving_candidates
from vnskmed.solvers.schedule.limited import started
from vnskmed.solvers.search.choice import search_with
from vnskmed.solvers.search.common import Moves
from vnskmed.solvers.search.limited.regions import improve
from vnskmed.solvers.search.limited.tuning import FIRST_TURN_PER_OBJECT
from vnskmed.solvers.search.tuning import PATIENCE

# For each x and its row, in Pyomo and HiGHS together: the whole model at n = 569 takes 3 GB.
BYTES_PER_PAIR = 10_000
# Building the model may take this share of the time left. Compiling it takes as long, and cannot be stopped.
BUILDING_SHARE = 0.4


def mip(
    problem: Instance, k: int, rng: np.random.Generator, *, control: Control, reduce: bool = True
) -> Answer:
    """By default the model keeps only the candidates that our Lagrangian bound cannot rule out.

    With `reduce=False`, and always under limits or with opening costs, it keeps every candidate and does
    not use that bound: an independent check for small n.
    """
    if problem.limits:
        return _under_limits(problem, k, rng, control)
    reduce = reduce and not problem.has_opening_costs
    if not reduce:
        check_fits(problem.n * problem.n_candidates, "The whole model", "Leave reduce on, or use exact.")
    best, known_bound = search_with(problem, k, rng, control, Moves(), PATIENCE, None), 0.0
    candidates: Ints = np.arange(problem.n_candidates)
    if reduce:
        best, candidates, known_bound = surviving_candidates(problem, best, control)
    # Of m candidates k are open, so an object is served by one of its m - k + 1 nearest.
    nearest_count = len(candidates) - k + 1 if reduce else len(candidates)
    check_fits(problem.n * nearest_count, "The reduced model", "Use exact.")
    model, bound = _solved(problem, k, candidates, nearest_count, problem.cost(best), control)
    if model is not None:
        best = min(best, candidates[_opened(model)], key=problem.cost)
    return Answer(best, max(bound, known_bound), details={"candidates": len(candidates)})


def _under_limits(problem: Instance, k: int, rng: np.random.Generator, control: Control) -> Answer:
    """A short search sets the scale, and says why if there is no solution."""
    check_fits(problem.n * problem.n_candidates, "The model", "Use auto or exact.")
    search = started(problem, k, rng, control, None, Moves())
    improve(search, FIRST_TURN_PER_OBJECT * problem.n)
    model, bound = _solved(problem, k, search.whole.candidates, problem.n_candidates, search.cost, control)
    if model is not None:
        opened = _opened(model)
        if search.limits.is_unit:  # x may then be fractional, and transport finds whole labels as good.
            labels = search.transported(opened, search.whole.objects, None).labels
        else:
            labels = np.argmax([[model.x[i, j].value for j in range(problem.n)] for i in opened.tolist()], 0)
        search.take(opened, labels)
    return Answer(search.medoids, bound, labels=search.labels)


def _solved(
    problem: Instance, k: int, candidates: Ints, nearest_count: int, incumbent_cost: float, control: Control
) -> tuple[pyo.ConcreteModel | None, float]:
    """The model with HiGHS's solution in its variables, if it costs at most `incumbent_cost`, and a bound."""
    with suppress(OutOfTime):
        if incumbent_cost > 0:
            model = _model_of(problem, k, candidates, nearest_count, control.share(BUILDING_SHARE))
            compiled = LinearStandardFormCompiler().write(model)
            programme = highs.Programme(
                compiled.c.toarray()[0],
                highs.Rows.stacked((compiled.A, np.array(compiled.rhs))),
                forced=np.array([variable.lb == 1 for variable in compiled.columns]),
                integer=np.array([variable.is_integer() for variable in compiled.columns]),
            )
            solution, bound = highs.minimise(programme, incumbent_cost, control)
            if solution is None:
                return None, bound
            for variable, value in zip(compiled.columns, solution.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
            return model, bound
    return None, 0.0


def _opened(model: pyo.ConcreteModel) -> Ints:
    return np.flatnonzero([y.value == 1 for y in model.y.values()])


def _model_of(
    problem: Instance, k: int, candidates: Ints, nearest_count: int, control: Control
) -> pyo.ConcreteModel:
    control.check()
    costs = problem.weights * problem.distances.between(candidates)
    model = build_model(costs, k, np.searchsorted(candidates, problem.fixed), nearest_count, control)
    if problem.has_opening_costs:
        opening = problem.opening[candidates].tolist()
        model.cost.expr += pyo.quicksum(each * model.y[i] for i, each in enumerate(opening))
    if problem.k_is_free:
        model.k_medoids.deactivate()
    if problem.limits:
        _add_limits(model, problem.limits, control)
    return model


def check_fits(pairs: int, subject: str, remedy: str) -> None:
    size = pairs * BYTES_PER_PAIR
    if size > 2**27 and size > available_memory():
        raise TooLargeError(
            f"{subject} has {pairs:,} assignment variables and needs about {format_size(size)}, "
            f"but {format_size(available_memory())} is available. {remedy}"
        )


def build_model(
    costs: Floats, k: int, fixed: Ints, nearest_count: int, control: Control
) -> pyo.ConcreteModel:
    """y[i] opens candidate i, and x[i, j] serves object j from it at costs[i, j]. Raises OutOfTime."""
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(len(costs)), domain=pyo.Binary)
    model.x = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
    for i in fixed.tolist():
        model.y[i].setlb(1)
    model.k_medoids = pyo.Constraint(expr=pyo.quicksum(model.y.values()) == k)
    model.served_once = pyo.ConstraintList()
    model.only_if_open = pyo.ConstraintList()
    terms = []
    for j, own in enumerate(costs.T):
        control.check()
        servers = smallest(own, nearest_count).tolist()
        model.served_once.add(pyo.quicksum(model.x[i, j] for i in servers) == 1)
        for i in servers:
            model.only_if_open.add(model.x[i, j] <= model.y[i])
            terms.append(float(own[i]) * model.x[i, j])
    model.cost = pyo.Objective(expr=pyo.quicksum(terms))
    return model


def _add_limits(model: pyo.ConcreteModel, limits: Limits, control: Control) -> None:
    def load(i: int, demands: Floats) -> pyo.Expression:
        return pyo.quicksum(demand * model.x[i, j] for j, demand in enumerate(demands.tolist()))

    model.within_limits = pyo.ConstraintList()
    for i, (most, home) in enumerate(zip(limits.most.tolist(), limits.homes.tolist(), strict=True)):
        control.check()
        model.within_limits.add(load(i, limits.demands) <= most * model.y[i])
        if limits.least:  # A demand above the least load does no more than meet it.
            towards_least = load(i, np.minimum(limits.demands, limits.least))
            model.within_limits.add(towards_least >= limits.least * model.y[i])
        if limits.are_sizes:
            model.within_limits.add(model.x[i, home] == model.y[i])
    for variable in () if limits.is_unit else model.x.values():
        variable.domain = pyo.Binary
