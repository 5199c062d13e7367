"""Rounds of ascent at a node: which candidates take part, and how far each multiplier may move."""

from dataclasses import replace

import numpy as np

from vnskmed.core.arrays import Flags, Floats, smallest
from vnskmed.core.assignment import Assignment
from vnskmed.solvers.exact import ascent
from vnskmed.solvers.exact.budget import Budget
from vnskmed.solvers.exact.node import Node
from vnskmed.solvers.exact.relaxation import UNGROUPED, relax

FIRST_STEP = 0.3
# Few steps a round let pricing drop candidates early. Sparse rows make steps cheap, so large k takes more.
STEPS, STEPS_FOR_LARGE_K, LARGE_K = 50, 240, 25
# A multiplier may rise by this share of its reach in one round, which keeps a working set honest.
ROOM = 0.4
NEW_PER_CLUSTER = 16
ALL_UP_TO_PER_CLUSTER = 30
ALL_UP_TO_CELLS = 40_000
# Where a pricing pass covers more distances than four such pools, rounds on a pool come between passes.
POOL_CELLS = 2**28
POOL_ROUNDS = 8
MOST_OPEN_CAPS = 32
STEPS_CELLS_PER_CALL = 2**28
ROUND_OVERHEAD = 10**6


class Steering:
    def __init__(self, incumbent: Assignment, budget: Budget) -> None:
        """Take starting multipliers and step sizes from a good solution.

        At the optimum every medoid is worth about the same price, somewhat below the cheapest one's loss.
        Each cluster starts at that price, shared by how much its objects would miss their medoid. A lone
        outlier thus starts high, where plain steps would take thousands of rounds to bring it.
        """
        self.problem, self.budget, self.labels = incumbent.problem, budget, incumbent.labels.copy()
        self.k, self.medoids = len(incumbent.medoids), incumbent.medoids.copy()
        cost, weights, labels = incumbent.cost, self.problem.weights, self.labels
        self.unit = cost / self.problem.n

        def cluster_total(values: Floats) -> Floats:
            return np.maximum(np.bincount(labels, values, self.k), 1e-300)[labels]

        first, second = np.minimum(weights * np.minimum(incumbent.distances, 1e150), 2 * cost)
        loss = cluster_total(second - first)
        price = 0.7 * min(loss.min(), 2 * cost / self.k)
        self.start = first + (second - first) * (price / loss)
        # How far each multiplier may have to travel. Without it, steps stall on heavy-tailed data.
        self.reach = first + weights / cluster_total(weights) * (cluster_total(first) + 2 * price)
        self.reach += 0.1 * cost * weights / weights.sum()
        scale = self.reach / np.sqrt(cluster_total(np.ones(len(labels))))
        self.scale = (scale / scale.mean()).astype(np.float32)

    def root(self) -> Node:
        n, fixed = self.problem.n, self.problem.fixed
        groups, usage = np.full(n, UNGROUPED), np.zeros(n)
        groups[fixed], usage[self.medoids] = np.arange(len(fixed)), 1.0
        return Node(np.arange(n), groups, usage, self.start, FIRST_STEP)

    def improve(self, node: Node, opening: Floats, cutoff: float) -> float:
        """Move the node's multipliers and usage on. Returns the bound that the working set predicts."""
        size = max(POOL_CELLS // self.problem.n, 4 * self.k)
        if len(opening) < 4 * size:
            return self._round(node, opening, cutoff)
        pooled = self._promising(node, opening, size // (3 * self.k))
        pooled[:: 2 * len(opening) // size] = True  # An even spread warns of regions that are not yet cheap.
        pool, opening = replace(node), opening[pooled]
        pool.keep(pooled)
        for _ in range(POOL_ROUNDS):
            self._round(pool, opening, cutoff)
            self.budget.spend(len(opening) * self.problem.n)
            relaxed = relax(
                self.problem, self.k, pool.candidates, pool.groups, pool.multipliers, self.budget.control
            )
            opening = relaxed.opening
            if relaxed.bound >= cutoff:
                break
        node.multipliers, node.step, node.usage = pool.multipliers, pool.step, np.zeros(len(pooled))
        node.usage[pooled] = pool.usage
        return relaxed.bound

    def _promising(self, node: Node, opening: Floats, per_cluster: int) -> Flags:
        """Those in use, and the cheapest to open: in each cluster, or one region would fill the set."""
        labels = self.labels[node.candidates]
        ranked = np.lexsort((opening, labels))
        place = np.arange(len(ranked)) - np.searchsorted(labels[ranked], labels[ranked])
        taken = node.usage > 1e-4
        taken[ranked[place < per_cluster]] = True
        taken[smallest(opening, max(self.k, per_cluster * self.k // 2))] = True
        grouped = np.flatnonzero(node.groups != UNGROUPED)
        grouped = grouped[opening[grouped].argsort(kind="stable")]
        taken[grouped[np.unique(node.groups[grouped], return_index=True)[1]]] = True
        return taken

    def _round(self, node: Node, opening: Floats, cutoff: float) -> float:
        problem, k, n = self.problem, self.k, self.problem.n
        working = np.ones(len(opening), dtype=np.bool_)
        if len(opening) > max(ALL_UP_TO_PER_CLUSTER * k, ALL_UP_TO_CELLS // n):
            affordable = problem.memory // (64 * n * k)
            working = self._promising(node, opening, int(np.clip(affordable, 2, NEW_PER_CLUSTER)))
        ceiling = node.multipliers + ROOM * self.reach
        if 0 < len(opened := node.candidates[node.opened]) <= MOST_OPEN_CAPS:
            ceiling = np.minimum(ceiling, problem.weights * problem.nearest(opened)[1])
        ceiling = (ceiling / self.unit).astype(np.float32)
        core = ascent.pack(
            problem, node.candidates[working], problem.weights / self.unit, ceiling, self.budget.control
        )
        state = ascent.Volume(
            np.minimum((node.multipliers / self.unit).astype(np.float32), ceiling),
            np.zeros(n, dtype=np.float32),
            node.usage[working],
            np.array([-np.inf, node.step, 0, 0]),
        )
        steps, groups = STEPS if k < LARGE_K else STEPS_FOR_LARGE_K, node.groups[working]
        cells = len(core.costs) + 2 * len(core.objects) + 16 * n
        per_call = max(1, STEPS_CELLS_PER_CALL // cells)
        goal = cutoff / self.unit * (1 + 1e-7)  # Past float32's noise.
        self.budget.spend(ROUND_OVERHEAD + 2 * len(groups) * n)
        for done in range(0, steps, per_call):
            count = min(per_call, steps - done)
            self.budget.spend(count * cells / 4)
            ascent.climb(core, groups, k, self.scale, ceiling, goal, count, state)
        node.multipliers, node.step = state.centre.astype(np.float64) * self.unit, state.scalars[ascent.STEP]
        node.usage = np.zeros(len(opening))
        node.usage[working] = state.usage
        return state.scalars[ascent.BOUND] * self.unit
