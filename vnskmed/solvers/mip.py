"""The paper's model (Eq. 6–10) in Pyomo, solved by HiGHS."""

import logging
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

from vnskmed.core.arrays import Floats, Ints, smallest
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.errors import TooLargeError
from vnskmed.core.instance import Instance
from vnskmed.core.limits import Limits
from vnskmed.core.memory import available_memory, format_size
from vnskmed.core.solution import Answer
from vnskmed.solvers.highs import EXACTLY, SCALED_COST, own_scheduler
from vnskmed.solvers.proof.plain.probing import surviving_candidates
from vnskmed.solvers.proof.tuning import RESCALE_FACTOR
from vnskmed.solvers.schedule.limited import started
from vnskmed.solvers.search.choice import search_with
from vnskmed.solvers.search.common import Moves
from vnskmed.solvers.search.limited.regions import improve
from vnskmed.solvers.search.limited.tuning import FIRST_TURN_PER_OBJECT
from vnskmed.solvers.search.tuning import PATIENCE

# For each x and its row, in Pyomo and HiGHS together: the whole model at n = 569 takes 3 GB.
BYTES_PER_PAIR = 10_000
HIGHS_OPTIONS = {name: value for name, value in EXACTLY.items() if name != "output_flag"}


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

    def offer(opened: Ints, _: pyo.ConcreteModel) -> float:
        nonlocal best
        best = min(best, candidates[opened], key=problem.cost)
        return problem.cost(best)

    bound = _prove(problem, k, candidates, nearest_count, problem.cost(best), offer, control)
    return Answer(
        best, min(problem.cost(best), max(bound, known_bound)), details={"candidates": len(candidates)}
    )


def _under_limits(problem: Instance, k: int, rng: np.random.Generator, control: Control) -> Answer:
    """A short search sets the scale, and says why if there is no solution."""
    check_fits(problem.n * problem.n_candidates, "The model", "Use auto or exact.")
    search = started(problem, k, rng, control, None, Moves())
    improve(search, FIRST_TURN_PER_OBJECT * problem.n)

    def offer(opened: Ints, model: pyo.ConcreteModel) -> float:
        if search.limits.is_unit:  # x may then be fractional, and transport finds whole labels as good.
            labels = search.transported(opened, search.whole.objects, None).labels
        else:
            labels = np.argmax(
                [[model.x[i, j].value for j in range(problem.n)] for i in opened.tolist()], axis=0
            )
        search.take(opened, labels)
        return search.cost

    bound = _prove(problem, k, search.whole.candidates, problem.n_candidates, search.cost, offer, control)
    return Answer(search.medoids, min(search.cost, bound), labels=search.labels)


def _prove(
    problem: Instance,
    k: int,
    candidates: Ints,
    nearest_count: int,
    cost: float,
    offer: Callable[[Ints, pyo.ConcreteModel], float],
    control: Control,
) -> float:
    """HiGHS's bound, given the best `cost` known. `offer` takes its solution, and returns the new best."""
    with suppress(OutOfTime):
        while (scale := cost) > 0:
            control.check()
            # No optimum pays more than a known solution's whole cost for one object; the cap tames outliers.
            costs = np.minimum(problem.weights * problem.distances.between(candidates), 2 * scale)
            fixed = np.searchsorted(candidates, problem.fixed)
            model = build_model(costs / scale * SCALED_COST, k, fixed, nearest_count, control)
            control.check()
            if problem.has_opening_costs:
                opening = np.minimum(problem.opening[candidates], 2 * scale) / scale * SCALED_COST
                model.cost.expr += pyo.quicksum(each * model.y[i] for i, each in enumerate(opening.tolist()))
            if problem.k_is_free:
                model.k_medoids.deactivate()
            if problem.limits:
                _add_limits(model, problem.limits)
            with own_scheduler(control):
                opened, scaled_bound = solve_model(model, k, control)
            cost = cost if opened is None else offer(opened, model)
            # At a lower cost, HiGHS's tolerances make its bound worthless, so rescale and solve again.
            if cost >= scale / RESCALE_FACTOR:
                return scaled_bound * scale / SCALED_COST
    return 0.0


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
    """y[i] opens candidate i, and x[i, j] serves object j from it at costs[i, j]."""
    servers = np.argsort(costs, axis=0, kind="stable")[:nearest_count].T.tolist()
    pairs = [(i, j) for j, own in enumerate(servers) for i in own]
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(len(costs)), domain=pyo.Binary)
    model.x = pyo.Var(pairs, bounds=(0, 1))
    for i in fixed.tolist():
        model.y[i].setlb(1)
    model.cost = pyo.Objective(expr=pyo.quicksum(float(costs[pair]) * model.x[pair] for pair in pairs))
    model.k_medoids = pyo.Constraint(expr=pyo.quicksum(model.y.values()) == k)
    model.served_once, model.only_if_open = pyo.ConstraintList(), pyo.ConstraintList()
    for j, own in enumerate(servers):
        if control.expired:
            break
        model.served_once.add(pyo.quicksum(model.x[i, j] for i in own) == 1)
        for i in own:
            model.only_if_open.add(model.x[i, j] <= model.y[i])
    return model


def _add_limits(model: pyo.ConcreteModel, limits: Limits) -> None:
    demands = (limits.demands / (limits.demands.mean() or 1.0)).tolist()
    model.within_limits = pyo.ConstraintList()
    for i, (most, home) in enumerate(zip(limits.most.tolist(), limits.homes.tolist(), strict=True)):
        load = pyo.quicksum(demand * model.x[i, j] for j, demand in enumerate(demands))
        model.within_limits.add(load <= most / float(limits.demands.mean() or 1.0) * model.y[i])
        if limits.least:
            model.within_limits.add(load >= limits.least / float(limits.demands.mean() or 1.0) * model.y[i])
        if limits.are_sizes:
            model.within_limits.add(model.x[i, home] == model.y[i])
    for variable in () if limits.is_unit else model.x.values():
        variable.domain = pyo.Binary


def solve_model(model: pyo.ConcreteModel, k: int, control: Control) -> tuple[Ints | None, float]:
    """The opened candidates, if HiGHS found a solution, and its bound."""
    solver = Highs(only_child_vars=True)
    solver.config.load_solution = False
    solver.config.log_level = logging.DEBUG
    solver.highs_options = dict(HIGHS_OPTIONS)
    solver.set_instance(model)
    solver.config.time_limit = control.remaining if control.timed else None
    results = solver.solve(model)
    if results.termination_condition.name not in ("optimal", "maxTimeLimit"):
        if solver._solver_model.getModelStatus().name == "kInterrupt":  # HiGHS swallows Ctrl-C.
            raise KeyboardInterrupt
        return None, 0.0
    bound = results.best_objective_bound or 0.0
    if results.best_feasible_objective is None:
        return None, bound
    solver.load_vars()
    opened = np.array([y.value for y in model.y.values()])
    return smallest(-opened, k if model.k_medoids.active else int(np.rint(opened).sum())), bound
