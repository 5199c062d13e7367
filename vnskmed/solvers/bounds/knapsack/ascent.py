"""Better multipliers under limits, by the volume algorithm. Any multipliers give a true bound."""

from typing import NamedTuple

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import kernel
from vnskmed.solvers.bounds import tuning as plain
from vnskmed.solvers.bounds.bound import choose
from vnskmed.solvers.bounds.knapsack import tuning
from vnskmed.solvers.bounds.knapsack.cuts import Cuts, apply_cuts, shortfalls
from vnskmed.solvers.bounds.knapsack.sets import Pairs, Workspace, best_set, new_workspace, value_at_dual
from vnskmed.solvers.bounds.plain.volume import AGE, BOUND, STEP, record_failure, record_success


class Ascent(NamedTuple):
    """Updated in place."""

    centre: Floats  # The best multipliers so far.
    direction: Floats  # The averaged subgradient.
    primal: Floats  # ȳ, the averaged choice of each candidate.
    usage: Floats  # The same for each pair, up to a common factor.
    duals: Floats  # Each candidate's last dual.
    scalars: Floats  # Indexed as in `plain.volume`.
    chosen: Ints  # The last relaxation's candidates, followed by -1 if k is free,
    labels: Ints  # and each object's position among them, if each had exactly one.
    k: int  # 0 if it is free.

    @classmethod
    def at(cls, multipliers: Floats, step: float, pairs: Pairs, n: int, k: int | None) -> "Ascent":
        m = len(pairs.capacity)
        averages = np.zeros(len(multipliers)), np.zeros(m), np.zeros(len(pairs.objects)), np.zeros(m)
        last = np.zeros(k or m, dtype=np.int64), np.zeros(n, dtype=np.int64)
        return cls(multipliers.copy(), *averages, np.array([-np.inf, step, 0, 0]), *last, k or 0)

    @property
    def last_choice(self) -> Ints:
        return self.chosen[self.chosen >= 0]


@kernel
def _relax(
    pairs: Pairs,
    groups: Ints,
    cuts: Cuts,
    multipliers: Floats,
    state: Ascent,
    space: Workspace,
    sets: tuple[Ints, Floats, Ints],
) -> tuple[float, Ints]:
    """The bound and the best candidates, whose sets it lists. Only possible winners are solved."""
    count = len(groups)
    reduced_costs, solved = np.empty(count), np.zeros(count, dtype=np.bool_)
    group_count = groups.max() + 1
    entries, shares, sizes = sets
    seen, rebates, bound = apply_cuts(cuts, multipliers)
    for t in range(count):
        own = cuts.of_candidate[t]
        reduced_costs[t] = value_at_dual(pairs, t, seen[own], state.duals[t]) - rebates[own]
    settled, chosen = False, state.chosen
    while not settled:
        chosen = state.chosen[: choose(reduced_costs, groups, group_count, state.k, state.chosen)]
        settled = True
        for t in chosen:
            if not solved[t]:
                own, first = cuts.of_candidate[t], pairs.starts[t]
                value, state.duals[t], sizes[t] = best_set(pairs, t, seen[own], space)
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
    pairs: Pairs, cuts: Cuts, sets: tuple[Ints, Floats, Ints], chosen: Ints, labels: Ints, out: Floats
) -> None:
    """For each object, 1 less the times that it is served. For each cut, by how much it is violated."""
    (entries, shares, sizes), count = sets, cuts.group_count
    out[:] = 1.0
    opened, flows = np.zeros(count), np.zeros((count, count))
    for position, t in enumerate(chosen):
        own = cuts.of_candidate[t]
        opened[own] += 1
        for at in range(pairs.starts[t], pairs.starts[t] + sizes[t]):
            j = pairs.objects[entries[at]]
            out[j] -= shares[at]
            labels[j] = position
            if count > 1:
                flows[own, cuts.of_object[j]] += shares[at]
    shortfalls(cuts, opened, flows, out[len(labels) :])


@kernel
def climb(
    pairs: Pairs,
    groups: Ints,
    cuts: Cuts,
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
    norm, weight = 0.0, 1.0
    space = new_workspace(len(trial))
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
        bound, chosen = _relax(pairs, groups, cuts, trial, state, space, sets)
        _subgradient(pairs, cuts, sets, chosen, labels, subgradient)
        agreement, own, partition = 0.0, 0.0, True
        for j in range(len(trial)):
            partition &= subgradient[j] == 0 or j >= len(labels)
            if trial[j] >= limits[1][j] if subgradient[j] > 0 else trial[j] <= limits[0][j]:
                subgradient[j] = 0.0
            agreement += subgradient[j] * direction[j] * scale[j]
            own += subgradient[j] * subgradient[j] * scale[j]
        scalars[AGE] += 1
        blend = (norm - agreement) / max(norm - 2 * agreement + own, 1e-300)
        blend = max(min(max(blend, plain.LEAST_BLEND), plain.MOST_BLEND), 1 / scalars[AGE])
        norm = 0.0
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
