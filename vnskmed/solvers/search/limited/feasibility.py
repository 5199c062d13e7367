"""A first solution under limits, or the reason why there is none."""

import math

import numpy as np

from vnskmed.core.arrays import Flags, Ints, complete
from vnskmed.core.errors import NoSolutionError, TooLargeError, counted
from vnskmed.core.memory import available_memory, format_size
from vnskmed.solvers.search.covering import allowed_pairs, reaching_everyone
from vnskmed.solvers.search.limited import tuning
from vnskmed.solvers.search.limited.packing import pack_tightly
from vnskmed.solvers.search.limited.regions import improve
from vnskmed.solvers.search.limited.state import LimitedSearch

# The memory that `transport` takes for each pair of an object and a medoid.
BYTES_PER_PAIR = 32
# Further starts, before HiGHS is asked.
RETRIES = 4
# HiGHS gets no model of more pairs than this.
MOST_MODELLED_PAIRS = 2_000_000


def find_first(search: LimitedSearch, medoids: Ints) -> None:
    """Give the search a solution, starting from these medoids. Raises NoSolutionError."""
    instance, limits, k = search.instance, search.limits, search.k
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
    if instance.forbidden_from <= search.cost < math.inf:
        improve(search, tuning.FIRST_TURN_PER_OBJECT * instance.n)
    if search.cost >= instance.forbidden_from:
        _ask_highs(search)


def _with_room(search: LimitedSearch, medoids: Ints) -> Ints:
    """Exchange the medoids of least capacity for the candidates of most, until the demand fits."""
    limits, medoids = search.limits, medoids.copy()
    largest = limits.roomiest(search.k, search.instance.fixed)
    outside, inside = largest[~np.isin(largest, medoids)], np.flatnonzero(~np.isin(medoids, largest))
    for position, candidate in zip(inside[limits.most[medoids[inside]].argsort()], outside, strict=True):
        if (
            limits.most[medoids].sum() < limits.demands.sum()
            or limits.most[medoids].max() < limits.demands.max()
        ):
            medoids[position] = candidate
    return medoids


def _ask_highs(search: LimitedSearch) -> None:
    instance, limits, k = search.instance, search.limits, search.k
    forbids = instance.forbidden_from < math.inf
    # Where every pair is allowed, only capacity matters, so the k roomiest sites suffice.
    sites = np.arange(instance.n_candidates) if forbids else limits.roomiest(k, instance.fixed)
    allowed = limits.demands <= limits.most[sites, None]
    if forbids:
        reaching_everyone(instance, k, search.rng, search.control)
        allowed &= allowed_pairs(instance)
    if (stranded := np.flatnonzero(~allowed.any(axis=0))).size:
        reason = f"client {stranded[0]} can reach no site that holds its demand. Raise a capacity."
        raise NoSolutionError.none_exists(reason, int(stranded[0]))
    found = _any_solution(search, sites, allowed) if allowed.sum() <= MOST_MODELLED_PAIRS else None
    ways = "over the allowed pairs " if forbids else ""
    obstacle = f"be shared {ways}among {counted(k, 'site')} without splitting a client{_shortfall(search)}."
    obstacle += f" {limits.remedy(k)}"
    if found is False:
        raise NoSolutionError.none_exists(f"the demands cannot {obstacle}")
    if isinstance(found, tuple):
        search.take(*found)
    if search.cost >= instance.forbidden_from:
        raise NoSolutionError.none_found(f"the demands could not {obstacle}")
    search.offer(search.medoids.copy())


def _shortfall(search: LimitedSearch) -> str:
    if search.cost == math.inf:
        return ""
    left_out = int(np.count_nonzero(search.payments >= search.instance.forbidden_from))
    return f"; the best try leaves out {counted(left_out, 'client')}"


def _any_solution(search: LimitedSearch, sites: Ints, allowed: Flags) -> tuple[Ints, Ints] | bool | None:
    """Medoids and labels. False if there are none, and None if time ran out."""
    from scipy import sparse

    from vnskmed.solvers.highs import find_feasible

    limits, m, n = search.limits, len(sites), search.instance.n
    servers, clients = np.nonzero(allowed)
    pairs, most = np.arange(len(clients)), np.maximum(limits.most[sites], 1e-300)

    def by_pair(values: np.ndarray, rows: Ints, height: int) -> sparse.csr_array:
        return sparse.csr_array((values, (rows, pairs)), shape=(height, len(pairs)))

    ones = np.ones(len(pairs))
    rows = sparse.block_array(
        [
            [None, by_pair(ones, clients, n)],
            [
                -sparse.diags_array(most / limits.demands.mean()),
                by_pair(limits.demands[clients] / limits.demands.mean(), servers, m),
            ],
            [-n * sparse.eye_array(m), by_pair(ones, servers, m)],  # For clients without demand.
            [np.ones((1, m)), None],
        ]
    )
    lower = np.concatenate([np.ones(n), np.full(2 * m, -np.inf), [0]])
    upper = np.concatenate([np.ones(n), np.zeros(2 * m), [search.k]])
    forced = np.concatenate([search.is_fixed[sites] | (m == search.k), np.zeros(len(pairs))])
    chosen = find_feasible(rows, lower, upper, forced, search.control)
    if chosen is None or chosen is False:
        return chosen
    medoids, served_by = np.sort(complete(sites[chosen[:m]], search.k)), np.zeros(n, dtype=np.int64)
    served_by[clients[chosen[m:]]] = sites[servers[chosen[m:]]]
    return medoids, np.searchsorted(medoids, served_by)
