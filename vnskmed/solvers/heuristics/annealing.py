"""Swaps on neighbour lists, accepted as in simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983).

An object that is on no medoid's list pays a fixed cost, its ceiling. A swap thus reads only two lists. Its
profit is FasterPAM's: the candidate's gain, less the part of the removal loss that it does not make good.
Opening costs come off both. Where k is free, a candidate may also take a vacant position, and a medoid may
leave its own vacant.
"""

from typing import Any, NamedTuple

import numpy as np

from vnskmed.distances.lists import CostLists
from vnskmed.runtime import Floats, Index, Ints
from vnskmed.runtime.jit import kernel
from vnskmed.runtime.random import uniform

# The nearest medoids that each object remembers. It needs two, and the others stand by for when those leave.
RANKS = 8
VACANT = -1


class State(NamedTuple):
    """A candidate is the index of its list. Position k is a dummy medoid, at each object's ceiling."""

    medoids: Ints  # VACANT where a position is not in use.
    position_of: Ints  # For each list; -1 unless it is a medoid's.
    ranked_costs: Floats  # [object, rank]
    ranked_positions: Ints
    ceilings: Floats
    removal_losses: Floats
    first_free: int  # Positions before this hold fixed medoids.
    opening: Floats  # Each list's opening cost.
    k_min: int


def new_state(
    lists: CostLists, medoids: Ints, ceilings: Floats, first_free: int, opening: Floats, k_range: Any
) -> State:
    """It has vacant positions for the medoids to grow towards `k_max`, by at most their number plus 4."""
    k_min, k_max = k_range
    vacancies = int(np.clip(k_max - len(medoids), 0, 4 + len(medoids)))
    k = len(medoids) + vacancies
    state = State(
        np.append(medoids, np.full(vacancies, VACANT)),
        np.full(len(lists.starts) - 1, -1),
        np.repeat(ceilings[:, None], RANKS, axis=1),
        np.full((len(ceilings), RANKS), k, dtype=np.uint32),
        ceilings,
        np.zeros(k + 1),
        first_free,
        opening,
        k_min,
    )
    _open_all(lists, state)
    return state


@kernel
def _open_all(lists: CostLists, state: State) -> None:
    for position, medoid in enumerate(state.medoids):
        if medoid != VACANT:
            _open(lists, state, medoid, position)


@kernel
def _open(lists: CostLists, state: State, candidate: Index, position: Index) -> None:
    starts, objects, costs = lists
    ranked, holders, losses = state.ranked_costs, state.ranked_positions, state.removal_losses
    for entry in range(np.uint64(starts[candidate]), np.uint64(starts[candidate + 1])):
        j, cost = objects[entry], costs[entry]
        if cost >= ranked[j, RANKS - 1]:
            continue
        losses[holders[j, 0]] -= ranked[j, 1] - ranked[j, 0]
        rank = RANKS - 1
        while rank > 0 and cost < ranked[j, rank - 1]:
            ranked[j, rank], holders[j, rank] = ranked[j, rank - 1], holders[j, rank - 1]
            rank -= 1
        ranked[j, rank], holders[j, rank] = cost, position
        losses[holders[j, 0]] += ranked[j, 1] - ranked[j, 0]
    losses[position] -= state.opening[candidate]
    state.medoids[position], state.position_of[candidate] = candidate, position


@kernel
def _close(lists: CostLists, state: State, position: Index) -> None:
    starts, objects, _ = lists
    ranked, holders, losses = state.ranked_costs, state.ranked_positions, state.removal_losses
    medoid, k = state.medoids[position], len(state.medoids)
    for entry in range(np.uint64(starts[medoid]), np.uint64(starts[medoid + 1])):
        j, passed = objects[entry], False
        losses[holders[j, 0]] -= ranked[j, 1] - ranked[j, 0]
        for rank in range(RANKS - 1):
            passed |= holders[j, rank] == position
            ranked[j, rank] = ranked[j, rank + 1] if passed else ranked[j, rank]
            holders[j, rank] = holders[j, rank + 1] if passed else holders[j, rank]
        if passed or holders[j, RANKS - 1] == position:
            ranked[j, RANKS - 1], holders[j, RANKS - 1] = state.ceilings[j], k
        losses[holders[j, 0]] += ranked[j, 1] - ranked[j, 0]
    losses[position] += state.opening[medoid]
    state.medoids[position], state.position_of[medoid] = VACANT, -1


