"""The search without a matrix: solve weighted samples as usual, then refine each answer on all objects."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from vnskmed.core.arrays import Ints, members_of, smallest
from vnskmed.core.assignment import Assignment
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.instance import Instance
from vnskmed.core.sources import Distances
from vnskmed.solvers.search import tuning
from vnskmed.solvers.search.common import LocalOptimum
from vnskmed.solvers.search.seeding import seeds_in_batches

SampleSearch = Callable[[Instance, Control], LocalOptimum]


def search_by_samples(
    instance: Instance,
    k: int,
    rng: np.random.Generator,
    control: Control,
    search_sample: SampleSearch,
    patience: float,
    start: Ints | None,
) -> LocalOptimum:
    """`search_sample` finds medoids for a sample, whose matrix is stored."""
    source, instance = instance.distances, instance.rough
    best = latest = Assignment(instance, seeds_in_batches(instance, k, rng, control, start))
    samples = 0
    with suppress(OutOfTime):
        while samples < max(1, tuning.SAMPLES_PER_PATIENCE * patience) and best.cost > 0:
            control.check()
            latest = Assignment(instance, _solve_sample(best, source, rng, control.silent(), search_sample))
            _refine(latest, rng, control)
            best = min(best, latest, key=lambda state: state.cost)
            control.report(best.cost)
            samples += 1
    best = min(best, latest, key=lambda state: state.cost)
    return LocalOptimum(best.cost, best.medoids)


def _solve_sample(
    state: Assignment,
    source: Distances,
    rng: np.random.Generator,
    control: Control,
    search_sample: SampleSearch,
) -> Ints:
    """Medoids for a sample that favours costly objects and small clusters, so that small far groups stay."""
    instance, k, weights = state.instance, len(state.medoids), state.instance.weights
    affordable = min(tuning.SAMPLE_EFFORT, tuning.SAMPLE_SHARE * control.effort_left)
    fitting = math.isqrt(
        int(min(instance.memory / 32, affordable / (instance.distances.effort + tuning.SAMPLE_SEARCH_EFFORT)))
    )
    size = min(max(tuning.SAMPLE_SIZE, tuning.SAMPLE_PER_MEDOID * k), instance.n // 2, fitting)
    if size <= k:
        return state.medoids
    cluster_weights = np.maximum(np.bincount(state.labels, weights, k), 1e-300)[state.labels]
    chances = weights * (state.distances[0] / state.cost + 1 / (k * cluster_weights) + 1 / weights.sum())
    draws = rng.multinomial(size, chances / chances.sum())
    rows: Ints = np.flatnonzero(draws)
    candidates = np.union1d(source.nearest_candidate[rows], state.medoids)
    rows = rows if instance.has_sites else candidates
    sample = replace(
        instance,
        distances=source.sample(candidates, rows, control),
        weights=draws[rows] * weights[rows] / np.maximum(chances[rows], 1e-300),
        fixed=np.searchsorted(candidates, instance.fixed),
    )
    return candidates[search_sample(sample, control.share(0.5)).medoids]


def _refine(state: Assignment, rng: np.random.Generator, control: Control) -> None:
    before = math.inf
    while state.cost < before * (1 - tuning.NEGLIGIBLE_GAIN):
        before = state.cost
        state.sweep(_likely_replacements(state, rng, control), control)
    if state.instance.n * state.instance.n_candidates <= tuning.FULL_SWEEP_UP_TO**2:
        state.descend(np.arange(state.instance.n_candidates), control)


def _likely_replacements(state: Assignment, rng: np.random.Generator, control: Control) -> Ints:
    """For each free medoid, the few members of its cluster that look like its best replacements."""
    instance, k = state.instance, len(state.medoids)
    members, second_choices = (members_of(positions, k) for positions in state.positions)
    streams, nearest_candidate = rng.spawn(k), instance.distances.nearest_candidate
    effort_each = k * len(tuning.HALVING_SAMPLES) * tuning.HALVING_SAMPLES[0] * instance.distances.effort
    affordable = int(np.clip(tuning.SAMPLE_SHARE * control.effort_left / effort_each, 2, instance.n))

    def successive_halving(position: int) -> Ints:
        own, stream = members[position], streams[position]
        candidates = own
        if len(own) > tuning.CENTRAL_CANDIDATES + tuning.RANDOM_CANDIDATES:
            order = np.argpartition(state.distances[0, own], tuning.CENTRAL_CANDIDATES)
            nearest = own[order[: tuning.CENTRAL_CANDIDATES]]
            candidates = np.union1d(nearest, stream.choice(own, tuning.RANDOM_CANDIDATES))
        if len(candidates) > affordable:
            candidates = candidates[smallest(state.distances[0, candidates], affordable)]
        if instance.has_sites:
            candidates = np.union1d(nearest_candidate[candidates], state.medoids[position])
        # Objects whose second medoid this is may switch to its replacement.
        concerned = np.concatenate([own, second_choices[position]])
        for count in tuning.HALVING_SAMPLES:
            control.check()
            everyone = count >= len(concerned)
            sample = concerned if everyone else stream.choice(concerned, count, replace=False)
            first, second = state.distances[:, sample]
            fallback = np.where(state.labels[sample] == position, second, first)
            rows = instance.distances.between(candidates, sample)
            costs = (np.minimum(rows, fallback, out=rows) * instance.weights[sample]).sum(axis=1)
            candidates = candidates[
                smallest(costs, max(tuning.PRICED_EXACTLY, len(candidates) // tuning.KEPT_ONE_IN))
            ]
            if everyone:
                break
        return candidates[: tuning.PRICED_EXACTLY]

    free = [position for position in range(k) if state.medoids[position] not in instance.fixed]
    return np.concatenate([state.medoids[:1], *control.map(successive_halving, free)])
