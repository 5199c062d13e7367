"""`auto`, `vns` and `exact` under limits on size or capacity. docs/solvers.md describes the method."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.problem import Problem
from vnskmed.core.solution import OPTIMALITY_TOLERANCE, Assigned
from vnskmed.solvers import auto as plain
from vnskmed.solvers.exact.tuning import RESCALE_FACTOR
from vnskmed.solvers.limited import tuning
from vnskmed.solvers.limited.feasibility import find_first
from vnskmed.solvers.limited.regions import improve
from vnskmed.solvers.limited.search import LimitedSearch
from vnskmed.solvers.limited.tree import LimitedTree
from vnskmed.solvers.options import Count
from vnskmed.solvers.vns import search_with
from vnskmed.solvers.vns.search import Moves


def auto(
    problem: Problem,
    k: int,
    rng: np.random.Generator,
    *,
    control: Control,
    start: Any = None,
    budget: Count | None = None,
) -> Assigned:
    """Search, compute the bound, and branch if few pairs are left, until the budget or the time is used."""
    work = budget or (math.inf if control.timed else _default_work(problem))
    patience = math.inf if budget or control.timed else tuning.PATIENCE
    return _Turns(started(problem, k, rng, control, start), work, patience, tuning.REACHABLE_PAIRS).run()


def exact(
    problem: Problem, k: int, rng: np.random.Generator, *, control: Control, start: Any = None
) -> Assigned:
    """As `auto`, but it goes on to the proof, unless too many pairs are left to list."""
    patience = math.inf if control.timed else tuning.PATIENCE
    return _Turns(started(problem, k, rng, control, start), math.inf, patience, tuning.MOST_PAIRS).run()


def vns(
    problem: Problem,
    k: int,
    rng: np.random.Generator,
    *,
    control: Control,
    start: Any = None,
    patience: Count | None = None,
) -> Assigned:
    """The search alone. A unit of `patience` is a quarter of the work that `auto` takes by default."""
    search = started(problem, k, rng, control, start)
    work = math.inf if control.timed and not patience else (patience or 2) * _default_work(problem) / 4
    while search.work < work and search.cost > 0 and not control.expired:
        improve(search, min(tuning.FIRST_TURN_PER_OBJECT * problem.n, tuning.LONGEST_TURN))
        control.report(search.cost)
    return Assigned(search.medoids, search.labels)


def _default_work(problem: Problem) -> float:
    return min(tuning.BUDGET + tuning.BUDGET_PER_OBJECT * problem.n, tuning.MOST_BUDGET)


def started(
    problem: Problem, k: int, rng: np.random.Generator, control: Control, start: Any
) -> LimitedSearch:
    """A search with a solution, made from good medoids for the problem without limits."""
    medoids = np.arange(k) if k == problem.n_candidates else problem.fixed
    if len(medoids) < k:
        medoids = search_with(
            problem, k, rng, control.share(tuning.FIRST_MEDOIDS_SHARE).silent(), Moves(), 0, start
        )
    search = LimitedSearch(problem, k, rng, control)
    find_first(search, medoids)
    if start is not None and len(start) == k and not control.expired:
        search.offer(start)
    return search


def _bound_without_limits(search: LimitedSearch) -> float:
    """Where the limits do not bind, the plain solver proves far more, and its bound holds under them too."""
    problem, control = search.problem, search.control
    if not len(problem.fixed) < search.k < problem.n_candidates:
        return problem.cost(search.medoids)
    if search.cost > problem.cost(search.medoids) * (1 + OPTIMALITY_TOLERANCE):
        return 0.0
    answer = plain.auto(problem, search.k, search.rng, control=control.share(tuning.ROOT_SHARE).silent())
    search.offer(answer.medoids)
    return answer.lower_bound or 0.0


class _Turns:
    """The search and the tree take turns, until the proof, the work, the time or the patience ends."""

    def __init__(self, search: LimitedSearch, work: float, patience: float, most_pairs: int) -> None:
        self.search, self.control, self.most_pairs = search, search.control, most_pairs
        self.allowed, self.patience = work, patience
        self.tree: LimitedTree | None = None
        self.bound = _bound_without_limits(search)
        self._turn = min(tuning.FIRST_TURN_PER_OBJECT * search.problem.n, tuning.LONGEST_TURN / 4)
        self._last_gain = (math.inf, 0.0)  # The cost and the work after it.
        self._listed_at = math.inf  # The cost at which the pairs were last found too many.

    def run(self) -> Assigned:
        with suppress(OutOfTime):
            while self._goes_on():
                self._search()
                if self._needs_a_root():
                    self._raise_root()
                if self.tree and not self.tree.is_closed:
                    self._branch(self.tree)
        self._note_bound()
        return Assigned(self.search.medoids, self.search.labels, min(self.bound, self.search.cost) or None)

    def _note_bound(self) -> None:
        self.bound = max(self.bound, self.tree.lower_bound() if self.tree else 0.0)
        self.control.report(self.search.cost, self.bound)

    def _goes_on(self) -> bool:
        search, tree = self.search, self.tree
        self._note_bound()
        if self.control.expired or self.bound >= search.cost * (1 - OPTIMALITY_TOLERANCE):
            return False
        if search.work + (tree.work if tree else 0) >= self.allowed:
            return False
        is_branching = tree is not None and tree.pairs is not None
        return is_branching or search.work <= self.patience * max(self._last_gain[1], self._turn)

    def _search(self) -> None:
        search = self.search
        improve(search, self._turn)
        self._turn = min(2 * self._turn, tuning.LONGEST_TURN)
        if search.cost < self._last_gain[0] * (1 - tuning.NOTICEABLE_GAIN):
            self._last_gain = search.cost, search.work

    def _needs_a_root(self) -> bool:
        """Steps are scaled by the cost, so the ascent starts again once that has fallen far."""
        problem, control = self.search.problem, self.control
        if self.tree is not None:
            return 0 < self.search.cost < self.tree.root.cost / RESCALE_FACTOR
        one_pass = problem.n * problem.n_candidates * (problem.distances.effort + tuning.PRICING_EFFORT)
        affordable = tuning.ROOT_SHARE * min(self.allowed, control.effort_left * control.threads)
        return self.search.cost > 0 and tuning.USEFUL_PASSES * one_pass < max(affordable, plain.INSTANT)

    def _raise_root(self) -> None:
        tree = self.tree = LimitedTree(self.search)
        turn, work = self.control.share(tuning.ROOT_SHARE), tuning.ROOT_SHARE * self.allowed
        while not (tree.is_closed or tree.root_has_stalled or turn.expired or tree.work > work):
            tree.raise_root()
            self._note_bound()

    def _branch(self, tree: LimitedTree) -> None:
        if tree.pairs is None and not tree.root_has_stalled and self.control.timed:
            tree.raise_root()
        elif tree.pairs is None and self.search.cost < self._listed_at * (1 - tuning.NOTICEABLE_GAIN):
            self._listed_at = self.search.cost
            tree.leave_root(self.most_pairs)
        if tree.pairs is not None:
            tree.branch(tuning.TREE_TURN * self._turn)
