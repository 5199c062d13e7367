"""One search and one ascent for a whole range of k, in a few passes over the matrix for each.

Neighbouring k have much the same medoids and multipliers, so each k starts from those of the last. The
relaxation also says which candidates are worth trying, which spares the search its own passes.
"""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, Ints, OutOfTime, rank_within, smallest
from vnskmed.solvers.assignment import Assignment
from vnskmed.solvers.bounds.bound import bound_from, relax
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.bounds.plain.dual_ascent import DualAscent
from vnskmed.solvers.bounds.plain.relaxation import PlainRelaxation
from vnskmed.solvers.bounds.tuning import DESCENT_IN_USE, LARGE_K
from vnskmed.solvers.heuristics.common import Moves, Run
from vnskmed.solvers.heuristics.dispatch import search_with
from vnskmed.solvers.heuristics.list_search import ListSearch, Schedule
from vnskmed.solvers.heuristics.seeding import seeds_in_batches
from vnskmed.solvers.strategy.plain import THOROUGH_UP_TO_PAIRS

# With fewer values of k than this, there is little to carry over.
FEWEST_KS = 4
# A k is near the last if it is at most NEAR_FACTOR times that, plus one. Otherwise it starts afresh.
NEAR_FACTOR = 1.2
# Rounds of ascent for a fresh k. A near one gets 1 + ROUNDS_TIMES_K / k, since small k differ most. From
# LARGE_K, rounds are long and the multipliers change little, so only every second k gets one.
FRESH_ROUNDS, ROUNDS_TIMES_K = 6, 12
# The search tries the candidates that the relaxation uses, all earlier medoids, and this many of least
# reduced cost in each cluster.
CHEAPEST_PER_CLUSTER = 3
# A new k only descends at first. Then come TRAJECTORIES of brief annealing: from the rounded relaxation, and
# later from each neighbour's medoids. Crossing many short ones finds more than one long one does.
DESCENT, ANNEALING, TRAJECTORIES = Schedule(0, 0.0), Schedule(3, 0.04), 6
# A gap below CLOSE_GAP is worth trying to close, with the work of CLOSING_PASSES passes.
CLOSE_GAP, CLOSING_PASSES = 2e-4, 4


def suits_a_range_search(form: StandardForm, ks: list[int]) -> bool:
    """Small problems are solved one k at a time, which is quick and mostly proves them all."""
    is_plain = not (form.limits or form.needs_lists) and form.forbidden_from == np.inf
    is_large = form.n * form.n_candidates > THOROUGH_UP_TO_PAIRS
    has_choice = len(form.fixed) < ks[0] and ks[-1] < form.n_candidates
    return is_plain and is_large and has_choice and len(ks) >= FEWEST_KS and form.float32_bound.has_matrix


