"""What the user asks for, validated: a k-medoids or p-median problem, apart from k."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from vnskmed.core.arrays import Floats, Ints, members_of
from vnskmed.core.control import Control
from vnskmed.core.errors import InputError, TooLargeError, UnsupportedError
from vnskmed.core.frames import as_pandas, in_order_of, labels_of
from vnskmed.core.limits import Limits
from vnskmed.core.metrics.named import learn_metric
from vnskmed.core.sense import warn_of_doubts
from vnskmed.core.sources import Distances, Features, Matrix
from vnskmed.core.sources.loading import as_blocks_if_due, brought_here
from vnskmed.core.sources.precomputed import read_costs, read_precomputed
from vnskmed.core.terms import Terms, terms_of_clustering, terms_of_location
from vnskmed.core.validation import check_indices, check_weights

PLAIN = Terms()


class _Default(str):
    """Text that can be told from the same text given by a caller."""


DEFAULT_METRIC = _Default("euclidean")


@dataclass(frozen=True, eq=False)
class Problem:
    """Choose medoids, among them all of `fixed`, to minimise the sum of weight × distance to the nearest.

    There are `n` objects to serve, each with a weight, and `n_candidates` candidates to serve them. Medoids
    are candidates. Build a problem with `Problem.from_data`.
    """

    distances: Distances
    weights: Floats
    fixed: Ints
    memory: int = 2**31  # Bytes that a solver may plan with. Planning sets it.
    limits: Limits | None = None
    eligible: Ints | None = None  # The only candidates that may be medoids, sorted. Planning drops the rest.
    forbidden_from: float = math.inf  # A cost this high or higher means a forbidden pair. Planning sets it.
    terms: Terms = PLAIN
    metric: Any = None  # This and the next are as the user gave them, if that is known.
    metric_params: Mapping[str, Any] | None = None

    @classmethod
    def from_data(
        cls,
        data: Any,
        metric: str | Callable[..., float] = "euclidean",
        *,
        metric_params: Mapping[str, Any] | None = None,
        weights: Any = None,
        fixed: Any = (),
        max_memory: int | str | None = None,
        candidates: Any = None,
        min_size: int | None = None,
        max_size: int | None = None,
        symmetric: bool = False,
        in_place: bool = False,
        outlier_distance: float | None = None,
        medoid_cost: Any = None,
    ) -> Self:
        """Validate features, or a matrix if the metric is "precomputed". The arguments are those of `solve`.

        No distance is computed yet, and a matrix is copied only if it must be. Vectors on disk or on a
        cluster stay there, and each pass checks them. With `in_place`, so does a large array in memory.
        """
        distances: Distances
        data = as_pandas(data)
        blocks = as_blocks_if_due(data, metric, metric_params, max_memory, in_place)
        data = data if blocks else brought_here(data, metric, max_memory)
        if blocks:
            distances = blocks
        elif isinstance(metric, str) and metric == "precomputed":
            if metric_params:
                raise InputError("A precomputed matrix takes no metric_params. Remove them.")
            distances = read_precomputed(data, max_memory)
        else:
            learnt = learn_metric(metric, data, metric_params, symmetric)
            distances = Features(learnt.encode(data), learnt)
        rows = labels_of(data)
        problem = cls.of(distances, in_order_of(rows, weights), fixed)
        limits = Limits.of_sizes(problem.n, min_size, max_size)
        warn_of_doubts(distances)
        terms = terms_of_clustering(problem.n, outlier_distance, in_order_of(rows, medoid_cost))
        if limits and terms.unserved is not None:
            raise UnsupportedError("outlier_distance does not combine with limits on size. Leave one out.")
        eligible = _eligible(as_pandas(candidates), problem)
        problem = replace(problem, metric=metric, metric_params=metric_params)
        return replace(problem, limits=limits, eligible=eligible, terms=terms)

    @classmethod
    def from_sites(
        cls,
        data: Any,
        sites: Any = None,
        metric: str | Callable[..., float] | None = None,
        *,
        metric_params: Mapping[str, Any] | None = None,
        weights: Any = None,
        fixed: Any = (),
        demand: Any = None,
        capacity: Any = None,
        opening_cost: Any = None,
        max_distance: float | None = None,
        unserved_cost: Any = None,
        cover: float | None = None,
        min_load: float | None = None,
    ) -> Self:
        """Validate costs from clients to sites, or the features of both, as `locate` takes them."""
        distances: Distances
        data, sites = as_pandas(data), as_pandas(sites)
        if isinstance(metric, str) and metric == "precomputed" and sites is not None:
            raise InputError("Precomputed costs have a column for each site already. Remove `sites`.")
        if sites is None and (metric is None or metric == "precomputed"):
            if metric_params:
                raise InputError("A matrix of costs takes no metric_params. Remove them.")
            metric = "precomputed"
            distances, site_labels = read_costs(data), labels_of(data, axis=1)
        else:
            metric = metric or "euclidean"
            learnt = learn_metric(metric, data, metric_params)
            distances = Features(learnt.encode(data), learnt).served_from(
                learnt.encode(_aligned(sites, data))
            )
            site_labels = labels_of(data if sites is None else sites)
        clients = labels_of(data)
        problem = cls.of(distances, in_order_of(clients, weights), fixed)
        demand, capacity = in_order_of(clients, demand), in_order_of(site_labels, capacity)
        limits = Limits.of_capacities(problem.n, problem.n_candidates, demand, capacity, min_load)
        prices = in_order_of(site_labels, opening_cost), in_order_of(clients, unserved_cost)
        terms = terms_of_location(problem.n, problem.n_candidates, *prices, max_distance, cover)
        if limits and cover is not None and max_distance is not None:
            raise UnsupportedError("cover and max_distance together do not combine with limits on the load.")
        warn_of_doubts(distances, clients, site_labels)
        if isinstance(distances, Matrix):
            terms = terms.for_costs_in(
                data.dtype if isinstance(data, np.ndarray) else distances.as_given.dtype
            )
        return replace(problem, limits=limits, terms=terms, metric=metric, metric_params=metric_params)

    @classmethod
    def of(cls, distances: Distances, weights: Any = None, fixed: Any = ()) -> Self:
        """The problem over distances that are validated already, such as those of another problem."""
        checked_weights = check_weights(weights, distances.n)
        return cls(distances, checked_weights, check_indices(fixed, distances.n_candidates, "fixed"))

    def check_metric(self, metric: Any, metric_params: Any) -> None:
        """A metric that is given beside a problem must be the problem's own."""
        own = self.metric or ("precomputed" if self.has_matrix else None)
        own_params = self.metric_params or {}
        same_params = isinstance(metric_params or {}, Mapping) and all(
            np.array_equal(value, own_params.get(name, ())) for name, value in (metric_params or {}).items()
        )
        if not (same_params and (metric is DEFAULT_METRIC or metric == own)):
            raise InputError(
                "A Problem holds its own metric and metric_params. Give them to Problem.from_data."
            )

    @property
    def n(self) -> int:
        return self.distances.n

    @property
    def n_candidates(self) -> int:
        return self.distances.n_candidates

    @property
    def has_sites(self) -> bool:
        """Whether the candidates are separate from the objects."""
        return self.distances.has_sites

    @property
    def rough(self) -> Self:
        """The problem on `distances.rough`: faster, and no solution costs more there than here."""
        rough = self.distances.rough
        return self if rough is self.distances else replace(self, distances=rough)

    @property
    def has_matrix(self) -> bool:
        return self.distances.is_stored

    @property
    def stored(self) -> Matrix:
        if not isinstance(self.distances, Matrix):
            raise TooLargeError(
                f"This method needs the {self.n:,} × {self.n:,} matrix. Use auto, vns or exact."
            )
        return self.distances

    @property
    def matrix(self) -> Floats:
        """The read-only distance matrix: row = object served, column = medoid."""
        return self.stored.by_object

    @property
    def by_medoid(self) -> Floats:
        """The transpose of `matrix`, with contiguous rows."""
        return self.stored.by_medoid

    @property
    def weighted(self) -> bool:
        return bool((self.weights != 1).any())

    @property
    def integral(self) -> bool:
        """Whether every solution is known to cost a whole number."""
        return self.distances.integral and self.has_whole_amounts

    @property
    def has_whole_amounts(self) -> bool:
        return all(np.array_equal(each, np.rint(each)) for each in (self.weights, self.opening))

    @property
    def has_terms(self) -> bool:
        return self.has_opening_costs or self.terms.changes_distances

    @property
    def has_opening_costs(self) -> bool:
        return self.terms.opening is not None

    @property
    def opening(self) -> Floats:
        """Each candidate's opening cost."""
        return np.zeros(self.n_candidates) if self.terms.opening is None else self.terms.opening

    @property
    def k_is_free(self) -> bool:
        """Whether the opening costs choose the number of medoids. A solver's k is then only nominal."""
        return self.terms.k_is_free

    def nearest(self, medoids: Ints, control: Control | None = None) -> tuple[Ints, Floats]:
        """Each object's nearest medoid, as a position, and its distance. A medoid is in its own cluster."""
        labels, least = self.distances.nearest(np.asarray(medoids, dtype=np.int64), control)
        if not self.has_sites:
            labels[medoids] = np.arange(len(medoids))
        return labels, least

    def distances_to(self, medoids: Ints, labels: Ints) -> Floats:
        """Each object's distance to the medoid that its label names, or infinity if it is left out."""
        if self.distances.in_blocks:  # There are no limits, so that is the nearest, which takes one pass.
            return self.nearest(medoids)[1]
        distances = np.full(self.n, np.inf)
        for position, members in enumerate(members_of(labels + 1, len(medoids) + 1)[1:]):
            distances[members] = self.distances.between(medoids[position : position + 1], members)[0]
        return distances

    def cost(self, medoids: Any) -> float:
        """The objective of any medoids, with each object at the nearest whatever the limits."""
        medoids = np.asarray(medoids, dtype=np.int64)
        return self.cost_at(medoids, self.nearest(medoids)[1])

    def cost_at(self, medoids: Ints, distances: Floats) -> float:
        """The objective, given each object's distance to its medoid."""
        with np.errstate(invalid="ignore"):  # 0 · ∞ is NaN, which is never the lower cost.
            return float((self.weights * self.terms.payments(distances)).sum()) + self.terms.opening_cost(
                medoids
            )


def _eligible(candidates: Any, problem: Problem) -> Ints | None:
    """Row numbers or a mask. Fixed medoids are eligible in any case."""
    if candidates is None:
        return None
    if np.shape(candidates) == (problem.n,) and np.asarray(candidates).dtype == np.bool_:
        candidates = np.flatnonzero(candidates)
    rows = np.union1d(check_indices(candidates, problem.n, "candidates"), problem.fixed)
    if not len(rows):
        raise InputError("candidates is empty. List the rows that may be medoids, or pass None for all.")
    return rows if len(rows) < problem.n else None


def _aligned(sites: Any, clients: Any) -> Any:
    """The sites, with named columns in the clients' order. Without any, each client is a site."""
    if sites is None:
        return clients
    if not (hasattr(sites, "columns") and hasattr(clients, "columns")):
        return sites
    own, wanted = list(sites.columns), list(clients.columns)
    return sites[wanted] if own != wanted and set(own) == set(wanted) else sites