@kernel
def _best_swap(
    lists: CostLists, candidate: Index, state: State, cheapest: Index, regained: Floats, touched: Ints
) -> tuple[int, float]:
    """The position that the candidate best replaces, and the profit. `regained` is all 0 before and after.

    The choice is among the medoids whose objects it lists, and `cheapest` unless that is -1. The profit
    leaves out the candidate's opening cost.
    """
    starts, objects, costs = lists
    ranked, holders, losses = state.ranked_costs, state.ranked_positions, state.removal_losses
    gain, count, zero = 0.0, 0, np.float32(0)
    for entry in range(np.uint64(starts[candidate]), np.uint64(starts[candidate + 1])):
        j, cost = objects[entry], costs[entry]
        first, second, holder = ranked[j, 0], ranked[j, 1], holders[j, 0]
        gain += float(max(first - cost, zero))
        if regained[holder] == 0:
            touched[count] = holder
            count += 1
            regained[holder] = 1e-300
        regained[holder] += max(second - max(first, cost), zero)
    best = np.int64(cheapest)
    least = losses[cheapest] if cheapest >= 0 else np.inf
    for position in touched[:count]:
        missed = losses[position] - regained[position]
        regained[position] = 0.0
        if missed < least and state.first_free <= position < len(state.medoids):
            best, least = position, missed
    return int(best), gain - least


@kernel
def _cheapest(state: State) -> int:
    """The position with the least removal loss, which is 0 for a vacant one."""
    return state.first_free + int(np.argmin(state.removal_losses[state.first_free : -1]))


@kernel
def _accepts(profit: float, least_profit: float, temperature: float, stream: Ints) -> bool:
    return profit > least_profit or (
        profit > -20 * temperature and profit > temperature * np.log(uniform(stream))
    )


@kernel
def profits(lists: CostLists, state: State) -> tuple[Ints, Floats]:
    """Each list's best swap, as a position and a profit. The state may come from other lists."""
    count = len(lists.starts) - 1
    k = len(state.medoids)
    positions, found = np.empty(count, dtype=np.int64), np.empty(count)
    regained, touched = np.zeros(k + 1), np.empty(k + 1, dtype=np.int64)
    cheapest = _cheapest(state)
    for t in range(count):
        positions[t], found[t] = _best_swap(lists, t, state, cheapest, regained, touched)
    return positions, found


@kernel
def sweep(
    lists: CostLists,
    state: State,
    turns: Ints,
    temperature: float,
    least_profit: float,
    far_share: float,
    stream: Ints,
) -> int:
    """Offer each candidate in turn its best swap, and each medoid beyond k_min its removal. Count the moves.

    A swap is made if its profit exceeds `least_profit`, or temperature · ln(u), for a uniform u. With chance
    `far_share`, the candidate may also replace the medoid with the least removal loss, wherever that is.
    """
    k = len(state.medoids)
    regained, touched = np.zeros(k + 1), np.empty(k + 1, dtype=np.int64)
    cheapest = _cheapest(state)
    age, swaps = 0, 0
    count = 0
    for medoid in state.medoids:
        count += medoid != VACANT
    for candidate in turns:
        own = state.position_of[candidate]
        if own >= 0:
            may_leave = own >= state.first_free and count > state.k_min
            if may_leave and _accepts(-state.removal_losses[own], least_profit, temperature, stream):
                _close(lists, state, own)
                count, swaps = count - 1, swaps + 1
            continue
        age += 1
        if age > k // 16:  # Finding it takes k steps, so it may be somewhat out of date.
            cheapest = _cheapest(state)
            age = 0
        far = cheapest if uniform(stream) < far_share else np.int64(-1)
        position, profit = _best_swap(lists, candidate, state, far, regained, touched)
        if _accepts(profit - state.opening[candidate], least_profit, temperature, stream):
            if state.medoids[position] == VACANT:
                count += 1
            else:
                _close(lists, state, position)
            _open(lists, state, candidate, position)
            swaps += 1
    return swaps
