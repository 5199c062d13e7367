"""Medoids with each object's two nearest, and swap descent on them. Works with or without a matrix."""

import numpy as np

from vnskmed.distances.base import BLOCK
from vnskmed.distances.reductions import keep_nearest
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Ints
from vnskmed.runtime.jit import kernel
from vnskmed.solvers.swap_kernels import MIN_GAIN, swap_table

# `swap_table` costs k·n a candidate, and `_one_pass_table` about 20·n. So `swap_table` is used if
# k ≤ VECTOR_MAX_K and k·n ≤ VECTOR_MAX_CELLS.
VECTOR_MAX_K = 20
VECTOR_MAX_CELLS = 2**21


@kernel
def _one_pass_table(
    rows: Floats, index: Ints, nearest: Ints, distances: Floats, weights: Floats, out: Floats
) -> None:
    """`swap_table` in one pass a candidate (Schubert and Rousseeuw, Information Systems 101, 2021)."""
    first, second = distances[0], distances[1]
    for t in range(len(index)):
        row, losses = rows[index[t]], out[t]
        losses[:] = 0.0
        added = 0.0
        for j in range(len(row)):
            distance = np.float64(row[j])
            kept = distance if distance < first[j] else first[j]
            moved = distance if distance < second[j] else second[j]
            added += weights[j] * kept
            losses[np.uint64(nearest[j])] += weights[j] * (moved - kept)
        for i in range(len(losses)):
            losses[i] += added


class Assignment:
    """A solution that can evaluate and make swaps in O(n) memory. Fixed medoids never leave.

    Its cost includes opening costs, but those of its swaps do not.
    """

    def __init__(self, form: StandardForm, medoids: Ints) -> None:
        self.form = form
        self.medoids = np.array(medoids, dtype=np.int64)
        self.positions, self.distances = form.distances.few_nearest(self.medoids, 2)
        self._pinned = np.flatnonzero(np.isin(self.medoids, form.fixed)) if len(form.fixed) else form.fixed
        self.cost = self._total()

    @property
    def labels(self) -> Ints:
        return self.positions[0]

    def _total(self) -> float:
        return self.form.cost_at(self.medoids, self.distances[0])

    def _two_nearest(self, objects: Ints) -> tuple[Ints, Floats]:
        count = len(objects)
        positions, distances = np.zeros((2, count), dtype=np.int64), np.full((2, count), np.inf)
        size = max(1, 4 * BLOCK // count)
        for start in range(0, len(self.medoids), size):
            rows = self.form.distances.between(self.medoids[start : start + size], objects)
            keep_nearest(rows, np.arange(len(rows)), start, positions, distances)
        return positions, distances

    def swap(self, position: int, candidate: int) -> None:
        self.medoids[position] = candidate
        orphans = np.flatnonzero((self.positions[0] == position) | (self.positions[1] == position))
        rows, index = self.form.distances.block(self.medoids[position : position + 1])
        keep_nearest(rows, index, int(position), self.positions, self.distances)
        if len(orphans):
            self.positions[:, orphans], self.distances[:, orphans] = self._two_nearest(orphans)
        self.cost = self._total()

    def best_swaps(self, candidates: Ints, control: Control) -> tuple[Ints, Floats]:
        """For each candidate, the position that it best replaces and the cost after that swap."""
        k, weights = len(self.medoids), self.form.weights
        without = None
        if k <= VECTOR_MAX_K and k * self.form.n <= VECTOR_MAX_CELLS and len(candidates) > k:
            without = np.where(self.labels == np.arange(k)[:, None], self.distances[1], self.distances[0])

        def evaluate(rows: Floats, index: Ints) -> tuple[Ints, Floats]:
            costs = np.empty((len(index), k))
            if without is None:
                _one_pass_table(rows, index, self.labels, self.distances, weights, costs)
            else:
                swap_table(rows, index, without, weights, costs)
            costs[:, self._pinned] = np.inf
            return costs.argmin(axis=1), costs.min(axis=1)

        positions, costs = zip(*self.form.distances.scan(candidates, evaluate, control), strict=True)
        return np.concatenate(positions), np.concatenate(costs)

    def make_swaps(self, candidates: Ints, positions: Ints, costs: Floats, control: Control) -> bool:
        """Given their `best_swaps`, make each position's best if it still pays. True if any did."""
        improving = np.flatnonzero(costs < self.cost * (1 - MIN_GAIN))
        visited: set[int] = set()
        before = self.cost
        for t in improving[np.argsort(costs[improving], kind="stable")].tolist():
            position, cost = positions[t], costs[t]
            if position in visited or candidates[t] in self.medoids:
                continue
            if visited:
                (position,), (cost,) = self.best_swaps(candidates[t : t + 1], control)
            visited.add(positions[t])
            if cost < self.cost * (1 - MIN_GAIN):
                self.swap(position, candidates[t])
        # Float32 distances vary in their last digits between blocks, so test the cost actually reached.
        return self.cost < before * (1 - MIN_GAIN)

    def descend(self, candidates: Ints, control: Control) -> None:
        """Swap until none of the candidates improves the solution."""
        while self.make_swaps(candidates, *self.best_swaps(candidates, control), control):
            pass
