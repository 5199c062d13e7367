"""Simulated annealing on a region: objects shift or change places, and medoids move.

A load outside its limits is allowed at a penalty, and each cluster's penalty adapts, as in Yagiura, Ibaraki
and Glover's search for the generalised assignment problem (INFORMS Journal on Computing 16, 2004).
"""

import math
from typing import NamedTuple

import numpy as np

from vnskmed.model.constraints import Limits
from vnskmed.runtime import Control, Floats, Generator, Index, Ints
from vnskmed.runtime.jit import kernel, lean_kernel
from vnskmed.runtime.random import below, contains, new_stream, uniform
from vnskmed.solvers.heuristics.capacitated import tuning


class Region(NamedTuple):
    """Some objects and candidates, numbered from 0."""

    costs: Floats  # [candidate, object]
    demands: Floats
    min_loads: Floats
    capacity: Floats
    homes: Ints  # The object that each candidate must serve if it is a medoid, or -1.
    near_candidates: Ints  # [object, rank]
    movable: Ints  # The positions whose medoid may move.
    opening: Floats


class _State(NamedTuple):
    medoids: Ints
    labels: Ints
    members: Ints  # [position, slot]
    slots: Ints
    sizes: Ints
    loads: Floats
    penalties: Floats  # For each unit of load outside the limits.
    best_medoids: Ints
    best_labels: Ints
    best_cost: Floats  # One number: the least cost met within the limits.


def region_of(costs: Floats, limits: Limits, near_candidates: Ints, movable: Ints, opening: Floats) -> Region:
    own = limits.demands, limits.min_loads, limits.capacity, limits.homes
    return Region(costs, *own, near_candidates, movable, opening)


