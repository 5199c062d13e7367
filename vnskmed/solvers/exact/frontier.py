"""The open nodes of a tree, and the bound that they leave."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod

import numpy as np

from vnskmed.core.arrays import Flags
from vnskmed.core.solution import OPTIMALITY_TOLERANCE
from vnskmed.solvers.exact import tuning
from vnskmed.solvers.exact.node import Node
from vnskmed.solvers.exact.relaxation import Relaxed


class Frontier(ABC):
    """Every solution is in an open node, or costs at least `discarded_bound`, or at least as much as the
    incumbent. So the least of those three is a true bound at any moment.
    """

    def __init__(self, integral: bool) -> None:
        self.integral = integral
        self.discarded_bound = math.inf
        self.queue: list[tuple[float, int, Node]] = []
        self.dive: list[Node] = []
        self._order = itertools.count()

    @property
    @abstractmethod
    def best_cost(self) -> float:
        """The incumbent's."""

    @property
    def cutoff(self) -> float:
        """A bound that reaches this leaves no room for a better solution."""
        cost = self.best_cost
        cutoff = cost * (1 - OPTIMALITY_TOLERANCE / 10)
        return min(cutoff, cost - 1 + cost * OPTIMALITY_TOLERANCE) if self.integral else cutoff

    def least_bound(self) -> float:
        waiting = [node.bound for node in self.dive] + [bound for bound, *_ in self.queue[:1]]
        return min([self.best_cost, self.discarded_bound, *waiting])

    def lower_bound(self) -> float:
        """Rounded up, if every solution costs a whole number."""
        bound = self.least_bound()
        if self.integral:
            return max(bound, math.ceil(bound - self.best_cost * OPTIMALITY_TOLERANCE / 2))
        return bound

    @property
    def is_closed(self) -> bool:
        return self.lower_bound() >= self.cutoff

    def next_node(self) -> Node | None:
        """Lowest bound first. It stays on `dive` until replaced, so the bound holds if time runs out."""
        if self.queue and not self.dive:
            self.dive.append(heapq.heappop(self.queue)[2])
        return self.dive[-1] if self.dive else None

    def replace_node(self, children: list[Node]) -> None:
        self.dive.pop()
        for child in children:
            if len(self.queue) * child.size < tuning.QUEUE_BYTES:
                heapq.heappush(self.queue, (child.bound, next(self._order), child))
            else:
                self.dive.append(child)

    def fixable(self, relaxed: Relaxed) -> tuple[Flags, Flags]:
        """The candidates that are too dear to open, and those too dear to close. The caller must fix them."""
        slack = self.cutoff - relaxed.bound
        dropped, forced = relaxed.opening_penalties >= slack, relaxed.closing_penalties >= slack
        rises = np.concatenate([relaxed.opening_penalties[dropped], relaxed.closing_penalties[forced]])
        self.discarded_bound = min(self.discarded_bound, relaxed.bound + rises.min(initial=np.inf))
        return dropped, forced
