"""Labels for capacities that are nearly full, by solving subset sums between two medoids at a time."""

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.solvers.limited.search import LimitedSearch

# All 2^14 ways to share at most this many objects between two medoids are tried.
MOST_SHARED = 14
# The packing is given up after this many tries in a row, for each medoid, that did not lower the overload.
IDLE_TRIES_PER_MEDOID = 30


def pack_tightly(search: LimitedSearch, medoids: Ints) -> None:
    """Start from the labels of the transportation problem, and move each overload into free room."""
    demands, most, k, rng = search.limits.demands, search.limits.most[medoids], search.k, search.rng
    split = search.transported(medoids, search.whole.objects, None)
    if split.cost == np.inf or k == 1:
        return
    labels, costs, idle = split.labels, search.problem.weights * search.problem.distances.between(medoids), 0
    while idle < IDLE_TRIES_PER_MEDOID * k and not search.control.expired:
        room = most - np.bincount(labels, demands, k)
        if room.min() >= 0:
            search.take(medoids, labels)
            return
        full = rng.choice(np.flatnonzero(room < 0))
        # Half of the partners have room. The others change the mix of objects, or pass the overload on.
        partners = np.flatnonzero(room > 0 if rng.random() < 0.5 and room.max() > 0 else np.arange(k) != full)
        nearness = costs[:, labels == full][partners].sum(axis=1).argsort()
        partner = partners[nearness[int(len(partners) * rng.random() ** 3)]]
        objects = rng.permutation(np.flatnonzero((labels == full) | (labels == partner)))[:MOST_SHARED]
        # Each subset of the objects changes sides. That moves `shift` of load from `full` to `partner`.
        signs = np.where(labels[objects] == full, 1.0, -1.0)
        shift = _subset_sums(signs * demands[objects])
        extra_cost = _subset_sums(signs * (costs[partner, objects] - costs[full, objects]))
        overload = np.maximum(-room[full] - shift, 0) + np.maximum(shift - room[partner], 0)
        idle = 0 if overload.min() < overload[0] * (1 - 1e-9) else idle + 1
        extra_cost[0] = np.inf  # Where nothing gains, any other subset is a step sideways.
        best = np.where(overload <= overload.min() * (1 + 1e-9), extra_cost, np.inf).argmin()
        moved = objects[best >> np.arange(len(objects)) & 1 == 1]
        labels[moved] = full + partner - labels[moved]


def _subset_sums(values: Floats) -> Floats:
    """Entry s is the sum of the values whose bits are set in s."""
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
