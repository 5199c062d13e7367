"""The search for large k on large data, for opening costs and for covering: anneal on neighbour lists.

Each generation chooses a core of candidates, lists their neighbours, and lets the walkers anneal from the
best solution. That solution then takes from each walker the regions in which the walker did better.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Ints, rank_within, smallest
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.instance import Instance
from vnskmed.core.random import new_stream
from vnskmed.core.sources.lists import CostLists, joined
from vnskmed.core.swap_kernels import MIN_GAIN
from vnskmed.solvers.search import annealing, tuning
from vnskmed.solvers.search.common import LocalOptimum, Moves
from vnskmed.solvers.search.crossover import Served, crossed
from vnskmed.solvers.search.seeding import seeds_for_free_k, seeds_in_batches


class Schedule(NamedTuple):
    sweeps: int
    hottest: float  # The first temperature, as a share of the median removal loss.
    quench: int = tuning.MOST_QUENCH_SWEEPS  # The most sweeps of a descent.


class ListSearch:
    """Holds the best solution, with each object's few nearest medoids. The fixed medoids come first."""

    def __init__(
        self,
        instance: Instance,
        start: Ints,
        rng: np.random.Generator,
        moves: Moves,
        listed: int = tuning.LISTED_MEDOIDS,
    ) -> None:
        """A candidate lists an object only if it is nearer than the object's medoid of rank `listed`."""
        self.instance, self.rng, self.moves = instance, rng, moves
        self.is_small = instance.n * instance.n_candidates <= tuning.WHOLE_LISTS_UP_TO
        self.cost, self.work, self.listed = math.inf, 0.0, listed
        self.offer(start)

    def offer(self, medoids: Ints) -> bool:
        """Take these medoids if they are better on the true distances."""
        positions, distances = self.instance.distances.few_nearest(medoids, self.listed)
        cost = self.instance.cost_at(medoids, distances[0])
        if not cost < self.cost * (1 - MIN_GAIN):
            return False
        self.medoids, self.cost, self.labels, self.distances = medoids, cost, positions[0], distances
        # Costs near 1 are far from float32's limits.
        scale = self.instance.n / (cost or 1.0)
        self.weights, self.opening = self.instance.weights * scale, self.instance.opening * scale
        return True

    @property
    def k(self) -> int:
        return len(self.medoids)

    def _radii(self, rank: int | None) -> Floats:
        """Each object's distance to its medoid of this rank, if any, but no more than it need ever pay.

        That limit is the least of three: the distance at which it alone would cost 2 · `cost`, which is 2n
        in scaled weights; its price for being unserved; and if k is free, that of opening a site for it.
        """
        instance, source = self.instance, self.instance.distances
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            radii = np.minimum(source.dearest, 2 * instance.n / self.weights)
            radii = radii if rank is None else np.minimum(radii, self.distances[rank])
            if instance.k_is_free:
                own_site = source.least_distance + self.opening[source.nearest_candidate] / self.weights
                radii = np.minimum(radii, tuning.REOPENING_FACTOR * own_site + 1e-3 / self.weights)
        return np.where(self.weights > 0, radii, 0.0)

    def most_medoids(self, control: Control) -> float:
        """Under a time limit, a generation's time allows for a free k to grow to 2k + 4."""
        if not self.instance.k_is_free:
            return self.k
        return 2 * self.k + 4 if control.timed else math.inf

    def _state(
        self, lists: CostLists, core: Ints, medoids: Ints, ceilings: Floats, control: Control
    ) -> annealing.State:
        """`lists` are those of the `core`, and `medoids` are positions in it."""
        first_free, k_is_free = len(self.instance.fixed), self.instance.k_is_free
        room = self.most_medoids(control)
        return annealing.new_state(lists, medoids, ceilings, first_free, self.opening[core], k_is_free, room)

    @property
    def _affords_all_candidates(self) -> bool:
        """Lists grow with the square of a cluster's size, so the mean size here is Σ size² / n, not n / k."""
        n, sizes = self.instance.n, np.bincount(self.labels).astype(np.float64)
        per_medoid = (sizes**2).sum() / n * self.instance.n_candidates / n
        return bool(self.is_small or self.instance.is_covering or per_medoid <= tuning.WHOLE_CORE_PER_MEDOID)

    def choose_core(self, control: Control) -> Ints:
        """All candidates if they are few. Else each medoid's best replacements, and some at random."""
        m, k = self.instance.n_candidates, self.k
        if self._affords_all_candidates:
            return np.arange(m)
        positions, profits = self._screen(control)
        ranked, places = rank_within(positions, -profits)
        best = [
            ranked[places < tuning.RIVALS_PER_MEDOID],
            smallest(-profits, tuning.RIVALS_PER_MEDOID * k // 2),
        ]
        return np.concatenate([*best, self.random_core(tuning.STRANGERS_PER_MEDOID)])

    def random_core(self, per_medoid: int) -> Ints:
        """`per_medoid` · k candidates, drawn from clusters in proportion to their cost, or all if few."""
        instance = self.instance
        if self._affords_all_candidates:
            return np.arange(instance.n_candidates)
        sizes = np.bincount(self.labels, minlength=self.k)
        payments = np.bincount(self.labels, self.weights * self.distances[0], self.k)
        chances = payments[self.labels] / sizes[self.labels] if payments.any() else np.ones(instance.n)
        drawn = self.rng.choice(instance.n, per_medoid * self.k, p=chances / chances.sum())
        return instance.distances.nearest_candidate[drawn]

    def _screen(self, control: Control) -> tuple[Ints, Floats]:
        """Every candidate's best swap: priced on all objects if that is affordable, and else on a sample."""
        source, weights, radii = self.instance.distances, self.weights, self._radii(1)
        m = self.instance.n_candidates
        affordable = min(tuning.SCREENING_EFFORT, tuning.SCREENING_SHARE * control.effort_left)
        share = affordable / (m * source.pass_effort(self.k))
        if share < 1 and not source.is_stored:
            count = min(source.n, max(int(share * source.n), tuning.FEWEST_SAMPLED_PER_MEDOID * self.k))
            sample = np.sort(self.rng.choice(source.n, count, replace=False))
            source, weights, radii = source.restricted(sample), weights[sample], radii[sample]
            weights = weights * (self.instance.n / count if self.instance.has_opening_costs else 1)
        self.work += m * source.pass_effort(self.k)
        own = joined(source.scan_lists(self.medoids, self.k, weights, radii, lambda lists: lists, control))
        state = self._state(
            own, self.medoids, np.arange(self.k), (weights * radii).astype(np.float32), control
        )
        found = source.scan_lists(
            np.arange(m), self.k, weights, radii, lambda lists: annealing.profits(lists, state), control
        )
        positions, profits = map(np.concatenate, zip(*found, strict=True))
        return positions, profits - self.opening

    def improve(
        self, core: Ints, schedule: Schedule, walkers: int, control: Control, start: Ints | None = None
    ) -> bool:
        """One generation, from the best solution unless `start` gives another. True if it gained."""
        instance, start = self.instance, self.medoids if start is None else start
        core = np.union1d(np.union1d(core, start), self.medoids)
        radii = self._radii(None if instance.needs_lists and (self.is_small or instance.is_covering) else -1)
        lists = joined(
            instance.distances.scan_lists(core, self.k, self.weights, radii, lambda lists: lists, control)
        )
        ceilings = (self.weights * radii).astype(np.float32)
        # Short lists are swept several times over. A candidate's turn counts as 10 entries.
        repeats = 1 + tuning.ENTRIES_PER_SWEEP // (len(lists.costs) + 10 * len(core)) * instance.needs_lists
        self.work += len(core) * instance.distances.pass_effort(self.k)
        self.work += (
            len(lists.costs)
            * walkers
            * (repeats * schedule.sweeps + tuning.QUENCH_SWEEPS)
            * tuning.ENTRY_EFFORT
        )

        def state_of(medoids: Ints) -> annealing.State:
            return self._state(lists, core, medoids[medoids != annealing.VACANT], ceilings, control)

        best, first = state_of(np.searchsorted(core, self.medoids)), np.searchsorted(core, start)
        free = slice(len(instance.fixed) if self.k > len(instance.fixed) else 0, self.k)
        scale = float(np.median(best.removal_losses[free] + self.opening[self.medoids[free]]))

        def walk(rng: np.random.Generator) -> annealing.State:
            state, stream = state_of(first), new_stream(rng)
            _anneal(
                lists,
                state,
                np.tile(rng.permutation(len(core)), repeats),
                schedule.sweeps,
                schedule.hottest * scale,
                self.moves.far_share,
                stream,
                control.share(tuning.COOLING_SHARE),
            )
            return _quenched(
                lists, state_of(state.medoids) if schedule.sweeps else state, schedule, rng, control
            )

        for walker in control.untimed().map(walk, self.rng.spawn(walkers)):
            best, other = sorted((best, walker), key=_listed_cost)
            differ = not np.array_equal(best.position_of >= 0, other.position_of >= 0)
            if self.moves.relink and schedule.sweeps and differ and not control.expired:
                child = crossed(_served(best), _served(other), best.opening, instance.k_is_free)
                child_state = _quenched(lists, state_of(child), schedule, self.rng, control)
                # Where medoids have left, an object's cost at its ceiling may hide a loss.
                best = min(child_state, best, key=_listed_cost) if instance.needs_lists else child_state
        return self.offer(core[_served(best).medoids])


def _listed_cost(state: annealing.State) -> float:
    return float(state.ranked_costs[:, 0].sum(dtype=np.float64) + state.opening[state.position_of >= 0].sum())


def _served(state: annealing.State) -> Served:
    """An object at its ceiling is counted to the last medoid."""
    is_used = state.medoids != annealing.VACANT
    labels = (is_used.cumsum() - 1)[np.minimum(state.ranked_positions[:, 0], len(is_used) - 1)]
    return Served(state.medoids[is_used], labels, state.ranked_costs[:, 0].astype(np.float64))


def _sweep(
    lists: CostLists,
    state: annealing.State,
    turns: Ints,
    temperature: float,
    far_share: float,
    stream: Ints,
    control: Control,
) -> int:
    """Sweep once, in kernel calls short enough to keep a deadline. Returns the number of swaps."""
    swaps = 0
    for part in np.array_split(turns, 1 + len(lists.costs) // tuning.ENTRIES_PER_CALL):
        if not control.expired:
            swaps += annealing.sweep(lists, state, part, temperature, tuning.LEAST_PROFIT, far_share, stream)
    return swaps


def _anneal(
    lists: CostLists,
    state: annealing.State,
    turns: Ints,
    sweeps: int,
    hottest: float,
    far_share: float,
    stream: Ints,
    control: Control,
) -> None:
    """Cool geometrically, and faster if the deadline would come first."""
    allowed = control.remaining
    for done in range(sweeps):
        progress = max(done / sweeps, 1 - control.remaining / allowed if control.timed and allowed else 0.0)
        if control.expired:
            return
        temperature = hottest * (tuning.COLDEST_SHARE**progress)
        _sweep(lists, state, turns, temperature, far_share, stream, control)


def _quenched(
    lists: CostLists, state: annealing.State, schedule: Schedule, rng: np.random.Generator, control: Control
) -> annealing.State:
    """Descend until no swap in the core gains."""
    stream, turns = new_stream(rng), np.arange(len(state.position_of))
    for _ in range(schedule.quench):
        before = _listed_cost(state)
        # Rounding in the removal losses can make a few swaps go round in a circle, so the cost must fall.
        if not _sweep(lists, state, turns, 0.0, 1.0, stream, control) or _listed_cost(state) >= before:
            break
    return state


def search_on_lists(
    instance: Instance,
    k: int,
    rng: np.random.Generator,
    control: Control,
    moves: Moves,
    patience: float,
    start: Ints | None = None,
) -> LocalOptimum:
    """Stop after `patience` generations without a gain, or GENERATIONS_PER_PATIENCE · `patience` in all."""
    if instance.k_is_free:
        seeds = seeds_for_free_k(instance, rng, control, start)
    else:
        seeds = seeds_in_batches(instance, k, rng, control, start)
    search = ListSearch(instance, seeds, rng, moves)

    def turn() -> Control:
        """The time for a generation, less that for labelling the objects to cost it and to score the answer.

        The caller has kept back the time to label them by its own k.
        """
        labelling = instance.distances.nearest_effort
        effort = 2 * labelling(int(search.most_medoids(control))) - labelling(k) if control.timed else 0
        own = control.share(1.0, reserved=effort * control.seconds_per_effort)
        own.check()
        return own

    with suppress(OutOfTime):
        control.check()
        if search.cost > 0 and (start is None or len(start) < k):
            search.improve(
                search.random_core(tuning.FIRST_CORE_PER_MEDOID), Schedule(*tuning.FIRST_SCHEDULE), 1, turn()
            )
            control.report(search.cost)
        idle = generation = 0
        generations = max(1, patience * tuning.GENERATIONS_PER_PATIENCE)
        passes = tuning.PASSES_PER_PATIENCE * instance.n * instance.n_candidates
        most_work = (
            max(1, patience) * (tuning.LIST_WORK_PER_PATIENCE + passes) if instance.has_matrix else math.inf
        )
        while idle < max(1, patience) and generation < generations and search.cost > 0:
            if generation and search.work > most_work:
                break
            own = turn()
            sweeps, hottest, walkers = tuning.SCHEDULES[generation % len(tuning.SCHEDULES)]
            schedule, walkers = Schedule(sweeps, hottest), max(walkers, control.threads * control.timed)
            idle = 0 if search.improve(search.choose_core(own), schedule, walkers, own) else idle + 1
            generation += 1
            control.report(search.cost)
    return LocalOptimum(search.cost, search.medoids)
