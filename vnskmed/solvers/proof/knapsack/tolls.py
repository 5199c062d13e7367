"""Cuts for groups of objects that lie apart, and whose sizes the limit on a cluster does not fit.

Let a set of groups have s objects, and let a cluster hold at most Q. To serve them all, the set needs
η = ⌈s / Q⌉ medoids of its own, the last of which serves r = s − (η − 1) Q. If it has y medoids, then

    the number of its objects that are served from outside ≥ r (η − y).

This residual capacity inequality holds for whole y, and cuts off the fractional y with which the relaxation
would serve each group by itself. There is one for each group and for each pair of groups. Its multiplier
τ ≥ 0 is called a toll. A toll adds τ r η to the bound, takes τ r off the reduced costs of the set's
candidates, and adds τ to the multipliers of the set's objects as all other candidates see them.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Flags, Floats, Ints
from vnskmed.core.jit import kernel
from vnskmed.solvers.proof.knapsack import tuning
from vnskmed.solvers.proof.knapsack.sets import Pairs


class Tolls(NamedTuple):
    """The cuts. Their tolls follow the n objects' multipliers, in the same array."""

    of_object: Ints  # Each object's group.
    of_candidate: Ints  # The group of each candidate's own object.
    group_count: int
    sets: Ints  # Each cut's two groups, which may be the same.
    remainders: Floats  # r
    needs: Floats  # r η

    @classmethod
    def none(cls, n: int, m: int) -> "Tolls":
        zeros = np.zeros(n, dtype=np.int64), np.zeros(m, dtype=np.int64)
        return cls(*zeros, 1, np.empty((0, 2), dtype=np.int64), np.empty(0), np.empty(0))

    @classmethod
    def of(cls, groups: Ints, homes: Ints, most: float) -> "Tolls":
        """A set that fills whole clusters gets no cut, since the relaxation implies it."""
        counts = np.bincount(groups)
        first, second = np.triu_indices(len(counts))
        sizes = counts[first] + counts[second] * (first != second)
        kept = (sizes % most > 0) & (sizes < len(groups))
        remainders, sets = sizes[kept] % most, np.column_stack([first, second])[kept]
        return cls(
            groups,
            groups[homes],
            len(counts),
            sets,
            remainders.astype(np.float64),
            remainders * np.ceil(sizes[kept] / most),
        )

    def among(self, candidates: Ints) -> "Tolls":
        return self._replace(of_candidate=self.of_candidate[candidates])


def groups_served_apart(pairs: Pairs, usage: Floats, in_use: Flags, n: int) -> Ints | None:
    """Each object's group, or None if there are too many or they are not apart. Any groups give true cuts.

    Two candidates in use are in one group if the relaxation lets them serve much the same objects. Each
    object joins the candidate that serves it most.
    """
    from scipy.sparse import csgraph, csr_array

    served = csr_array((usage, pairs.objects, pairs.starts), (len(in_use), n))[in_use]
    overlaps = (served @ served.T).tocoo()
    lengths = np.sqrt(overlaps.diagonal())
    overlaps.data *= overlaps.data > tuning.LINKING_COSINE * lengths[overlaps.row] * lengths[overlaps.col]
    overlaps.eliminate_zeros()
    count, of_candidates = csgraph.connected_components(overlaps)
    groups, served = of_candidates[served.argmax(axis=0)], served.tocoo()
    crossing = served.data[of_candidates[served.row] != groups[served.col]].sum() / served.data.sum()
    if count > tuning.MOST_GROUPS or crossing > tuning.MOST_CROSSING:
        return None
    return np.unique(groups, return_inverse=True)[1].astype(np.int64)


@kernel
def apply_tolls(tolls: Tolls, multipliers: Floats) -> tuple[Floats, Floats, float]:
    """The multipliers as each group's candidates see them, their rebates τ r, and the bound's constant."""
    n, count = len(tolls.of_object), tolls.group_count
    if len(tolls.needs) == 0:
        return multipliers.reshape(1, n), np.zeros(1), multipliers.sum()
    constant, rebates = multipliers[:n].sum(), np.zeros(count)
    charged = np.zeros((count, count))  # [the candidate's group, the object's group]
    for cut in range(len(tolls.needs)):
        toll, first, second = multipliers[n + cut], tolls.sets[cut, 0], tolls.sets[cut, 1]
        constant += toll * tolls.needs[cut]
        for group in range(count):
            if group in (first, second):
                rebates[group] += toll * tolls.remainders[cut]
            else:
                charged[group, first] += toll
                charged[group, second] += toll * (second != first)
    seen = np.empty((count, n))
    for group in range(count):
        for j in range(n):
            seen[group, j] = multipliers[j] + charged[group, tolls.of_object[j]]
    return seen, rebates, constant


@kernel
def shortfalls(tolls: Tolls, opened: Floats, flows: Floats, out: Floats) -> None:
    """By how much each cut is broken. Group a has opened[a] medoids, and serves flows[a, b] objects of b."""
    for cut in range(len(tolls.needs)):
        first, second = tolls.sets[cut, 0], tolls.sets[cut, 1]
        out[cut] = tolls.needs[cut]
        for group in range(tolls.group_count):
            if group in (first, second):
                out[cut] -= tolls.remainders[cut] * opened[group]
            else:
                out[cut] -= flows[group, first] + flows[group, second] * (second != first)
