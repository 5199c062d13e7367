"""A candidate's reduced cost under limits: the best set of objects that fits it.

    ρ_i = f_i + the least Σ_{j in J} (c_ij − λ_j) over the sets J whose load is within i's limits.

For any dual μ on the load, f_i + Σ_j min(0, c_ij − λ_j + μ q_j) − μ · Q is no more than ρ_i, where q_j is
j's demand and Q the upper limit, or the lower if μ < 0. The best μ makes it exact for unit demands. For
others, a dynamic programme solves the knapsack at the upper limit.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.distances.reductions import SUMMED_TOGETHER, UNIT_ROUNDOFF
from vnskmed.runtime import Floats, Index, Ints
from vnskmed.runtime.jit import kernel, lean_kernel, vector_kernel
from vnskmed.solvers.bounds.knapsack import tuning


class Pairs(NamedTuple):
    """For each of some candidates, a list of the objects that it may serve, with their costs."""

    starts: Ints
    objects: Ints
    costs: Floats
    demands: Floats  # Of each pair's object.
    min_loads: Floats
    capacity: Floats
    homes: int  # 1 under size limits: each list starts with the candidate's own object, which it must serve.
    opening: Floats  # f, for each candidate.


class Workspace(NamedTuple):
    entries: Ints  # After `best_set`, it starts with the pairs of the set.
    shares: Floats  # How much of each of those pairs is taken, from 0 to 1.
    values: Floats
    table: Floats
    doubtful: Ints


@kernel
def new_workspace(length: int) -> Workspace:
    table = np.empty((tuning.MOST_DOUBTFUL + 1, tuning.GRID + 1))
    entries, doubtful = np.empty(length + 1, dtype=np.int64), np.empty(tuning.MOST_DOUBTFUL, dtype=np.int64)
    return Workspace(entries, np.empty(length + 1), np.empty(length + 1), table, doubtful)


@vector_kernel
def value_at_dual(pairs: Pairs, t: Index, multipliers: Floats, dual: float) -> float:
    """The lower bound on ρ that this dual gives, before any allowance for rounding."""
    starts, objects, costs, demands, min_loads, capacity, homes, opening = pairs
    total = opening[t] - dual * (capacity[t] if dual > 0 else min_loads[t])
    for entry in range(starts[t], starts[t] + homes):
        total += costs[entry] - multipliers[objects[entry]] + dual * demands[entry]
    for entry in range(np.uint64(starts[t] + homes), np.uint64(starts[t + 1])):
        reduced = costs[entry] - multipliers[objects[entry]] + dual * demands[entry]
        total += reduced if reduced < 0 else 0.0
    return total


@lean_kernel
def _fill_up(entries: Ints, ratios: Floats, demands: Floats, count: int, room: float) -> tuple[int, float]:
    """Move the best ratios to the front for as long as they fit, by Hoare's selection.

    Returns how many fit, and the room left. The next entry is the best of the rest.
    """
    low, high = 0, count
    while low < high:
        middle, last = (low + high) // 2, high - 1
        pivot, pivot_entry = ratios[middle], entries[middle]
        ratios[middle], entries[middle] = ratios[last], entries[last]
        split, load = low, 0.0
        for at in range(low, last):
            ratio, entry = ratios[at], entries[at]
            better = (ratio < pivot) | ((ratio == pivot) & (entry < pivot_entry))
            ratios[at], entries[at] = ratios[split], entries[split]
            ratios[split], entries[split] = ratio, entry
            load += demands[entry] * better
            split += better
        ratios[last], entries[last] = ratios[split], entries[split]
        ratios[split], entries[split] = pivot, pivot_entry
        if load > room:
            high = split
        elif load + demands[pivot_entry] > room:
            return split, room - load
        else:
            low, room = split + 1, room - load - demands[pivot_entry]
    return low, room


@lean_kernel
def _pack_whole(
    pairs: Pairs, multipliers: Floats, space: Workspace, count: int, room: float, dual: float, gap: float
) -> int:
    """Choose among the first `count` entries without splitting one. Returns how many, or -1 if too hard.

    An entry with |c − λ + dual · q| > `gap` stays as in the fractional solution. Demands are rounded down to
    a grid if they must be, so the set may be a little too large, but its value is never above ρ.
    """
    entries, table, doubtful, taken = space.entries, space.table, space.doubtful, 0
    doubts, whole = 0, True
    for entry in entries[:count]:
        if abs(pairs.costs[entry] - multipliers[pairs.objects[entry]] + dual * pairs.demands[entry]) <= gap:
            if doubts == tuning.MOST_DOUBTFUL:
                return -1
            doubtful[doubts] = entry
            doubts = doubts + 1
    for entry in entries[:count]:
        whole &= pairs.demands[entry] == np.floor(pairs.demands[entry])
        if pairs.costs[entry] - multipliers[pairs.objects[entry]] + dual * pairs.demands[entry] < -gap:
            entries[taken] = entry
            taken = taken + 1
            room = room - pairs.demands[entry]
    steps = 1.0 if whole and room <= tuning.GRID else tuning.GRID / max(room, 1e-300) * (1 - 1e-9)
    width = int(max(room, 0.0)) if steps == 1 else tuning.GRID
    table[0, : width + 1] = 0.0
    for item in range(doubts):
        entry, before, after = doubtful[item], table[item], table[item + 1]
        size = int(min(pairs.demands[entry] * steps, width + 1))
        value = pairs.costs[entry] - multipliers[pairs.objects[entry]]
        for used in range(size):
            after[used] = before[used]
        shifted, own, out = before[: width + 1 - size], before[size : width + 1], after[size : width + 1]
        for used in range(len(out)):
            out[used] = min(own[used], shifted[used] + value)
    for item in range(doubts - 1, -1, -1):
        if table[item + 1, width] < table[item, width]:
            entries[taken] = doubtful[item]
            taken = taken + 1
            width -= int(pairs.demands[doubtful[item]] * steps)
    return taken


@lean_kernel
def best_set(pairs: Pairs, t: Index, multipliers: Floats, space: Workspace) -> tuple[float, float, int]:
    """A lower bound on ρ that allows for rounding, the best dual μ, and the number of pairs in the set."""
    starts, objects, costs, demands, min_loads, capacity, homes, opening = pairs
    entries, shares, ratios = space[:3]
    first = starts[t] + homes
    count, load = 0, 0.0
    room = capacity[t] - homes
    for entry in range(first, starts[t + 1]):
        reduced = costs[entry] - multipliers[objects[entry]]
        gains = (reduced < 0) & (demands[entry] <= room)
        entries[count], ratios[count] = entry, reduced
        load, count = load + demands[entry] * gains, count + gains
    is_short = load < min_loads[t] - homes
    if is_short:  # Objects must be taken at a loss, until the load reaches the lower limit.
        count, load = 0, 0.0
        room = min_loads[t] - homes
        for entry in range(first, starts[t + 1]):
            reduced = costs[entry] - multipliers[objects[entry]]
            entries[count], ratios[count] = entry, reduced
            load, count = load + demands[entry], count + (demands[entry] > 0 or reduced < 0)
    taken, dual, part = count, 0.0, 0.0
    if load > room:
        for at in range(count):
            ratios[at] /= demands[entries[at]]
        taken, left = _fill_up(entries, ratios, demands, count, room)
        if taken < count:
            dual = -ratios[taken]
            part = left / demands[entries[taken]]
    if part > 0 and not is_short:
        gap = dual * left * (1 + 1e-9) + 1e-12 * dual * room
        packed = _pack_whole(pairs, multipliers, space, count, room, dual, gap)
        if packed >= 0:
            taken, part = packed, 0.0
    shares[:taken] = 1.0
    if part > 0:
        shares[taken] = part
        taken = taken + 1
    if homes:
        entries[taken] = first - 1
        shares[taken] = 1.0
        taken = taken + 1
    value = opening[t]
    size = abs(dual) * max(capacity[t], min_loads[t]) + opening[t]
    for at in range(taken):
        reduced = costs[entries[at]] - multipliers[objects[entries[at]]]
        value, size = value + shares[at] * reduced, size + abs(reduced)
    return value - 4 * UNIT_ROUNDOFF * (taken + 4) * size, dual, taken


@kernel
def price_all(pairs: Pairs, multipliers: Floats) -> tuple[Floats, Floats]:
    """Every candidate's ρ, and its dual."""
    count = len(pairs.capacity)
    reduced_costs, duals = np.empty(count), np.empty(count)
    space = new_workspace(len(multipliers))
    for t in range(count):
        reduced_costs[t], duals[t], _ = best_set(pairs, t, multipliers, space)
    return reduced_costs, duals


