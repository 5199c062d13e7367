"""The best solution known, and how the relaxation suggests better ones."""

from dataclasses import replace

import numpy as np

from vnskmed.distances.row_cache import CachedRows
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Ints, complete, smallest
from vnskmed.solvers.assignment import Assignment
from vnskmed.solvers.bounds import tuning
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.heuristics.common import Moves
from vnskmed.solvers.heuristics.dispatch import suits_lists
from vnskmed.solvers.heuristics.list_search import ListSearch, Schedule


class Incumbent:
    """`cost` is the true cost. `state` holds the medoids on the `fast` float32 bound, at no more."""

    def __init__(self, form: StandardForm, medoids: Ints) -> None:
        self.form = form
        self.fast, self.exact = form.float32_bound, form
        self.state = Assignment(self.fast, self._fixed_first(medoids))
        self.cost = self.state.cost if self.fast is form else form.cost(medoids)
        if self.state.cost < self.cost / 2:  # Float32 has lost the scale of this solution.
            self.fast = form
            self.state = Assignment(form, self.state.medoids)
        if self.fast is not form:
            self.exact = replace(form, distances=CachedRows(form.distances, form.memory // 8))
        self._rng = np.random.default_rng(medoids)  # For annealing. The start is random already.

    @property
    def medoids(self) -> Ints:
        return self.state.medoids

    def _fixed_first(self, medoids: Ints) -> Ints:
        with_fixed = np.concatenate([self.form.fixed, medoids])
        return complete(with_fixed, self.form.k or len(np.unique(with_fixed)))

    def offer(self, medoids: Ints) -> None:
        """Take these medoids if they are better."""
        if np.array_equal(np.sort(medoids), np.sort(self.medoids)):
            return
        cost = self.fast.cost(medoids)
        if cost < self.cost and self.fast is not self.form:
            cost = self.form.cost(medoids)
        if cost < self.cost:
            self.state = Assignment(self.fast, self._fixed_first(medoids))
            self.cost = cost

    def round_primal(self, node: Node, descend: bool, budget: Budget) -> None:
        """Try the candidates that the relaxation uses most, perhaps after a descent among all in use."""
        k = self.form.k or max(1, round(node.primal.sum()))
        most_used = smallest(-node.primal, k)
        medoids = self._fixed_first(node.candidates[most_used])
        used = node.candidates[node.primal > tuning.DESCENT_IN_USE]
        is_large = self.form.n * self.form.n_candidates >= tuning.ROUNDING_ON_LISTS_FROM
        if not (self.form.needs_lists or (is_large and suits_lists(self.form))):
            self.offer(self._descended(medoids, used, budget) if descend else medoids)
        elif descend and node.bound >= self.cost * (1 - tuning.ROUNDING_GAP):
            search = ListSearch(self.fast, self.medoids, self._rng, Moves())
            search.improve(used, Schedule(*tuning.ROUNDING_SCHEDULE), 1, budget.control, start=medoids)
            self.offer(search.medoids)
            budget.spend(search.work)
        elif self.form.needs_lists or (node.primal[most_used] > 0.5).all():
            self.offer(medoids)

    def _descended(self, medoids: Ints, used: Ints, budget: Budget) -> Ints:
        state = Assignment(self.fast, medoids)
        budget.spend(tuning.DESCENT_PASSES * len(used) * self.fast.n * self.fast.distances.effort)
        state.descend(np.union1d(used, medoids), budget.control)
        return state.medoids
