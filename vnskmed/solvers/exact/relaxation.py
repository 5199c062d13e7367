"""The Lagrangian bound, in float64 on the true distances. Every proof rests on this file alone.

Relax "each object is served once" with multipliers λ. Candidate i is then worth
ρ_i = Σ_j min(0, w_j d_ij − λ_j), and for any λ at all no solution costs less than Σλ plus the k best ρ.
Branching adds disjoint groups of candidates, each of which must supply a medoid.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Index, Ints
from vnskmed.core.control import Control
from vnskmed.core.jit import kernel, vector_kernel
from vnskmed.core.problem import Problem

UNGROUPED = -1


class Relaxed(NamedTuple):
    """The relaxation's solution. Its arrays run over the candidates that were priced."""

    bound: float
    worth: Floats  # ρ
    chosen: Ints  # Each group's best, then the best of the rest.
    opening: Floats  # How much the bound rises if the candidate must be a medoid.
    closing: Floats  # How much it rises if a chosen ungrouped candidate must not be; 0 for all others.


@vector_kernel
def _worth(rows: Floats, index: Ints, weights: Floats, multipliers: Floats, out: Floats) -> None:
    for t in range(len(index)):
        row, total = rows[index[t]], 0.0
        for j in range(len(row)):
            reduced = weights[j] * row[j] - multipliers[j]
            total += reduced if reduced < 0 else 0.0
        out[t] = total


@kernel
def _sift_down(heap: Ints, worth: Floats, slot: Index) -> None:
    while 2 * slot + 1 < len(heap):
        child = 2 * slot + 1
        if child + 1 < len(heap) and worth[heap[child + 1]] > worth[heap[child]]:
            child += 1
        if worth[heap[child]] <= worth[heap[slot]]:
            return
        heap[slot], heap[child], slot = heap[child], heap[slot], child


@kernel
def choose(worth: Floats, groups: Ints, group_count: int, chosen: Ints) -> None:
    """Fill `chosen` with each group's best candidate, then with the best of the rest, their worst first."""
    for group in range(group_count):
        chosen[group] = -1
    for t in range(len(worth) if group_count else 0):
        group = groups[t]
        if group >= 0 and (chosen[group] < 0 or worth[t] < worth[chosen[group]]):
            chosen[group] = t
    heap, filled = chosen[group_count:], 0
    for t in range(len(worth) if len(heap) else 0):
        if groups[t] >= 0 and chosen[groups[t]] == t:
            continue
        if filled < len(heap):
            heap[filled] = t
            filled += 1
            for slot in range(filled // 2 if filled == len(heap) else -1, -1, -1):
                _sift_down(heap, worth, slot)
        elif worth[t] < worth[heap[0]]:
            heap[0] = t
            _sift_down(heap, worth, np.int64(0))


def relax(
    problem: Problem, k: int, candidates: Ints, groups: Ints, multipliers: Floats, control: Control
) -> Relaxed:
    """Price the candidates. There must be at least k, with groups numbered from 0 and none empty."""

    def price(rows: Floats, index: Ints) -> Floats:
        out = np.empty(len(index))
        _worth(rows, index, problem.weights, multipliers, out)
        return out

    worth = np.concatenate(problem.distances.scan(candidates, price, control))
    group_count = int(groups.max()) + 1
    chosen = np.empty(k, dtype=np.int64)
    choose(worth, groups, group_count, chosen)
    free = chosen[group_count:]
    # A newcomer displaces the worst free choice, or its own group's representative if that is worse.
    worst_free = worth[free[0]] if len(free) else -np.inf
    displaced = np.maximum(worst_free, np.append(worth[chosen[:group_count]], -np.inf)[groups])
    opening = worth - displaced
    opening[chosen] = 0.0
    rest = worth.copy()
    rest[chosen] = np.inf
    closing, loose = np.zeros(len(worth)), free[groups[free] == UNGROUPED]
    closing[loose] = rest.min() - worth[loose]
    return Relaxed(float(multipliers.sum() + worth[chosen].sum()), worth, chosen, opening, closing)
