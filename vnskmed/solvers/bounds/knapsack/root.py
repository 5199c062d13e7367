"""The bound over all pairs: ascent on a working set, and pricing passes that say what it proves."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from vnskmed.distances.reductions import UNIT_ROUNDOFF
from vnskmed.runtime import Flags, Floats, Ints, members_of, rank_within, smallest
from vnskmed.runtime.jit import kernel
from vnskmed.solvers.bounds.bound import UNGROUPED, Relaxed, bound_from, plus_opening
from vnskmed.solvers.bounds.budget import Budget
from vnskmed.solvers.bounds.knapsack import tuning
from vnskmed.solvers.bounds.knapsack.ascent import Ascent, climb
from vnskmed.solvers.bounds.knapsack.cuts import Cuts, apply_cuts, groups_served_apart
from vnskmed.solvers.bounds.knapsack.sets import Pairs, pair_penalties, price_all, price_rows
from vnskmed.solvers.bounds.node import Node
from vnskmed.solvers.bounds.plain.volume import BOUND, STEP
from vnskmed.solvers.bounds.tuning import IN_USE
from vnskmed.solvers.heuristics.capacitated.state import CapacitatedSearch

# A block has BLOCK_PAIRS pairs, and one call of the ascent visits PAIRS_PER_CALL, so deadlines are seen soon.
BLOCK_PAIRS, PAIRS_PER_CALL = 2**18, 2**25


@kernel
def _whole_lists(rows: Floats, weights: Floats, demands: Floats, homes: Ints) -> tuple[Ints, Floats, Floats]:
    """Every pair of these rows. Under size limits, each list starts with the candidate's own object."""
    count, n = rows.shape
    objects, costs, own = np.empty((count, n), dtype=np.uint32), np.empty((count, n)), np.empty((count, n))
    for t in range(count):
        for j in range(n):
            objects[t, j], costs[t, j], own[t, j] = j, rows[t, j] * weights[j], demands[j]
        home = homes[t]
        if home >= 0:
            objects[t, 0], objects[t, home] = home, 0
            costs[t, 0], costs[t, home] = costs[t, home], costs[t, 0]
    return objects.ravel(), costs.ravel(), own.ravel()


def selected(pairs: Pairs, kept: Ints, candidates: Ints | None = None) -> Pairs:
    """The pairs at these rising positions. With `candidates`, which must own them, only those remain."""
    ends = pairs.starts if candidates is None else np.append(pairs.starts[candidates], pairs.starts[-1])
    remaining = slice(None) if candidates is None else candidates
    own = pairs.objects[kept], pairs.costs[kept], pairs.demands[kept]
    limits = pairs.min_loads[remaining], pairs.capacity[remaining], pairs.homes
    return Pairs(np.searchsorted(kept, ends), *own, *limits, pairs.opening[remaining])


def _joined(parts: list[Pairs]) -> Pairs:
    counts = np.concatenate([np.diff(part.starts) for part in parts])
    arrays = ("objects", "costs", "demands", "min_loads", "capacity", "opening")
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays
    }
    return parts[0]._replace(starts=np.append(0, counts.cumsum()), **joined)


