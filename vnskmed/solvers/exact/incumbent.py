"""The best solution known, and how the relaxation suggests better ones."""

from dataclasses import replace

import numpy as np

from vnskmed.core.arrays import Ints, complete, smallest
from vnskmed.core.assignment import Assignment
from vnskmed.core.distances.remembered import Remembered
from vnskmed.core.problem import Problem
from vnskmed.solvers.exact import tuning
from vnskmed.solvers.exact.budget import Budget
from vnskmed.solvers.exact.node import Node
from vnskmed.solvers.vns.listed import ListSearch, Schedule, suits_lists
from vnskmed.solvers.vns.search import Moves


class Incumbent:
    """`cost` is the true cost. `state` holds the medoids on the rough distances, where they may cost less."""

    def __init__(self, problem: Problem, medoids: Ints) -> None:
        self.problem, self.k = problem, len(medoids)
        self.rough, self.exact = problem.rough, problem
        self.state = Assignment(self.rough, self._fixed_first(medoids))
        self.cost = self.state.cost if self.rough is problem else problem.cost(medoids)
        if self.state.cost < self.cost / 2:  # Float32 has lost the scale of this solution.
            self.rough, self.state = problem, Assignment(problem, self.state.medoids)
        if self.rough is not problem:
            self.exact = replace(problem, distances=Remembered(problem.distances, problem.memory // 8))
        self._rng = np.random.default_rng(medoids)  # For annealing. The start is random already.

    @property
    def medoids(self) -> Ints:
        return self.state.medoids

    def _fixed_first(self, medoids: Ints) -> Ints:
        return complete(np.concatenate([self.problem.fixed, medoids]), self.k)

    def offer(self, medoids: Ints) -> None:
        """Take these medoids if they are better."""
        if np.array_equal(np.sort(medoids), np.sort(self.medoids)):
            return
        cost = self.rough.cost(medoids)
        if cost < self.cost and self.rough is not self.problem:
            cost = self.problem.cost(medoids)
        if cost < self.cost:
            self.state, self.cost = Assignment(self.rough, self._fixed_first(medoids)), cost

    def round_primal(self, node: Node, descend: bool, budget: Budget) -> None:
        """Try the candidates that the relaxation uses most, perhaps after a descent among all in use."""
        most_used = smallest(-node.primal, self.k)
        medoids = self._fixed_first(node.candidates[most_used])
        used = node.candidates[node.primal > tuning.DESCENT_IN_USE]
        if not suits_lists(self.rough, self.k):
            self.offer(self._descended(medoids, used, budget) if descend else medoids)
        elif descend and node.bound >= self.cost * (1 - tuning.ROUNDING_GAP):
            search = ListSearch(self.rough, self.medoids, self._rng, Moves())
            search.improve(used, Schedule(*tuning.ROUNDING_SCHEDULE), 1, budget.control, start=medoids)
            self.offer(search.medoids)
            budget.spend(search.work)
        elif (node.primal[most_used] > 0.5).all():
            self.offer(medoids)

    def _descended(self, medoids: Ints, used: Ints, budget: Budget) -> Ints:
        state = Assignment(self.rough, medoids)
        budget.spend(tuning.DESCENT_PASSES * len(used) * self.rough.n * self.rough.distances.effort)
        state.descend(np.union1d(used, medoids), budget.control)
        return state.medoids
