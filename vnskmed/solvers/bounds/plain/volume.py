"""Better multipliers by the volume algorithm (Barahona and Anbil, Mathematical Programming 87, 2000).

Any multipliers give a true bound, so it may cut corners: float32, a working set of candidates, and of
each row only the entries below the multipliers' ceilings. `bound.relax` says what they really prove.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.distances.reductions import radii_of
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Ints
from vnskmed.runtime.jit import kernel, vector_kernel
from vnskmed.solvers.bounds import tuning
from vnskmed.solvers.bounds.bound import choose


class PackedCosts(NamedTuple):
    """Compressed rows of scaled costs. A row with no entries in `objects` holds all n costs, or none."""

    starts: Ints
    costs: Floats
    object_starts: Ints
    objects: Ints


class Volume(NamedTuple):
    """The state of an ascent, updated in place."""

    centre: Floats  # The best multipliers so far.
    direction: Floats  # Averaged subgradient.
    primal: Floats  # Averaged choice of each candidate: nearly the LP's y.
    scalars: Floats  # Indexed by the names below.


BOUND, STEP, FAILURES, AGE = range(4)


@kernel
def record_success(scalars: Floats, bound: float, agreement: float) -> None:
    """Keep the bound, and lengthen the step if the subgradient agrees with the direction."""
    scalars[BOUND], scalars[FAILURES] = bound, 0
    scalars[STEP] = min(tuning.LARGEST_STEP, scalars[STEP] * (tuning.GROW if agreement >= 0 else 1.0))


@kernel
def record_failure(scalars: Floats) -> None:
    """Shorten the step after a run of failures."""
    scalars[FAILURES] += 1
    if scalars[FAILURES] >= tuning.FAILURES_TO_SHRINK:
        scalars[STEP], scalars[FAILURES] = scalars[STEP] * tuning.SHRINK, 0


@kernel
def _pack(
    rows: Floats, index: Ints, weights: Floats, ceiling: Floats, costs: Floats, objects: Ints, sizes: Ints
) -> None:
    """Append the block's rows; sizes[0] gets each one's number of costs and sizes[1] of objects."""
    n, at, listed_at = len(weights), 0, 0
    for t in range(len(index)):
        row, whole, count = rows[index[t]], costs[at : at + n], 0
        for j in range(n):
            cost = np.float32(weights[j] * row[j])
            whole[j] = cost
            count += cost < ceiling[j]
        if count * tuning.GATHER_COST >= n:
            sizes[0, t], sizes[1, t] = n, 0
        else:
            listed = objects[listed_at:]
            kept = np.uint64(0)
            for j in range(n):
                cost = whole[j]
                whole[kept], listed[kept] = cost, j
                kept += np.uint64(cost < ceiling[j])
            sizes[0, t], sizes[1, t] = count, count
        at, listed_at = at + sizes[0, t], listed_at + sizes[1, t]


def pack(
    form: StandardForm, candidates: Ints, weights: Floats, ceiling: Floats, control: Control
) -> PackedCosts:
    n = form.n

    def pack_block(rows: Floats, index: Ints) -> tuple[Floats, Ints, Ints]:
        costs = np.empty(len(index) * n, dtype=np.float32)
        objects = np.empty(len(index) * n // tuning.GATHER_COST + 2, dtype=np.uint32)
        sizes = np.empty((2, len(index)), dtype=np.int64)
        _pack(rows, index, weights, ceiling, costs, objects, sizes)
        cost_count, object_count = sizes.sum(axis=1)
        if cost_count < len(costs) // 2:
            return costs[:cost_count].copy(), objects[:object_count].copy(), sizes
        return costs[:cost_count], objects[:object_count], sizes

    blocks = form.distances.scan(candidates, pack_block, control)
    costs, objects, sizes = (
        np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0] for parts in zip(*blocks, strict=True)
    )
    starts = np.zeros((2, len(candidates) + 1), dtype=np.int64)
    sizes.cumsum(axis=1, out=starts[:, 1:])
    return PackedCosts(starts[0], costs, starts[1], objects)


def pack_lists(
    form: StandardForm, k: int, candidates: Ints, weights: Floats, ceiling: Floats, control: Control
) -> PackedCosts:
    """As `pack`, and faster where all rows are sparse."""
    radii = radii_of(ceiling.astype(np.float64), weights)
    starts, objects, costs = form.distances.lists(candidates, k, weights, radii, control)
    return PackedCosts(starts, costs, starts, objects)


@vector_kernel
def packed_reduced_costs(packed: PackedCosts, multipliers: Floats, reduced_costs: Floats) -> None:
    starts, costs, object_starts, objects = packed
    zero = np.float32(0)
    for t in range(len(reduced_costs)):
        first, size, total = np.uint64(starts[t]), np.uint64(starts[t + 1] - starts[t]), zero
        if object_starts[t] == object_starts[t + 1]:
            for j in range(size):
                reduced = costs[first + j] - multipliers[j]
                total += reduced if reduced < zero else zero
        else:
            listed = np.uint64(object_starts[t])
            for e in range(size):
                reduced = costs[first + e] - multipliers[objects[listed + e]]
                total += reduced if reduced < zero else zero
        reduced_costs[t] = total


@vector_kernel
def _subgradient(packed: PackedCosts, chosen: Ints, multipliers: Floats, subgradient: Floats) -> float:
    """Set subgradient[j] = 1 − the number of chosen candidates with c_ij < λ_j, and return the bound."""
    starts, costs, object_starts, objects = packed
    zero, one, bound = np.float32(0), np.float32(1), 0.0
    for j in range(len(subgradient)):
        subgradient[j] = one
        bound += multipliers[j]
    for t in chosen:
        first, size = np.uint64(starts[t]), np.uint64(starts[t + 1] - starts[t])
        if object_starts[t] == object_starts[t + 1]:
            for j in range(size):
                reduced = costs[first + j] - multipliers[j]
                subgradient[j] -= one if reduced < zero else zero
                bound += np.float64(reduced if reduced < zero else zero)
        else:
            listed = np.uint64(object_starts[t])
            for e in range(size):
                j = objects[listed + e]
                reduced = costs[first + e] - multipliers[j]
                subgradient[j] -= one if reduced < zero else zero
                bound += np.float64(reduced if reduced < zero else zero)
    return bound


@vector_kernel
def _product(a: Floats, b: Floats, scale: Floats) -> float:
    total = np.float32(0)
    for j in range(len(a)):
        total += a[j] * b[j] * scale[j]
    return float(total)


@vector_kernel
def climb(
    packed: PackedCosts,
    groups: Ints,
    opening: Floats,
    k: int,
    scale: Floats,
    ceiling: Floats,
    goal: float,
    steps: int,
    state: Volume,
) -> None:
    """Take steps from the best multipliers λ, to λ + s · (goal − L(λ)) / ‖v‖² · scale · v.

    Here v is the averaged subgradient, s the step factor, and the norm is weighted by `scale`.

    Args:
        packed: The costs of the working set, from `pack`.
        groups: The group of each candidate in it.
        opening: The opening cost of each.
        k: The number of medoids, or 0 if it is free.
        scale: How far each multiplier moves for a unit of subgradient.
        ceiling: The most that each multiplier may be; `packed` is exact up to there.
        goal: The bound that would close the node. The ascent stops on passing it.
        steps: The most steps to take.
        state: Where the ascent stands. It is updated in place.
    """
    group_count, target = groups.max() + 1, goal * (1 + tuning.OVERSHOOT)
    centre, direction, primal, scalars = state
    trial, subgradient = centre.copy(), np.empty_like(centre)
    reduced_costs, room = np.empty(len(groups), dtype=np.float32), np.empty(k or len(groups), dtype=np.int64)
    zero = np.float32(0)
    for _ in range(steps):
        norm = _product(direction, direction, scale)
        if scalars[BOUND] > -np.inf:
            if scalars[BOUND] >= goal or norm < 1e-20:
                return
            length = np.float32(scalars[STEP] * (target - scalars[BOUND]) / norm)
            for j in range(len(trial)):
                moved = centre[j] + length * scale[j] * direction[j]
                moved = moved if moved < ceiling[j] else ceiling[j]
                trial[j] = moved if moved > zero else zero
        packed_reduced_costs(packed, trial, reduced_costs)
        for t in range(len(opening)):
            reduced_costs[t] += opening[t]
        chosen = room[: choose(reduced_costs, groups, group_count, k, room)]
        bound = _subgradient(packed, chosen, trial, subgradient)
        for pick in chosen:
            bound += opening[pick]
        for j in range(len(trial)):
            subgradient[j] = zero if (trial[j] >= ceiling[j]) & (subgradient[j] > zero) else subgradient[j]
        agreement, own = _product(subgradient, direction, scale), _product(subgradient, subgradient, scale)
        # The blend that makes the direction shortest, within limits.
        blend = (norm - agreement) / max(norm - 2 * agreement + own, 1e-30)
        scalars[AGE] += 1
        blend = max(min(max(blend, tuning.LEAST_BLEND), tuning.MOST_BLEND), 1 / scalars[AGE])
        share = np.float32(blend)
        for j in range(len(trial)):
            direction[j] += share * (subgradient[j] - direction[j])
        for t in range(len(primal)):
            primal[t] *= 1 - blend
        for pick in chosen:
            primal[pick] += blend
        if bound > scalars[BOUND]:
            record_success(scalars, bound, agreement)
            for j in range(len(trial)):
                centre[j] = trial[j]
        else:
            record_failure(scalars)
