"""The search for large k: shake and repair one region at a time."""

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.control import Control
from vnskmed.core.jit import kernel
from vnskmed.core.problem import Problem
from vnskmed.core.random import below, contains, new_stream, uniform
from vnskmed.core.swap_kernels import MIN_GAIN
from vnskmed.solvers.vns.swap_tables import (
    ANYWHERE,
    NEAR,
    Graph,
    Tables,
    build_graph,
    build_tables,
    descend,
    swap,
    total_cost,
)
from vnskmed.solvers.vns.walk import Local, Moves

MAX_STRENGTH = 6
LONGEST_RELINK = 16
RELINK_SHARE = 0.3
TOURNAMENT = 6


class ManyMedoids:
    def __init__(self, problem: Problem, k: int, moves: Moves, control: Control) -> None:
        self.graph = build_graph(problem, k, control)
        self.moves = moves
        self.work_per_generation = problem.n**2 / k + problem.n * k / 16
        # A walk shakes about once a medoid. Big clusters make shakes slow, so calls then hold fewer.
        self.shakes_per_call = int(np.clip(500 * k // problem.n, 1, 16))
        self.calls = 1 + k // self.shakes_per_call

    def walk(self, start: Ints, guide: Ints, rng: np.random.Generator, control: Control) -> Local:
        tables, stream = build_tables(self.graph, start), new_stream(rng)
        best = self._descend_fully(tables)
        relink_share = RELINK_SHARE * self.moves.relink
        for _ in range(self.calls):
            if control.expired:
                break
            _search(
                self.graph, tables, guide, self.moves.far_share, relink_share, self.shakes_per_call, stream
            )
        found = self._descend_fully(tables)
        return best if best.beats(found) else found

    def learn(self, found: list[Local]) -> None:
        """The neighbour lists already hold every useful candidate."""

    def polish(self, local: Local, control: Control) -> Local:
        """Walks end with a full descent."""
        return local

    def _descend_fully(self, tables: Tables) -> Local:
        cost = total_cost(self.graph.weights, tables.distances)
        while True:
            tables.stale[:] = NEAR | ANYWHERE
            before, cost = cost, descend(self.graph, tables, ANYWHERE, MIN_GAIN * cost)
            if not cost < before * (1 - MIN_GAIN):
                return Local(cost, tables.medoids.copy())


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
        saved, strength = tables.medoids.copy(), 1 + below(stream, MAX_STRENGTH)
        tables.stale[:] = 0
        if uniform(stream) >= relink_share or not _relink(
            graph, tables, guide, 2 + below(stream, LONGEST_RELINK), stream
        ):
            if uniform(stream) < far_share:
                _move_far(graph, tables, stream)
            else:
                _stir(graph, tables, strength, stream)
        descend(graph, tables, NEAR, MIN_GAIN * cost)
        found = descend(graph, tables, ANYWHERE, MIN_GAIN * cost)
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
def _stir(graph: Graph, tables: Tables, strength: int, stream: Ints) -> None:
    """Replace the medoids of a few objects around a random centre by those objects."""
    n, k = len(graph.weights), len(tables.medoids)
    centre, reach = below(stream, n), min(graph.neighbours.shape[1], (strength + 1) * n // k + 1)
    for _ in range(strength):
        candidate = np.int64(graph.neighbours[centre, below(stream, reach)])
        position = tables.positions[below(stream, 4) // 3, candidate]
        if tables.position_of[candidate] < 0 and position >= graph.first_free:
            swap(graph, tables, position, candidate)


@kernel
def _move_far(graph: Graph, tables: Tables, stream: Ints) -> None:
    """Take a medoid that is little missed to a place that gains much, each the best of a few draws."""
    n, free = len(graph.weights), len(tables.medoids) - graph.first_free
    position, candidate = graph.first_free + below(stream, free), below(stream, n)
    for _ in range(below(stream, TOURNAMENT)):
        other_position, other = graph.first_free + below(stream, free), below(stream, n)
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
    from_centre = graph.by_medoid[missing[below(stream, count)]]
    for _ in range(min(steps, count)):
        nearest = 0
        for t in range(count):
            nearest = t if from_centre[missing[t]] < from_centre[missing[nearest]] else nearest
        candidate, count = missing[nearest], count - 1
        missing[nearest] = missing[count]
        position, profit = 0, -np.inf
        for other in range(k):
            if spare[other] and tables.extra[other, candidate] - tables.loss[other] > profit:
                position, profit = other, tables.extra[other, candidate] - tables.loss[other]
        spare[position] = False
        swap(graph, tables, position, candidate)
    return True
