"""The hybrid k-medoid algorithm (Sheng and Liu, CEC 2004).

The steps and defaults follow the description in the LEAC library. Brito, Semaan and Fadel's own version
is unpublished.
"""

from typing import Annotated, NamedTuple

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, Ints
from vnskmed.runtime.jit import kernel, vector_kernel
from vnskmed.runtime.random import below, contains, new_stream, outsider, shuffle, uniform
from vnskmed.solvers.options import Count, Share, Within
from vnskmed.solvers.paper.recentring import assign, uniform_medoids
from vnskmed.solvers.swap_kernels import MIN_GAIN, medoid_cost


class Rates(NamedTuple):
    crossover: float
    mix_mutation: float
    flip: float
    local_search: float


def hka(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    population: Annotated[int, Within(2)] = 200,
    generations: Count = 200,
    crossover: Share = 0.95,
    mix_mutation: Share = 0.05,
    flip: Share = 0.02,
    local_search: Share = 0.2,
    neighbours: Count = 3,
) -> Answer:
    rows, stream = problem.by_medoid, new_stream(rng)
    rates = Rates(float(crossover), float(mix_mutation), float(flip), float(local_search))
    individuals = np.array([uniform_medoids(rng, problem.n, k) for _ in range(population)])
    costs = _costs(rows, problem.weights, individuals)
    for _ in range(generations):
        if control.expired:
            break
        children = _breed(rows, individuals, costs, rates, neighbours, stream)
        child_costs = _costs(rows, problem.weights, children)
        kept, elder = np.argsort(child_costs, kind="stable")[: population - 1], costs.argmin()
        individuals = np.vstack([individuals[elder], children[kept]])
        costs = np.append(costs[elder], child_costs[kept])
    return Answer(individuals[costs.argmin()])


@kernel
def _costs(rows: Floats, weights: Floats, individuals: Ints) -> Floats:
    costs, scratch = np.empty(len(individuals)), np.empty(len(weights))
    for i in range(len(individuals)):
        costs[i] = medoid_cost(rows, individuals[i], weights, scratch)
    return costs


@kernel
def _breed(rows: Floats, parents: Ints, costs: Floats, rates: Rates, neighbours: int, stream: Ints) -> Ints:
    n, (count, k) = len(rows), parents.shape
    children = np.empty((count + count % 2, k), dtype=np.int64)
    for i in range(len(children)):
        one, other = below(stream, count), below(stream, count)
        winner = one if costs[one] <= costs[other] else other
        for gene in range(k):
            children[i, gene] = parents[winner, gene]
    for i in range(0, len(children), 2):
        if uniform(stream) < rates.crossover:
            _mix_subsets(children[i], children[i + 1], n, rates.mix_mutation, stream)
    for i in range(len(children)):
        for gene in range(k):
            if uniform(stream) < rates.flip:
                children[i, gene] = outsider(stream, n, children[i])
        if uniform(stream) < rates.local_search:
            _improve_clusters(rows, children[i], neighbours)
    return children


@kernel
def _mix_subsets(left: Ints, right: Ints, n: int, mutation: float, stream: Ints) -> None:
    mixed = np.concatenate((left, right))
    shuffle(stream, mixed)
    for i in range(len(left)):
        if uniform(stream) < mutation:
            mixed[i] = below(stream, n)
    shuffle(stream, mixed)
    _take_distinct(mixed, left)
    _take_distinct(mixed[::-1].copy(), right)


@kernel
def _take_distinct(genes: Ints, child: Ints) -> None:
    """Give the child the first distinct genes. If there are too few, it stays a copy of its parent."""
    taken, count = np.empty_like(child), 0
    for gene in genes:
        if count < len(child) and not contains(taken[:count], gene):
            taken[count] = gene
            count += 1
    if count == len(child):
        for i in range(count):
            child[i] = taken[i]


@vector_kernel
def _sum_over(row: Floats, members: Ints) -> float:
    total = 0.0
    for i in range(len(members)):
        total += row[np.uint64(members[i])]
    return total


@kernel
def _improve_clusters(rows: Floats, medoids: Ints, neighbours: int) -> None:
    """Within each cluster, walk the medoid through its nearest unexamined members while that gains."""
    labels = assign(rows, medoids)
    everyone = np.empty(len(labels) + 1, dtype=np.int64)
    examined = np.zeros(len(labels), dtype=np.bool_)
    for cluster in range(len(medoids)):
        size = 0
        for j in range(len(labels)):
            everyone[size] = j
            size += labels[j] == cluster
        members = everyone[:size]
        examined[medoids[cluster]] = True
        least, centre = _sum_over(rows[medoids[cluster]], members), -1
        while centre != medoids[cluster]:
            centre = medoids[cluster]
            for _ in range(neighbours):
                nearest, distance = -1, np.inf
                for member in members:
                    if rows[centre, member] < distance and not examined[member]:
                        nearest, distance = member, rows[centre, member]
                if nearest < 0:
                    break
                examined[nearest] = True
                total = _sum_over(rows[nearest], members)
                if total < least * (1 - MIN_GAIN):
                    least, medoids[cluster] = total, nearest
