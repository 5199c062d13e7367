"""From a solver's answer to who serves whom, in the user's numbers and on the true distances."""

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.control import Control
from vnskmed.core.errors import InputError, SolverError
from vnskmed.core.instance import Instance
from vnskmed.core.limits import Limits
from vnskmed.core.problem import Problem
from vnskmed.core.solution import Answer
from vnskmed.core.terms import LEFT_OUT
from vnskmed.core.validation import check_indices


def served(
    solver: str, answer: Answer, k: int, problem: Problem, instance: Instance, control: Control
) -> tuple[Ints, Ints, Floats]:
    """The sorted medoids, the labels, and each object's distance, which is infinite if it has no medoid."""
    chosen = instance.in_users_numbers(_checked_medoids(solver, answer, k, instance))
    medoids = np.sort(chosen)
    if problem.limits is None or answer.labels is None:
        labels, distances = problem.nearest(medoids, control)
        if problem.terms.changes_distances:
            labels[problem.terms.leaves_out(distances)] = LEFT_OUT
        return medoids, labels, distances
    labels = np.searchsorted(medoids, chosen)[answer.labels]
    if instance.nowhere is not None:
        medoids, labels = medoids[:-1], np.where(labels == len(medoids) - 1, LEFT_OUT, labels)
    limits, distances = problem.limits.in_steps, problem.distances_to(medoids, labels)
    if (
        not limits.obeyed_by(medoids, labels)
        or (problem.terms.leaves_out(distances) | np.isinf(distances))[labels >= 0].any()
    ):
        raise SolverError(f"{solver} returned labels that break the limits.")
    if (weightless := np.flatnonzero(problem.weights == 0)).size and len(medoids):
        _move_nearer(problem, limits, medoids, labels, weightless)
        distances = problem.distances_to(medoids, labels)
    return medoids, labels, distances


def _checked_medoids(solver: str, answer: Answer, k: int, instance: Instance) -> Ints:
    try:
        medoids = check_indices(answer.medoids, instance.n_candidates, "Medoid")
    except InputError as error:
        raise SolverError(f"{solver} returned unusable medoids. {error}") from None
    has_k = instance.k_is_free or len(medoids) == k + (instance.nowhere is not None)
    if not has_k or not set(instance.fixed.tolist()) <= set(medoids.tolist()):
        raise SolverError(f"{solver} must return {k} medoids, the fixed ones included, but gave {medoids}.")
    return medoids


def _move_nearer(problem: Problem, limits: Limits, medoids: Ints, labels: Ints, objects: Ints) -> None:
    """An object of weight 0 costs nothing anywhere, but belongs with the nearest medoid that has room."""
    loads = np.bincount(labels[labels >= 0], limits.demands[labels >= 0], len(medoids)).astype(np.float64)
    objects = np.setdiff1d(objects[labels[objects] >= 0], limits.homes[medoids])
    for j, row in zip(objects, problem.distances.between(medoids, objects).T, strict=True):
        loads[labels[j]] -= limits.demands[j]
        fits = (loads + limits.demands[j] <= limits.most[medoids]) & (loads[labels[j]] >= limits.least)
        fits[labels[j]] = True
        labels[j] = np.where(fits, row, np.inf).argmin()
        loads[labels[j]] += limits.demands[j]
