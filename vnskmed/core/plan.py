"""From the user's Problem to the Instance that a solver gets: equal rows merged, and a matrix if it pays."""

import copy
from dataclasses import fields, replace
from typing import Any

import numpy as np

from vnskmed.core.arrays import Ints, read_only
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.errors import InputError, TooLargeError
from vnskmed.core.forbidden import with_penalties
from vnskmed.core.instance import Instance
from vnskmed.core.jit import kernel
from vnskmed.core.memory import format_size, parse_size
from vnskmed.core.metrics.base import is_sparse
from vnskmed.core.pricing import with_payments
from vnskmed.core.problem import Problem
from vnskmed.core.sources import Distances, Features, memory_plan
from vnskmed.core.sources.blocks import Blocks
from vnskmed.core.sources.storing import store_roughly

# Below this many rows, looking for duplicates costs more than it saves.
COLLAPSE_FROM = 1000
# Under limits, no matrix is built if n·m > LIMITED_MATRIX_UP_TO and effort ≤ LIMITED_CHEAP_EFFORT.
LIMITED_MATRIX_UP_TO, LIMITED_CHEAP_EFFORT = 3 * 10**7, 10
# An optional matrix is abandoned at this share of the time left.
LATEST_BUILDING_SHARE = 0.75
# A matrix that should take at most INSTANT_SECONDS is started whatever the time limit.
INSTANT_SECONDS = 0.02
# Finding each object's nearest site may take this share of the time left, and so may the reverse.
LOOKUP_SHARE = 0.15


def plan(
    problem: Problem, k: int, control: Control, *, needs_matrix: bool, matrix: bool | None, max_memory: Any
) -> Instance:
    """Drop ineligible candidates, merge equal rows, perhaps store a matrix, and apply terms and penalties.

    Rows that stay in blocks get none of that.
    """
    if isinstance(blocks := problem.distances, Blocks):
        memory = memory_plan.memory_for_blocks(blocks.store, max_memory)
        return replace(_only_eligible(problem), memory=memory)
    instance = _with_source(_only_eligible(problem), k, control, needs_matrix, matrix, max_memory)
    instance = with_penalties(with_payments(instance, needs_matrix or bool(matrix), control))
    return replace(instance, limits=instance.limits.in_steps) if instance.limits else instance


def _with_source(
    instance: Instance, k: int, control: Control, needs_matrix: bool, matrix: bool | None, max_memory: Any
) -> Instance:
    if instance.has_matrix:
        if matrix is False:
            raise InputError("matrix=False needs features, but the distances are precomputed. Leave it out.")
        return instance if max_memory is None else replace(instance, memory=parse_size(max_memory))
    if needs_matrix and matrix is False:
        size = format_size(memory_plan.matrix_bytes(instance.n, sites=instance.n_candidates))
        raise TooLargeError(f"This method needs the matrix ({size}). Use auto, vns or exact.")
    may_merge = not (needs_matrix or instance.limits or instance.has_sites or instance.has_terms)
    if may_merge and instance.n >= COLLAPSE_FROM:
        instance = _collapse_duplicates(instance, k)
    features, m = instance.distances, instance.n_candidates
    assert isinstance(features, Features)
    budget = memory_plan.memory_budget(max_memory, memory_plan.matrix_bytes(instance.n, sites=m))
    distances: Distances = features
    if needs_matrix or matrix:
        memory_plan.check_matrix_fits(instance.n, budget, m)
        seconds = memory_plan.building_seconds(features, False, control)
        remedy = "or use auto, vns or exact, which work without the matrix"
        memory_plan.check_in_time(seconds, control, "The distance matrix", remedy)
        distances = features.to_matrix(control)
    elif matrix is None and instance.limits:
        if instance.n * m <= LIMITED_MATRIX_UP_TO or features.effort > LIMITED_CHEAP_EFFORT:
            distances = _stored_if_affordable(features, False, budget, control)
    elif matrix is None and memory_plan.matrix_pays(features, 1 if instance.terms.changes_distances else k):
        distances = _stored_if_affordable(features, memory_plan.rough_pays(features), budget, control)
    if distances is features and features.has_sites and control.timed:
        distances = copy.copy(features)  # The user's problem may be solved again with more time.
        distances.lookup_effort = (
            max(LOOKUP_SHARE * control.remaining, INSTANT_SECONDS) / control.seconds_per_effort
        )
    return replace(instance, distances=distances, memory=budget)


