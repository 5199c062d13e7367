"""HiGHS's model under limits, over the allowed pairs only: y_i opens site i, and x_ij serves j from it."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from vnskmed.core.arrays import Flags, Ints, complete
from vnskmed.core.solution import OPTIMALITY_TOLERANCE
from vnskmed.solvers import highs
from vnskmed.solvers.search.limited.state import LimitedSearch


class PairModel:
    """`allowed` is indexed [position in `sites`, client]."""

    def __init__(self, search: LimitedSearch, sites: Ints, allowed: Flags) -> None:
        self.search, self.sites = search, sites
        self.servers, self.clients = np.nonzero(allowed)

    def _constraints(self, is_tight: bool) -> tuple[Any, ...]:
        """The rows, their two limits, and the variables that must be 1.

        If `is_tight`, each pair has its own row x_ij ≤ y_i. Otherwise each site has the sum of its rows.
        """
        search, m, pairs = self.search, len(self.sites), np.arange(len(self.clients))
        limits, n, is_free, unit = (
            search.limits,
            search.instance.n,
            search.instance.k_is_free,
            search.limits.demands.mean(),
        )

        def by_pair(values: Any, rows: Ints, height: int) -> sparse.csr_array:
            return sparse.csr_array((values * np.ones(len(pairs)), (rows, pairs)), shape=(height, len(pairs)))

        loads, uses = (
            by_pair(limits.demands[self.clients] / unit, self.servers, m),
            by_pair(1, self.servers, m),
        )
        rows = sparse.block_array(
            [
                [None, by_pair(1, self.clients, n)],
                [np.ones((1, m)), None],
                [-sparse.diags_array(np.maximum(limits.most[self.sites], 1e-300) / unit), loads],
                [limits.least / unit * sparse.eye_array(m), -loads],
                [-uses.T, sparse.eye_array(len(pairs))] if is_tight else [-n * sparse.eye_array(m), uses],
            ]
        )
        needs_k = limits.least or search.instance.has_opening_costs  # Or else any further sites can be added.
        fewest, most = (1, m) if is_free else (search.k if needs_k else 0, search.k)
        others = rows.shape[0] - n - 1
        lower = np.concatenate([np.ones(n), [fewest], np.full(others, -np.inf)])
        upper = np.concatenate([np.ones(n), [most], np.zeros(others)])
        is_open = search.is_fixed[self.sites] | (m == search.k and not is_free)
        return rows, lower, upper, np.append(is_open, np.zeros(len(pairs)))

    def _solution(self, chosen: Flags) -> tuple[Ints, Ints]:
        opened, used = self.sites[chosen[: len(self.sites)]], chosen[len(self.sites) :]
        medoids = np.sort(opened if self.search.instance.k_is_free else complete(opened, self.search.k))
        served_by = np.zeros(self.search.instance.n, dtype=np.int64)
        served_by[self.clients[used]] = self.sites[self.servers[used]]
        return medoids, np.searchsorted(medoids, served_by)

    def any_solution(self) -> tuple[Ints, Ints] | bool | None:
        """Medoids and labels. False if there are none, and None if time ran out."""
        rows, lower, upper, forced = self._constraints(is_tight=False)
        chosen = highs.find_feasible(rows, lower, upper, forced, self.search.control)
        return chosen if chosen is None or chosen is False else self._solution(chosen)

    def improve(self, options: dict[str, Any]) -> float:
        """Offer HiGHS's best solution to the search, whose own must cost more than 0. Returns a bound."""
        search, instance, scale = self.search, self.search.instance, self.search.cost
        payments = (instance.weights * instance.distances.between(self.sites))[self.servers, self.clients]
        costs = np.minimum(np.append(instance.opening[self.sites], payments), 2 * scale)
        rows, lower, upper, forced = self._constraints(is_tight=True)
        chosen, bound = highs.minimise(
            costs * (highs.SCALED_COST / scale), rows, lower, upper, forced, options
        )
        if isinstance(chosen, np.ndarray):
            search.take(*self._solution(chosen))
        # HiGHS's tolerances are shares of the scale, and tell nothing at a cost far below that.
        bound = bound * scale / highs.SCALED_COST if search.cost > scale / highs.WIDEST_SCALE else 0.0
        if instance.integral:
            bound = max(bound, math.ceil(bound - scale * OPTIMALITY_TOLERANCE))
        return min(bound, search.cost)
