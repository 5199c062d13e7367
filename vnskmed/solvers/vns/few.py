"""The search for small k: vector kernels over whole rows, on few well-chosen candidates.

A medoid is tried against its nearest objects and against the members of its cluster that are on a shared
shortlist. Only a new best solution earns a pass over all candidates, which also renews the shortlist.
"""

import threading
from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Index, Ints, smallest
from vnskmed.core.assignment import Assignment
from vnskmed.core.control import Control
from vnskmed.core.jit import kernel, vector_kernel
from vnskmed.core.problem import Problem
from vnskmed.core.random import below, contains, new_stream, uniform
from vnskmed.core.swap_kernels import MIN_GAIN, fill_without, medoid_cost
from vnskmed.solvers.vns.seeding import draw
from vnskmed.solvers.vns.walk import Local, Moves

NEAR = 12
RANDOM_PER_MEDOID = 6
PROMISING_PER_MEDOID = 20
MAX_STRENGTH = 3
CACHE_CELLS = 2**23
ROUNDS = 6


class RowCache(NamedTuple):
    """Rows in use, weighted and in float32: a quarter of the bytes that the kernel would otherwise read."""

    rows: Floats
    weights: Floats  # Scaled so that costs are near 1, far from float32's limits.
    packed: Floats
    slot_of: Ints  # -1 if not packed.
    used: Ints  # One counter.


