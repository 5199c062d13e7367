"""Branch and bound, over any relaxation that can price a node and split it."""

import heapq
import itertools
import math
import warnings
from collections.abc import Iterator
from enum import Enum, auto
from typing import Protocol

import numpy as np

from vnskmed.model.evidence import Evidence, Pricing
from vnskmed.model.solution import OPTIMALITY_TOLERANCE
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Flags
from vnskmed.solvers.bounds import tuning
from vnskmed.solvers.bounds.bound import Relaxed
from vnskmed.solvers.bounds.budget import Budget, GivenUp
from vnskmed.solvers.bounds.node import Node


class Verdict(Enum):
    """How a round at a node ended."""

    AGAIN = auto()  # Another round may raise the bound.
    SPLIT = auto()  # The bound has stalled below the cutoff.
    SOLVED = auto()  # The node has no solution, or its best one was offered to the incumbent.


class Best(Protocol):
    """The incumbent."""

    cost: float


class Relaxation(Protocol):
    def rounds(self, node: Node) -> Iterator[Verdict]:
        """Each round moves the node's multipliers, and hands their pricing to `raise_bound` and `fix`.

        No round is asked for once the bound has reached the cutoff, or after a verdict other than AGAIN.
        """

    def split(self, node: Node) -> list[Node]:
        """Children that share out the node's solutions, after the verdict SPLIT."""


class Tree:
    """Every solution is in an open node, or costs at least `discarded_bound`, or at least as much as the
    incumbent. So the least of those three is a true bound at any moment.
    """

    def __init__(self, form: StandardForm, best: Best, budget: Budget) -> None:
        self.form, self.best, self.budget, self.integral = form, best, budget, form.integral
        self.discarded_bound = math.inf
        self.open_bound = 0.0  # A bound on all open nodes together, if one is known besides their own.
        self.queue: list[tuple[float, int, Node]] = []
        self.dive: list[Node] = []  # The node in hand comes last. Any others did not fit into the queue.
        self._order = itertools.count()
        self._evidence = Evidence() if form.certifies else None

    def plant(self, root: Node) -> None:
        root.record = self._evidence.root if self._evidence else None
        self.dive = [root]

    def explore(self, relaxation: Relaxation, work: float = math.inf) -> None:
        """Take nodes, the least bound first, for about this much work. Raises OutOfTime or GivenUp."""
        goal = self.budget.spent + work
        while self.budget.spent < goal and (self.dive or self.queue):
            if not self.dive:
                self.dive.append(heapq.heappop(self.queue)[2])
            node = self.dive[-1]  # It stays open until it is replaced, so the bound holds if time runs out.
            if self._evidence and node.depth and self._evidence.bytes > self.form.memory // 4:
                warnings.warn(
                    "The proof stops here, since a longer certificate would not fit in memory.", stacklevel=2
                )
                raise GivenUp
            children = relaxation.split(node) if self.tighten(relaxation, node) else []
            self.dive.pop()
            for child in children:
                if len(self.queue) * child.size < tuning.QUEUE_BYTES:
                    heapq.heappush(self.queue, (child.bound, next(self._order), child))
                else:
                    self.dive.append(child)

    def tighten(self, relaxation: Relaxation, node: Node) -> bool:
        """Raise the node's bound, round by round. True if it must still be split."""
        rounds = relaxation.rounds(node)
        while node.bound < self.cutoff:
            if (verdict := next(rounds)) is not Verdict.AGAIN:
                return verdict is Verdict.SPLIT
        self.discard_at(node.bound)
        return False

    def raise_bound(self, node: Node, relaxed: Relaxed) -> None:
        if self._evidence and node.record:
            pricing = Pricing(node.multipliers, relaxed.bound)
            self._evidence.add(node.record, pricing, relaxed.bound > node.bound)
        node.bound = max(node.bound, relaxed.bound)

    def fix(self, node: Node, relaxed: Relaxed) -> Flags:
        """Drop or force each candidate whose penalty lifts the bound to the cutoff. Flags those kept."""
        slack = self.cutoff - relaxed.bound
        dropped, forced = relaxed.opening_penalties >= slack, relaxed.closing_penalties >= slack
        rises = np.concatenate([relaxed.opening_penalties[dropped], relaxed.closing_penalties[forced]])
        if len(rises):
            self.discard_at(relaxed.bound + rises.min())
            if self._evidence and node.record:
                fixed = node.candidates[dropped], node.candidates[forced]
                pricing = Pricing(node.multipliers, relaxed.bound, *fixed)
                self._evidence.add(node.record, pricing, relaxed.bound >= node.bound)
            node.fix(dropped, forced)
        return ~dropped

    def discard_at(self, bound: float) -> None:
        """Note that some solutions, which cost at least `bound`, are no longer in any node."""
        self.discarded_bound = min(self.discarded_bound, bound)

    @property
    def cutoff(self) -> float:
        """A bound that reaches this leaves no room for a solution that is better by more than `max_gap`."""
        cost = self.best.cost
        cutoff = self.form.sufficient_bound(cost)
        return min(cutoff, cost - 1 + cost * OPTIMALITY_TOLERANCE) if self.integral else cutoff

    def least_bound(self) -> float:
        waiting = [node.bound for node in self.dive] + [bound for bound, *_ in self.queue[:1]]
        open_bound = max(self.open_bound, min(waiting, default=math.inf))
        return min(self.best.cost, self.discarded_bound, open_bound)

    def lower_bound(self) -> float:
        """`least_bound`, rounded up if every solution costs a whole number."""
        bound = self.least_bound()
        if self.integral:
            return max(bound, math.ceil(bound - self.best.cost * OPTIMALITY_TOLERANCE / 2))
        return bound

    @property
    def is_closed(self) -> bool:
        return self.lower_bound() >= self.cutoff

    def evidence(self) -> Evidence | None:
        """The evidence for the current bound, or None unless the form asks for a certificate."""
        if self._evidence:
            self._evidence.bound = self.least_bound()
            self._evidence.rounded = self.integral
        return self._evidence
