"""The authors' later genetic algorithm (RAIRO Operations Research, 2022), after their R program BRKGAMED."""

from typing import Annotated

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Generator, InputError
from vnskmed.solvers.options import Count, Share, Within
from vnskmed.solvers.paper.recentring import Recentred, Recentrer, uniform_medoids
from vnskmed.solvers.swap_kernels import MIN_GAIN


def brkga(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    population: Annotated[int, Within(2)] = 50,
    elite_share: Share = 0.2,
    mutant_share: Share = 0.7,
    crossover: Share = 0.85,
    generations: Count = 50,
    stall_share: Share = 0.35,
) -> Answer:
    elite, mutants = max(1, round(elite_share * population)), round(mutant_share * population)
    if elite + mutants > population or elite == population:
        raise InputError("brkga's elite_share and mutant_share leave no room in the population. Lower one.")
    recentre = Recentrer(problem, k)

    def newcomers(count: int) -> list[Recentred]:
        return [recentre(uniform_medoids(rng, problem.n, k)) for _ in range(count)]

    def child(ranked: list[Recentred]) -> Recentred:
        mother, father = ranked[rng.integers(elite)], ranked[rng.integers(elite, population)]
        crossings = _crossings(mother.medoids, father.medoids) + _crossings(father.medoids, mother.medoids)
        kept = [medoids for medoids in crossings if rng.random() < crossover] or crossings
        return min((recentre(medoids) for medoids in kept if not control.expired), key=_cost, default=mother)

    ranked = sorted(newcomers(population), key=_cost)
    stalled = 0
    for _ in range(generations):
        if stalled >= stall_share * generations or control.expired:
            break
        record = ranked[0].cost
        children = [child(ranked) for _ in range(population - elite - mutants)]
        ranked = sorted(ranked[:elite] + newcomers(mutants) + children, key=_cost)
        stalled = 0 if ranked[0].cost < record * (1 - MIN_GAIN) else stalled + 1
    return Answer(np.array(ranked[0].medoids))


def _cost(individual: Recentred) -> float:
    return individual.cost


def _crossings(host: tuple[int, ...], donor: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Every way to put one of the donor's medoids in place of one of the host's, without a repeat."""
    return [
        (*host[:position], gift, *host[position + 1 :])
        for gift in donor
        for position in range(len(host))
        if gift not in host or gift == host[position]
    ]
