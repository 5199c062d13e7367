"""Recentring: assign objects to their nearest medoid, then move each medoid to its cluster's best member."""

from typing import NamedTuple

import numpy as np

from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Floats, Generator, Ints
from vnskmed.runtime.jit import kernel, vector_kernel
from vnskmed.solvers.paper.coarse import coarsen

# Sums that differ by less than NEAR_TIE * sum are compared again by `careful_cluster_sum`.
NEAR_TIE = 1e-11
MEMO_CELLS = 2**22


class Recentred(NamedTuple):
    """The moved medoids. The cost and sizes are those of the assignment made before they moved."""

    medoids: tuple[int, ...]
    cost: float
    sizes: tuple[int, ...]


@kernel
def assign(by_medoid: Floats, medoids: Ints) -> Ints:
    """Each object's nearest medoid position. Ties go to the first, but a medoid is in its own cluster."""
    n = by_medoid.shape[1]
    labels, least = np.zeros(n, dtype=np.int64), np.full(n, np.inf)
    for position in range(len(medoids)):
        row = by_medoid[medoids[position]]
        for j in range(n):
            closer = row[j] < least[j]
            labels[j] = position if closer else labels[j]
            least[j] = row[j] if closer else least[j]
    for position in range(len(medoids)):
        labels[medoids[position]] = position
    return labels


@vector_kernel
def _cluster_sum(row: Floats, labels: Ints, cluster: int) -> float:
    total = 0.0
    for j in range(len(row)):
        distance = row[j]
        total += distance if labels[j] == cluster else 0.0
    return total


@kernel
def careful_cluster_sum(row: Floats, labels: Ints, cluster: int) -> float:
    """With the rounding errors added back (Knuth's two-sum), as precise as R's extended sums."""
    total = error = 0.0
    for j in range(len(row)):
        if labels[j] == cluster:
            previous, total = total, total + row[j]
            added = total - previous
            error += (previous - (total - added)) + (row[j] - added)
    return total + error


@kernel
def _transfer(coarse: Ints, objects: Ints, source: Ints, destination: Ints) -> None:
    """Move these objects' rows from one sum to another, four at a time to save on stores."""
    grouped = len(objects) - len(objects) % 4
    for t in range(0, grouped, 4):
        a, b, c, d = objects[t], objects[t + 1], objects[t + 2], objects[t + 3]
        for i in range(len(source)):
            level = coarse[a, i] + coarse[b, i] + coarse[c, i] + coarse[d, i]
            source[i] -= level
            destination[i] += level
    for a in objects[grouped:]:
        for i in range(len(source)):
            level = coarse[a, i]
            source[i] -= level
            destination[i] += level


@kernel
def _update_sums(coarse: Ints, labels: Ints, assigned: Ints, sums: Ints) -> None:
    """Bring `labels` and `sums` to the new assignment, taking together the objects that go the same way."""
    moved, batch = np.flatnonzero(labels != assigned), np.empty(len(labels), dtype=np.int64)
    left = len(moved)
    while left:
        source, destination = labels[moved[0]], assigned[moved[0]]
        taken = kept = 0
        for t in range(left):
            j = moved[t]
            same_way = (labels[j] == source) & (assigned[j] == destination)
            # Written to both lists and counted in one, since a branch here is mispredicted half the time.
            batch[taken], moved[kept] = j, j
            taken, kept = taken + same_way, kept + (not same_way)
        _transfer(coarse, batch[:taken], sums[source], sums[destination])
        left = kept
    for j in range(len(labels)):
        labels[j] = assigned[j]


@kernel
def _recentre(coarse: Ints, by_medoid: Floats, medoids: Ints, labels: Ints, sums: Ints, sizes: Ints) -> float:
    """Move `medoids` in place (ties: lowest index), fill `sizes`, and return the cost.

    sums[c, i] is the coarse distance of cluster c, as `labels` has it, to object i. Only the objects that
    changed cluster since the last call touch it.
    """
    k, n = len(medoids), len(labels)
    _update_sums(coarse, labels, assign(by_medoid, medoids), sums)
    least = np.full(k, 2**31)
    for j in range(n):
        sizes[labels[j]] += 1
        least[labels[j]] = min(least[labels[j]], sums[labels[j], j])
    best = np.full(k, np.inf)
    for j in range(n):
        cluster = labels[j]
        if sums[cluster, j] > least[cluster] + sizes[cluster]:
            continue
        total = _cluster_sum(by_medoid[j], labels, cluster)
        wins = total < best[cluster]
        if abs(total - best[cluster]) < NEAR_TIE * total:
            holder = careful_cluster_sum(by_medoid[medoids[cluster]], labels, cluster)
            wins = careful_cluster_sum(by_medoid[j], labels, cluster) < holder
        if wins:
            best[cluster], medoids[cluster] = total, j
    return best.sum()


class Recentrer:
    """Recentres many similar solutions quickly, with the same result as doing each from scratch."""

    def __init__(self, problem: StandardForm, k: int) -> None:
        self._by_medoid = problem.by_medoid
        self.coarse = coarsen(problem.matrix, problem.distances.stored.symmetric)
        # All objects begin in a spare cluster k, whose sums are never read.
        self._labels = np.full(problem.n, k)
        self._sums = np.zeros((k + 1, problem.n), dtype=np.int32)
        self._memo: dict[tuple[int, ...], Recentred] = {}

    def __call__(self, medoids: tuple[int, ...]) -> Recentred:
        if medoids not in self._memo:
            if len(self._memo) * len(medoids) > MEMO_CELLS:
                self._memo.clear()
            moved, sizes = np.array(medoids, dtype=np.int64), np.zeros(len(medoids), dtype=np.int64)
            cost = _recentre(self.coarse.by_object, self._by_medoid, moved, self._labels, self._sums, sizes)
            self._memo[medoids] = Recentred(tuple(moved.tolist()), cost, tuple(sizes.tolist()))
        return self._memo[medoids]


def uniform_medoids(rng: Generator, n: int, k: int) -> tuple[int, ...]:
    return tuple(rng.choice(n, k, replace=False).tolist())