@kernel
def pair_penalties(pairs: Pairs, multipliers: Floats, reduced_costs: Floats, duals: Floats) -> Floats:
    """For each pair, the least by which its candidate's ρ rises if the set must hold that object."""
    starts, objects, costs, demands, min_loads, capacity, homes, opening = pairs
    penalties = np.zeros(len(objects))
    for t in range(len(capacity)):
        value = value_at_dual(pairs, t, multipliers, duals[t])
        size = abs(value) + 2 * (abs(duals[t]) * capacity[t] + opening[t])
        margin = 8 * UNIT_ROUNDOFF * (starts[t + 1] - starts[t] + 4) * size
        for entry in range(starts[t] + homes, starts[t + 1]):
            reduced = costs[entry] - multipliers[objects[entry]]
            rise = value - reduced_costs[t] + max(0.0, reduced + duals[t] * demands[entry]) - margin
            penalty = max(0.0, rise, reduced if min_loads[t] <= homes else 0.0) * (1 - 1e-12)
            penalties[entry] = penalty if demands[entry] <= capacity[t] else np.inf
    return penalties


@vector_kernel
def _below(reduced: Floats, dual: float) -> tuple[float, float]:
    total, count = 0.0, 0
    for first in range(0, len(reduced), SUMMED_TOGETHER):
        block, part = reduced[first : first + SUMMED_TOGETHER], 0.0
        for j in range(len(block)):
            part += min(block[j] + dual, 0.0)
        total += part
    for j in range(len(reduced)):
        count += reduced[j] < -dual
    return total, float(count)


