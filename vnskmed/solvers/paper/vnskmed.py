"""VNSKMED (Brito, Semaan and Fadel), as printed and as its authors ran it.

docs/explanations/reproduction.md sets the two side by side.
Each unprinted step is an option of `as_run`, so that
its share of the published quality can be measured.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, Ints
from vnskmed.runtime.jit import kernel
from vnskmed.solvers.options import Count, Within
from vnskmed.solvers.paper.coarse import capped_level_sum, round_down
from vnskmed.solvers.paper.recentring import Recentred as State
from vnskmed.solvers.paper.recentring import Recentrer, assign, uniform_medoids
from vnskmed.solvers.swap_kernels import MIN_GAIN, capped_sum, fill_without, medoid_cost

# The authors' program redraws a shake without bound, which never ends where no distinct draw exists.
MAX_REDRAWS = 100


@dataclass(frozen=True)
class Settings:
    starts: int  # The paper's g.
    v_max: int
    max_iter: int  # The paper's MAXITER.
    shake_neighbours: int  # The paper's p.
    search_neighbours: int  # The paper's l.
    runs: int
    recentre: bool
    far_shake: bool
    scaled_neighbourhoods: bool
    full_descent: bool


def as_run(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    starts: Count = 20,
    v_max: Annotated[int, Within(2)] = 3,
    max_iter: Count = 10,
    shake_neighbours: Count = 10,
    search_neighbours: Count = 30,
    runs: Count = 6,
    recentre: bool = True,
    far_shake: bool = True,
    scaled_neighbourhoods: bool = True,
    full_descent: bool = True,
) -> Answer:
    """The algorithm of the authors' R program, which produced the published numbers."""
    sizes = (starts, v_max, max_iter, shake_neighbours, search_neighbours, runs)
    settings = Settings(*sizes, recentre, far_shake, scaled_neighbourhoods, full_descent)
    return _best_run(problem, k, rng, settings, control)


def as_printed(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    starts: Count = 20,
    v_max: Annotated[int, Within(2)] = 3,
    max_iter: Count = 10,
    shake_neighbours: Count = 10,
    search_neighbours: Count = 30,
    runs: Count = 1,
) -> Answer:
    """The algorithm of the paper's text: the same loop without the unprinted steps."""
    sizes = (starts, v_max, max_iter, shake_neighbours, search_neighbours, runs)
    return _best_run(problem, k, rng, Settings(*sizes, False, False, False, False), control)


def _best_run(problem: StandardForm, k: int, rng: Generator, settings: Settings, control: Control) -> Answer:
    search = Search(problem, k, rng, settings, control)
    best = search.run()
    for _ in range(settings.runs - 1):
        control.report_medoids(best.medoids)
        if not control.expired:
            best = min(best, search.run(), key=lambda state: state.cost)
    return Answer(np.array(best.medoids))


@kernel
def best_replacements(
    by_medoid: Floats, levels: Ints, scale: float, top: int, weights: Floats, medoids: Ints, pool: Ints
) -> Floats:
    """Put in each position of `medoids` the pooled object that best replaces it, and return the costs.

    Ties go to the lowest index. The coarse `levels` only choose which swaps are worth evaluating.
    """
    k, n = len(medoids), len(weights)
    without, caps = np.empty((k + 1, n)), np.empty((k, n), dtype=np.int16)
    fill_without(by_medoid, medoids, without)
    round_down(without[:k], scale, top, caps)
    pooled = np.zeros(n, dtype=np.bool_)
    for candidate in pool:
        pooled[candidate] = True
    for medoid in medoids:
        pooled[medoid] = False
    pool = np.flatnonzero(pooled)
    estimates, lowest = np.empty((k, len(pool)), dtype=np.int64), np.full(k, 2**31)
    for t, candidate in enumerate(pool):
        for i in range(k):
            estimates[i, t] = capped_level_sum(levels[candidate], caps[i])
            lowest[i] = min(lowest[i], estimates[i, t])
    least = np.full(k, np.inf)
    for i in range(k):
        for t, candidate in enumerate(pool):
            if estimates[i, t] <= lowest[i] + n:
                cost = capped_sum(by_medoid[candidate], without[i], weights)
                if cost < least[i] * (1 - MIN_GAIN):
                    medoids[i], least[i] = candidate, cost
    return least


def _beats(cost: float, other: float) -> bool:
    return cost < other * (1 - MIN_GAIN)


