"""Rounds of dual ascent at a node: which candidates take part, and how far each multiplier may move."""

from dataclasses import replace

import numpy as np

from vnskmed.runtime import Flags, Floats, rank_within, smallest
from vnskmed.solvers.assignment import Assignment
from vnskmed.solvers.bounds import tuning
from vnskmed.solvers.bounds.bound import UNGROUPED, relax
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.bounds.plain import volume


def steps_in_a_round(k: int) -> int:
    return tuning.STEPS if k < tuning.LARGE_K else tuning.STEPS_FOR_LARGE_K


def round_effort(n: int, k: int) -> float:
    """About what a round at the root costs, without its pricing pass."""
    return steps_in_a_round(k) * n * min(tuning.STEP_EFFORT_PER_OBJECT, 20 + 4 * n / k)


class DualAscent:
    def __init__(self, incumbent: Assignment, budget: Budget) -> None:
        """Take starting multipliers and step sizes from a good solution.

        At the optimum all medoids have about the same reduced cost, −π, where π is the dual value of the
        constraint on k. It is somewhat below the least removal loss, and 0 if k is free. So from j's two
        cheapest medoids, λ_j = first_j + (second_j − first_j) · (π + f) / L, where its medoid has the opening
        cost f and the removal loss L. An outlier thus starts high, which saves thousands of rounds.
        """
        self.form, self.budget = incumbent.form, budget
        self.candidate_labels = incumbent.labels[self.form.distances.nearest_object]
        self.k = len(incumbent.medoids)
        self.medoids = incumbent.medoids.copy()
        cost, weights, labels = incumbent.cost, self.form.weights, incumbent.labels
        self.unit = cost / self.form.n

        def cluster_total(values: Floats) -> Floats:
            return np.maximum(np.bincount(labels, values, self.k), 1e-300)[labels]

        self.cost = cost
        distances = np.minimum(incumbent.distances, 1e150)
        if self.form.forbidden_from < np.inf:
            # A client whose second medoid is forbidden would otherwise start with its cluster's whole π.
            allowed = weights * distances < self.form.forbidden_from
            longest = distances[allowed].max(initial=0.0)
            distances[1] = np.where(allowed[1], distances[1], np.maximum(distances[0], longest))
        first, second = np.minimum(weights * distances, 2 * cost)
        losses = np.bincount(labels, second - first, self.k)
        # A fixed medoid stays whatever its loss, so it says nothing about π.
        opening = self.form.opening[self.medoids]
        least_loss = (losses - opening)[~np.isin(self.medoids, self.form.fixed)].min(initial=np.inf)
        # Opening every object that pays would save the whole cost, so their count caps π, as k does.
        paying = max(1, int(np.count_nonzero(first)))
        highest_dual = 2 * cost / min(self.k, paying)
        k_dual = tuning.FIRST_DUAL_SHARE * min(least_loss, highest_dual) if self.form.k else 0.0
        targets = np.maximum(k_dual + opening, 0)
        shares = targets / np.maximum(losses, np.maximum(targets, 1e-300))
        # No multiplier need exceed what its object pays when it is left unserved.
        unserved_cost = self.form.distances.unserved_cost
        self.highest = weights * unserved_cost if np.isfinite(unserved_cost).all() else np.inf
        self.start = np.minimum(first + (second - first) * shares[labels], self.highest)
        # How far each multiplier may have to travel. Without it, steps stall on heavy-tailed data.
        room = 2 * max(k_dual + opening.mean(), tuning.LEAST_DUAL_SHARE * highest_dual)
        self.ranges = first + weights / cluster_total(weights) * (cluster_total(first) + room)
        self.ranges += tuning.LEAST_RANGE_SHARE * cost * weights / weights.sum()
        scale = self.ranges / np.sqrt(cluster_total(np.ones(len(labels))))
        self.scale = (scale / scale.mean()).astype(np.float32)
        # In many dimensions all distances are alike, so a rise of TRUST_REGION would reach every candidate.
        self.far: Floats | None = None
        if self.k >= tuning.FAR_MEDOID_FROM_K:
            far = self.form.distances.few_nearest(self.medoids, tuning.FAR_MEDOID)[1][-1]
            self.far = weights * far
            self.least_rise = np.maximum((self.far - first) / 2, tuning.LEAST_RISE * self.ranges)

    def root(self) -> Node:
        m, fixed = self.form.n_candidates, self.form.fixed
        groups, primal = np.full(m, UNGROUPED), np.zeros(m)
        groups[fixed], primal[self.medoids] = np.arange(len(fixed)), 1.0
        return Node(np.arange(m), groups, primal, self.start, tuning.FIRST_STEP, self.cost)

    def improve(self, node: Node, penalties: Floats, cutoff: float) -> float:
        """Move the node's multipliers and ȳ on, given its candidates' opening penalties.

        Returns the bound that the working set predicts.
        """
        size = max(tuning.POOL_CELLS // self.form.n, 4 * self.k)
        distances, control = self.form.distances, self.budget.control
        if len(penalties) * distances.pass_effort(self.k) < 4 * size * self.form.n * distances.effort:
            return self._round(node, penalties, cutoff)
        pooled = self._promising(node, penalties, size // (3 * self.k))
        pooled[:: 2 * len(penalties) // size] = True  # An even spread, so that no region is left out.
        pool = replace(node)
        penalties = penalties[pooled]
        pool.keep(pooled)
        for _ in range(tuning.POOL_ROUNDS):
            self._round(pool, penalties, cutoff)
            self.budget.spend(len(penalties) * self.form.distances.pass_effort(self.k))
            relaxed = relax(self.form, self.k, pool.candidates, pool.groups, pool.multipliers, control)
            penalties = relaxed.opening_penalties
            if relaxed.bound >= cutoff:
                break
        node.multipliers, node.step = pool.multipliers, pool.step
        node.primal = np.zeros(len(pooled))
        node.primal[pooled] = pool.primal
        return relaxed.bound

    def _promising(self, node: Node, penalties: Floats, per_cluster: int) -> Flags:
        """The candidates in use, and those of least penalty: by cluster, or one region would fill the set."""
        ranked, place = rank_within(self.candidate_labels[node.candidates], penalties)
        taken = node.primal > tuning.WORKING_IN_USE
        taken[ranked[place < per_cluster]] = True
        taken[smallest(penalties, max(self.k, per_cluster * self.k // 2))] = True
        if self.form.distances.prunes(self.k):
            # In few dimensions the cheapest are all neighbours, so add an even spread of the others.
            taken[ranked[place % max(1, len(ranked) // (self.k * per_cluster)) == 0]] = True
        grouped = np.flatnonzero(node.groups != UNGROUPED)
        grouped = grouped[penalties[grouped].argsort(kind="stable")]
        taken[grouped[np.unique(node.groups[grouped], return_index=True)[1]]] = True
        return taken

    def _round(self, node: Node, penalties: Floats, cutoff: float) -> float:
        form, k, n = self.form, self.k, self.form.n
        working = np.ones(len(penalties), dtype=np.bool_)
        if len(penalties) > max(tuning.ALL_UP_TO_PER_CLUSTER * k, tuning.ALL_UP_TO_CELLS // n):
            affordable = form.memory // (64 * n * min(k, tuning.LARGE_K))
            per_cluster = int(np.clip(affordable, 2, tuning.WORKING_PER_CLUSTER))
            working = self._promising(node, penalties, per_cluster)
        ceiling = np.minimum(node.multipliers + tuning.TRUST_REGION * self.ranges, self.highest)
        if self.far is not None:
            ceiling = np.minimum(ceiling, np.maximum(self.far, node.multipliers + self.least_rise))
        if 0 < len(opened := node.candidates[node.opened]) <= tuning.MOST_OPEN_CAPS:
            ceiling = np.minimum(ceiling, form.weights * form.distances.nearest(opened)[1])
        ceiling = (ceiling / self.unit).astype(np.float32)
        rows = node.candidates[working]
        weights = form.weights / self.unit
        control = self.budget.control
        if k >= tuning.LARGE_K or form.distances.prunes(k):
            packed = volume.pack_lists(form, k, rows, weights, ceiling, control)
        else:
            packed = volume.pack(form, rows, weights, ceiling, control)
        state = volume.Volume(
            np.minimum((node.multipliers / self.unit).astype(np.float32), ceiling),
            np.zeros(n, dtype=np.float32),
            node.primal[working],
            np.array([-np.inf, max(node.step, tuning.SMALLEST_STEP), 0, 0]),
        )
        steps = steps_in_a_round(k)
        groups = node.groups[working]
        opening = (form.opening[rows] / self.unit).astype(np.float32)
        cells = len(packed.costs) + 3 * len(packed.objects) + 16 * n + 20 * len(groups)
        per_call = max(1, tuning.CELLS_PER_CALL // cells)
        goal = cutoff / self.unit * (1 + 1e-7)  # Past float32's noise.
        self.budget.spend(tuning.ROUND_OVERHEAD + 2 * len(groups) * form.distances.pass_effort(k))
        for done in range(0, steps, per_call):
            count = min(per_call, steps - done)
            if done and not self.budget.leaves_a_pass(count * cells * tuning.CELL_EFFORT):
                break
            self.budget.spend(count * cells * tuning.CELL_EFFORT)
            volume.climb(packed, groups, opening, form.k or 0, self.scale, ceiling, goal, count, state)
        node.multipliers = np.minimum(state.centre.astype(np.float64) * self.unit, self.highest)
        node.step = state.scalars[volume.STEP]
        node.primal = np.zeros(len(penalties))
        node.primal[working] = state.primal
        return state.scalars[volume.BOUND] * self.unit
