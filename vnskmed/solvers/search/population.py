"""A few walkers that search side by side and guide one another."""

import itertools

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.control import Control, OutOfTime
from vnskmed.core.instance import Instance
from vnskmed.solvers.search import tuning
from vnskmed.solvers.search.common import LocalOptimum, Moves, Search
from vnskmed.solvers.search.large_k import LargeKSearch
from vnskmed.solvers.search.seeding import spread_seeds
from vnskmed.solvers.search.small_k import SmallKSearch


def evolve(
    instance: Instance,
    k: int,
    rng: np.random.Generator,
    control: Control,
    moves: Moves,
    patience: float,
    start: Ints | None,
    by_whole_rows: bool,
) -> LocalOptimum:
    """Search until `patience` generations in a row bring no gain, or work or time is up. 0 makes just one."""
    starts = [spread_seeds(instance, k, rng, start)]
    best = LocalOptimum(instance.cost(starts[0]), starts[0])
    walkers: list[LocalOptimum] = []
    try:
        search: Search
        if by_whole_rows:
            search = SmallKSearch(instance, k, best.cost, rng, moves)
        else:
            search = LargeKSearch(instance, k, moves, control)
        affordable = tuning.WORK_PER_PATIENCE / search.work_per_generation
        idle, generations_left = 0, max(1, patience * max(tuning.FEWEST_GENERATIONS, affordable))
        while idle < max(1, patience) and generations_left > 0 and best.cost > 0:
            control.check()
            elite_count = len(starts) if walkers else 0
            starts += [spread_seeds(instance, k, rng) for _ in range(tuning.WALKERS - len(starts))]
            walkers = _generation(search, starts, elite_count, rng, control)
            search.learn(walkers)
            idle += 1
            generations_left -= 1
            if walkers[0].beats(best):
                best, idle = walkers[0], 0  # Kept if time runs out in the next line.
                best = walkers[0] = search.descend_fully(best, control)
            control.report(best.cost)
            starts = [walker.medoids for walker in walkers]
            if (idle + 1) % tuning.RESTART_PERIOD == 0:
                starts = starts[: tuning.WALKERS - 1]
    except OutOfTime:
        pass
    return best


def _generation(
    search: Search, starts: list[Ints], elite_count: int, rng: np.random.Generator, control: Control
) -> list[LocalOptimum]:
    """Walk from every start, and return the results best first. Of equal ones, one stays.

    The first `elite_count` starts are earlier results. Only they are worth relinking towards.
    """
    streams = rng.spawn(len(starts))
    guides = [(i + 1 + rng.integers(len(starts) - 1)) % len(starts) for i in range(len(starts))]

    def walk(i: int) -> LocalOptimum:
        guide = starts[guides[i] if guides[i] < elite_count else i]
        return search.walk(starts[i], guide, streams[i], control)

    ranked = sorted(control.untimed().map(walk, range(len(starts))), key=lambda local: local.cost)
    return [ranked[0], *(worse for better, worse in itertools.pairwise(ranked) if better.beats(worse))]
