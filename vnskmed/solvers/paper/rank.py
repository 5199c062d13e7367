"""Rank k-medoids (Zadegan, Mirzaie and Sadoughi, Knowledge-Based Systems 39, 2013), as in R's kmed."""

import numpy as np

from vnskmed.model.solution import Answer
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Control, Floats, Generator, Ints, smallest
from vnskmed.runtime.jit import kernel
from vnskmed.solvers.options import Count


def rank(
    problem: StandardForm,
    k: int,
    rng: Generator,
    *,
    control: Control,
    group_size: Count = 3,
    iterations: Count = 10,
) -> Answer:
    """Move each medoid to the one of its `group_size` nearest with the most `_hostility`. Cost is ignored."""
    everyone = np.arange(problem.n)
    medoids = rng.choice(problem.n, k, replace=False)
    for _ in range(iterations):
        groups = [smallest(problem.matrix[medoid], group_size) for medoid in medoids]
        moved = [group[_hostility(problem.matrix, group).argmax()] for group in groups]
        medoids = np.array(list(dict.fromkeys(moved)))
        if missing := k - len(medoids):
            outside = np.setdiff1d(everyone, np.concatenate(groups))
            spare = outside if len(outside) >= missing else np.setdiff1d(everyone, medoids)
            medoids = np.concatenate([medoids, rng.choice(spare, missing, replace=False)])
        if control.expired:
            break
    return Answer(medoids)


@kernel
def _hostility(matrix: Floats, group: Ints) -> Floats:
    """For each member, the sum of the ranks that it gives the group. Ties share their mean rank."""
    hostility = np.zeros(len(group))
    for i in range(len(group)):
        row = matrix[group[i]]
        for member in group:
            nearer = level = 0
            for j in range(len(row)):
                nearer += row[j] < row[member]
                level += row[j] == row[member]
            hostility[i] += nearer + (level + 1) / 2
    return hostility
