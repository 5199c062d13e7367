"""The search for large k: shake and repair one region at a time."""

import numpy as np

from vnskmed._retired import swap_tables
from vnskmed._retired.swap_tables import GLOBAL, LOCAL, Graph, Tables, descend, swap, total_cost
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, Ints
from vnskmed.runtime.jit import kernel
from vnskmed.runtime.random import below, contains, new_stream, uniform
from vnskmed.solvers.heuristics.common import LocalOptimum, Moves
from vnskmed.solvers.swap_kernels import MIN_GAIN

# The most medoids that a near shake moves: about those that border on one cluster in the plane.
LARGE_K_STRONGEST_SHAKE = 6
# RELINK_SHARE of the shakes are relinkings, of up to LONGEST_RELINK + 1 swaps: one region, not the whole.
RELINK_SHARE, LONGEST_RELINK = 0.3, 16
# A far shake takes the best of up to this many draws: greedy enough to gain, random enough to vary.
TOURNAMENT = 6
# A kernel call makes min(OBJECTS_PER_CALL · k / n, MOST_SHAKES_PER_CALL) shakes, so deadlines are seen soon.
OBJECTS_PER_CALL, MOST_SHAKES_PER_CALL = 500, 16


class LargeKSearch:
    def __init__(self, form: StandardForm, k: int, moves: Moves, control: Control) -> None:
        self.graph = swap_tables.build_graph(form, k, control)
        self.moves = moves
        self.work_per_generation = form.n * form.n_candidates / k + form.n * k / 16
        # A walk makes about k shakes. Big clusters make shakes slow, so each kernel call then makes fewer.
        self.shakes_per_call = int(np.clip(OBJECTS_PER_CALL * k // form.n, 1, MOST_SHAKES_PER_CALL))
        self.calls = 1 + k // self.shakes_per_call

    def walk(self, start: Ints, guide: Ints, rng: Generator, control: Control) -> LocalOptimum:
        tables = swap_tables.build_tables(self.graph, start)
        stream = new_stream(rng)
        best = self._descend(tables)
        relink_share = RELINK_SHARE if self.moves.relink else 0.0
        for _ in range(self.calls):
            if control.expired:
                break
            _search(
                self.graph, tables, guide, self.moves.far_share, relink_share, self.shakes_per_call, stream
            )
        found = self._descend(tables)
        return best if best.beats(found) else found

    def learn(self, found: list[LocalOptimum]) -> None:
        """The neighbour lists already hold every useful candidate."""

    def descend_fully(self, local: LocalOptimum, control: Control) -> LocalOptimum:
        """Walks end with a full descent."""
        return local

    def _descend(self, tables: Tables) -> LocalOptimum:
        cost = total_cost(self.graph.weights, tables.distances)
        while True:
            tables.stale[:] = LOCAL | GLOBAL
            before = cost
            cost = descend(self.graph, tables, GLOBAL, MIN_GAIN * cost)
            if not cost < before * (1 - MIN_GAIN):
                return LocalOptimum(cost, tables.medoids.copy())


@kernel
def _search(
    graph: Graph,
    tables: Tables,
    guide: Ints,
    far_share: float,
    relink_share: float,
    shakes: int,
    stream: Ints,
) -> None:
    """Shake, repair, and keep the result if it is no worse. Equal costs let the search cross plateaus."""
    cost = total_cost(graph.weights, tables.distances)
    for _ in range(shakes):
        saved = tables.medoids.copy()
        strength = 1 + below(stream, LARGE_K_STRONGEST_SHAKE)
        tables.stale[:] = 0
        relinked = False
        if uniform(stream) < relink_share:
            relinked = _relink(graph, tables, guide, 2 + below(stream, LONGEST_RELINK), stream)
        if not relinked:
            if uniform(stream) < far_share:
                _shake_far(graph, tables, stream)
            else:
                _shake_near(graph, tables, strength, stream)
        descend(graph, tables, LOCAL, MIN_GAIN * cost)
        found = descend(graph, tables, GLOBAL, MIN_GAIN * cost)
        if found <= cost:
            cost = found
        else:
            _restore(graph, tables, saved)


@kernel
def _restore(graph: Graph, tables: Tables, saved: Ints) -> None:
    for medoid in saved:
        if tables.position_of[medoid] < 0:
            position = graph.first_free
            while saved[position] == tables.medoids[position] or contains(saved, tables.medoids[position]):
                position += 1
            swap(graph, tables, position, medoid)


@kernel
def _shake_near(graph: Graph, tables: Tables, strength: int, stream: Ints) -> None:
    """Put a few candidates around a random object in the places of the medoids nearest to them."""
    m, k = len(tables.gain), len(tables.medoids)
    centre = below(stream, len(graph.weights))
    neighbour_count = min(graph.neighbours.shape[1], (strength + 1) * m // k + 1)
    for _ in range(strength):
        candidate = np.int64(graph.neighbours[centre, below(stream, neighbour_count)])
        rank = 1 if below(stream, 4) == 3 else 0  # One time in four, the second nearest medoid.
        position = tables.positions[rank, graph.nearest_object[candidate]]
        if tables.position_of[candidate] < 0 and position >= graph.first_free:
            swap(graph, tables, position, candidate)


@kernel
def _shake_far(graph: Graph, tables: Tables, stream: Ints) -> None:
    """Swap a medoid of low removal loss for a candidate of high gain, each the best of a few draws."""
    m = len(tables.gain)
    free = len(tables.medoids) - graph.first_free
    position = graph.first_free + below(stream, free)
    candidate = below(stream, m)
    for _ in range(below(stream, TOURNAMENT)):
        other_position = graph.first_free + below(stream, free)
        other = below(stream, m)
        position = other_position if tables.loss[other_position] < tables.loss[position] else position
        candidate = other if tables.gain[other] > tables.gain[candidate] else candidate
    if tables.position_of[candidate] < 0:
        swap(graph, tables, position, candidate)


@kernel
def _relink(graph: Graph, tables: Tables, guide: Ints, steps: int, stream: Ints) -> bool:
    """Walk towards the guide in one region: take its medoids nearest a centre, each where it fits best."""
    k = len(guide)
    missing, spare = np.empty(k, dtype=np.int64), np.ones(k, dtype=np.bool_)
    count = 0
    for medoid in guide:
        if tables.position_of[medoid] < 0:
            missing[count] = medoid
            count += 1
        else:
            spare[tables.position_of[medoid]] = False
    if count < 2:
        return False
    from_centre, place = graph.by_medoid[missing[below(stream, count)]], graph.nearest_object
    for _ in range(min(steps, count)):
        nearest = 0
        for t in range(count):
            if from_centre[place[missing[t]]] < from_centre[place[missing[nearest]]]:
                nearest = t
        candidate = missing[nearest]
        count = count - 1
        missing[nearest] = missing[count]
        position, profit = 0, -np.inf
        for other in range(k):
            if spare[other] and tables.extra[other, candidate] - tables.loss[other] > profit:
                position = other
                profit = tables.extra[other, candidate] - tables.loss[other]
        spare[position] = False
        swap(graph, tables, position, candidate)
    return True


Search = LargeKSearch  # The released name for the interface of a population's search.
