"""The proof for covering, by HiGHS. Costs of 0 and 1 tie everywhere, which stalls an ascent, but the
covering model (Church and ReVelle, Papers in Regional Science 32, 1974) is sparse and its relaxation tight:

    minimise Σ_j c_j u_j + Σ_i f_i y_i,   where u_j + Σ_{i that cover j} y_i ≥ 1, and Σ_i y_i = k if given.

Here y_i opens site i, and u_j leaves client j uncovered at its price c_j. Without opening costs, Σ_i y_i ≤ k
will do, since any further sites can be added.
"""

import numpy as np
from scipy import sparse

from vnskmed.core.arrays import Floats, Ints, complete
from vnskmed.core.control import Control
from vnskmed.core.instance import Instance
from vnskmed.core.solution import Answer
from vnskmed.core.sources.lists import joined
from vnskmed.solvers import highs
from vnskmed.solvers.highs.rows import Rows
from vnskmed.solvers.proof import tuning


class CoveringModel:
    """`covers[t, j]` is 1 if `sites[t]` covers the group j of clients, who pay `prices[j]` if uncovered."""

    def __init__(self, instance: Instance, k: int, control: Control) -> None:
        self.instance, self.k, n, m = instance, k, instance.n, instance.n_candidates
        just_above_zero = np.full(n, np.finfo(np.float64).tiny)
        lists = joined(
            instance.distances.scan_lists(
                np.arange(m), k, np.ones(n), just_above_zero, lambda own: own, control
            )
        )
        covers = sparse.csr_array(
            (np.ones(len(lists.objects), np.float32), lists.objects, lists.starts), (m, n)
        )
        dearest = instance.distances.dearest
        prices = instance.weights * dearest if np.isfinite(dearest).all() else np.full(n, np.inf)
        self.covers, self.prices = covers[:, prices > 0], prices[prices > 0]
        # With k given and opening costs, a dominated site may still be the cheapest way to reach k.
        may_drop = instance.k_is_free or not instance.has_opening_costs
        self.stand_ins = self._dominating(control) if may_drop else np.arange(m)
        self.sites = np.unique(self.stand_ins)
        self.covers = self.covers[self.sites]
        self._merge_clients()

    def _dominating(self, control: Control) -> Ints:
        """For each site, itself or one that covers all its clients and is no dearer. Of equals, the first."""
        covers, opening, m = self.covers, self.instance.opening, self.instance.n_candidates
        sizes, stand_ins = np.diff(covers.indptr), np.arange(m)
        by_client, step = covers.T.tocsr(), max(1, tuning.COMPARED_AT_ONCE // m)
        if (np.diff(by_client.indptr) ** 2.0).sum() > tuning.MOST_COMPARED:
            return stand_ins
        for first in range(0, m, step):
            control.check()
            shared = (covers[first : first + step] @ by_client).tocoo()
            inside = shared.data == sizes[first + shared.row]
            own, rival = first + shared.row[inside], shared.col[inside]
            is_better = (sizes[rival] > sizes[own]) | (opening[rival] < opening[own]) | (rival < own)
            is_better &= opening[rival] <= opening[own]
            stand_ins[own[is_better]] = rival[is_better]
        stand_ins[self.instance.fixed] = self.instance.fixed
        while (stand_ins[stand_ins] != stand_ins).any():  # A stand-in may have one itself.
            stand_ins = stand_ins[stand_ins]
        return stand_ins

    def _merge_clients(self) -> None:
        """Clients whom the same sites cover become one, with the sum of their prices."""
        by_client, groups = self.covers.T.tocsr(), dict[bytes, int]()
        by_client.sort_indices()
        lists = np.split(by_client.indices, by_client.indptr[1:-1]) if len(self.prices) else []
        labels = np.array([groups.setdefault(own.tobytes(), len(groups)) for own in lists], dtype=np.int64)
        self.covers = self.covers[:, np.unique(labels, return_index=True)[1]]
        self.prices = np.bincount(labels, self.prices).astype(np.float64)

    def prove(self, best: Ints, control: Control, most_nodes: int | None) -> Answer:
        """The better of these medoids and HiGHS's, and a bound. With 0 nodes, that of the relaxation.

        Raises OutOfTime.
        """
        instance = self.instance
        if (cost := instance.cost(best)) == 0:
            return Answer(best, 0.0)
        if most_nodes == 0:
            return Answer(best, highs.linear_bound(self._programme(), cost, control))
        options = tuning.COVERING_OPTIONS | ({"mip_max_nodes": most_nodes} if most_nodes else {})
        found, bound = highs.minimise(self._programme(), cost, control, options, self._as_variables(best))
        if found is not None:
            opened = self.sites[found[: len(self.sites)] == 1]
            count = len(opened) if instance.k_is_free else self.k
            best = min(best, complete(np.concatenate([instance.fixed, opened]), count), key=instance.cost)
        return Answer(best, bound)

    def _programme(self) -> highs.Programme:
        """Its variables are y, and then u."""
        instance = self.instance
        m, n = self.covers.shape
        opened = np.append(np.ones(m), np.zeros(n))[None]
        fewest = self.k if instance.has_opening_costs and not instance.k_is_free else 1
        rows = Rows.stacked(
            (-sparse.hstack([self.covers.T, sparse.eye_array(n)]), -1),
            (opened, m if instance.k_is_free else self.k),
            (-opened, -fewest),
        )
        costs = np.concatenate([instance.opening[self.sites], self.prices])
        forced = np.append(np.isin(self.sites, instance.fixed), np.zeros(n, dtype=np.bool_))
        return highs.Programme(costs, rows, forced, np.ones(m + n, dtype=np.bool_))

    def _as_variables(self, medoids: Ints) -> Floats:
        """y and u, where each dominated medoid has given way to a site that dominates it."""
        opened = np.isin(self.sites, self.stand_ins[medoids])
        return np.append(opened, opened @ self.covers == 0).astype(np.float64)