def anneal(
    region: Region,
    medoids: Ints,
    labels: Ints,
    scale: float,
    hottest: float,
    sweeps: int,
    rng: Generator,
    control: Control,
) -> tuple[Ints, Ints] | None:
    """The best medoids and labels met that obey the limits, if any did. `scale` is a mean object's cost."""
    k, n = len(medoids), len(labels)
    stream = new_stream(rng)
    penalties = np.full(k, scale / (region.demands.mean() or 1.0))
    tables = np.empty((k, n), dtype=np.int32), np.empty(n, dtype=np.int64), np.zeros(k, dtype=np.int64)
    best = medoids.copy(), labels.copy(), np.full(1, np.inf)
    state = _State(medoids.copy(), labels.copy(), *tables, np.zeros(k), penalties, *best)
    temperatures = scale * np.geomspace(hottest, min(tuning.COLDEST, hottest / 4), sweeps)
    for part in np.array_split(temperatures, min(sweeps, 1 + sweeps * n // tuning.MOVES_PER_CALL)):
        if control.expired:
            break
        _sweeps(region, state, part, False, stream)
    _sweeps(region, state, np.full(tuning.MENDING_SWEEPS, temperatures[-1] / 3), True, stream)
    return (state.best_medoids, state.best_labels) if state.best_cost[0] < math.inf else None


@kernel
def _breach(load: float, min_load: float, capacity: float) -> float:
    return max(load - capacity, 0.0) + max(min_load - load, 0.0)


@kernel
def _rise(load: float, new_load: float, min_load: float, capacity: float) -> float:
    return _breach(new_load, min_load, capacity) - _breach(load, min_load, capacity)


@lean_kernel
def _enter(state: _State, j: Index, position: Index, demand: float) -> None:
    state.labels[j], state.slots[j] = position, state.sizes[position]
    state.members[position, state.sizes[position]] = j
    state.sizes[position] += 1
    state.loads[position] += demand


@lean_kernel
def _shift(state: _State, j: Index, position: Index, demand: float) -> None:
    own = state.labels[j]
    state.sizes[own] -= 1
    last = state.members[own, state.sizes[own]]
    state.members[own, state.slots[j]], state.slots[last] = last, state.slots[j]
    state.loads[own] -= demand
    _enter(state, j, position, demand)


@kernel
def _look_up(costs: Floats, medoids: Ints, near: Ints) -> None:
    """Each object's cheapest positions, kept in order by insertion."""
    count = near.shape[1]
    least = np.full((len(near), count), np.inf)
    for position in range(len(medoids)):
        row = costs[medoids[position]]
        for j in range(len(near)):
            if row[j] < least[j, count - 1]:
                rank = count - 1
                while rank and least[j, rank - 1] > row[j]:
                    near[j, rank], least[j, rank] = near[j, rank - 1], least[j, rank - 1]
                    rank -= 1
                near[j, rank], least[j, rank] = position, row[j]


@lean_kernel
def _accepts(change: float, temperature: float, stream: Ints) -> bool:
    return change <= 0 or (change < 12 * temperature and uniform(stream) < math.exp(-change / temperature))


@lean_kernel
def _move_objects(
    region: Region, state: _State, near: Ints, anywhere: bool, temperature: float, stream: Ints
) -> None:
    """Offer each object another cluster, alone or in exchange for one of its members."""
    costs, demands, min_loads, capacity, homes = region[:5]
    medoids, labels, members, _, sizes, loads, penalties = state[:7]
    for j in range(len(labels)):
        chance = uniform(stream)
        a, b = labels[j], near[j, int(chance * chance * near.shape[1])]
        if a == b:
            b = below(stream, len(medoids)) if anywhere else near[j, int(b == near[j, 0])]
        first, second = medoids[a], medoids[b]
        if a == b or homes[first] == j:
            continue
        change = costs[second, j] - costs[first, j]
        moved = demands[j]
        partner = -1
        chance = uniform(stream)
        if sizes[b] and chance < tuning.EXCHANGE_SHARE:
            partner = int(members[b, int(chance / tuning.EXCHANGE_SHARE * sizes[b]) % sizes[b]])
            if homes[second] == partner:
                continue
            change, moved = change + costs[first, partner] - costs[second, partner], moved - demands[partner]
        change += penalties[a] * _rise(loads[a], loads[a] - moved, min_loads[first], capacity[first])
        change += penalties[b] * _rise(loads[b], loads[b] + moved, min_loads[second], capacity[second])
        if _accepts(change, temperature, stream):
            _shift(state, j, b, demands[j])
            if partner >= 0:
                _shift(state, partner, a, demands[partner])


@lean_kernel
def _move_medoid(region: Region, state: _State, position: Index, temperature: float, stream: Ints) -> None:
    """Offer the cluster a candidate near one of its members. An empty cluster may go anywhere."""
    costs, _, min_loads, capacity, homes, near_candidates, _, opening = region
    members, old = state.members[position, : state.sizes[position]], state.medoids[position]
    j = np.int64(members[below(stream, len(members))]) if len(members) else below(stream, len(state.labels))
    new = near_candidates[j, int(uniform(stream) ** 3 * near_candidates.shape[1])]
    if new == old or (homes[new] >= 0 and state.labels[homes[new]] != position):
        return
    load = state.loads[position]
    rise = _breach(load, min_loads[new], capacity[new]) - _breach(load, min_loads[old], capacity[old])
    change = state.penalties[position] * rise
    change += opening[new] - opening[old]
    for member in members:
        change += costs[new, member] - costs[old, member]
    if _accepts(change, temperature, stream) and not contains(state.medoids, new):
        state.medoids[position] = new


@kernel
def _sweeps(region: Region, state: _State, temperatures: Floats, mending: bool, stream: Ints) -> None:
    """One sweep at each temperature. When `mending`, stop soon after the limits are obeyed."""
    n, k = len(state.labels), len(state.medoids)
    for position in range(k):
        state.sizes[position], state.loads[position] = 0, 0.0
    for j in range(n):
        _enter(state, j, state.labels[j], region.demands[j])
    near = np.zeros((n, min(k, tuning.NEAR_MEDOIDS)), dtype=np.int64)
    obeyed = 0
    rise = tuning.MENDING_RISE if mending else tuning.PENALTY_RISE
    for sweep, temperature in enumerate(temperatures):
        if sweep == 0 or (len(region.movable) and sweep % tuning.LOOKUP_PERIOD == 0):
            _look_up(region.costs, state.medoids, near)
        if k > 1:
            _move_objects(region, state, near, mending, temperature, stream)
        for position in region.movable:
            for _ in range(tuning.MEDOID_MOVES):
                _move_medoid(region, state, position, temperature, stream)
        obeys = True
        for position in range(k):
            medoid = state.medoids[position]
            if _breach(state.loads[position], region.min_loads[medoid], region.capacity[medoid]):
                obeys = False
                state.penalties[position] = min(state.penalties[position] * rise, 1e200)
        for position in range(0 if mending else k):
            state.penalties[position] *= tuning.PENALTY_FALL if obeys else tuning.PENALTY_LEAK
        if obeys:
            _keep_if_best(region.costs, region.opening, state)
            obeyed += 1
        if mending and obeyed > tuning.MENDING_SWEEPS // 10:
            return


@lean_kernel
def _keep_if_best(costs: Floats, opening: Floats, state: _State) -> None:
    cost = 0.0
    for medoid in state.medoids:
        cost += opening[medoid]
    for j in range(len(state.labels)):
        cost += costs[state.medoids[state.labels[j]], j]
    if cost < state.best_cost[0]:
        state.best_cost[0] = cost
        for position in range(len(state.medoids)):
            state.best_medoids[position] = state.medoids[position]
        for j in range(len(state.labels)):
            state.best_labels[j] = state.labels[j]