class RangeSearch:
    """Holds the best `medoids` and `bounds` for each k. The fixed medoids come first."""

    def __init__(self, form: StandardForm, ks: list[int], rng: Generator, control: Control) -> None:
        self.form, self.ks = form, ks
        self.rng, self.control = rng, control
        self.fast = form.float32_bound
        self.medoids: dict[int, Ints] = {}
        self.bounds = dict.fromkeys(ks, 0.0)
        self._subsets: dict[int, Ints] = {}
        self._ascended: set[int] = set()
        self._node: Node | None = None  # The last k's root,
        self._reduced_costs: Floats  # and its candidates' ρ.

    def run(self) -> dict[int, Answer]:
        """The answers for all k, or after an interrupt for those that have one."""
        with suppress(OutOfTime):
            self._up_and_back()
        return {k: Answer(medoids, self.bounds[k]) for k, medoids in self.medoids.items()}

    def _up_and_back(self) -> None:
        """A k that gains on the way back passes that on upwards."""
        for last, k in zip([0, *self.ks], self.ks, strict=False):
            self._grow(last, k)
        steps = [(smaller, larger) for smaller, larger in pairwise(self.ks) if _is_near(smaller, larger)]
        improved = {smaller for smaller, larger in reversed(steps) if self._revisit(smaller, larger)}
        for smaller, larger in steps:
            if smaller in improved and self._revisit(larger, smaller):
                improved.add(larger)

    def _grow(self, last: int, k: int) -> None:
        fast = self.fast.with_k(k)
        is_near = _is_near(last, k)
        if is_near:
            start = seeds_in_batches(fast, k, self.rng, self.control, self.medoids[last])
        else:
            start = search_with(self.form.with_k(k), Run(self.rng, self.control, 1, self.medoids.get(last)))
        search = ListSearch(fast, start, self.rng, Moves())
        if is_near and search.cost > 0:
            search.improve(self._subsets[last], DESCENT, 1, self.control)
        self.medoids[k], self._subsets[k] = search.medoids, search.medoids
        if search.cost == 0:
            return
        rests = k >= LARGE_K and last in self._ascended
        rounds = FRESH_ROUNDS if not is_near else 0 if rests else 1 + ROUNDS_TIMES_K // k
        node = self._ascend(search, rounds, is_near)
        self._subsets[k] = self._subset(search, node)
        rounded = smallest(-node.primal - self._fixed_bonus, k)
        search.improve(self._subsets[k], ANNEALING, TRAJECTORIES, self.control, rounded)
        self.medoids[k] = search.medoids
        if self.bounds[k] >= search.cost * (1 - CLOSE_GAP) > 0:
            self._close(k, node)
        self.control.report(search.cost, min(self.bounds[k], search.cost))

    @property
    def _fixed_bonus(self) -> Floats:
        """2 for each fixed medoid, which ranks it first, since `node.primal` is at most 1."""
        return 2.0 * np.isin(np.arange(self.form.n_candidates), self.form.fixed)

    def _ascend(self, search: ListSearch, rounds: int, is_near: bool) -> Node:
        ascent = DualAscent(Assignment(search.form, search.medoids), Budget(self.control))
        node = ascent.root()
        if is_near and self._node:
            node.multipliers = self._node.multipliers
            node.primal = np.maximum(node.primal, self._node.primal)
        else:
            self._price(search.k, node)
        for _ in range(rounds):
            relaxed = bound_from(self._reduced_costs, search.k, node.groups, node.multipliers)
            ascent.improve(node, relaxed.opening_penalties, search.cost)
            self._price(search.k, node)
            self._ascended.add(search.k)
            if self.bounds[search.k] >= search.cost * (1 - CLOSE_GAP / 10):
                break
        self._node = node
        return node

    def _price(self, k: int, node: Node) -> None:
        """Multipliers give a bound for every k, so those next to this one gain too."""
        relaxed = relax(self.fast.with_k(k), k, node.candidates, node.groups, node.multipliers, self.control)
        self._reduced_costs = relaxed.reduced_costs
        at = self.ks.index(k)
        for other in self.ks[max(0, at - 2) : at + 3]:
            bound = bound_from(self._reduced_costs, other, node.groups, node.multipliers).bound
            self.bounds[other] = max(self.bounds[other], bound)

    def _subset(self, search: ListSearch, node: Node) -> Ints:
        ranked, places = rank_within(search.labels[self.fast.distances.nearest_object], self._reduced_costs)
        used = np.flatnonzero(node.primal > DESCENT_IN_USE)
        cheapest = ranked[places < CHEAPEST_PER_CLUSTER]
        return np.unique(np.concatenate([used, cheapest, *self.medoids.values()]))

    def _close(self, k: int, node: Node) -> None:
        """The usual proof, from these multipliers and on the true distances."""
        budget = Budget(self.control, CLOSING_PASSES * self.form.n * self.form.n_candidates)
        proof = PlainRelaxation(self.form.with_k(k), self.medoids[k], budget, persistent=False)
        proof.root.multipliers, proof.root.primal = node.multipliers, node.primal
        answer = proof.prove()
        self.medoids[k], self.bounds[k] = answer.medoids, max(self.bounds[k], answer.lower_bound or 0.0)

    def _revisit(self, k: int, neighbour: int) -> bool:
        """Warm-start k from its neighbour's medoids, with some added or removed. True on a gain."""
        search = ListSearch(self.fast.with_k(k), self.medoids[k], self.rng, Moves())
        if self.bounds[k] >= search.cost * (1 - CLOSE_GAP / 10):
            return False
        start = seeds_in_batches(
            self.fast, max(k, neighbour), self.rng, self.control, self.medoids[neighbour]
        )
        if neighbour > k:
            state = Assignment(self.fast, start)
            first, second = self.fast.weights * state.distances
            losses = np.bincount(state.labels, second - first, neighbour)
            losses[: len(self.form.fixed)] = np.inf
            start = np.delete(start, losses.argsort(kind="stable")[: neighbour - k])
        subset = np.union1d(self._subsets[k], self._subsets[neighbour])
        gained = search.improve(subset, ANNEALING, TRAJECTORIES, self.control, start)
        self.medoids[k] = search.medoids
        return gained


def _is_near(smaller: int, larger: int) -> bool:
    return smaller > 0 and larger <= NEAR_FACTOR * smaller + 1
