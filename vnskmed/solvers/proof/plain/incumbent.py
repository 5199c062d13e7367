"""The best solution known, and how the relaxation suggests better ones."""

from dataclasses import replace

import numpy as np

from vnskmed.core.arrays import Ints, complete, smallest
from vnskmed.core.assignment import Assignment
from vnskmed.core.instance import Instance
from vnskmed.core.sources.remembered import Remembered
from vnskmed.solvers.proof import tuning
from vnskmed.solvers.proof.budget import Budget
from vnskmed.solvers.proof.node import Node
from vnskmed.solvers.search.choice import suits_lists
from vnskmed.solvers.search.common import Moves
from vnskmed.solvers.search.listed import ListSearch, Schedule


class Incumbent:
    """`cost` is the true cost. `state` holds the medoids on the rough distances, where they may cost less."""

    def __init__(self, instance: Instance, medoids: Ints) -> None:
        self.instance = instance
        self.rough, self.exact = instance.rough, instance
        self.state = Assignment(self.rough, self._fixed_first(medoids))
        self.cost = self.state.cost if self.rough is instance else instance.cost(medoids)
        if self.state.cost < self.cost / 2:  # Float32 has lost the scale of this solution.
            self.rough, self.state = instance, Assignment(instance, self.state.medoids)
        if self.rough is not instance:
            self.exact = replace(instance, distances=Remembered(instance.distances, instance.memory // 8))
        self._rng = np.random.default_rng(medoids)  # For annealing. The start is random already.

    @property
    def medoids(self) -> Ints:
        return self.state.medoids

    def _fixed_first(self, medoids: Ints) -> Ints:
        with_fixed = np.concatenate([self.instance.fixed, medoids])
        return complete(
            with_fixed, len(set(with_fixed.tolist())) if self.instance.k_is_free else len(medoids)
        )

    def offer(self, medoids: Ints) -> None:
        """Take these medoids if they are better."""
        if np.array_equal(np.sort(medoids), np.sort(self.medoids)):
            return
        cost = self.rough.cost(medoids)
        if cost < self.cost and self.rough is not self.instance:
            cost = self.instance.cost(medoids)
        if cost < self.cost:
            self.state, self.cost = Assignment(self.rough, self._fixed_first(medoids)), cost

    def round_primal(self, node: Node, descend: bool, budget: Budget) -> None:
        """Try the candidates that the relaxation uses most, perhaps after a descent among all in use."""
        k = max(1, round(node.primal.sum())) if self.instance.k_is_free else len(self.medoids)
        most_used = smallest(-node.primal, k)
        medoids = self._fixed_first(node.candidates[most_used])
        used = node.candidates[node.primal > tuning.DESCENT_IN_USE]
        if not suits_lists(self.rough, k):
            self.offer(self._descended(medoids, used, budget) if descend else medoids)
        elif descend and node.bound >= self.cost * (1 - tuning.ROUNDING_GAP):
            search = ListSearch(self.rough, self.medoids, self._rng, Moves())
            search.improve(used, Schedule(*tuning.ROUNDING_SCHEDULE), 1, budget.control, start=medoids)
            self.offer(search.medoids)
            budget.spend(search.work)
        elif self.instance.needs_lists or (node.primal[most_used] > 0.5).all():
            self.offer(medoids)

    def _descended(self, medoids: Ints, used: Ints, budget: Budget) -> Ints:
        state = Assignment(self.rough, medoids)
        budget.spend(tuning.DESCENT_PASSES * len(used) * self.rough.n * self.rough.distances.effort)
        state.descend(np.union1d(used, medoids), budget.control)
        return state.medoids
