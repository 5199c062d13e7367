"""A first solution under limits, or the reason why there is none."""

import math

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.errors import NoSolutionError, TooLargeError, counted
from vnskmed.core.memory import available_memory, format_size
from vnskmed.solvers.search.covering import allowed_pairs, reaching_everyone
from vnskmed.solvers.search.limited import tuning
from vnskmed.solvers.search.limited.packing import pack_tightly
from vnskmed.solvers.search.limited.regions import improve
from vnskmed.solvers.search.limited.state import LimitedSearch
from vnskmed.solvers.search.seeding import seeds_in_batches

# The memory that `transport` takes for each pair of an object and a medoid.
BYTES_PER_PAIR = 32
# Further starts, before HiGHS is asked.
RETRIES = 4
# HiGHS gets no model of more pairs than this.
MOST_MODELLED_PAIRS = 2_000_000


def find_first(search: LimitedSearch, medoids: Ints) -> None:
    """Give the search a solution, starting from these medoids. Raises NoSolutionError."""
    instance, limits = search.instance, search.limits
    if instance.k_is_free:
        medoids = _with_enough(search, medoids)
    k = len(medoids)
    if (size := BYTES_PER_PAIR * instance.n * k) > 2**28 and size > available_memory():
        raise TooLargeError(
            f"Limits on {k:,} clusters of {instance.n:,} rows take {format_size(size)}, which is more than "
            "is free. Split the data into parts."
        )
    search.offer(_with_room(search, medoids))
    for _ in range(RETRIES):
        if search.cost == math.inf and not search.control.expired:
            search.offer(limits.roomiest(k, instance.fixed) if np.ptp(limits.most) else medoids)
    if search.cost == math.inf:
        pack_tightly(search, limits.roomiest(k, instance.fixed) if np.ptp(limits.most) else medoids)
    while instance.k_is_free and search.cost == math.inf and k < instance.n_candidates and not limits.least:
        k = min(instance.n_candidates, k + 1 + k // 4)
        search.offer(limits.roomiest(k, medoids))
    while (
        instance.k_is_free
        and instance.forbidden_from <= search.cost < math.inf
        and _open_for_stranded(search)
    ):
        pass
    if instance.forbidden_from <= search.cost < math.inf:
        improve(search, tuning.FIRST_TURN_PER_OBJECT * instance.n)
    if search.cost >= instance.forbidden_from:
        _ask_highs(search)


def _with_enough(search: LimitedSearch, medoids: Ints) -> Ints:
    """Where k is free: more medoids until they hold the demand, but no more than can have the least load."""
    instance, limits = search.instance, search.limits
    while limits.most[medoids].sum() < limits.demands.sum() and len(medoids) < instance.n_candidates:
        count = min(instance.n_candidates, len(medoids) + 1 + len(medoids) // 8)
        medoids = seeds_in_batches(instance, count, search.rng, search.control, medoids)
    return medoids[: max(1, int(limits.demands.sum() // limits.least))] if limits.least else medoids


def _open_for_stranded(search: LimitedSearch) -> bool:
    """Open the nearest sites of some clients who use a forbidden pair. True if that lowers the cost."""
    stranded, cost = np.flatnonzero(search.payments >= search.instance.forbidden_from), search.cost
    sites = np.setdiff1d(search.instance.distances.nearest_candidate[stranded], search.medoids)
    search.offer(np.append(search.medoids, search.rng.permutation(sites)[: 1 + len(sites) // 8]))
    return search.cost < cost and not search.control.expired


def _with_room(search: LimitedSearch, medoids: Ints) -> Ints:
    """Exchange the medoids of least capacity for the candidates of most, until the demand fits."""
    limits, medoids = search.limits, medoids.copy()
    largest = limits.roomiest(len(medoids), search.instance.fixed)
    outside, inside = largest[~np.isin(largest, medoids)], np.flatnonzero(~np.isin(medoids, largest))
    for position, candidate in zip(inside[limits.most[medoids[inside]].argsort()], outside, strict=True):
        if (
            limits.most[medoids].sum() < limits.demands.sum()
            or limits.most[medoids].max() < limits.demands.max()
            or limits.most[medoids].min() < limits.least
        ):
            medoids[position] = candidate
    return medoids


def _ask_highs(search: LimitedSearch) -> None:
    from vnskmed.solvers.search.limited.pair_model import PairModel

    instance, limits = search.instance, search.limits
    k = instance.n_candidates if instance.k_is_free else search.k
    forbids = instance.forbidden_from < math.inf
    # Where every pair is allowed, only capacity matters, so the k roomiest sites suffice.
    sites = np.arange(instance.n_candidates) if forbids else limits.roomiest(k, instance.fixed)
    allowed = limits.demands <= limits.most[sites, None]
    if forbids:
        if not instance.k_is_free:
            reaching_everyone(instance, k, search.rng, search.control)
        allowed &= allowed_pairs(instance)
    if (stranded := np.flatnonzero(~allowed.any(axis=0))).size:
        reason = f"client {stranded[0]} can reach no site that holds its demand. Raise a capacity."
        raise NoSolutionError.none_exists(reason, int(stranded[0]))
    loads = " with the least load each" if limits.least else ""
    ways = "over the allowed pairs " if forbids else ""
    obstacle = (
        f"be shared {ways}among {counted(k, 'site')}{loads} without splitting a client{_shortfall(search)}."
    )
    obstacle += f" {limits.remedy(k)}"
    is_affordable = allowed.sum() <= MOST_MODELLED_PAIRS and not search.control.expired
    if is_affordable and not PairModel(search, sites, allowed).seek_any_solution():
        raise NoSolutionError.none_exists(f"the demands cannot {obstacle}")
    if search.cost >= instance.forbidden_from:
        raise NoSolutionError.none_found(f"the demands could not {obstacle}")
    search.offer(search.medoids.copy())


def _shortfall(search: LimitedSearch) -> str:
    if search.cost == math.inf:
        return ""
    left_out = int(np.count_nonzero(search.payments >= search.instance.forbidden_from))
    return f"; the best try leaves out {counted(left_out, 'client')}"
