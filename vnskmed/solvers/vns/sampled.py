"""The search without a matrix: solve weighted samples as usual, then refine each answer on all objects."""

import math
from contextlib import suppress

import numpy as np

from vnskmed.core.arrays import Ints, members_of, read_only, smallest
from vnskmed.core.assignment import Assignment
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.distances import Features, Matrix, SiteMatrix
from vnskmed.core.distances.storing import store_roughly
from vnskmed.core.problem import Problem
from vnskmed.solvers.vns import tuning
from vnskmed.solvers.vns.listed import search_on_lists, suits_lists
from vnskmed.solvers.vns.population import evolve
from vnskmed.solvers.vns.search import LocalOptimum, Moves
from vnskmed.solvers.vns.seeding import seeds_in_batches


def search_by_samples(
    problem: Problem,
    k: int,
    rng: np.random.Generator,
    control: Control,
    moves: Moves,
    patience: float,
    start: Ints | None = None,
) -> LocalOptimum:
    features, problem = problem.distances, problem.rough
    assert isinstance(features, Features)
    best = latest = Assignment(problem, seeds_in_batches(problem, k, rng, control, start))
    samples = 0
    with suppress(OutOfTime):
        while samples < max(1, tuning.SAMPLES_PER_PATIENCE * patience) and best.cost > 0:
            control.check()
            latest = Assignment(problem, _solve_sample(best, features, rng, control.silent(), moves))
            _refine(latest, rng, control)
            best = min(best, latest, key=lambda state: state.cost)
            control.report(best.cost)
            samples += 1
    best = min(best, latest, key=lambda state: state.cost)
    return LocalOptimum(best.cost, best.medoids)


def _solve_sample(
    state: Assignment, features: Features, rng: np.random.Generator, control: Control, moves: Moves
) -> Ints:
    """Objects are drawn by their share of the cost and of their cluster, so small far groups are kept."""
    problem, k, weights = state.problem, len(state.medoids), state.problem.weights
    affordable = min(tuning.SAMPLE_EFFORT, tuning.SAMPLE_SHARE * control.effort_left)
    fitting = math.isqrt(
        int(min(problem.memory / 32, affordable / (problem.distances.effort + tuning.SAMPLE_SEARCH_EFFORT)))
    )
    size = min(max(tuning.SAMPLE_SIZE, tuning.SAMPLE_PER_MEDOID * k), problem.n // 2, fitting)
    if size <= k:
        return state.medoids
    cluster_weights = np.maximum(np.bincount(state.labels, weights, k), 1e-300)[state.labels]
    chances = weights * (state.distances[0] / state.cost + 1 / (k * cluster_weights) + 1 / weights.sum())
    draws = rng.multinomial(size, chances / chances.sum())
    rows: Ints = np.flatnonzero(draws)
    candidates = np.union1d(features.nearest_candidate[rows], state.medoids)
    if problem.has_sites:
        matrix: Matrix = SiteMatrix(features.between(candidates, rows).T)
    else:
        rows, drawn = candidates, features.subset(candidates)
        matrix = store_roughly(drawn, control)[0] if drawn.rough is not drawn else drawn.store(control)
    sample_weights = draws[rows] * weights[rows] / np.maximum(chances[rows], 1e-300)
    sample = Problem(matrix, read_only(sample_weights), np.searchsorted(candidates, problem.fixed))
    search = search_on_lists if suits_lists(sample, k) else evolve
    return candidates[search(sample, k, rng, control.share(0.5), moves, 1).medoids]


def _refine(state: Assignment, rng: np.random.Generator, control: Control) -> None:
    before = math.inf
    while state.cost < before * (1 - tuning.NEGLIGIBLE_GAIN):
        before = state.cost
        state.sweep(_likely_replacements(state, rng, control), control)
    if state.problem.n * state.problem.n_candidates <= tuning.FULL_SWEEP_UP_TO**2:
        state.descend(np.arange(state.problem.n_candidates), control)


def _likely_replacements(state: Assignment, rng: np.random.Generator, control: Control) -> Ints:
    """For each free medoid, the few members of its cluster that look like its best replacements."""
    problem, k = state.problem, len(state.medoids)
    members, second_choices = (members_of(positions, k) for positions in state.positions)
    streams, nearest_candidate = rng.spawn(k), problem.distances.nearest_candidate
    effort_each = k * len(tuning.HALVING_SAMPLES) * tuning.HALVING_SAMPLES[0] * problem.distances.effort
    affordable = int(np.clip(tuning.SAMPLE_SHARE * control.effort_left / effort_each, 2, problem.n))

    def successive_halving(position: int) -> Ints:
        own, stream = members[position], streams[position]
        candidates = own
        if len(own) > tuning.CENTRAL_CANDIDATES + tuning.RANDOM_CANDIDATES:
            nearest = own[
                np.argpartition(state.distances[0, own], tuning.CENTRAL_CANDIDATES)[
                    : tuning.CENTRAL_CANDIDATES
                ]
            ]
            candidates = np.union1d(nearest, stream.choice(own, tuning.RANDOM_CANDIDATES))
        if len(candidates) > affordable:
            candidates = candidates[smallest(state.distances[0, candidates], affordable)]
        if problem.has_sites:
            candidates = np.union1d(nearest_candidate[candidates], state.medoids[position])
        # Those who have this medoid second may be won over.
        concerned = np.concatenate([own, second_choices[position]])
        for count in tuning.HALVING_SAMPLES:
            control.check()
            everyone = count >= len(concerned)
            sample = concerned if everyone else stream.choice(concerned, count, replace=False)
            first, second = state.distances[:, sample]
            fallback = np.where(state.labels[sample] == position, second, first)
            rows = problem.distances.between(candidates, sample)
            costs = (np.minimum(rows, fallback, out=rows) * problem.weights[sample]).sum(axis=1)
            candidates = candidates[
                smallest(costs, max(tuning.PRICED_EXACTLY, len(candidates) // tuning.KEPT_ONE_IN))
            ]
            if everyone:
                break
        return candidates[: tuning.PRICED_EXACTLY]

    free = [position for position in range(k) if state.medoids[position] not in problem.fixed]
    return np.concatenate([state.medoids[:1], *control.map(successive_halving, free)])