def _only_eligible(problem: Problem) -> Instance:
    """If only some rows may be medoids, they become sites."""
    instance = Instance(**{field.name: getattr(problem, field.name) for field in fields(Problem)})
    if (rows := problem.eligible) is None:
        return instance
    distances, fixed = problem.distances.with_candidates(rows), np.searchsorted(rows, problem.fixed)
    limits = problem.limits and problem.limits.among(rows)
    instance = replace(instance, distances=distances, fixed=fixed, eligible=None, rows=rows)
    return replace(instance, limits=limits, terms=problem.terms.among(rows))


def _stored_if_affordable(features: Features, rough: bool, budget: int, control: Control) -> Distances:
    if not memory_plan.matrix_fits(features.n, budget, rough, features.n_candidates):
        return features
    seconds = memory_plan.building_seconds(features, rough, control)
    if seconds > max(memory_plan.BUILDING_SHARE * control.remaining, INSTANT_SECONDS):
        return features
    building = (
        control.share(LATEST_BUILDING_SHARE) if control.remaining > 2 * INSTANT_SECONDS else control.untimed()
    )
    try:
        if not rough:
            return features.store(building)
        stored, exact = store_roughly(features, building)
    except OutOfTime:  # The trial was misleading.
        return features
    return stored if exact else features.with_rough_matrix(stored)


def _collapse_duplicates(instance: Instance, k: int) -> Instance:
    """Merge equal rows into the first, summing their weights. Keep fixed rows, and at least k rows in all."""
    features = instance.distances
    assert isinstance(features, Features)
    if is_sparse(features.points) or features.metric.is_dear or features.points.ndim != 2:
        return instance
    first = _first_equal_row(features.points)
    if not features.metric.trusted:
        _part_rows_at_a_distance(features, first)
    kept = first == np.arange(instance.n)
    kept[instance.fixed] = True
    kept[np.flatnonzero(~kept)[: max(0, k - kept.sum())]] = True
    rows = np.flatnonzero(kept)
    if len(rows) == instance.n:
        return instance
    weights = np.bincount(first, instance.weights, instance.n)[rows]
    fixed, merged_into = np.searchsorted(rows, instance.fixed), np.searchsorted(rows, first)
    merged = replace(instance, distances=features.subset(rows), weights=read_only(weights), fixed=fixed)
    return replace(merged, rows=rows, merged_into=merged_into)


def _part_rows_at_a_distance(features: Features, first: Ints) -> None:
    """Undo merges in `first` where equal rows are at a distance above 0, as under russellrao."""
    repeats = np.flatnonzero(first != np.arange(len(first)))
    originals, places = np.unique(first[repeats], return_index=True)
    copies = repeats[places]
    apart = [
        features.between(originals[t : t + 1], copies[t : t + 1])[0, 0] > 0 for t in range(len(originals))
    ]
    parted = np.flatnonzero(np.isin(first, originals[apart]))
    first[parted] = parted


@kernel
def _digests(columns: Ints) -> Ints:
    digests = np.zeros(columns.shape[1], dtype=np.uint64)
    for f in range(len(columns)):
        for j in range(len(digests)):
            mixed = (digests[j] ^ columns[f, j]) * np.uint64(0x9E3779B97F4A7C15)
            digests[j] = mixed ^ (mixed >> np.uint64(29))
    return digests


def _first_equal_row(points: Any) -> Ints:
    """Group rows by a hash, then compare them, so that a collision cannot merge different rows."""
    columns = np.ascontiguousarray(points.T).view(np.uint64)
    digest = _digests(columns)
    _, starts, groups = np.unique(digest, return_index=True, return_inverse=True)
    first = starts[groups]
    repeats = np.flatnonzero(first != np.arange(len(points)))
    for column in columns:
        differing = repeats[column[repeats] != column[first[repeats]]]
        first[differing] = differing
    return first
