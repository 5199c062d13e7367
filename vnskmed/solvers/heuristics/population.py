"""A small population whose members search side by side, and guide one another by path relinking."""

import itertools

from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, Ints, OutOfTime
from vnskmed.solvers.heuristics import tuning
from vnskmed.solvers.heuristics.common import LocalOptimum, Run
from vnskmed.solvers.heuristics.seeding import spread_seeds
from vnskmed.solvers.heuristics.small_k import SmallKSearch


def evolve(form: StandardForm, run: Run) -> LocalOptimum:
    """Search until `patience` generations in a row bring no gain, or work or time is up. 0 makes just one."""
    rng, control, patience, start, moves = run
    k = form.k_min
    starts = [spread_seeds(form, k, rng, start)]
    best = LocalOptimum(form.cost(starts[0]), starts[0])
    members: list[LocalOptimum] = []
    try:
        search = SmallKSearch(form, k, best.cost, rng, moves)
        affordable = tuning.WORK_PER_PATIENCE / (form.n * k)
        idle = 0
        generations_left = max(1, patience * max(tuning.FEWEST_GENERATIONS, affordable))
        while idle < max(1, patience) and generations_left > 0 and best.cost > 0:
            control.check()
            elite_count = len(starts) if members else 0
            starts += [spread_seeds(form, k, rng) for _ in range(tuning.POPULATION - len(starts))]
            members = _generation(search, starts, elite_count, rng, control)
            search.learn(members)
            idle += 1
            generations_left -= 1
            if members[0].beats(best):
                best, idle = members[0], 0  # Kept if time runs out in the next line.
                best = members[0] = search.descend_fully(best, control)
            control.report(best.cost, medoids=best.medoids)
            starts = [member.medoids for member in members]
            if (idle + 1) % tuning.RESTART_PERIOD == 0:
                starts = starts[: tuning.POPULATION - 1]
    except OutOfTime:
        pass
    return best


def _generation(
    search: SmallKSearch, starts: list[Ints], elite_count: int, rng: Generator, control: Control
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
