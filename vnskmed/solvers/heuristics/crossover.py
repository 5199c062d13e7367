"""Partition crossover: the better of two solutions, region by region."""

from typing import NamedTuple

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import kernel


class Served(NamedTuple):
    """A solution, with each object's medoid and what it pays."""

    medoids: Ints
    labels: Ints
    assignment_costs: Floats


@kernel
def _components(count: int, firsts: Ints, seconds: Ints) -> Ints:
    """Each node's representative, by union and find."""
    parents = np.arange(count)
    for edge in range(len(firsts)):
        one, other = firsts[edge], seconds[edge]
        while parents[one] != one:
            parents[one] = parents[parents[one]]
            one = parents[one]
        while parents[other] != other:
            parents[other] = parents[parents[other]]
            other = parents[other]
        parents[max(one, other)] = min(one, other)
    for node in range(count):
        parents[node] = parents[parents[node]]
    return parents


def crossed(host: Served, donor: Served, opening: Floats, required_k: int | None) -> Ints:
    """The host's medoids, with the donor's in each region where those cost less.

    Medoids that the two do not share are in one region if they serve the same object. Every object then
    keeps its medoid from one of the two, so the cost is at most the host's less the taken regions' savings.
    """
    k = len(host.medoids)
    both = np.concatenate([host.medoids, donor.medoids])
    differs = np.concatenate([~np.isin(host.medoids, donor.medoids), ~np.isin(donor.medoids, host.medoids)])
    own = host.labels
    other = donor.labels + k
    linked = differs[own] & differs[other]
    regions = _components(len(both), own[linked], other[linked])
    region_of_object = regions[np.where(differs[own], own, other)]
    changed = differs[own] | differs[other]
    differences = np.where(changed, host.assignment_costs - donor.assignment_costs, 0)
    savings = np.bincount(region_of_object, differences, len(both))
    arrivals = np.where(np.arange(len(both)) < k, -1, 1) * differs
    savings -= np.bincount(regions, arrivals * opening[both], len(both))
    surplus = np.bincount(regions, arrivals, len(both))
    if required_k is None:
        kept = ((savings > 0)[regions] & differs) != (np.arange(len(both)) < k)
        return both[kept] if kept.any() else host.medoids
    taken = (surplus == 0) & (savings > 0)
    # A region that needs more medoids is paired with one that can spare as many.
    for size in np.unique(surplus[surplus > 0]):
        more, fewer = (np.flatnonzero(surplus == sign * size) for sign in (1, -1))
        count = min(len(more), len(fewer))
        more, fewer = (each[np.argsort(-savings[each], kind="stable")][:count] for each in (more, fewer))
        pays = savings[more] + savings[fewer] > 0
        taken[more[pays]] = taken[fewer[pays]] = True
    moved = taken[regions] & differs
    medoids = host.medoids.copy()
    medoids[moved[:k]] = donor.medoids[moved[k:]]
    return medoids
