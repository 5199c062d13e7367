"""Better multipliers under limits, by the volume algorithm. Any multipliers give a true bound."""

from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.jit import kernel
from vnskmed.solvers.proof import tuning as plain
from vnskmed.solvers.proof.bound import choose
from vnskmed.solvers.proof.knapsack import tuning
from vnskmed.solvers.proof.knapsack.sets import Pairs, Workspace, best_set, new_workspace, priced_value
from vnskmed.solvers.proof.knapsack.tolls import Tolls, apply_tolls, shortfalls
from vnskmed.solvers.proof.plain.volume import AGE, BOUND, STEP, record_failure, record_success


class Ascent(NamedTuple):
    """Updated in place."""

    centre: Floats  # The best multipliers so far.
    direction: Floats  # The averaged subgradient.
    primal: Floats  # ȳ, the averaged choice of each candidate.
    usage: Floats  # The same for each pair, up to a common factor.
    prices: Floats  # Each candidate's last price.
    scalars: Floats  # Indexed as in `plain.volume`.
    chosen: Ints  # The last relaxation's candidates, followed by -1 if k is free,
    labels: Ints  # and each object's position among them, if each had exactly one.
    k_is_free: bool

    @classmethod
    def at(cls, multipliers: Floats, step: float, pairs: Pairs, n: int, k: int | None) -> "Ascent":
        m = len(pairs.most)
        averages = np.zeros(len(multipliers)), np.zeros(m), np.zeros(len(pairs.objects)), np.zeros(m)
        last = np.zeros(k or m, dtype=np.int64), np.zeros(n, dtype=np.int64)
        return cls(multipliers.copy(), *averages, np.array([-np.inf, step, 0, 0]), *last, k is None)

    @property
    def last_choice(self) -> Ints:
        return self.chosen[self.chosen >= 0]


@kernel
def _relax(
    pairs: Pairs,
    groups: Ints,
    tolls: Tolls,
    multipliers: Floats,
    state: Ascent,
    space: Workspace,
    sets: tuple[Ints, Floats, Ints],
) -> tuple[float, Ints]:
    """The bound and the best candidates, whose sets it lists. Only possible winners are solved."""
    count = len(groups)
    reduced_costs, solved, group_count = np.empty(count), np.zeros(count, dtype=np.bool_), groups.max() + 1
    entries, shares, sizes = sets
    seen, rebates, bound = apply_tolls(tolls, multipliers)
    for t in range(count):
        own = tolls.of_candidate[t]
        reduced_costs[t] = priced_value(pairs, t, seen[own], state.prices[t]) - rebates[own]
    settled, chosen = False, state.chosen
    while not settled:
        chosen = state.chosen[: choose(reduced_costs, groups, group_count, state.k_is_free, state.chosen)]
        settled = True
        for t in chosen:
            if not solved[t]:
                own, first = tolls.of_candidate[t], pairs.starts[t]
                value, state.prices[t], sizes[t] = best_set(pairs, t, seen[own], space)
                reduced_costs[t] = value - rebates[own]
                for at in range(sizes[t]):
                    entries[first + at], shares[first + at] = space.entries[at], space.shares[at]
                solved[t], settled = True, False
    state.chosen[len(chosen) :] = -1
    for t in chosen:
        bound += reduced_costs[t]
    return bound, chosen


@kernel
def _subgradient(
    pairs: Pairs, tolls: Tolls, sets: tuple[Ints, Floats, Ints], chosen: Ints, labels: Ints, out: Floats
) -> None:
    """For each object, 1 less the times that it is served. For each toll, by how much its cut is broken."""
    (entries, shares, sizes), count = sets, tolls.group_count
    out[:] = 1.0
    opened, flows = np.zeros(count), np.zeros((count, count))
    for position, t in enumerate(chosen):
        own = tolls.of_candidate[t]
        opened[own] += 1
        for at in range(pairs.starts[t], pairs.starts[t] + sizes[t]):
            j = pairs.objects[entries[at]]
            out[j] -= shares[at]
            labels[j] = position
            if count > 1:
                flows[own, tolls.of_object[j]] += shares[at]
    shortfalls(tolls, opened, flows, out[len(labels) :])


@kernel
def climb(
    pairs: Pairs,
    groups: Ints,
    tolls: Tolls,
    scale: Floats,
    limits: tuple[Floats, Floats],
    goal: float,
    steps: int,
    state: Ascent,
) -> bool:
    """As `plain.volume.climb`, with each multiplier between its `limits`.

    True if it stopped at a relaxation that serves each object once, and so may be a solution.
    """
    centre, direction, primal, usage, _, scalars, _, labels, _ = state
    trial, subgradient = centre.copy(), np.empty_like(centre)
    sets = np.empty(len(usage), dtype=np.int64), np.empty(len(usage)), np.empty(len(groups), dtype=np.int64)
    norm, weight, space = 0.0, 1.0, new_workspace(len(trial))
    for j in range(len(trial)):
        norm += direction[j] * direction[j] * scale[j]
    for _ in range(steps):
        if scalars[BOUND] > -np.inf:
            if scalars[BOUND] >= goal or norm < 1e-20:
                break
            gap = goal - scalars[BOUND]
            length = scalars[STEP] * (gap + min(plain.OVERSHOOT * goal, tuning.MOST_OVERSHOOT * gap)) / norm
            for j in range(len(trial)):
                trial[j] = min(max(centre[j] + length * scale[j] * direction[j], limits[0][j]), limits[1][j])
        bound, chosen = _relax(pairs, groups, tolls, trial, state, space, sets)
        _subgradient(pairs, tolls, sets, chosen, labels, subgradient)
        agreement, own, partition = 0.0, 0.0, True
        for j in range(len(trial)):
            partition &= subgradient[j] == 0 or j >= len(labels)
            if trial[j] >= limits[1][j] if subgradient[j] > 0 else trial[j] <= limits[0][j]:
                subgradient[j] = 0.0
            agreement += subgradient[j] * direction[j] * scale[j]
            own += subgradient[j] * subgradient[j] * scale[j]
        scalars[AGE] += 1
        blend = (norm - agreement) / max(norm - 2 * agreement + own, 1e-300)
        blend, norm = max(min(max(blend, plain.LEAST_BLEND), plain.MOST_BLEND), 1 / scalars[AGE]), 0.0
        for j in range(len(trial)):
            direction[j] += blend * (subgradient[j] - direction[j])
            norm += direction[j] * direction[j] * scale[j]
        for t in range(len(primal)):
            primal[t] *= 1 - blend
        weight *= 1 + plain.MOST_BLEND / 2  # Later steps count for more, without a pass over all pairs.
        for t in chosen:
            primal[t] += blend
            for at in range(pairs.starts[t], pairs.starts[t] + sets[2][t]):
                usage[sets[0][at]] += weight * sets[1][at]
        if bound > scalars[BOUND] or partition:
            record_success(scalars, bound, agreement)
            for j in range(len(trial)):
                centre[j] = trial[j]
        else:
            record_failure(scalars)
        if partition:
            return True
    return False
