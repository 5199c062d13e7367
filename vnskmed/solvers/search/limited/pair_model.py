"""HiGHS's model under limits, over the allowed pairs only: y_i opens site i, and x_ij serves j from it.

It has no rule that a medoid serves itself. Limits on size need one, but always have a solution without HiGHS.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from vnskmed.core.arrays import Flags, Floats, Ints, complete
from vnskmed.core.control import Control
from vnskmed.solvers import highs
from vnskmed.solvers.highs.rows import Rows
from vnskmed.solvers.search.limited.state import LimitedSearch


class PairModel:
    """`allowed` is indexed [position in `sites`, client]."""

    def __init__(self, search: LimitedSearch, sites: Ints, allowed: Flags) -> None:
        self.search, self.sites = search, sites
        self.servers, self.clients = np.nonzero(allowed)

    def _by_pair(self, values: Any, rows: Ints, height: int) -> sparse.csr_array:
        """A matrix with a column for each pair, which holds the pair's value in the pair's row."""
        pairs = np.arange(len(rows))
        return sparse.csr_array((values * np.ones(len(pairs)), (rows, pairs)), shape=(height, len(pairs)))

    def _rows(self, is_tight: bool) -> Rows:
        """If `is_tight`, each pair has its own row x_ij ≤ y_i. Otherwise each site has their sum."""
        search, limits, instance = self.search, self.search.limits, self.search.instance
        m, n, pairs = len(self.sites), instance.n, len(self.clients)
        demands = limits.demands[self.clients]
        served = sparse.hstack([sparse.csr_array((n, m)), self._by_pair(1, self.clients, n)])
        opened = np.append(np.ones(m), np.zeros(pairs))[None]
        uses = self._by_pair(1, self.servers, m)
        if is_tight:
            only_if_open = [-uses.T, sparse.eye_array(pairs)]
        else:
            only_if_open = [-sparse.diags_array(uses.sum(axis=1)), uses]
        overload = [-sparse.diags_array(limits.most[self.sites]), self._by_pair(demands, self.servers, m)]
        # A demand above the least load does no more than meet it.
        towards_least = self._by_pair(np.minimum(demands, limits.least), self.servers, m)
        needs_k = limits.least or instance.has_opening_costs  # Or else any further sites can be added.
        return Rows.stacked(
            (served, 1),
            (-served, -1),
            (opened, m if instance.k_is_free else search.k),
            (-opened, -search.k if needs_k and not instance.k_is_free else -1),
            (sparse.hstack(only_if_open), 0),
            (sparse.hstack(overload), 0),
            (sparse.hstack([limits.least * sparse.eye_array(m), -towards_least]), 0),
        )

    @property
    def _forced(self) -> Flags:
        search = self.search
        all_open = len(self.sites) == search.k and not search.instance.k_is_free
        return np.append(search.is_fixed[self.sites] | all_open, np.zeros(len(self.clients), dtype=np.bool_))

    def _offer(self, solution: Floats | None) -> None:
        if solution is None:
            return
        search = self.search
        is_open, used = np.split(solution == 1, [len(self.sites)])
        opened = self.sites[is_open]
        medoids = np.sort(opened if search.instance.k_is_free else complete(opened, search.k))
        served_by = np.zeros(search.instance.n, dtype=np.int64)
        served_by[self.clients[used]] = self.sites[self.servers[used]]
        search.take(medoids, np.searchsorted(medoids, served_by))

    def seek_any_solution(self) -> bool:
        """Offer any solution to the search. False only if HiGHS has shown that there is none."""
        solution, bound = highs.find_feasible(self._rows(is_tight=False), self._forced, self.search.control)
        self._offer(solution)
        return bound < math.inf

    def improve(self, control: Control, options: dict[str, Any]) -> float:
        """Offer HiGHS's best solution to the search, whose own must cost more than 0. Returns a bound."""
        instance = self.search.instance
        payments = (instance.weights * instance.distances.between(self.sites))[self.servers, self.clients]
        costs = np.append(instance.opening[self.sites], payments)
        integer = np.ones(len(costs), dtype=np.bool_)
        programme = highs.Programme(costs, self._rows(is_tight=True), self._forced, integer)
        solution, bound = highs.minimise(programme, self.search.cost, control, options)
        self._offer(solution)
        return bound
