"""The search without a matrix: solve weighted samples as usual, then refine each answer on all objects."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from vnskmed.distances.base import Distances
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, Ints, OutOfTime, members_of, smallest
from vnskmed.solvers.assignment import Assignment
from vnskmed.solvers.heuristics import tuning
from vnskmed.solvers.heuristics.common import LocalOptimum, Run
from vnskmed.solvers.heuristics.seeding import seeds_in_batches

SampleSearch = Callable[[StandardForm, Run], LocalOptimum]


def search_by_samples(form: StandardForm, run: Run, search_sample: SampleSearch) -> LocalOptimum:
    """`search_sample` finds medoids for a sample, whose matrix is stored."""
    rng, control, patience, start, _ = run
    exact, form = form.distances, form.float32_bound
    best = latest = Assignment(form, seeds_in_batches(form, form.k_min, rng, control, start))
    samples = 0
    with suppress(OutOfTime):
        while samples < max(1, tuning.SAMPLES_PER_PATIENCE * patience) and best.cost > 0:
            control.check()
            latest = Assignment(form, _solve_sample(best, exact, run, search_sample))
            _refine(latest, rng, control)
            best = min(best, latest, key=lambda state: state.cost)
            control.report(best.cost, medoids=best.medoids)
            samples += 1
    best = min(best, latest, key=lambda state: state.cost)
    return LocalOptimum(best.cost, best.medoids)


def _solve_sample(state: Assignment, exact: Distances, run: Run, search_sample: SampleSearch) -> Ints:
    """Medoids for a sample that favours costly objects and small clusters, so that small far groups stay."""
    form, k, weights = state.form, len(state.medoids), state.form.weights
    control = run.control.silent()
    affordable = min(tuning.SAMPLE_EFFORT, tuning.SAMPLE_SHARE * control.effort_left)
    pairs = min(form.memory / 32, affordable / (form.distances.effort + tuning.SAMPLE_SEARCH_EFFORT))
    size = min(max(tuning.SAMPLE_SIZE, tuning.SAMPLE_PER_MEDOID * k), form.n // 2, math.isqrt(int(pairs)))
    if size <= k:
        return state.medoids
    cluster_weights = np.maximum(np.bincount(state.labels, weights, k), 1e-300)[state.labels]
    chances = weights * (state.distances[0] / state.cost + 1 / (k * cluster_weights) + 1 / weights.sum())
    draws = run.rng.multinomial(size, chances / chances.sum())
    rows: Ints = np.flatnonzero(draws)
    candidates = np.union1d(exact.nearest_candidate[rows], state.medoids)
    rows = rows if form.has_sites else candidates
    sample = replace(
        form,
        distances=exact.sample(candidates, rows, control),
        weights=draws[rows] * weights[rows] / np.maximum(chances[rows], 1e-300),
        fixed=np.searchsorted(candidates, form.fixed),
    )
    return candidates[search_sample(sample, Run(run.rng, control.share(0.5), 1, None, run.moves)).medoids]


def _refine(state: Assignment, rng: Generator, control: Control) -> None:
    before = math.inf
    while state.cost < before * (1 - tuning.NEGLIGIBLE_GAIN):
        before = state.cost
        state.swap_pass(_likely_replacements(state, rng, control), control)
    if state.form.n * state.form.n_candidates <= tuning.FULL_PASS_UP_TO**2:
        state.descend(np.arange(state.form.n_candidates), control)


def _likely_replacements(state: Assignment, rng: Generator, control: Control) -> Ints:
    """For each free medoid, the few members of its cluster that look like its best replacements."""
    form, k = state.form, len(state.medoids)
    members, second_choices = (members_of(positions, k) for positions in state.positions)
    streams = rng.spawn(k)
    nearest_candidate = form.distances.nearest_candidate
    effort_each = k * len(tuning.HALVING_SAMPLES) * tuning.HALVING_SAMPLES[0] * form.distances.effort
    affordable = int(np.clip(tuning.SAMPLE_SHARE * control.effort_left / effort_each, 2, form.n))

    def successive_halving(position: int) -> Ints:
        own, stream = members[position], streams[position]
        candidates = own
        if len(own) > tuning.CENTRAL_CANDIDATES + tuning.RANDOM_CANDIDATES:
            order = np.argpartition(state.distances[0, own], tuning.CENTRAL_CANDIDATES)
            nearest = own[order[: tuning.CENTRAL_CANDIDATES]]
            candidates = np.union1d(nearest, stream.choice(own, tuning.RANDOM_CANDIDATES))
        if len(candidates) > affordable:
            candidates = candidates[smallest(state.distances[0, candidates], affordable)]
        if form.has_sites:
            candidates = np.union1d(nearest_candidate[candidates], state.medoids[position])
        # Objects whose second medoid this is may switch to its replacement.
        concerned = np.concatenate([own, second_choices[position]])
        for count in tuning.HALVING_SAMPLES:
            control.check()
            everyone = count >= len(concerned)
            sample = concerned if everyone else stream.choice(concerned, count, replace=False)
            first, second = state.distances[:, sample]
            fallback = np.where(state.labels[sample] == position, second, first)
            rows = form.distances.between(candidates, sample)
            costs = (np.minimum(rows, fallback, out=rows) * form.weights[sample]).sum(axis=1)
            kept = max(tuning.COSTED_EXACTLY, len(candidates) // tuning.KEPT_ONE_IN)
            candidates = candidates[smallest(costs, kept)]
            if everyone:
                break
        return candidates[: tuning.COSTED_EXACTLY]

    free = [position for position in range(k) if state.medoids[position] not in form.fixed]
    return np.concatenate([state.medoids[:1], *control.map(successive_halving, free)])