class FewMedoids:
    def __init__(self, problem: Problem, k: int, cost: float, rng: np.random.Generator, moves: Moves) -> None:
        self.problem, self.k, self.moves = problem, k, moves
        self.weights = problem.weights / (cost or 1.0)
        self.nearest = np.full((problem.n, min(NEAR, problem.n - 1)), -1, dtype=np.int64)
        self.shortlist = np.sort(rng.permutation(problem.n)[: RANDOM_PER_MEDOID * k])
        self.work_per_generation = float(problem.n * k)
        self._caches: dict[int, RowCache] = {}

    def _cache(self) -> RowCache:
        """This thread's cache, with room at least for one medoid's move."""
        n, thread = self.problem.n, threading.get_ident()
        needed = len(self.shortlist) + NEAR + self.k
        if thread not in self._caches or len(self._caches[thread].packed) < min(n, 2 * needed):
            packed = np.empty((min(n, max(4 * needed, CACHE_CELLS // n)), n), dtype=np.float32)
            used = np.zeros(1, dtype=np.int64)
            self._caches[thread] = RowCache(
                self.problem.by_medoid, self.weights, packed, np.full(n, -1), used
            )
        return self._caches[thread]

    def walk(self, start: Ints, guide: Ints, rng: np.random.Generator, control: Control) -> Local:
        """Descend, then shake with growing strength, and go back to strength 1 on a gain."""
        problem, stream, cache = self.problem, new_stream(rng), self._cache()
        first_free, scratch = len(problem.fixed), np.empty(problem.n)
        without = np.empty((self.k + 1, problem.n), dtype=np.float32)
        known = np.full(ROUNDS + 1, -1.0)

        def descend(medoids: Ints, step: int) -> Local:
            known[step] = _descend(cache, self.nearest, self.shortlist, first_free, medoids, without, known)
            return Local(known[step], medoids)

        best, strength = descend(start.copy(), 0), 1
        for step in range(1, ROUNDS + 1):
            if control.expired:
                break
            medoids = best.medoids.copy()
            if not (self.moves.relink and step == 1 and _relink(medoids, guide, cache.rows, stream)):
                _shake(cache, first_free, medoids, strength, self.moves.far_share, without, stream)
            found = descend(medoids, step)
            best, strength = (found, 1) if found.beats(best) else (best, strength % MAX_STRENGTH + 1)
        return Local(medoid_cost(cache.rows, best.medoids, problem.weights, scratch), best.medoids)

    def learn(self, found: list[Local]) -> None:
        self.shortlist = np.unique(np.concatenate([self.shortlist, *(local.medoids for local in found)]))

    def polish(self, local: Local, control: Control) -> Local:
        """Descend until no swap with any object gains."""
        state, everyone = Assignment(self.problem, local.medoids), np.arange(self.problem.n)
        while True:
            positions, costs = state.best_swaps(everyone, control)
            rivals = [np.flatnonzero(positions == position) for position in range(self.k)]
            promising = np.concatenate([own[smallest(costs[own], PROMISING_PER_MEDOID)] for own in rivals])
            self.shortlist = np.union1d(self.shortlist, promising)
            if not costs.min() < state.cost * (1 - MIN_GAIN):
                return Local(state.cost, state.medoids)
            state.swap(positions[costs.argmin()], int(costs.argmin()))
            state.descend(np.union1d(self.shortlist, smallest(costs, self.problem.n // 16)), control)


@kernel
def _find_nearest(row: Floats, own: int, out: Ints) -> None:
    count = len(out)
    found, distances = np.full(count, own), np.full(count, np.inf)
    for j in range(len(row)):
        if row[j] < distances[count - 1] and j != own:
            slot = count - 1
            while slot > 0 and row[j] < distances[slot - 1]:
                found[slot], distances[slot] = found[slot - 1], distances[slot - 1]
                slot -= 1
            found[slot], distances[slot] = j, row[j]
    for slot in range(count):
        out[slot] = found[slot]


@kernel
def _pack(rows: Floats, weights: Floats, packed: Floats, slot_of: Ints, used: Ints, candidate: int) -> None:
    slot = slot_of[candidate] = used[0]
    used[0] += 1
    for j in range(len(weights)):
        packed[slot, j] = weights[j] * rows[candidate, j]


@kernel
def _prepare(cache: RowCache, medoids: Ints, room: Index, without: Floats) -> None:
    """Make room for that many more rows, and fill `without` for these medoids."""
    if len(cache.packed) < len(cache.weights) and cache.used[0] + len(medoids) + room > len(cache.packed):
        cache.slot_of[:] = -1
        cache.used[0] = 0
    slots = np.empty_like(medoids)
    for i, medoid in enumerate(medoids):
        if cache.slot_of[medoid] < 0:
            _pack(cache.rows, cache.weights, cache.packed, cache.slot_of, cache.used, medoid)
        slots[i] = cache.slot_of[medoid]
    fill_without(cache.packed, slots, without)


@vector_kernel
def packed_cost(packed: Floats, slot: int, without: Floats, position: Index) -> float:
    total = np.float32(0)
    for j in range(packed.shape[1]):
        distance, cap = packed[slot, j], without[position, j]
        total += distance if distance < cap else cap
    return float(total)


@kernel
def _descend(
    cache: RowCache,
    nearest: Ints,
    shortlist: Ints,
    first_free: int,
    medoids: Ints,
    without: Floats,
    known: Floats,
) -> float:
    """Move one medoid at a time to its best nearby candidate, until none moves. Returns the scaled cost.

    Reaching a `known` cost means a local optimum met before, which need not be confirmed again.
    """
    rows, weights, packed, slot_of, used = cache
    k, listed, room = len(medoids), len(shortlist), len(shortlist) + nearest.shape[1]
    _prepare(cache, medoids, room, without)
    cost = packed_cost(packed, slot_of[medoids[0]], without, np.int64(0))
    position, settled = first_free, 0
    while settled < k - first_free:
        own = chosen = medoids[position]
        # Threads may fill the same list at once, but they write the same values.
        if contains(nearest[own], np.int64(-1)):
            _find_nearest(rows[own], own, nearest[own])
        if used[0] + room > len(packed) and len(packed) < len(weights):
            _prepare(cache, medoids, room, without)
        own_slot = slot_of[own]
        for t in range(room):
            candidate = shortlist[t] if t < listed else nearest[own, t - listed]
            if t >= listed or packed[own_slot, candidate] < without[position, candidate]:
                if slot_of[candidate] < 0:
                    _pack(rows, weights, packed, slot_of, used, candidate)
                after = packed_cost(packed, slot_of[candidate], without, position)
                if after < cost:
                    chosen, cost = candidate, after
        settled += 1
        if chosen != own:
            medoids[position], settled = chosen, 0
            for seen in known:
                if cost == seen:
                    return cost
            _prepare(cache, medoids, room, without)
        position = position + 1 if position + 1 < k else first_free
    return cost


@kernel
def _shake(
    cache: RowCache,
    first_free: int,
    medoids: Ints,
    strength: int,
    far_share: float,
    without: Floats,
    stream: Ints,
) -> None:
    """Replace medoids by badly served objects: anywhere (a far move), or in their own cluster."""
    for _ in range(strength):
        position = first_free + below(stream, len(medoids) - first_free)
        _prepare(cache, medoids, np.int64(0), without)
        own, others = cache.packed[cache.slot_of[medoids[position]]], without[position]
        far = uniform(stream) < far_share
        for j in range(len(own)):
            others[j] = min(own[j], others[j]) if far or own[j] < others[j] else np.float32(0)
        drawn = draw(others, stream)
        if drawn >= 0:
            medoids[position] = drawn


@kernel
def _relink(medoids: Ints, guide: Ints, rows: Floats, stream: Ints) -> bool:
    """Walk half way to the guide: each of its medoids taken replaces the nearest that it lacks."""
    missing = 0
    for medoid in guide:
        missing += not contains(medoids, medoid)
    for _ in range(missing // 2):
        incoming = guide[below(stream, len(guide))]
        while contains(medoids, incoming):
            incoming = guide[below(stream, len(guide))]
        position, least = 0, np.inf
        for i in range(len(medoids)):
            if rows[incoming, medoids[i]] < least and not contains(guide, medoids[i]):
                position, least = i, rows[incoming, medoids[i]]
        medoids[position] = incoming
    return missing >= 2
