"""The Lagrangian bound, in float64, on distances never above the true ones.

docs/explanations/proof.md derives it.

Relax "each object is served once" with multipliers λ. Candidate i then has the reduced cost
ρ_i = f_i + Σ_j min(0, w_j d_ij − λ_j), and for any λ at all no solution costs less than Σλ plus the k least
ρ. Where k is free, it is written None, and every negative ρ counts.
Branching adds disjoint groups of candidates, each of which must supply a medoid.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.distances.reductions import UNIT_ROUNDOFF
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Index, Ints
from vnskmed.runtime.jit import kernel

UNGROUPED = -1


class Relaxed(NamedTuple):
    """The relaxation's solution. Its arrays run over the candidates that were priced."""

    bound: float
    reduced_costs: Floats  # ρ
    chosen: Ints  # Each group's best, then the best of the rest.
    opening_penalties: Floats  # The bound's rise if the candidate must be a medoid.
    closing_penalties: Floats  # Its rise if a chosen ungrouped candidate must not be; 0 for all others.


@kernel
def _lower_sum(multipliers: Floats, chosen_costs: Floats) -> float:
    """The sum of both arrays, less a margin for its own rounding and for adding a penalty to it later."""
    total = error = size = 0.0
    for values in (multipliers, chosen_costs):
        for value in values:  # Knuth's two-sum recovers the error of each addition.
            previous = total
            total = total + value
            added = total - previous
            error += (previous - (total - added)) + (value - added)
            size += abs(value)
    return total + error - 8 * UNIT_ROUNDOFF * size


@kernel
def _sift_down(heap: Ints, reduced_costs: Floats, slot: Index) -> None:
    while 2 * slot + 1 < len(heap):
        child = 2 * slot + 1
        if child + 1 < len(heap) and reduced_costs[heap[child + 1]] > reduced_costs[heap[child]]:
            child += 1
        if reduced_costs[heap[child]] <= reduced_costs[heap[slot]]:
            return
        heap[slot], heap[child], slot = heap[child], heap[slot], child


@kernel
def choose(reduced_costs: Floats, groups: Ints, group_count: int, k: int, chosen: Ints) -> int:
    """Fill `chosen` with each group's least ρ, then the least of the rest as a heap, the greatest on top.

    With k = 0, for a free k, the rest are those with ρ < 0, in no order. Returns how many are chosen in all.
    """
    for group in range(group_count):
        chosen[group] = -1
    grouped_up_to = len(reduced_costs) if group_count else 0
    for t in range(grouped_up_to):
        group = groups[t]
        if group >= 0 and (chosen[group] < 0 or reduced_costs[t] < reduced_costs[chosen[group]]):
            chosen[group] = t
    heap, filled = chosen[group_count:], 0
    if len(heap) == 0:
        return group_count
    for t in range(len(reduced_costs)):
        if groups[t] >= 0 and chosen[groups[t]] == t:
            continue
        if k == 0:
            if reduced_costs[t] < 0:
                heap[filled] = t
                filled += 1
        elif filled < len(heap):
            heap[filled] = t
            filled += 1
            if filled == len(heap):
                for slot in range(filled // 2, -1, -1):
                    _sift_down(heap, reduced_costs, slot)
        elif reduced_costs[t] < reduced_costs[heap[0]]:
            heap[0] = t
            _sift_down(heap, reduced_costs, np.int64(0))
    return group_count + filled


def relax(
    form: StandardForm, k: int, candidates: Ints, groups: Ints, multipliers: Floats, control: Control
) -> Relaxed:
    """Solve the relaxation at these multipliers, one for each object.

    Args:
        k: About how many medoids there are, which decides how the candidates are priced fastest.
        candidates: Those that may still be medoids; at least k_min.
        groups: Each candidate's group, or UNGROUPED. Groups are numbered from 0, and none is empty.
    """
    reduced_costs = form.distances.reduced_costs(candidates, k, form.weights, multipliers, control)
    if form.has_opening_costs:
        reduced_costs = plus_opening(reduced_costs, form.opening[candidates])
    return bound_from(reduced_costs, form.k, groups, multipliers)


def plus_opening(reduced_costs: Floats, opening: Floats) -> Floats:
    """The sum, less the most that rounding can have added to it."""
    return reduced_costs + opening - 4 * UNIT_ROUNDOFF * (np.abs(reduced_costs) + opening) * (opening > 0)


def bound_from(reduced_costs: Floats, k: int | None, groups: Ints, multipliers: Floats) -> Relaxed:
    """The bound and the penalties. Each reduced cost may be below the true ρ, but never above it."""
    group_count = int(groups.max()) + 1
    chosen = np.empty(k or len(groups), dtype=np.int64)
    chosen = chosen[: choose(reduced_costs, groups, group_count, k or 0, chosen)]
    representatives, free = chosen[:group_count], chosen[group_count:]
    # A candidate that is forced open replaces the worst ungrouped choice, or its own group's representative
    # if that is worse. With k free, sites open and close independently.
    worst_free = 0.0 if k is None else reduced_costs[free[0]] if len(free) else -np.inf
    by_group = np.append(reduced_costs[representatives], -np.inf)  # UNGROUPED indexes the last.
    displaced = np.maximum(worst_free, by_group[groups])
    opening_penalties = reduced_costs - displaced
    opening_penalties[chosen] = 0.0
    rest = reduced_costs.copy()
    rest[chosen] = np.inf
    closing_penalties = np.zeros(len(reduced_costs))
    loose = free[groups[free] == UNGROUPED]
    closing_penalties[loose] = (0.0 if k is None else rest.min()) - reduced_costs[loose]
    bound = _lower_sum(multipliers, reduced_costs[chosen])
    return Relaxed(bound, reduced_costs, chosen, opening_penalties, closing_penalties)
