"""Cuts for groups of objects that lie apart, and whose sizes the limit on a cluster does not fit.

Let a set of groups have s objects, and let a cluster hold at most Q. To serve them all, the set needs
η = ⌈s / Q⌉ medoids of its own, the last of which serves r = s − (η − 1) Q. If it has y medoids, then

    the number of its objects that are served from outside ≥ r (η − y).

This residual capacity inequality holds for whole y, and cuts off the fractional y with which the relaxation
would serve each group by itself. There is one for each group and for each pair of groups. Its multiplier
τ ≥ 0 adds τ r η to the bound, takes τ r off the reduced costs of the set's candidates, and adds τ to the
multipliers of the set's objects as all other candidates see them.
"""

from typing import NamedTuple

import numpy as np

from vnskmed.runtime import Flags, Floats, Ints
from vnskmed.runtime.jit import kernel
from vnskmed.solvers.bounds.knapsack import tuning
from vnskmed.solvers.bounds.knapsack.sets import Pairs


class Cuts(NamedTuple):
    """The cuts. Their multipliers follow the n objects' multipliers, in the same array."""

    of_object: Ints  # Each object's group.
    of_candidate: Ints  # The group of each candidate's own object.
    group_count: int
    sets: Ints  # Each cut's two groups, which may be the same.
    remainders: Floats  # r
    needs: Floats  # r η

    @classmethod
    def none(cls, n: int, m: int) -> "Cuts":
        zeros = np.zeros(n, dtype=np.int64), np.zeros(m, dtype=np.int64)
        return cls(*zeros, 1, np.empty((0, 2), dtype=np.int64), np.empty(0), np.empty(0))

    @classmethod
    def of(cls, groups: Ints, homes: Ints, capacity: float) -> "Cuts":
        """A set that fills whole clusters gets no cut, since the relaxation implies it."""
        counts = np.bincount(groups)
        first, second = np.triu_indices(len(counts))
        sizes = counts[first] + counts[second] * (first != second)
        kept = (sizes % capacity > 0) & (sizes < len(groups))
        remainders = sizes[kept] % capacity
        sets = np.column_stack([first, second])[kept]
        return cls(
            groups,
            groups[homes],
            len(counts),
            sets,
            remainders.astype(np.float64),
            remainders * np.ceil(sizes[kept] / capacity),
        )

    def among(self, candidates: Ints) -> "Cuts":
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
    groups = of_candidates[served.argmax(axis=0)]
    served = served.tocoo()
    crossing = served.data[of_candidates[served.row] != groups[served.col]].sum() / served.data.sum()
    if count > tuning.MOST_GROUPS or crossing > tuning.MOST_CROSSING:
        return None
    return np.unique(groups, return_inverse=True)[1].astype(np.int64)


@kernel
def apply_cuts(cuts: Cuts, multipliers: Floats) -> tuple[Floats, Floats, float]:
    """The multipliers as each group's candidates see them, their rebates τ r, and the bound's constant."""
    n, count = len(cuts.of_object), cuts.group_count
    if len(cuts.needs) == 0:
        return multipliers.reshape(1, n), np.zeros(1), multipliers.sum()
    constant = multipliers[:n].sum()
    rebates = np.zeros(count)
    charged = np.zeros((count, count))  # [the candidate's group, the object's group]
    for cut in range(len(cuts.needs)):
        tau, first, second = multipliers[n + cut], cuts.sets[cut, 0], cuts.sets[cut, 1]
        constant += tau * cuts.needs[cut]
        for group in range(count):
            if group in (first, second):
                rebates[group] += tau * cuts.remainders[cut]
            else:
                charged[group, first] += tau
                charged[group, second] += tau * (second != first)
    seen = np.empty((count, n))
    for group in range(count):
        for j in range(n):
            seen[group, j] = multipliers[j] + charged[group, cuts.of_object[j]]
    return seen, rebates, constant


@kernel
def shortfalls(cuts: Cuts, opened: Floats, flows: Floats, out: Floats) -> None:
    """By how much each cut is broken. Group a has opened[a] medoids, and serves flows[a, b] objects of b."""
    for cut in range(len(cuts.needs)):
        first, second = cuts.sets[cut, 0], cuts.sets[cut, 1]
        out[cut] = cuts.needs[cut]
        for group in range(cuts.group_count):
            if group in (first, second):
                out[cut] -= cuts.remainders[cut] * opened[group]
            else:
                out[cut] -= flows[group, first] + flows[group, second] * (second != first)
