"""Equal rows are merged into the first of them, which gets the sum of their weights."""

from dataclasses import replace
from typing import Any

import numpy as np

from vnskmed.distances.features import Features
from vnskmed.distances.metrics.base import is_sparse
from vnskmed.model.problem import Problem
from vnskmed.model.silhouette import Silhouette, silhouette
from vnskmed.presolve.reduction import Needs, Presolved
from vnskmed.runtime import Control, Ints, read_only
from vnskmed.runtime.jit import kernel

# Below this many rows, looking for duplicates costs more than it saves.
MERGED_FROM = 1000


def merge_duplicates(presolved: Presolved, needs: Needs, control: Control) -> Presolved:
    """Fixed rows stay, and at least k rows in all."""
    form = presolved.form
    features = form.distances
    if needs.solver_reads_matrix or form.limits or form.has_sites or presolved.problem.has_terms:
        return presolved
    if not isinstance(features, Features) or form.n < MERGED_FROM:
        return presolved
    if is_sparse(features.points) or features.metric.is_expensive or features.points.ndim != 2:
        return presolved
    first = _first_equal_row(features.points)
    if not features.metric.trusted:
        _unmerge_rows_at_a_distance(features, first)
    kept = first == np.arange(form.n)
    kept[form.fixed] = True
    kept[np.flatnonzero(~kept)[: max(0, (needs.largest_k or 0) - kept.sum())]] = True
    rows = np.flatnonzero(kept)
    if len(rows) == form.n:
        return presolved
    return replace(presolved, rows=rows, merged_into=(kept.cumsum() - 1)[first]).changed(
        distances=features.subset(rows),
        weights=read_only(np.bincount(first, form.weights, form.n)[rows]),
        fixed=np.searchsorted(rows, form.fixed),
    )


def silhouette_of_merged(presolved: Presolved, labels: Ints, control: Control) -> Silhouette | None:
    """The user's silhouettes, from the form's matrix where that has one row for each set of equal rows."""
    problem, form = presolved.problem, presolved.form
    rows, merged_into = presolved.rows, presolved.merged_into
    if (
        rows is None
        or merged_into is None
        or not (form.float32_bound.has_matrix and problem.has_whole_amounts)
        or not np.array_equal(labels[rows][merged_into], labels)  # Some equal rows are different medoids.
        or form.n == labels.max() + 1  # All are medoids.
    ):
        return silhouette(problem, labels, control, memory=form.memory)
    if not (found := silhouette(Problem.of(form.distances, form.weights), labels[rows], control)):
        return None
    scored = np.flatnonzero(np.isin(merged_into, found.rows) & (problem.weights > 0))
    return found._replace(values=found.values[np.searchsorted(found.rows, merged_into[scored])], rows=scored)


def _unmerge_rows_at_a_distance(features: Features, first: Ints) -> None:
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


@kernel
def _first_equal_digest(digests: Ints) -> Ints:
    """By a hash table with linear probing."""
    size = 2
    while size < 2 * len(digests):
        size *= 2
    table, first = np.full(size, -1, dtype=np.int32), np.empty(len(digests), dtype=np.int64)
    for j in range(len(digests)):
        slot = np.int64(digests[j] >> np.uint64(20)) & (size - 1)
        while table[slot] >= 0 and digests[table[slot]] != digests[j]:
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0:
            table[slot] = j
        first[j] = table[slot]
    return first


def _first_equal_row(points: Any) -> Ints:
    """Group rows by a hash, then compare them, so that a collision cannot merge different rows."""
    columns = np.ascontiguousarray(points.T).view(np.uint64)
    first = _first_equal_digest(_digests(columns))
    repeats = np.flatnonzero(first != np.arange(len(points)))
    for column in columns:
        differing = repeats[column[repeats] != column[first[repeats]]]
        first[differing] = differing
    return first
