"""A node's work without limits: price it, look for better medoids, and move its multipliers."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Ints, OutOfTime
from vnskmed.solvers.bounds import branching, tuning
from vnskmed.solvers.bounds.bound import Relaxed, relax
from vnskmed.solvers.bounds.budget import Budget, GivenUp
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.bounds.plain import enumeration
from vnskmed.solvers.bounds.plain.dual_ascent import DualAscent
from vnskmed.solvers.bounds.plain.incumbent import Incumbent
from vnskmed.solvers.bounds.plain.outlook import Pace, affords_the_lp, is_worth_branching
from vnskmed.solvers.bounds.tree import Tree, Verdict

if TYPE_CHECKING:  # It imports HiGHS, which most solves never need.
    from vnskmed.solvers.bounds.plain.benders import BendersLP


class PlainRelaxation:
    """Holds the incumbent `best`, and the `tree` that looks for better medoids.

    Args:
        start: The first incumbent's k medoids, among them the fixed ones.
        persistent: If false, it gives up as soon as a proof seems out of the budget's reach.
    """

    def __init__(self, form: StandardForm, start: Ints, budget: Budget, persistent: bool = True) -> None:
        self.form, self.k, self.budget, self.persistent = form, len(start), budget, persistent
        self.best = Incumbent(form, start)
        self._pace = Pace()
        self.tree = Tree(form, self.best, budget)
        self.lp: BendersLP | None = None
        if self.best.cost > 0:
            self.ascent = DualAscent(self.best.state, budget)
            self.root = self.ascent.root()
            self.tree.plant(self.root)

    @property
    def has_left_the_root(self) -> bool:
        """Whether the ascent has done what it can for the root's bound."""
        return self.lp is not None or not (self.tree.dive and self.tree.dive[0] is self.root)

    def prove(self) -> Answer:
        """Explore the tree until the proof, the budget or the time ends. A later call goes on from there."""
        with suppress(OutOfTime, GivenUp):
            self.tree.explore(self)
        return self.answer()

    def answer(self) -> Answer:
        return Answer(self.best.medoids, self.tree.lower_bound(), evidence=self.tree.evidence())

    def split(self, node: Node) -> list[Node]:
        return branching.split(self.best.fast, node)

    def rounds(self, node: Node) -> Iterator[Verdict]:
        tree, may_give_up = self.tree, not self.persistent
        if may_give_up and node.depth and self._pace.is_too_slow(tree.cutoff - node.bound, self.budget):
            raise GivenUp
        node.step = max(node.step, tuning.SMALLEST_FIRST_STEP)
        gaps: list[float] = []
        predicted, at_lp_optimum = math.inf, False
        while True:
            if self._rescale(node):
                gaps = []
                predicted, at_lp_optimum = math.inf, False
            form = self.ascent.form = self._form_for(node)
            relaxed = self._price(form, node)
            tree.raise_bound(node, relaxed)
            if gaps and node.bound < tree.cutoff and self.budget.leaves_a_pass(self.budget.pass_units):
                due = node.depth == 0 and len(gaps) % tuning.ROUNDS_BETWEEN_DESCENTS == 0
                descend = at_lp_optimum or due or not self.best.fast.has_matrix
                self.best.round_primal(node, descend, self.budget)
            self.budget.control.report_medoids(self.best.medoids)
            if self.budget.control.progress:
                phase = "branching" if node.depth else "bound"
                self.budget.control.report(self.best.cost, tree.lower_bound(), phase=phase)
            if node.bound >= tree.cutoff or self._is_out_of_scale:
                yield Verdict.AGAIN
                continue
            opening_penalties = relaxed.opening_penalties[tree.fix(node, relaxed)]
            if self._settle_by_enumeration(node):
                yield Verdict.SOLVED
            # The root's first rounds overshoot and recover, which its best bound so far would hide.
            gaps.append(tree.cutoff - (node.bound if node.depth else relaxed.bound))
            stalled = self._has_stalled(node, gaps, predicted - relaxed.bound)
            may_stop = stalled and may_give_up and not node.depth
            if may_stop and not is_worth_branching(node, tree.cutoff, self.form, self.k, self.budget):
                raise GivenUp
            if at_lp_optimum or (stalled and not self._start_lp(node)):
                yield Verdict.SPLIT
            if self.lp and node.needs_true_distances and self.lp.form is not form:
                self._build_lp()  # The float32 distances' LP cannot close this node.
            at_lp_optimum = self.lp is not None and self.lp.improve(node, tree.cutoff)
            if not at_lp_optimum:
                predicted = self.ascent.improve(node, opening_penalties, tree.cutoff)
            yield Verdict.AGAIN

    def _price(self, form: StandardForm, node: Node) -> Relaxed:
        started = self.budget.control.elapsed
        relaxed = relax(form, self.k, node.candidates, node.groups, node.multipliers, self.budget.control)
        self.budget.pass_seconds = self.budget.control.elapsed - started
        self.budget.pass_units = len(node.candidates) * self.best.fast.distances.pass_effort(self.k)
        return relaxed

    def _form_for(self, node: Node) -> StandardForm:
        """The distances to price the node on, for which the budget is charged. Both give true bounds."""
        error = self.best.cost - self.best.state.cost
        node.needs_true_distances |= self.tree.cutoff - node.bound < tuning.FLOAT32_MARGIN * error
        if node.needs_true_distances and self.best.exact is not self.best.fast:
            self.budget.spend(self.best.exact.distances.effort_for(node.candidates))
            return self.best.exact
        self.budget.spend(len(node.candidates) * self.best.fast.distances.pass_effort(self.k))
        return self.best.fast

    @property
    def _is_out_of_scale(self) -> bool:
        return 0 < self.best.state.cost < self.ascent.cost / tuning.RESCALE_FACTOR

    def _rescale(self, node: Node) -> bool:
        """Restart the ascent if the incumbent is far cheaper. True if the node's multipliers were reset."""
        if self._is_out_of_scale:
            self.ascent = DualAscent(self.best.state, self.budget)
            self.lp = None
        if node.scale == self.ascent.cost:
            return False
        node.multipliers, node.step, node.scale = self.ascent.start, tuning.FIRST_STEP, self.ascent.cost
        return True

    def _has_stalled(self, node: Node, gaps: list[float], overestimate: float) -> bool:
        rounds = tuning.NODE_ROUNDS if node.depth else tuning.ROOT_ROUNDS
        progress = tuning.NODE_PROGRESS if node.depth else tuning.ROOT_PROGRESS
        if len(gaps) <= rounds:
            return False
        noise = tuning.FLOAT32_NOISE * self.tree.cutoff
        slow = gaps[-1] > (1 - progress) * max(gaps[-1 - rounds : -1])
        # A working set whose bound is far above the priced one lacks candidates, which later rounds will add.
        complete_set = overestimate < tuning.INCOMPLETE_SET_SHARE * gaps[-1] + noise
        return (slow and complete_set) or gaps[-2] < noise or len(gaps) > tuning.MOST_ROUNDS

    def _settle_by_enumeration(self, node: Node) -> bool:
        opened = node.opened
        places = self.form.k and self.form.k - int(opened.sum())
        spare = node.candidates[~opened]
        if not enumeration.is_affordable(self.form.n, len(spare), places):
            return False
        if len(node.candidates):
            medoids = enumeration.best_completion(self.best.exact, node.candidates[opened], spare, places)
            self.best.offer(medoids)
        if node.record:
            node.record.enumerated = True
        return True

    def _start_lp(self, node: Node) -> bool:
        """Turn to the simplex method for a sparse root, or for a gap too small for the ascent to see."""
        gap = self.tree.cutoff - node.bound
        used = np.count_nonzero(node.primal > tuning.IN_USE)
        sparse = node.depth == 0 and self.k >= tuning.LARGE_K and used <= tuning.LP_MOST_USED * self.k
        tied = gap < tuning.LP_TIED_GAP * self.tree.cutoff and node.depth >= tuning.LP_TIED_DEPTH
        most_objects = max(tuning.LP_ANY_K_UP_TO, tuning.LP_LARGEST_CLUSTER * self.k)
        if self.lp or not (sparse or tied) or self.form.n > min(most_objects, tuning.LP_MOST_OBJECTS):
            return False
        if not affords_the_lp(self.form, self.budget):
            return False
        self._build_lp()
        return True

    def _build_lp(self) -> None:
        from vnskmed.solvers.bounds.plain.benders import BendersLP

        ceiling = self.root.multipliers + np.minimum(self.tree.cutoff - self.root.bound, self.ascent.ranges)
        ceiling = np.minimum(ceiling, 2 * self.ascent.cost + self.ascent.ranges)
        self.lp = BendersLP(self.ascent.form, self.root, ceiling, self.ascent.unit, self.budget)
