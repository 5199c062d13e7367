"""Whether a proof is in reach of the budget, for a tree that may give up."""

import math

from vnskmed.presolve.standard_form import StandardForm
from vnskmed.solvers.bounds import tuning
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.bounds.plain.dual_ascent import round_effort


def is_worth_branching(root: Node, cutoff: float, form: StandardForm, k: int, budget: Budget) -> bool:
    """The root must have left few candidates, or a tiny gap and at most half of them."""
    count = len(root.candidates)
    is_close = root.bound >= cutoff * (1 - tuning.REACHABLE_GAP)
    if count > tuning.REACHABLE_CANDIDATES and not (is_close and 2 * count <= form.n_candidates):
        return False
    affords_a_tree = budget.left >= tuning.ROUNDS_OF_A_TREE * round_effort(form.n, k)
    return k < tuning.LARGE_K or affords_a_tree or affords_the_lp(form, budget)


def affords_the_lp(form: StandardForm, budget: Budget) -> bool:
    """A solve that is cut short proves nothing, so this is asked first."""
    return budget.left >= tuning.LP_WORK_PER_SQUARE * form.n**2


class Pace:
    """Notes the gap each time that the work has doubled."""

    def __init__(self) -> None:
        self._looks: list[tuple[float, float]] = []

    def is_too_slow(self, gap: float, budget: Budget) -> bool:
        spent = budget.spent
        if self._looks and spent < max(2 * self._looks[-1][0], tuning.FIRST_LOOK):
            return False
        self._looks.append((spent, gap))
        if len(self._looks) < 3:  # The first branches seldom move the least bound.
            return False
        earlier_spent, earlier_gap = self._looks[-2]
        fall_per_doubling = (earlier_gap - gap) / math.log2(spent / earlier_spent)
        return gap > fall_per_doubling * math.log2(1 + tuning.OPTIMISM * budget.left / spent)