class Root:
    """The root node, whose `relaxed` and `duals` always belong to its multipliers and candidates."""

    def __init__(self, search: CapacitatedSearch, budget: Budget) -> None:
        self.search, self.form, self.limits, self.k = search, search.form, search.limits, search.k
        self.budget = budget
        self.cost = search.cost
        m, fixed, assignment_costs = self.form.n_candidates, self.form.fixed, search.assignment_costs
        groups, primal = np.full(m, UNGROUPED), np.zeros(m)
        groups[fixed], primal[search.medoids] = np.arange(len(fixed)), 1.0
        # λ_j starts at j's cost at its nearest medoid, plus half of j's share of its cluster's cost.
        weights = self.form.weights + 0.01 * self.form.weights.mean()
        costs = np.bincount(search.labels, assignment_costs, self.k) + self.form.opening[search.medoids]
        cluster_weights = np.bincount(search.labels, weights, self.k)
        shares = costs[search.labels] / cluster_weights[search.labels] * weights
        shares += 0.1 * search.cost * weights / weights.sum()
        nearest = self.form.weights * self.form.distances.nearest(search.medoids)[1]
        self.ranges = nearest + shares
        self.duals: Floats = np.zeros(m)
        self.trust = tuning.TRUST_REGION
        self.cuts = Cuts.none(self.form.n, m)
        self._last_round: tuple[Pairs, Ascent] | None = None
        self.node = Node(np.arange(m), groups, primal, nearest + shares / 2, tuning.FIRST_STEP, search.cost)

    def _blocks(self, candidates: Ints) -> list[slice]:
        distances, control = self.form.distances, self.search.control
        self.budget.count(len(candidates) * self.form.n * (distances.effort + tuning.PRICING_EFFORT))
        size = max(1, min(BLOCK_PAIRS // self.form.n, distances.timed_block_size(control)))
        return [slice(start, start + size) for start in range(0, len(candidates), size)]

    def _pairs_of(self, candidates: Ints) -> Pairs:
        limits = self.limits
        rows = self.form.distances.between(candidates)
        lists = _whole_lists(rows, self.form.weights, limits.demands, limits.homes[candidates])
        starts = np.arange(len(candidates) + 1) * self.form.n
        own = limits.among(candidates)
        opening = self.form.opening[candidates]
        return Pairs(starts, *lists, own.min_loads, own.capacity, int(limits.are_sizes), opening)

    def price(self) -> Relaxed:
        node = self.node
        cuts = self.cuts.among(self.node.candidates)
        searched = self.limits.is_unit and self.form.n >= tuning.SEARCHED_DUAL_FROM * self.k
        seen, rebates, _ = apply_cuts(cuts, node.multipliers)
        reduced_costs, new_duals = np.empty(len(node.candidates)), self.duals.copy()

        def price_block(positions: Ints) -> None:
            """Its candidates are all of one group."""
            candidates, duals = node.candidates[positions], self.duals[positions]
            multipliers = seen[cuts.of_candidate[positions[0]]]
            if searched:
                own = self.limits.among(candidates)
                limits = own.min_loads, own.capacity, own.homes
                rows = self.form.distances.block(candidates)
                of_sets = price_rows(*rows, self.form.weights, multipliers, limits, duals)
                reduced_costs[positions] = plus_opening(of_sets, self.form.opening[candidates])
            else:
                reduced_costs[positions], duals = price_all(self._pairs_of(candidates), multipliers)
            new_duals[positions] = duals

        by_group = members_of(cuts.of_candidate, len(seen))
        blocks = [each[block] for each in by_group for block in self._blocks(each)]
        self.search.control.map(price_block, blocks)
        self.duals, terms = new_duals, node.multipliers
        if len(cuts.needs):
            # Adding the cut multipliers rounded each λ_j, and taking off the rebates rounds once more.
            reduced_costs -= rebates[cuts.of_candidate]
            size = np.abs(seen).sum(axis=1).max() + np.abs(reduced_costs) + rebates.max()
            reduced_costs -= 4 * UNIT_ROUNDOFF * size
            terms = terms * np.append(np.ones(self.form.n), cuts.needs)
        self.relaxed = bound_from(reduced_costs, self.form.k, node.groups, terms)
        node.bound = max(node.bound, self.relaxed.bound)
        return self.relaxed

    def with_cuts(self) -> "Root | None":
        """A copy with the cuts of `cuts.py`, if the relaxation serves groups of objects apart."""
        has_max_size = self.limits.are_sizes and self.limits.capacity[0] < self.form.n
        if self._last_round is None or not has_max_size or self.form.k is None:
            return None
        pairs, state = self._last_round
        groups = groups_served_apart(pairs, state.usage, state.primal > IN_USE, self.form.n)
        if groups is None:
            return None
        cuts = Cuts.of(groups, self.limits.homes, self.limits.capacity[0])
        if not (count := len(cuts.needs)):
            return None
        twin = copy.copy(self)
        twin.cuts, twin.trust = cuts, tuning.CUTS_TRUST_REGION
        twin.ranges = np.append(self.ranges, np.full(count, self.ranges.mean()))
        multipliers = np.append(self.node.multipliers, np.zeros(count))
        twin.node = replace(self.node, multipliers=multipliers)
        return twin

    def keep(self, kept: Flags) -> None:
        """Follow the node, of whose candidates the tree has kept these."""
        self.duals, reduced_costs = self.duals[kept], self.relaxed.reduced_costs[kept]
        self.relaxed = bound_from(reduced_costs, self.form.k, self.node.groups, self.node.multipliers)

    def _working_set(self, length: int) -> Ints:
        """Positions among the candidates: those in use, and in each cluster the cheapest and some others."""
        node, penalties = self.node, self.relaxed.opening_penalties
        if len(penalties) * length <= tuning.WORKING_PAIRS:
            return np.arange(len(penalties))
        per_cluster = max(tuning.WORKING_PER_CLUSTER, tuning.WORKING_PAIRS // (length * self.k)) // 2
        ranked, place = rank_within(self.search.labels[self.search.places[node.candidates]], penalties)
        taken = (node.primal > 1e-3) | (node.groups != UNGROUPED)
        taken[ranked[place < per_cluster]] = True
        taken[smallest(penalties, self.k)] = True
        taken[self.search.rng.permutation(len(taken))[: per_cluster * self.k]] = True
        return np.flatnonzero(taken)

    def climb(self, cutoff: float) -> None:
        """One round, and the pricing after it."""
        node, n, control = self.node, self.form.n, self.search.control
        mean_demand = self.limits.demands.mean() or 1.0
        needed = max(tuning.LISTED_CLUSTERS * n / self.k, 1.5 * self.limits.min_load / mean_demand)
        length = min(n, int(needed) + tuning.LISTED_MORE)
        working = self._working_set(length)
        cuts = self.cuts.among(node.candidates[working])
        seen = apply_cuts(cuts, node.multipliers)[0]

        def shortened(block: slice) -> Pairs:
            pairs = self._pairs_of(node.candidates[working[block]])
            multipliers = seen[cuts.of_candidate[block, None], pairs.objects.reshape(-1, n)]
            reduced = pairs.costs.reshape(-1, n) - multipliers
            reduced += self.duals[working[block], None] * pairs.demands.reshape(-1, n)
            reduced[:, : pairs.homes] = -np.inf
            nearest = np.argpartition(reduced / self.ranges[pairs.objects].reshape(-1, n), length - 1, axis=1)
            return selected(pairs, (np.sort(nearest[:, :length], axis=1) + pairs.starts[:-1, None]).ravel())

        pairs = _joined(control.map(shortened, self._blocks(working)))
        self.budget.count(3 * len(working) * n * tuning.PRICING_EFFORT)
        step = max(node.step, tuning.FIRST_STEP if len(cuts.needs) else tuning.SMALLEST_STEP)
        state = Ascent.at(node.multipliers, step, pairs, n, self.form.k)
        reach = np.inf if len(pairs.objects) == n * len(node.candidates) else self.trust * self.ranges
        box = node.multipliers - reach, node.multipliers + reach
        box[0][n:] = np.maximum(box[0][n:], 0)  # No cut multiplier is negative.
        steps = 1 + PAIRS_PER_CALL // len(pairs.objects)
        for done in range(0, tuning.ROOT_STEPS, steps):
            control.check()
            count = min(steps, tuning.ROOT_STEPS - done)
            self.budget.count(count * (len(pairs.objects) + 8 * n + 2 * seen.size) * tuning.PAIR_EFFORT)
            if climb(pairs, node.groups[working], cuts, self.scale, box, cutoff, count, state):
                self.search.take(node.candidates[working[state.last_choice]], state.labels)
                break
        node.multipliers, node.step = state.centre, state.scalars[STEP]
        node.primal = np.zeros(len(node.primal))
        node.primal[working] = state.primal
        self._last_round = pairs, state
        self.ranges = np.maximum(self.ranges, np.abs(node.multipliers))
        before = self.relaxed.bound
        gain, promised = self.price().bound - before, state.scalars[BOUND] - before
        if gain > tuning.CONFIRMED * promised:
            self.trust = min(2 * self.trust, 1.0)
        elif gain < tuning.REFUTED * promised:
            self.trust /= 2

    @property
    def scale(self) -> Floats:
        """How far each multiplier moves for a unit of subgradient. That of a cut sums over many objects."""
        scale = self.ranges / self.ranges.mean()
        n = self.form.n
        scale[n:] *= tuning.CUT_MULTIPLIER_SCALE / n
        return scale

    def surviving_pairs(self, cutoff: float, most: int) -> Pairs | None:
        """Those that a solution below the cutoff may use. None if there are more than `most`."""
        node, relaxed = self.node, self.relaxed
        parts = []
        count = 0
        slack = cutoff - relaxed.bound - relaxed.opening_penalties
        blocks = self._blocks(node.candidates)
        for done, block in enumerate(blocks, 1):
            self.search.control.check()
            pairs = self._pairs_of(node.candidates[block])
            reduced_costs = relaxed.reduced_costs[block]
            penalties = pair_penalties(pairs, node.multipliers, reduced_costs, self.duals[block])
            kept = (penalties < np.repeat(slack[block], self.form.n)) & (pairs.costs < cutoff)
            kept[pairs.starts[:-1]] |= bool(pairs.homes)
            parts.append(selected(pairs, np.flatnonzero(kept)))
            if (count := count + len(parts[-1].objects)) > most:
                self.budget.count((done - len(blocks)) * len(kept) * tuning.PRICING_EFFORT)  # Not done.
                return None
        return _joined(parts)
