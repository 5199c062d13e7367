"""Whether a proof is in reach of the budget, for a tree that may give up."""

import math

from vnskmed.solvers.proof import tuning
from vnskmed.solvers.proof.budget import Budget
from vnskmed.solvers.proof.node import Node


def is_worth_branching(root: Node, cutoff: float) -> bool:
    return len(root.candidates) <= tuning.REACHABLE_CANDIDATES or root.bound >= cutoff * (
        1 - tuning.REACHABLE_GAP
    )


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