@kernel
def price_rows(
    rows: Floats,
    index: Ints,
    weights: Floats,
    multipliers: Floats,
    limits: tuple[Floats, Floats, Ints],
    duals: Floats,
) -> Floats:
    """For unit demands and whole rows: lower bounds on ρ, by the best of a few μ. `duals` is updated.

    A pass at one dual vectorises, which a selection does not.
    """
    min_loads, capacity, homes = limits
    reduced, out = np.empty(len(weights)), np.full(len(index), -np.inf)
    operations, stride = SUMMED_TOGETHER + len(weights) // SUMMED_TOGETHER + 8, np.abs(multipliers).mean() / 4
    for t in range(len(index)):
        row, home, own = rows[index[t]], homes[t], 0.0
        for j in range(len(row)):
            reduced[j] = weights[j] * row[j] - multipliers[j]
        if home >= 0:
            own, reduced[home] = reduced[home], np.inf
        low, high, low_surplus, high_surplus, dual, reach = -np.inf, np.inf, 0.0, 0.0, duals[t], stride
        for _ in range(tuning.DUAL_PASSES):
            total, count = _below(reduced, dual)
            fewest = max(0.0, min_loads[t] - (home >= 0))
            largest = capacity[t] - (home >= 0)
            wanted = largest if dual > 0 else fewest if dual < 0 else min(max(count, fewest), largest)
            value = own + total - dual * wanted
            value -= operations * UNIT_ROUNDOFF * (abs(own) - total + 2 * abs(dual) * max(wanted, count))
            if value > out[t]:
                out[t], duals[t] = value, dual
            surplus = count - wanted
            if abs(surplus) <= tuning.DUAL_PRECISION * wanted:
                break
            if surplus > 0:
                low, low_surplus = dual, surplus
            else:
                high, high_surplus = dual, surplus
            if low == -np.inf or high == np.inf:
                dual, reach = dual + reach * min(1.0, 2 * surplus / max(wanted, count)), 2 * reach
            else:  # Between the secant's guess and the middle.
                dual = low + (high - low) * (0.1 + 0.8 * low_surplus / (low_surplus - high_surplus))
            if low < 0 < high and fewest < largest and (dual * duals[t] < 0 or high - low < np.inf):
                dual = 0.0  # The value has a kink there.
    return out
