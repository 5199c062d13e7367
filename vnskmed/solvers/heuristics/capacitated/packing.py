"""Labels for capacities that are nearly full, by trying every way to share objects between two medoids.

Each step minimises cost + Σ_a penalty_a · overload_a over one pair of medoids. The penalty of a medoid rises
while it is overloaded, which passes the overload from medoid to medoid until one has room for it.
"""

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.solvers.heuristics.capacitated.state import CapacitatedSearch

# At most this many objects take part in a step, which then tries 2^13 subsets.
MOST_SHARED = 13
# The packing is given up after this many steps for each medoid.
STEPS_PER_MEDOID = 600
# A penalty rises by this factor with each step that leaves its medoid overloaded.
PENALTY_RISE = 1.1


def pack_tightly(search: CapacitatedSearch, medoids: Ints) -> None:
    """Start from the labels of the transportation problem. The search takes the first that fit."""
    demands = search.limits.demands
    capacity = search.limits.capacity[medoids]
    k = len(medoids)
    rng = search.rng
    split = search.transported(medoids, search.whole.objects, None)
    if split.cost == np.inf or k == 1:
        return
    labels = split.labels
    costs = search.form.weights * search.form.distances.between(medoids)
    penalties = np.full(k, search.scale_of(costs[labels, search.whole.objects]) / demands.mean())
    for _ in range(STEPS_PER_MEDOID * k):
        room = capacity - np.bincount(labels, demands, k)
        if room.min() >= 0 or search.control.expired:
            break
        a = rng.choice(np.flatnonzero(room < 0))
        by_nearness = costs[:, labels == a].min(axis=1).argsort()
        b = by_nearness[by_nearness != a][int((k - 1) ** rng.random() + rng.random()) - 1]
        objects = rng.permutation(np.flatnonzero((labels == a) | (labels == b)))[:MOST_SHARED]
        # If a subset of the objects changes sides, `shift` of load moves from a to b.
        signs = np.where(labels[objects] == a, 1.0, -1.0)
        shift = _subset_sums(signs * demands[objects])
        change = _subset_sums(signs * (costs[b, objects] - costs[a, objects]))
        change += penalties[a] * np.maximum(-room[a] - shift, 0) + penalties[b] * np.maximum(
            shift - room[b], 0
        )
        best = change.argmin()
        moved = objects[(best >> np.arange(len(objects))) % 2 == 1]
        labels[moved] = a + b - labels[moved]
        if room[a] + shift[best] < 0:
            penalties[a] = min(PENALTY_RISE * penalties[a], 1e200)
    search.take(medoids, labels)


def _subset_sums(values: Floats) -> Floats:
    """Entry s is the sum of the values whose bits are set in s."""
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
