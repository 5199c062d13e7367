"""Swap profits kept up to date for large k (Resende and Werneck, Annals of Operations Research 150, 2007).

Putting candidate c in position r saves gain[c] - loss[r] + extra[r, c]. An object contributes only to the
candidates nearer than its second medoid, so with sorted neighbour lists a swap touches one small region.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Index, Ints
from vnskmed.runtime.jit import kernel, vector_kernel

# An object lists its LIST_CLUSTERS · m / k nearest candidates, which mostly reaches its second medoid.
LIST_CLUSTERS = 5
# Cluster sizes vary most where they are tiny, so no list is shorter than this.
SHORTEST_LIST = 32


class Graph(NamedTuple):
    by_object: Floats
    by_medoid: Floats
    weights: Floats
    neighbours: Ints  # Each object's nearest candidates, nearest first.
    neighbour_distances: Floats
    nearest_object: Ints  # For each candidate.
    first_free: int  # Positions before this hold fixed medoids.


class Tables(NamedTuple):
    medoids: Ints
    position_of: Ints  # -1 for a non-medoid.
    positions: Ints  # Each object's nearest (row 0) and second medoid (row 1).
    distances: Floats
    gain: Floats  # What adding each candidate saves.
    loss: Floats  # What removing each medoid costs.
    extra: Floats  # [position, candidate]: the part of that loss which the candidate makes good.
    stale: Ints  # Per position: the scopes (bits LOCAL, GLOBAL) in which `descend` must look at it again.
    affected: Ints  # Scratch.


# A descent's scope: a medoid's neighbours only, or all candidates.
LOCAL, GLOBAL = 1, 2


def build_graph(form: StandardForm, k: int, control: Control) -> Graph:
    n, m, matrix = form.n, form.n_candidates, form.matrix
    # An object whose second medoid lies beyond its list falls back on its whole row.
    length = min(m, max(SHORTEST_LIST, LIST_CLUSTERS * m // k))
    neighbours, distances = np.empty((n, length), dtype=np.uint32), np.empty((n, length))
    size = form.distances.block_size()

    def fill(start: int) -> None:
        rows = matrix[start : start + size]
        closest = np.argpartition(rows, length - 1, axis=1)[:, :length]
        values = np.take_along_axis(rows, closest, axis=1)
        order = values.argsort(axis=1)
        neighbours[start : start + size] = np.take_along_axis(closest, order, axis=1)
        distances[start : start + size] = np.take_along_axis(values, order, axis=1)

    control.map(fill, range(0, n, size))
    places = form.distances.nearest_object
    return Graph(matrix, form.by_medoid, form.weights, neighbours, distances, places, len(form.fixed))


def build_tables(graph: Graph, medoids: Ints) -> Tables:
    n, m, k = len(graph.weights), len(graph.by_medoid), len(medoids)
    position_of = np.full(m, -1)
    position_of[medoids] = np.arange(k)
    two = np.zeros((2, n), dtype=np.int64), np.zeros((2, n))
    sums = np.zeros(m), np.zeros(k), np.zeros((k, m))
    tables = Tables(medoids.copy(), position_of, *two, *sums, np.zeros(k, dtype=np.int64), np.arange(n))
    _reassign(graph, tables, n)
    _account(graph, tables, n, 1.0)
    return tables


@kernel
def _reassign(graph: Graph, tables: Tables, count: int) -> None:
    """Find the two nearest medoids of the first `count` affected objects."""
    for j in tables.affected[:count]:
        found = 0
        for t in range(graph.neighbours.shape[1]):
            position = tables.position_of[graph.neighbours[j, t]]
            if position >= 0:
                tables.positions[found, j] = position
                tables.distances[found, j] = graph.neighbour_distances[j, t]
                found += 1
                if found == 2:
                    break
        if found < 2:
            first = second = np.inf
            for position in range(len(tables.medoids)):
                distance = graph.by_object[j, tables.medoids[position]]
                if distance < first:
                    tables.positions[1, j], second = tables.positions[0, j], first
                    tables.positions[0, j], first = position, distance
                elif distance < second:
                    tables.positions[1, j], second = position, distance
            tables.distances[0, j], tables.distances[1, j] = first, second


@kernel
def _account(graph: Graph, tables: Tables, count: int, sign: float) -> None:
    """Add (sign 1) or withdraw (sign -1) the contributions of the first `count` affected objects."""
    gain, extra, neighbours, listed = tables.gain, tables.extra, graph.neighbours, graph.neighbour_distances
    for j in tables.affected[:count]:
        own, first, second = tables.positions[0, j], tables.distances[0, j], tables.distances[1, j]
        weight = sign * graph.weights[j]
        fallback = weight * (second - first)
        tables.loss[own] += fallback
        tables.stale[own] = LOCAL | GLOBAL
        if second <= listed[j, -1]:
            t = np.uint64(0)
            while listed[j, t] < first:
                gain[neighbours[j, t]] += weight * (first - listed[j, t])
                extra[own, neighbours[j, t]] += fallback
                t += np.uint64(1)
            while listed[j, t] < second:
                extra[own, neighbours[j, t]] += weight * (second - listed[j, t])
                t += np.uint64(1)
        else:
            row, own_extra = graph.by_object[j], extra[own]
            for c in range(len(row)):
                kept = row[c] if row[c] < first else first
                gain[c] += weight * (first - kept)
                own_extra[c] += weight * (second - first - ((row[c] if row[c] < second else second) - kept))


@kernel
def swap(graph: Graph, tables: Tables, position: Index, candidate: Index) -> None:
    leaving, entering = graph.by_medoid[tables.medoids[position]], graph.by_medoid[candidate]
    second, count = tables.distances[1], 0
    for j in range(len(second)):
        if (leaving[j] <= second[j]) | (entering[j] < second[j]):
            tables.affected[count] = j
            count += 1
    _account(graph, tables, count, -1.0)
    tables.position_of[tables.medoids[position]] = -1
    tables.medoids[position], tables.position_of[candidate] = candidate, position
    _reassign(graph, tables, count)
    _account(graph, tables, count, 1.0)
    tables.stale[position] = LOCAL | GLOBAL


@vector_kernel
def total_cost(weights: Floats, distances: Floats) -> float:
    total = 0.0
    for j in range(len(weights)):
        total += weights[j] * distances[0, j]
    return total


@kernel
def _best_candidate(gain: Floats, extra: Floats, needed: float) -> int:
    """The candidate with the largest gain + extra above `needed`, or -1."""
    above = 0  # Counting vectorises, and most scans find none.
    for c in range(len(gain)):
        above += gain[c] + extra[c] > needed
    best = -1
    for c in range(len(gain) if above else 0):
        if gain[c] + extra[c] > needed:
            best = c
            needed = gain[c] + extra[c]
    return best


@kernel
def descend(graph: Graph, tables: Tables, scope: int, tolerance: float) -> float:
    """Make the best swap of each stale position until none saves more than `tolerance`. Returns the cost."""
    k, gain, extra = len(tables.medoids), tables.gain, tables.extra
    neighbour_count = min(graph.neighbours.shape[1], 2 * len(gain) // k + 4)
    cost = total_cost(graph.weights, tables.distances)
    moved = True
    while moved:
        moved = False
        for position in range(graph.first_free, k):
            if not tables.stale[position] & scope:
                continue
            tables.stale[position] &= ~scope
            needed = tables.loss[position] + tolerance
            best = -1
            if scope == LOCAL:
                centre = graph.nearest_object[tables.medoids[position]]
                for t in range(neighbour_count):
                    c = graph.neighbours[centre, t]
                    if gain[c] + extra[position, c] > needed:
                        best = c
                        needed = gain[c] + extra[position, c]
            else:
                best = _best_candidate(gain, extra[position], needed)
            if best >= 0 and tables.position_of[best] < 0:
                swap(graph, tables, position, best)
                before = cost
                cost = total_cost(graph.weights, tables.distances)
                if cost >= before:  # Rounding in the tables misled us; stopping rules out a cycle.
                    return cost
                moved = True
    return cost
