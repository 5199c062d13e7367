"""The bound over all pairs: ascent on a working set, and pricing passes that say what it proves."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from vnskmed.core.arrays import Flags, Floats, Ints, members_of, rank_within, smallest
from vnskmed.core.jit import kernel
from vnskmed.core.sources.reductions import UNIT_ROUNDOFF
from vnskmed.solvers.proof.bound import UNGROUPED, Relaxed, bound_from, plus_opening
from vnskmed.solvers.proof.budget import Budget
from vnskmed.solvers.proof.knapsack import tuning
from vnskmed.solvers.proof.knapsack.ascent import Ascent, climb
from vnskmed.solvers.proof.knapsack.sets import Pairs, pair_penalties, price_all, price_rows
from vnskmed.solvers.proof.knapsack.tolls import Tolls, apply_tolls, groups_served_apart
from vnskmed.solvers.proof.node import Node
from vnskmed.solvers.proof.plain.volume import BOUND, STEP
from vnskmed.solvers.proof.tuning import IN_USE
from vnskmed.solvers.search.limited.state import LimitedSearch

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
    return Pairs(
        np.searchsorted(kept, ends),
        *own,
        pairs.least,
        pairs.most[remaining],
        pairs.homes,
        pairs.opening[remaining],
    )


def _joined(parts: list[Pairs]) -> Pairs:
    counts = np.concatenate([np.diff(part.starts) for part in parts])
    arrays = ("objects", "costs", "demands", "most", "opening")
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays
    }
    return parts[0]._replace(starts=np.append(0, counts.cumsum()), **joined)


class Root:
    """The root node, whose `relaxed` and `prices` always belong to its multipliers and candidates."""

    def __init__(self, search: LimitedSearch, budget: Budget) -> None:
        self.search, self.instance, self.limits, self.k = search, search.instance, search.limits, search.k
        self.budget, self.cost, self.count = budget, search.cost, None if self.instance.k_is_free else self.k
        m, fixed, payments = self.instance.n_candidates, self.instance.fixed, search.payments
        groups, primal = np.full(m, UNGROUPED), np.zeros(m)
        groups[fixed], primal[search.medoids] = np.arange(len(fixed)), 1.0
        # λ_j starts at j's cost at its nearest medoid, plus half of j's share of its cluster's cost.
        weights = self.instance.weights + 0.01 * self.instance.weights.mean()
        costs = np.bincount(search.labels, payments, self.k) + self.instance.opening[search.medoids]
        cluster_weights = np.bincount(search.labels, weights, self.k)
        shares = (
            costs[search.labels] / cluster_weights[search.labels] * weights
            + 0.1 * search.cost * weights / weights.sum()
        )
        nearest = self.instance.weights * self.instance.nearest(search.medoids)[1]
        self.ranges = nearest + shares
        self.prices: Floats = np.zeros(m)
        self.trust, self.tolls = tuning.TRUST_REGION, Tolls.none(self.instance.n, m)
        self._last_round: tuple[Pairs, Ascent] | None = None
        self.node = Node(np.arange(m), groups, primal, nearest + shares / 2, tuning.FIRST_STEP, search.cost)

    def _blocks(self, candidates: Ints) -> list[slice]:
        distances, control = self.instance.distances, self.search.control
        self.budget.count(len(candidates) * self.instance.n * (distances.effort + tuning.PRICING_EFFORT))
        size = max(1, min(BLOCK_PAIRS // self.instance.n, distances.timed_block_size(control)))
        return [slice(start, start + size) for start in range(0, len(candidates), size)]

    def _pairs_of(self, candidates: Ints) -> Pairs:
        limits, rows = self.limits, self.instance.distances.between(candidates)
        lists = _whole_lists(rows, self.instance.weights, limits.demands, limits.homes[candidates])
        starts = np.arange(len(candidates) + 1) * self.instance.n
        most, opening = limits.most[candidates], self.instance.opening[candidates]
        return Pairs(starts, *lists, limits.least, most, int(limits.are_sizes), opening)

    def price(self) -> Relaxed:
        node, tolls = self.node, self.tolls.among(self.node.candidates)
        searched = self.limits.is_unit and self.instance.n >= tuning.SEARCHED_PRICE_FROM * self.k
        seen, rebates, _ = apply_tolls(tolls, node.multipliers)
        reduced_costs, new_prices = np.empty(len(node.candidates)), self.prices.copy()

        def price_block(positions: Ints) -> None:
            """Its candidates are all of one group."""
            candidates, prices = node.candidates[positions], self.prices[positions]
            multipliers = seen[tolls.of_candidate[positions[0]]]
            if searched:
                limits = self.limits.least, self.limits.most[candidates], self.limits.homes[candidates]
                rows = self.instance.distances.block(candidates)
                of_sets = price_rows(*rows, self.instance.weights, multipliers, limits, prices)
                reduced_costs[positions] = plus_opening(of_sets, self.instance.opening[candidates])
            else:
                reduced_costs[positions], prices = price_all(self._pairs_of(candidates), multipliers)
            new_prices[positions] = prices

        by_group = members_of(tolls.of_candidate, len(seen))
        self.search.control.map(
            price_block, [each[block] for each in by_group for block in self._blocks(each)]
        )
        self.prices, terms = new_prices, node.multipliers
        if len(tolls.needs):
            # Adding the tolls rounded each multiplier, and taking off the rebates rounds once more.
            reduced_costs -= rebates[tolls.of_candidate]
            reduced_costs -= (
                4 * UNIT_ROUNDOFF * (np.abs(seen).sum(axis=1).max() + np.abs(reduced_costs) + rebates.max())
            )
            terms = terms * np.append(np.ones(self.instance.n), tolls.needs)
        self.relaxed = bound_from(reduced_costs, self.count, node.groups, terms)
        node.bound = max(node.bound, self.relaxed.bound)
        return self.relaxed

    def with_tolls(self) -> "Root | None":
        """A copy with the cuts of `tolls.py`, if the relaxation serves groups of objects apart."""
        has_max_size = self.limits.are_sizes and self.limits.most[0] < self.instance.n
        if self._last_round is None or not has_max_size or self.instance.k_is_free:
            return None
        pairs, state = self._last_round
        groups = groups_served_apart(pairs, state.usage, state.primal > IN_USE, self.instance.n)
        if groups is None:
            return None
        tolls = Tolls.of(groups, self.limits.homes, self.limits.most[0])
        if not (count := len(tolls.needs)):
            return None
        twin = copy.copy(self)
        twin.tolls, twin.trust = tolls, tuning.TOLLS_TRUST_REGION
        twin.ranges = np.append(self.ranges, np.full(count, self.ranges.mean()))
        multipliers = np.append(self.node.multipliers, np.zeros(count))
        twin.node = replace(self.node, multipliers=multipliers)
        return twin

    def keep(self, kept: Flags) -> None:
        """Follow the node, of whose candidates the tree has kept these."""
        self.prices, reduced_costs = self.prices[kept], self.relaxed.reduced_costs[kept]
        self.relaxed = bound_from(reduced_costs, self.count, self.node.groups, self.node.multipliers)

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
        node, n, control = self.node, self.instance.n, self.search.control
        length = min(
            n,
            int(
                max(
                    tuning.LISTED_CLUSTERS * n / self.k,
                    1.5 * self.limits.least / (self.limits.demands.mean() or 1.0),
                )
            )
            + tuning.LISTED_MORE,
        )
        working = self._working_set(length)
        tolls = self.tolls.among(node.candidates[working])
        seen = apply_tolls(tolls, node.multipliers)[0]

        def shortened(block: slice) -> Pairs:
            pairs = self._pairs_of(node.candidates[working[block]])
            priced = (
                pairs.costs.reshape(-1, n)
                - seen[tolls.of_candidate[block, None], pairs.objects.reshape(-1, n)]
            )
            priced += self.prices[working[block], None] * pairs.demands.reshape(-1, n)
            priced[:, : pairs.homes] = -np.inf
            nearest = np.argpartition(priced / self.ranges[pairs.objects].reshape(-1, n), length - 1, axis=1)
            return selected(pairs, (np.sort(nearest[:, :length], axis=1) + pairs.starts[:-1, None]).ravel())

        pairs = _joined(control.map(shortened, self._blocks(working)))
        self.budget.count(3 * len(working) * n * tuning.PRICING_EFFORT)
        step = max(node.step, tuning.FIRST_STEP if len(tolls.needs) else tuning.SMALLEST_STEP)
        state = Ascent.at(node.multipliers, step, pairs, n, self.count)
        reach = np.inf if len(pairs.objects) == n * len(node.candidates) else self.trust * self.ranges
        box = node.multipliers - reach, node.multipliers + reach
        box[0][n:] = np.maximum(box[0][n:], 0)  # No toll is negative.
        steps = 1 + PAIRS_PER_CALL // len(pairs.objects)
        for done in range(0, tuning.ROOT_STEPS, steps):
            control.check()
            count = min(steps, tuning.ROOT_STEPS - done)
            self.budget.count(count * (len(pairs.objects) + 8 * n + 2 * seen.size) * tuning.PAIR_EFFORT)
            if climb(pairs, node.groups[working], tolls, self.scale, box, cutoff, count, state):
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
        """How far each multiplier moves for a unit of subgradient. That of a toll sums over many objects."""
        scale, n = self.ranges / self.ranges.mean(), self.instance.n
        scale[n:] *= tuning.TOLL_SCALE / n
        return scale

    def surviving_pairs(self, cutoff: float, most: int) -> Pairs | None:
        """Those that a solution below the cutoff may use. None if there are more than `most`."""
        node, relaxed, parts, count = self.node, self.relaxed, [], 0
        slack = cutoff - relaxed.bound - relaxed.opening_penalties
        blocks = self._blocks(node.candidates)
        for done, block in enumerate(blocks, 1):
            self.search.control.check()
            pairs = self._pairs_of(node.candidates[block])
            penalties = pair_penalties(
                pairs, node.multipliers, relaxed.reduced_costs[block], self.prices[block]
            )
            kept = (penalties < np.repeat(slack[block], self.instance.n)) & (pairs.costs < cutoff)
            kept[pairs.starts[:-1]] |= bool(pairs.homes)
            parts.append(selected(pairs, np.flatnonzero(kept)))
            if (count := count + len(parts[-1].objects)) > most:
                self.budget.count((done - len(blocks)) * len(kept) * tuning.PRICING_EFFORT)  # Not done.
                return None
        return _joined(parts)
