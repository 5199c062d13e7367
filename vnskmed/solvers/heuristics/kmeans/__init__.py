"""The search among many vectors, in time linear in their number.

Only the few rows near a group's mean make good medoids, and means find them with n · k work. A generation:

1. Run k-means on a sample, with k centres and with several times as many.
2. In one pass over all rows, find those nearest to the centres. They are the candidates. The same pass
   costs the medoids so far, and draws a new sample that favours the costly rows.
3. Choose k of the candidates by swaps, evaluated on the sample.

At the end, if two more passes are worth their time, each medoid moves to the row nearest to the centre of its
whole cluster.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vnskmed.distances.chunked import FAIR_ROWS, ChunkedRows
from vnskmed.distances.chunks.reductions import Nearest, NearestRows, Picked, Survey, Surveyed
from vnskmed.distances.chunks.vectors import MOST_SPARSE_COLUMNS, ScaledRows
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, Ints, OutOfTime, clock
from vnskmed.solvers.heuristics.common import Run
from vnskmed.solvers.heuristics.kmeans import effort as efforts
from vnskmed.solvers.heuristics.kmeans.effort import EFFORTS, Effort, Planner
from vnskmed.solvers.heuristics.kmeans.sample import Sample
from vnskmed.solvers.heuristics.list_search import ListSearch, Schedule
from vnskmed.solvers.heuristics.tuning import ANNEALED_TOGETHER, PATIENCE

# By default, the search stops after a generation that lowers the sample's cost by less than this share.
SMALL_GAIN = 1e-3
# After two generations, it also stops before its work exceeds both LEAST_WORK, which is about a second, and
# KMEANS_RUNS times that of k-means with nearest rows.
KMEANS_RUNS, LEAST_WORK = 5.5, 5e8
# The first temperature of annealing, as a share of the median removal loss.
HOTTEST = 0.05
# The most sweeps of a descent. Later ones would mostly fit the sample's noise.
DESCENT_SWEEPS = 3
# Under a time limit, a generation is chosen to fill at most PLANNED_SHARE of what is left. Its k-means ends
# by MEANS_SHARE in any case.
PLANNED_SHARE, MEANS_SHARE = 0.95, 0.7


class Costed(NamedTuple):
    medoids: Ints
    survey: Surveyed


class KMeansSearch:
    """`medoids` always holds k rows, the fixed ones first. Their rows are in `chunks.at_hand`."""

    def __init__(self, form: StandardForm, chunks: ChunkedRows, run: Run) -> None:
        self.form, self.chunks, self.k = form, chunks, form.k_min
        self.store = chunks.store
        self.rng, self.control, _, _, self.moves = run
        self.planner = Planner(chunks, self.k, form.memory, self.control)
        self.weights = form.weights if form.weighted else None
        self.total_weight = float(form.weights.sum())
        self.pinned = len(form.fixed)
        self.best: Costed | None = None  # Of the medoids that a pass has costed.
        self.expected_cost = math.inf  # Of `medoids`: from the last pass, less the sample's gain since.

    def start(self, size: int, given: Ints) -> None:
        """Draw the first sample. The medoids are the given ones, and then some of its rows."""
        numbers, weights = _first_sample(self.form, size, self.rng)
        self.medoids = self._distinct(given, self.rng.permutation(numbers)[: self.k], np.arange(self.k))
        picked = self.chunks.take(np.concatenate([numbers, self.medoids]), self.control)
        self.chunks.at_hand = picked.only(self.medoids)
        if not (self.form.weighted or self.store.in_memory):
            self.chunks.fair_sample = picked.only(np.sort(numbers)[:: 1 + len(numbers) // FAIR_ROWS])
        # The centres of sparse rows are dense. All those of a pass take about 1,000 · k bytes a column.
        columns = int(np.clip(self.form.memory / (1000 * self.k), 256, MOST_SPARSE_COLUMNS))
        self.vectors = self.chunks.learn_vectors(picked, self.control, columns)
        all_weights = np.zeros(len(picked.numbers))
        all_weights[np.searchsorted(picked.numbers, numbers)] = weights
        with self.chunks.naming_rows(self.control):
            self.sample = Sample(picked, all_weights, self.vectors, self.rng, self.control)

    def _distinct(self, *preferences: Ints) -> Ints:
        """The first k different rows among the fixed medoids and then these."""
        numbers = np.concatenate([self.form.fixed, *preferences])
        return numbers[np.sort(np.unique(numbers, return_index=True)[1])][: self.k]

    def _centres_of(self, medoids: Ints) -> ScaledRows:
        rows = self.chunks.take(medoids).rows_of(medoids)
        return self.vectors.as_centres(self.vectors.prepare(rows).scaled)

    def generation(self, effort: Effort, kept: int, by_pass: bool, control: Control) -> float:
        """Improve the medoids, of which the first `kept` are worth keeping. Returns the gain on the sample.

        Without `by_pass`, or if time runs out during it, the candidates come from the sample alone.
        """
        k = self.k
        is_first = kept < self.k
        wanted = self._wanted(effort, kept, control.share(MEANS_SHARE))
        found = None
        with suppress(OutOfTime):
            if by_pass and is_first:
                # Only the call's own deadline stops this pass: candidates from the sample are much worse.
                (found,) = self.store.reduce([wanted], self.control, self.vectors)
            elif by_pass:
                (found,) = self._survey([wanted], self.planner.sample_size(effort), control)
        if not found and not is_first:
            return 0.0
        found = found or self.sample.nearest_rows(wanted)
        costliest = [] if is_first else [self._costliest()]
        candidates = Picked.union([self._kept_rows(), found.picked, *costliest])
        # Where two centres share their nearest row, the runners-up fill the gap.
        ranked = found.numbers[self.pinned : k].T[np.inf > found.scores[self.pinned : k].T]
        nearest = self._distinct(ranked, self.medoids)
        self.chunks.at_hand, gain = candidates, 1.0
        if is_first:
            self.medoids = nearest
        if effort.sweeps >= 0 and k > self.pinned and not control.expired:
            gain = self._swap(candidates, None if is_first else nearest, effort, control)
        control.report_medoids(self.medoids)
        return 1.0 if is_first else gain

    def _kept_rows(self) -> Picked:
        return self.chunks.take(np.append(self.medoids, (self.best or self).medoids))

    def _wanted(self, effort: Effort, kept: int, control: Control) -> NearestRows:
        """The centres to find rows for, of which the first k are a solution."""
        sample, k = self.sample, self.k
        groups: list[tuple[ScaledRows, int]] = []  # Centres, and the rows wanted for each.
        centres = self._centres_of(self.medoids[:kept]) if kept else None
        if centres is not None and kept == k:
            centres = sample.step(centres, self.pinned)
            groups.append((centres, effort.near))
        else:
            centres = sample.first(efforts.SEEDING_ROWS * k).seeds(k, centres)
        drifted = sample.lloyd(centres, self.planner.rounds(effort), self.pinned, control)
        groups.insert(0, (drifted, effort.near if kept < k else (effort.near + 1) // 2))
        if effort.fine and not control.expired:
            few = sample.first(efforts.FINE_ROWS * effort.fine * k)
            fine = few.seeds(effort.fine * k, None, first_batch=effort.fine * k // 2)
            for _ in range(efforts.FINE_ROUNDS):
                fine = fine if control.expired else few.step(fine, robust=False)
            groups.append((fine, effort.near_fine))
        counts = np.concatenate([np.full(len(own.squares), count) for own, count in groups])
        return NearestRows(ScaledRows.joined([own for own, _ in groups]), counts)

    def _costliest(self) -> Picked:
        """The k costliest rows of the sample, since a tiny far group may have no centre of its own."""
        costs = self.sample.costs(self.sample.assigned(self._centres_of(self.medoids))[1])
        costliest = np.argpartition(-costs, min(self.k, len(costs)) - 1)[: self.k]
        return self.sample.picked.only(self.sample.numbers_of(costliest))

    def _survey(self, wanted: list[NearestRows], size: int, control: Control) -> list[Nearest]:
        """One pass: cost the medoids, find the wanted rows, and replace the sample by one of `size` rows."""
        n = self.chunks.n
        points = self.chunks.points_of(self.medoids)
        size = 0 if self.sample.size == n else size
        rate = math.inf if size == n else size / self.total_weight
        survey = Survey(self.vectors.medoids(points), self._typical(), rate, int(self.rng.integers(2**63)))
        surveyed, *found = self.store.reduce([survey, *wanted], control, self.vectors, self.weights)
        if self.best is None or surveyed.cost < self.best.survey.cost:
            self.best = Costed(self.medoids, surveyed._replace(drawn=[]))
        self.expected_cost = surveyed.cost
        control.report(self.best.survey.cost, medoids=self.best.medoids)
        pieces, weights = zip(*surveyed.drawn, strict=True)
        if sum(map(len, weights)) >= self.k:
            del self.sample
            picked = Picked.joined(pieces)
            self.sample = Sample(picked, np.concatenate(weights), self.vectors, self.rng, control)
        return found

    def _typical(self) -> float:
        """The mean distance to a medoid: from the last pass, or else from a few rows of the sample."""
        if self.best:
            return self.best.survey.cost / self.total_weight or 1.0
        few = self.sample.first(1024)
        rows = self.vectors.prepare(few.picked.rows_of(few.numbers_of(np.arange(few.size))))
        medoids = self.vectors.medoids(self.chunks.points_of(self.medoids))
        distances = self.vectors.nearest_medoids(medoids, rows)[1]
        return float(few.weights @ distances / (few.weights.sum() or 1)) or 1.0

    def _swap(self, candidates: Picked, rival: Ints | None, effort: Effort, control: Control) -> float:
        """Anneal from the better of the medoids and a rival solution. Returns the gain as a share."""
        numbers, sample = candidates.numbers, self.sample
        sites = replace(
            self.form,
            distances=sample.served_from(candidates, self.form.memory / 8),
            weights=sample.weights,
            fixed=np.searchsorted(numbers, self.form.fixed),
        )
        start = np.searchsorted(numbers, self.medoids)
        search = ListSearch(sites, start, self.rng, self.moves, efforts.LISTED_MEDOIDS)
        before = search.cost
        with suppress(OutOfTime):
            if rival is not None:
                search.offer(np.searchsorted(numbers, rival))
            if search.cost > 0:
                trajectories = ANNEALED_TOGETHER if effort.sweeps else 1
                schedule = Schedule(effort.sweeps, HOTTEST, DESCENT_SWEEPS)
                search.improve(np.arange(len(numbers)), schedule, trajectories, control)
        self.medoids = numbers[search.medoids]
        share = search.cost / before if before else 1.0
        self.expected_cost *= share or 1.0
        return 1 - share

    def recentre(self, skips_survey: bool, control: Control) -> None:
        """Move the best medoids that a pass has costed to the rows nearest their clusters' centres.

        For cosine and squared distances, that row is the cluster's best. For Euclid's, it minimises a bound
        on the cluster's cost that is tight at the medoid. For Manhattan's it is neither, so the medoids stay.
        Unless `skips_survey`, a pass first costs the latest medoids.
        """
        if not skips_survey:
            self._survey([], 0, control)
        assert self.best
        self.medoids, (_, sums, masses, _) = self.best
        if self.chunks.suits_means:
            centres = self.vectors.means(sums, masses, self._centres_of(self.medoids))
            wanted = NearestRows(centres, np.ones(self.k, dtype=np.int64))
            (found,) = self.store.reduce([wanted], control, self.vectors)
            self.chunks.at_hand = Picked.union([self._kept_rows(), found.picked])
            self.medoids = self._distinct(found.numbers[self.pinned :, 0], self.medoids)


def _first_sample(form: StandardForm, size: int, rng: Generator) -> tuple[Ints, Floats]:
    """Rows drawn in proportion to their weights, and their relative weights in the sample."""
    if size == form.n:
        return np.arange(size), form.weights
    if not form.weighted:
        return rng.choice(form.n, size, replace=False, shuffle=False), np.ones(size)
    totals = form.weights.cumsum()
    draws = np.searchsorted(totals, totals[-1] * (np.arange(size) + rng.random(size)) / size, side="right")
    numbers, counts = np.unique(np.minimum(draws, form.n - 1), return_counts=True)
    return numbers, counts.astype(np.float64)


def search_by_kmeans(form: StandardForm, chunks: ChunkedRows, run: Run) -> Ints:
    """`chunks` has the form's rows. A patience of 0 asks for one generation, and more for more work."""
    search = KMeansSearch(form, chunks, run)
    k = form.k_min
    _, control, patience, start, _ = run
    planner = search.planner
    given = form.fixed if start is None else start
    allowed = max(KMEANS_RUNS * planner.kmeans_with_nearest_rows, LEAST_WORK) * patience / PATIENCE

    def after_reserving(passes: int) -> Control:
        """The caller needs one pass to label the rows."""
        return control.share(1.0, reserved=passes * planner.seconds(planner.of_pass(k)))

    def affordable(highest: int, is_first: bool, passes: int) -> int:
        """The position of the largest effort that fits the time and the work; -1 if none does."""
        seconds = PLANNED_SHARE * after_reserving(passes).remaining
        for level in range(highest, -1 if is_first else efforts.LEAST_USEFUL - 1, -1):
            work = planner.of_generation(EFFORTS[level], is_first)
            is_due = generations < min(2, 1 + patience)
            if planner.seconds(work) <= seconds and (is_due or work.total <= allowed):
                return level
        return -1

    generations, kept, gain, level = 0, len(given), 1.0, efforts.FIRST
    search.start(planner.sample_size(EFFORTS[max(0, affordable(level, True, 1))]), given)
    most = len(EFFORTS) - 1 if patience > PATIENCE else efforts.MOST_BY_DEFAULT
    while gain > (-1 if patience == math.inf else SMALL_GAIN * PATIENCE / max(patience, 1)):
        is_first = kept < k
        # Recentring needs two more passes, unless the sample has every row.
        passes = 1 if is_first or planner.sample_size(EFFORTS[level]) == form.n else 3
        level = affordable(min(level + (generations > 0), most), is_first, passes)
        if level < 0 and not is_first:
            break
        effort = EFFORTS[max(0, level)]
        started = clock.now()
        if generations == 1 and planner.has_long_passes:  # Perhaps little is left to gain, so try with less.
            effort = effort._replace(fine=0)
        gain = search.generation(effort, kept, level >= 0, after_reserving(passes))
        work = planner.of_generation(effort, is_first)
        planner.learn(work, clock.now() - started)
        planner.least_rows = planner.sample_size(effort)
        generations = generations + 1
        kept = k
        allowed = allowed - work.total
        level = max(0, level)
        if search.best and search.best.survey.cost == 0:
            break
    # What little the last swaps gained on a small sample is mostly its noise, and not worth a long pass.
    is_noise = planner.has_long_passes and gain < SMALL_GAIN and search.best is not None
    # Two long passes over a disk would take a third of the time, and gain next to nothing.
    is_too_slow = planner.has_long_passes and not (chunks.store.in_memory or control.timed or is_noise)
    if search.best and search.best.survey.cost < search.expected_cost:
        search.medoids = search.best.medoids
    if search.sample.size < form.n and not (is_too_slow or after_reserving(3).expired):
        with suppress(OutOfTime):
            search.recentre(is_noise, after_reserving(1))
    return search.medoids
