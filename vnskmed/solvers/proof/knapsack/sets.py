"""A candidate's reduced cost under limits: the best set of objects that fits it.

    ρ_i = f_i + the least Σ_{j in J} (c_ij − λ_j) over the sets J whose load is within i's limits.

For any price μ on the load, f_i + Σ_j min(0, c_ij − λ_j + μ q_j) − μ · Q is no more than ρ_i, where q_j is
j's demand and Q the upper limit, or the lower if μ < 0. The best μ makes it exact for unit demands. For
others, a dynamic programme solves the knapsack at the upper limit.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Index, Ints
from vnskmed.core.jit import kernel, lean_kernel, vector_kernel
from vnskmed.core.sources.reductions import SUMMED_TOGETHER, UNIT_ROUNDOFF
from vnskmed.solvers.proof.knapsack import tuning


class Pairs(NamedTuple):
    """For each of some candidates, a list of the objects that it may serve, with their costs."""

    starts: Ints
    objects: Ints
    costs: Floats
    demands: Floats  # Of each pair's object.
    least: float
    most: Floats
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
def priced_value(pairs: Pairs, t: Index, multipliers: Floats, price: float) -> float:
    """The lower bound on ρ that this price gives, before any allowance for rounding."""
    starts, objects, costs, demands, least, most, homes, opening = pairs
    total = opening[t] - price * (most[t] if price > 0 else least)
    for entry in range(starts[t], starts[t] + homes):
        total += costs[entry] - multipliers[objects[entry]] + price * demands[entry]
    for entry in range(np.uint64(starts[t] + homes), np.uint64(starts[t + 1])):
        reduced = costs[entry] - multipliers[objects[entry]] + price * demands[entry]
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
    pairs: Pairs, multipliers: Floats, space: Workspace, count: int, room: float, price: float, gap: float
) -> int:
    """Choose among the first `count` entries without splitting one. Returns how many, or -1 if too hard.

    An entry with |c − λ + price · q| > `gap` stays as in the fractional solution. Demands are rounded down to
    a grid if they must be, so the set may be a little too large, but its value is never above ρ.
    """
    entries, table, doubtful, taken = space.entries, space.table, space.doubtful, 0
    doubts, whole = 0, True
    for entry in entries[:count]:
        if abs(pairs.costs[entry] - multipliers[pairs.objects[entry]] + price * pairs.demands[entry]) <= gap:
            if doubts == tuning.MOST_DOUBTFUL:
                return -1
            doubtful[doubts], doubts = entry, doubts + 1
    for entry in entries[:count]:
        whole &= pairs.demands[entry] == np.floor(pairs.demands[entry])
        if pairs.costs[entry] - multipliers[pairs.objects[entry]] + price * pairs.demands[entry] < -gap:
            entries[taken], taken, room = entry, taken + 1, room - pairs.demands[entry]
    steps = 1.0 if whole and room <= tuning.GRID else tuning.GRID / max(room, 1e-300) * (1 - 1e-9)
    width = int(max(room, 0.0)) if steps == 1 else tuning.GRID
    table[0, : width + 1] = 0.0
    for item in range(doubts):
        entry, before, after = doubtful[item], table[item], table[item + 1]
        size, value = (
            int(min(pairs.demands[entry] * steps, width + 1)),
            pairs.costs[entry] - multipliers[pairs.objects[entry]],
        )
        for used in range(size):
            after[used] = before[used]
        shifted, own, out = before[: width + 1 - size], before[size : width + 1], after[size : width + 1]
        for used in range(len(out)):
            out[used] = min(own[used], shifted[used] + value)
    for item in range(doubts - 1, -1, -1):
        if table[item + 1, width] < table[item, width]:
            entries[taken], taken = doubtful[item], taken + 1
            width -= int(pairs.demands[doubtful[item]] * steps)
    return taken


@lean_kernel
def best_set(pairs: Pairs, t: Index, multipliers: Floats, space: Workspace) -> tuple[float, float, int]:
    """A lower bound on ρ that allows for rounding, the best price μ, and the number of pairs in the set."""
    starts, objects, costs, demands, least, most, homes, opening = pairs
    entries, shares, ratios = space[:3]
    first, count, load, room = starts[t] + homes, 0, 0.0, most[t] - homes
    for entry in range(first, starts[t + 1]):
        reduced = costs[entry] - multipliers[objects[entry]]
        gains = (reduced < 0) & (demands[entry] <= room)
        entries[count], ratios[count] = entry, reduced
        load, count = load + demands[entry] * gains, count + gains
    is_short = load < least - homes
    if is_short:  # Objects must be taken at a loss, until the load reaches the lower limit.
        count, load, room = 0, 0.0, least - homes
        for entry in range(first, starts[t + 1]):
            reduced = costs[entry] - multipliers[objects[entry]]
            entries[count], ratios[count] = entry, reduced
            load, count = load + demands[entry], count + (demands[entry] > 0 or reduced < 0)
    taken, price, part = count, 0.0, 0.0
    if load > room:
        for at in range(count):
            ratios[at] /= demands[entries[at]]
        taken, left = _fill_up(entries, ratios, demands, count, room)
        if taken < count:
            price, part = -ratios[taken], left / demands[entries[taken]]
    if part > 0 and not is_short:
        gap = price * left * (1 + 1e-9) + 1e-12 * price * room
        packed = _pack_whole(pairs, multipliers, space, count, room, price, gap)
        if packed >= 0:
            taken, part = packed, 0.0
    shares[:taken] = 1.0
    if part > 0:
        shares[taken], taken = part, taken + 1
    if homes:
        entries[taken], shares[taken], taken = first - 1, 1.0, taken + 1
    value, size = opening[t], abs(price) * max(most[t], least) + opening[t]
    for at in range(taken):
        reduced = costs[entries[at]] - multipliers[objects[entries[at]]]
        value, size = value + shares[at] * reduced, size + abs(reduced)
    return value - 4 * UNIT_ROUNDOFF * (taken + 4) * size, price, taken


@kernel
def price_all(pairs: Pairs, multipliers: Floats) -> tuple[Floats, Floats]:
    """Every candidate's ρ, and its price."""
    count = len(pairs.most)
    reduced_costs, prices, space = np.empty(count), np.empty(count), new_workspace(len(multipliers))
    for t in range(count):
        reduced_costs[t], prices[t], _ = best_set(pairs, t, multipliers, space)
    return reduced_costs, prices


