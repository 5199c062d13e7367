"""The authors' biased random-key genetic algorithm as it stood in 2015, after Fadel's R program clusEnsemble.

An individual is one random key for each object, and its medoids are the objects with the k smallest keys.
The program also prints a path-relinked answer.
docs/explanations/reproduction.md says why we take the plain.
"""

from typing import Annotated

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, InputError, Ints
from vnskmed.runtime.jit import kernel, vector_kernel
from vnskmed.runtime.random import below, fill_uniform, new_stream
from vnskmed.solvers.options import Count, Share, Within

# The program draws FIRST_DRAW * population individuals, and keeps those with the smallest key for object 0.
FIRST_DRAW = 10


def brkga_2015(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    population: Annotated[int, Within(2)] = 100,
    elite_share: Share = 0.2,
    mutant_share: Share = 0.15,
    elite_bias: Share = 0.7,
    generations: Count = 500,
) -> Answer:
    """Keep the elite, add random individuals, and breed the rest from one elite and one other parent."""
    elite, mutants = max(1, round(elite_share * population)), round(mutant_share * population)
    if elite + mutants > population or elite == population:
        raise InputError(
            "brkga-2015's elite_share and mutant_share leave no room in the population. Lower one."
        )
    stream, rows = new_stream(rng), problem.by_medoid
    keys = rng.random((population, problem.n), dtype=np.float32)
    keys[:, 0] = np.sort(rng.random(FIRST_DRAW * population))[:population]
    costs = np.array([_cost(rows, own, k) for own in keys])
    offspring = np.empty_like(keys)
    for _ in range(generations - 1):  # The program takes its answer before it breeds the last generation.
        if control.expired:
            break
        ranking = costs.argsort(kind="stable")
        costs[:elite] = costs[ranking[:elite]]
        _breed(stream, keys, ranking, elite, mutants, elite_bias, offspring)
        keys, offspring = offspring, keys
        _cost_and_replace_repeats(stream, rows, k, keys, elite, costs)
    return Answer(_medoids(keys[costs.argmin()], k))


@kernel
def _medoids(keys: Floats, k: int) -> Ints:
    """The objects with the k smallest keys, kept in order by insertion."""
    chosen, least = np.zeros(k, dtype=np.int64), np.full(k, np.inf, dtype=np.float32)
    largest = least[-1]
    for j in range(len(keys)):
        if keys[j] < largest:
            place = k - 1
            while place and least[place - 1] > keys[j]:
                chosen[place], least[place] = chosen[place - 1], least[place - 1]
                place -= 1
            chosen[place], least[place] = j, keys[j]
            largest = least[-1]
    return chosen


@vector_kernel
def _cost(rows: Floats, keys: Floats, k: int) -> float:
    nearest, total = np.full(len(keys), np.inf), 0.0
    for medoid in _medoids(keys, k):
        row = rows[medoid]
        for j in range(len(nearest)):
            nearest[j] = row[j] if row[j] < nearest[j] else nearest[j]
    for j in range(len(nearest)):
        total += nearest[j]
    return total


@kernel
def _breed(
    stream: Ints, keys: Floats, ranking: Ints, elite: int, mutants: int, elite_bias: float, offspring: Floats
) -> None:
    for place in range(len(keys)):
        child = offspring[place]
        if place < elite:
            same = keys[ranking[place]]
            for j in range(len(child)):
                child[j] = same[j]
            continue
        fill_uniform(stream, child)
        if place >= elite + mutants:
            mother = keys[ranking[below(stream, elite)]]
            father = keys[ranking[elite + below(stream, len(keys) - elite)]]
            for j in range(len(child)):
                from_mother, from_father = mother[j], father[j]
                child[j] = from_mother if child[j] < elite_bias else from_father


@kernel
def _cost_and_replace_repeats(
    stream: Ints, rows: Floats, k: int, keys: Floats, elite: int, costs: Floats
) -> None:
    """An individual whose cost repeats an earlier one's gives way to a random one."""
    for place in range(elite, len(keys)):
        costs[place] = _cost(rows, keys[place], k)
    for place in range(len(keys) - 1, 0, -1):
        repeats = False
        for earlier in range(place):
            repeats |= costs[earlier] == costs[place]
        if repeats:
            fill_uniform(stream, keys[place])
            costs[place] = _cost(rows, keys[place], k)