class Search:
    def __init__(
        self, problem: StandardForm, k: int, rng: Generator, settings: Settings, control: Control
    ) -> None:
        self.problem, self.k, self.rng, self.settings, self.control = problem, k, rng, settings, control
        recentre = Recentrer(problem, k)
        self._coarse = recentre.coarse
        self._settle = recentre if settings.recentre else self._evaluate
        widest = max(settings.shake_neighbours, settings.search_neighbours) * settings.v_max
        self._widest = min(widest, problem.n - 1)
        self._nearest: dict[int, Ints] = {}
        # A cache for `_best_swaps`, by (medoid, neighbour count) pairs: searches often revisit a solution.
        self._replacements: dict[frozenset[tuple[int, int]], dict[int, tuple[int, float]]] = {}

    def run(self) -> State:
        """The outer loop of the paper's Fig. 3."""
        draws = (uniform_medoids(self.rng, self.problem.n, self.k) for _ in range(self.settings.starts))
        best = min(map(self._settle, draws), key=lambda state: state.cost)
        idle_rounds = 0
        while idle_rounds < self.settings.max_iter:
            idle_rounds += 1
            strength = 1
            while strength < self.settings.v_max and not self.control.expired:
                found = self.local_search(self.shake(best, strength), strength, best.cost)
                if _beats(found.cost, best.cost):
                    best, strength, idle_rounds = found, 1, 0
                else:
                    strength += 1
        return best

    def shake(self, state: State, strength: int) -> State:
        k, moves = self.k, min(strength, self.k)
        positions = self.rng.permutation(k)[:moves].tolist()
        for _ in range(MAX_REDRAWS):
            medoids = list(state.medoids)
            for position, (which, rank) in zip(positions, self.rng.random((moves, 2)).tolist(), strict=True):
                far = self.settings.far_shake and k > 1
                source = (position + 1 + int(which * (k - 1))) % k if far else position
                count = self.neighbour_count(state, source, self.settings.shake_neighbours, strength)
                nearby = self.nearest(state.medoids[source])[:count]
                medoids[position] = int(nearby[int(rank * len(nearby))])
            if len(set(medoids)) == k:
                return self._settle(tuple(medoids))
        return state

    def local_search(self, state: State, strength: int, incumbent_cost: float) -> State:
        """As run, descend while the current solution improves; as printed, only while the incumbent does."""
        best = State(state.medoids, np.inf, state.sizes)
        to_beat = state.cost if self.settings.full_descent else incumbent_cost
        while not self.control.expired:
            for position, (candidate, cost) in enumerate(self._best_swaps(state, strength)):
                if _beats(cost, best.cost):
                    best = self._settle(
                        (*state.medoids[:position], candidate, *state.medoids[position + 1 :])
                    )
            if not _beats(best.cost, to_beat):
                break
            state, to_beat = best, best.cost
        return best if _beats(best.cost, state.cost) else state

    def neighbour_count(self, state: State, position: int, count: int, strength: int) -> int:
        """How many of this medoid's nearest objects a shake or a swap may choose from."""
        return min(count * strength, state.sizes[position]) if self.settings.scaled_neighbourhoods else count

    def nearest(self, medoid: int) -> Ints:
        """A medoid's nearest objects overall, itself excluded."""
        if medoid not in self._nearest:
            row = self.problem.by_medoid[medoid]
            close = (row <= np.partition(row, self._widest)[self._widest]).nonzero()[0]
            close = close[close != medoid]
            self._nearest[medoid] = close[row[close].argsort(kind="stable")]
        return self._nearest[medoid]

    def _best_swaps(self, state: State, strength: int) -> list[tuple[int, float]]:
        """Each position's best replacement and its cost."""
        counts = {
            medoid: self.neighbour_count(state, position, self.settings.search_neighbours, strength)
            for position, medoid in enumerate(state.medoids)
        }
        key = frozenset(counts.items())
        if key not in self._replacements:
            pool = np.concatenate([self.nearest(medoid)[:count] for medoid, count in counts.items()])
            chosen, (_, levels, scale, top) = np.array(state.medoids), self._coarse
            rows, weights = self.problem.by_medoid, self.problem.weights
            costs = best_replacements(rows, levels, scale, top, weights, chosen, pool)
            swaps = zip(chosen.tolist(), costs.tolist(), strict=True)
            self._replacements[key] = dict(zip(state.medoids, swaps, strict=True))
        return [self._replacements[key][medoid] for medoid in state.medoids]

    def _evaluate(self, medoids: tuple[int, ...]) -> State:
        rows, chosen = self.problem.by_medoid, np.array(medoids)
        cost = medoid_cost(rows, chosen, self.problem.weights, np.empty(self.problem.n))
        return State(medoids, cost, tuple(np.bincount(assign(rows, chosen), minlength=self.k).tolist()))