@kernel
def pair_penalties(pairs: Pairs, multipliers: Floats, reduced_costs: Floats, prices: Floats) -> Floats:
    """For each pair, the least by which its candidate's ρ rises if the set must hold that object."""
    starts, objects, costs, demands, least, most, homes, opening = pairs
    penalties = np.zeros(len(objects))
    for t in range(len(most)):
        value = priced_value(pairs, t, multipliers, prices[t])
        margin = (
            8
            * UNIT_ROUNDOFF
            * (starts[t + 1] - starts[t] + 4)
            * (abs(value) + 2 * (abs(prices[t]) * most[t] + opening[t]))
        )
        for entry in range(starts[t] + homes, starts[t + 1]):
            reduced = costs[entry] - multipliers[objects[entry]]
            rise = value - reduced_costs[t] + max(0.0, reduced + prices[t] * demands[entry]) - margin
            penalty = max(0.0, rise, reduced if least <= homes else 0.0) * (1 - 1e-12)
            penalties[entry] = penalty if demands[entry] <= most[t] else np.inf
    return penalties


@vector_kernel
def _below(reduced: Floats, price: float) -> tuple[float, float]:
    total, count = 0.0, 0
    for first in range(0, len(reduced), SUMMED_TOGETHER):
        block, part = reduced[first : first + SUMMED_TOGETHER], 0.0
        for j in range(len(block)):
            part += min(block[j] + price, 0.0)
        total += part
    for j in range(len(reduced)):
        count += reduced[j] < -price
    return total, float(count)


@kernel
def price_rows(
    rows: Floats,
    index: Ints,
    weights: Floats,
    multipliers: Floats,
    limits: tuple[float, Floats, Ints],
    prices: Floats,
) -> Floats:
    """For unit demands and whole rows: lower bounds on ρ, by the best of a few μ. `prices` is updated.

    A pass at one price vectorises, which a selection does not.
    """
    least, most, homes = limits
    reduced, out = np.empty(len(weights)), np.full(len(index), -np.inf)
    operations, stride = SUMMED_TOGETHER + len(weights) // SUMMED_TOGETHER + 8, np.abs(multipliers).mean() / 4
    for t in range(len(index)):
        row, home, own = rows[index[t]], homes[t], 0.0
        for j in range(len(row)):
            reduced[j] = weights[j] * row[j] - multipliers[j]
        if home >= 0:
            own, reduced[home] = reduced[home], np.inf
        low, high, low_surplus, high_surplus, price, reach = -np.inf, np.inf, 0.0, 0.0, prices[t], stride
        for _ in range(tuning.PRICE_PASSES):
            total, count = _below(reduced, price)
            fewest, largest = max(0.0, least - (home >= 0)), most[t] - (home >= 0)
            wanted = largest if price > 0 else fewest if price < 0 else min(max(count, fewest), largest)
            value = own + total - price * wanted
            value -= operations * UNIT_ROUNDOFF * (abs(own) - total + 2 * abs(price) * max(wanted, count))
            if value > out[t]:
                out[t], prices[t] = value, price
            surplus = count - wanted
            if abs(surplus) <= tuning.PRICE_PRECISION * wanted:
                break
            if surplus > 0:
                low, low_surplus = price, surplus
            else:
                high, high_surplus = price, surplus
            if low == -np.inf or high == np.inf:
                price, reach = price + reach * min(1.0, 2 * surplus / max(wanted, count)), 2 * reach
            else:  # Between the secant's guess and the middle.
                price = low + (high - low) * (0.1 + 0.8 * low_surplus / (low_surplus - high_surplus))
            if low < 0 < high and fewest < largest and (price * prices[t] < 0 or high - low < np.inf):
                price = 0.0  # The value has a kink there.
    return out
