"""Branch and bound over Lagrangian bounds."""

import math
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.distances.remembered import Remembered
from vnskmed.core.evidence import Pricing
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Answer
from vnskmed.solvers.exact import enumeration, tuning
from vnskmed.solvers.exact.branching import split
from vnskmed.solvers.exact.budget import Budget
from vnskmed.solvers.exact.dual_ascent import DualAscent
from vnskmed.solvers.exact.frontier import Frontier
from vnskmed.solvers.exact.incumbent import Incumbent
from vnskmed.solvers.exact.node import Node
from vnskmed.solvers.exact.outlook import Pace, is_worth_branching
from vnskmed.solvers.exact.relaxation import Relaxed, relax

if TYPE_CHECKING:  # It imports HiGHS, which most solves never need.
    from vnskmed.solvers.exact.benders import BendersLP


class Tree(Frontier):
    """Searches for solutions that are better than the incumbent, `best`.

    Args:
        start: The first incumbent's k medoids, among them the fixed ones.
        work: The counted budget, in stored distances read.
        persistent: If false, it stops as soon as a proof seems out of the budget's reach.
    """

    def __init__(
        self, problem: Problem, start: Ints, control: Control, work: float = math.inf, persistent: bool = True
    ) -> None:
        self.problem, self.k, self.control = problem, len(start), control
        self.budget = Budget(control, work)
        self.best = Incumbent(problem, start)
        self.evidence = control.evidence
        super().__init__(problem.integral and (self.evidence is None or self.evidence.may_round))
        self.lp: BendersLP | None = None
        self.persistent, self._pace, self._has_root = persistent, Pace(), False

    @property
    def best_cost(self) -> float:
        return self.best.cost

    @property
    def has_left_the_root(self) -> bool:
        """Whether the ascent has done what it can for the root's bound."""
        return self.lp is not None or not (self.dive and self.dive[0] is self.root)

    def solve(self, control: Control | None = None) -> Answer:
        """Search until the proof, the budget or the time ends. With a new `control`, go on from there."""
        self.control = self.budget.control = control or self.control
        if self.best.cost > 0:
            if not self._has_root:
                self.make_root()
            with suppress(OutOfTime):
                self._search()
        if self.evidence:
            self.evidence.bound, self.evidence.rounded = self.least_bound(), self.integral
        return Answer(self.best.medoids, self.lower_bound())

    def make_root(self) -> Node:
        """Make the root. The best cost must be above 0."""
        self.ascent = DualAscent(self.best.state, self.budget)
        self.root = self.ascent.root()
        self.root.record = self.evidence.root if self.evidence else None
        self.dive, self._has_root = [self.root], True
        return self.root

    def _search(self) -> None:
        while node := self.next_node():
            gap = self.cutoff - node.bound
            if node.depth and not self.persistent and self._pace.is_too_slow(gap, self.budget):
                raise OutOfTime
            if self.evidence and node.depth and self.evidence.bytes > self.problem.memory // 4:
                warnings.warn(
                    "The proof stops here, since a longer certificate would not fit in memory.", stacklevel=2
                )
                raise OutOfTime
            self.replace_node(split(self.best.rough, self.k, node) if self.tighten(node) else [])

    def tighten(self, node: Node) -> bool:
        """Raise the node's bound and drop what cannot help. True if it must still be split."""
        node.step = max(node.step, tuning.SMALLEST_FIRST_STEP)
        gaps: list[float] = []
        predicted, at_lp_optimum = math.inf, False
        while node.bound < self.cutoff:
            if self._rescale(node):
                gaps, predicted, at_lp_optimum = [], math.inf, False
            problem = self.ascent.problem = self._source_for(node)
            relaxed = self._price(problem, node)
            self._record(node, Pricing(node.multipliers, relaxed.bound), relaxed.bound > node.bound)
            node.bound = max(node.bound, relaxed.bound)
            if gaps and node.bound < self.cutoff and self.budget.leaves_a_pass(self.budget.pass_units):
                due = node.depth == 0 and len(gaps) % tuning.ROUNDS_BETWEEN_DESCENTS == 0
                descend = at_lp_optimum or due or not self.best.rough.has_matrix
                self.best.round_primal(node, descend, self.budget)
            if self.control.progress:
                self.control.report(self.best.cost, self.lower_bound())
            if node.bound >= self.cutoff:
                break
            if self._is_out_of_scale:
                continue
            opening_penalties = self._fix_by_penalties(node, relaxed)
            if self._settle_by_enumeration(node):
                return False
            # The root's first rounds overshoot and recover, which its best bound so far would hide.
            gaps.append(self.cutoff - (node.bound if node.depth else relaxed.bound))
            stalled = self._has_stalled(node, gaps, predicted - relaxed.bound)
            if (
                stalled
                and not node.depth
                and not self.persistent
                and not is_worth_branching(node, self.cutoff)
            ):
                raise OutOfTime
            if at_lp_optimum or (stalled and not self._start_lp(node)):
                return True
            if self.lp and node.exact and self.lp.problem is not problem:
                self._build_lp()  # The rough distances' LP cannot close this node.
            at_lp_optimum = self.lp is not None and self.lp.improve(node, self.cutoff)
            if not at_lp_optimum:
                predicted = self.ascent.improve(node, opening_penalties, self.cutoff)
        self.discarded_bound = min(self.discarded_bound, node.bound)
        return False

    def _price(self, problem: Problem, node: Node) -> Relaxed:
        started = self.control.elapsed
        relaxed = relax(problem, self.k, node.candidates, node.groups, node.multipliers, self.control)
        self.budget.pass_seconds = self.control.elapsed - started
        self.budget.pass_units = len(node.candidates) * self.best.rough.distances.pass_effort(self.k)
        return relaxed

    def _source_for(self, node: Node) -> Problem:
        """The distances to price the node on, for which the budget is charged. Both give true bounds."""
        error = self.best.cost - self.best.state.cost
        node.exact = node.exact or self.cutoff - node.bound < tuning.ROUGH_MARGIN * error
        if node.exact and isinstance(self.best.exact.distances, Remembered):
            self.budget.spend(self.best.exact.distances.effort_for(node.candidates))
            return self.best.exact
        self.budget.spend(len(node.candidates) * self.best.rough.distances.pass_effort(self.k))
        return self.best.rough

    @property
    def _is_out_of_scale(self) -> bool:
        return 0 < self.best.state.cost < self.ascent.cost / tuning.RESCALE_FACTOR

    def _rescale(self, node: Node) -> bool:
        """Start the ascent afresh if the incumbent has become far cheaper. True if the node's was reset."""
        if self._is_out_of_scale:
            self.ascent, self.lp = DualAscent(self.best.state, self.budget), None
        if node.scale == self.ascent.cost:
            return False
        node.multipliers, node.step, node.scale = self.ascent.start, tuning.FIRST_STEP, self.ascent.cost
        return True

    def _has_stalled(self, node: Node, gaps: list[float], overestimate: float) -> bool:
        rounds = tuning.NODE_ROUNDS if node.depth else tuning.ROOT_ROUNDS
        progress = tuning.NODE_PROGRESS if node.depth else tuning.ROOT_PROGRESS
        if len(gaps) <= rounds:
            return False
        noise = tuning.FLOAT32_NOISE * self.cutoff
        slow = gaps[-1] > (1 - progress) * max(gaps[-1 - rounds : -1])
        # While the working set promises much more than pricing finds, it only lacks candidates.
        complete_set = overestimate < tuning.INCOMPLETE_SET_SHARE * gaps[-1] + noise
        return (slow and complete_set) or gaps[-2] < noise or len(gaps) > tuning.MOST_ROUNDS

    def _fix_by_penalties(self, node: Node, relaxed: Relaxed) -> Floats:
        """Drop candidates too dear to open, and open those too dear to close. Returns the penalties left."""
        dropped, forced = self.fixable(relaxed)
        if dropped.any() or forced.any():
            pricing = Pricing(
                node.multipliers, relaxed.bound, node.candidates[dropped], node.candidates[forced]
            )
            self._record(node, pricing, relaxed.bound >= node.bound)
            node.fix(dropped, forced)
        return relaxed.opening_penalties[~dropped]

    def _settle_by_enumeration(self, node: Node) -> bool:
        opened = node.opened
        places, spare = self.k - int(opened.sum()), node.candidates[~opened]
        has_choice = 0 < places < len(spare)
        if has_choice and not enumeration.is_affordable(self.problem.n, len(spare), places):
            return False
        self.best.offer(enumeration.best_completion(self.best.exact, node.candidates[opened], spare, places))
        if node.record:
            node.record.enumerated = True
        return True

    def _record(self, node: Node, pricing: Pricing, raises_bound: bool) -> None:
        if self.evidence and node.record:
            self.evidence.add(node.record, pricing, raises_bound)

    def _start_lp(self, node: Node) -> bool:
        """Turn to the simplex method for a sparse root, or for a gap too small for the ascent to see."""
        gap = self.cutoff - node.bound
        used = np.count_nonzero(node.primal > tuning.IN_USE)
        sparse = node.depth == 0 and self.k >= tuning.LARGE_K and used <= tuning.LP_MOST_USED * self.k
        tied = gap < tuning.LP_TIED_GAP * self.cutoff and node.depth >= tuning.LP_TIED_DEPTH
        most_objects = max(tuning.LP_ANY_K_UP_TO, tuning.LP_LARGEST_CLUSTER * self.k)
        if self.lp or not (sparse or tied) or self.problem.n > min(most_objects, tuning.LP_MOST_OBJECTS):
            return False
        self._build_lp()
        return True

    def _build_lp(self) -> None:
        from vnskmed.solvers.exact.benders import BendersLP

        ceiling = self.root.multipliers + np.minimum(self.cutoff - self.root.bound, self.ascent.ranges)
        ceiling = np.minimum(ceiling, 2 * self.ascent.cost + self.ascent.ranges)
        self.lp = BendersLP(self.ascent.problem, self.k, self.root, ceiling, self.ascent.unit, self.budget)
