"""A few walkers that search side by side and guide one another."""

import itertools

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.problem import Problem
from vnskmed.solvers.vns.few import FewMedoids
from vnskmed.solvers.vns.many import ManyMedoids
from vnskmed.solvers.vns.seeding import spread_seeds
from vnskmed.solvers.vns.walk import Local, Moves, Search

# Fixed, not the thread count, so that a seed gives one answer on any machine size.
WALKERS = 4
# While nothing gains, the worst walker starts afresh once in this many generations.
RENEWAL = 4
# On large problems small gains never stop coming, so patience also limits the work: some seconds' worth.
WORK_PER_PATIENCE = 2e6
# Up to this k, whole rows beat swap tables at any n.
ALWAYS_FEW = 10


def has_few_medoids(n: int, k: int) -> bool:
    """A descent costs about k·n by whole rows and (n/k)² by tables. The crossover points are measured."""
    return k <= ALWAYS_FEW or (k <= 30 and n >= 40 * k) or (k <= 48 and n >= 150 * k)


def evolve(
    problem: Problem,
    k: int,
    rng: np.random.Generator,
    control: Control,
    moves: Moves,
    patience: float,
    start: Ints | None = None,
) -> Local:
    """Search until `patience` generations in a row bring no gain, or time is up."""
    starts = [spread_seeds(problem, k, rng, start)]
    best = Local(problem.cost(starts[0]), starts[0])
    walkers: list[Local] = []
    try:
        few = has_few_medoids(problem.n, k)
        search: Search = (
            FewMedoids(problem, k, best.cost, rng, moves) if few else ManyMedoids(problem, k, moves, control)
        )
        idle, generations_left = 0, patience * max(2, WORK_PER_PATIENCE / search.work_per_generation)
        while idle < patience and generations_left > 0 and best.cost > 0:
            control.check()
            veterans = len(starts) if walkers else 0
            starts += [spread_seeds(problem, k, rng) for _ in range(WALKERS - len(starts))]
            walkers = _generation(search, starts, veterans, rng, control)
            search.learn(walkers)
            idle, generations_left = idle + 1, generations_left - 1
            if walkers[0].beats(best):
                best, idle = walkers[0], 0  # Kept if time runs out while polishing.
                best = walkers[0] = search.polish(best, control)
            control.report(best.cost)
            starts = [walker.medoids for walker in walkers[: WALKERS - (idle % RENEWAL == RENEWAL - 1)]]
    except OutOfTime:
        pass
    return best


def _generation(
    search: Search, starts: list[Ints], veterans: int, rng: np.random.Generator, control: Control
) -> list[Local]:
    """Walk from every start, and return the results best first. Of equal ones, one stays."""
    streams = rng.spawn(len(starts))
    guides = [(i + 1 + rng.integers(len(starts) - 1)) % len(starts) for i in range(len(starts))]

    def walk(i: int) -> Local:
        guide = starts[guides[i] if guides[i] < veterans else i]
        return search.walk(starts[i], guide, streams[i], control)

    ranked = sorted(control.untimed().map(walk, range(len(starts))), key=lambda local: local.cost)
    return [ranked[0], *(worse for better, worse in itertools.pairwise(ranked) if better.beats(worse))]
