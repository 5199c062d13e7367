"""The step of planning that puts the payments g(d) of `Terms` in the place of the distances."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from vnskmed.core.control import SECONDS_PER_EFFORT, Control, OutOfTime
from vnskmed.core.errors import TooLargeError
from vnskmed.core.instance import Instance
from vnskmed.core.limits import NO_HOME
from vnskmed.core.memory import format_size
from vnskmed.core.sources import Distances, SiteMatrix, memory_plan
from vnskmed.core.sources.payments import Payments
from vnskmed.core.terms import Terms

# The effort of storing a pair's payment, and of putting a penalty in its place if it is forbidden.
PAIR_EFFORT = 30


def with_payments(instance: Instance, needs_matrix: bool, control: Control) -> Instance:
    """Of the terms, the instance then keeps only the opening costs and whether k is free."""
    terms, source = instance.terms, instance.distances
    if not terms.changes_distances:
        return instance
    if instance.limits and np.isfinite(terms.dearest).all():
        return _with_a_site_for_the_unserved(instance, control)
    # If all must be covered, weights do not matter, and without them the costs are seen to be whole.
    if terms.cover is not None and np.isinf(terms.uncovered).all():
        instance = replace(instance, weights=np.ones(instance.n))
    payments = Payments(source, terms)
    distances: Distances = payments
    if payments.forbids or needs_matrix:
        _check_affordable(source, instance.memory, control)
        distances = payments.stored(control.untimed())
    elif source.is_stored and memory_plan.matrix_fits(source.n, instance.memory, sites=source.n_candidates):
        with suppress(OutOfTime):
            distances = payments.stored(control.share(memory_plan.BUILDING_SHARE))
    elif source.rough is not source and source.rough.is_stored:
        payments.cap_rough_matrix()
    kept = Terms(terms.opening, k_is_free=terms.k_is_free)
    return replace(instance, distances=distances, terms=kept, is_covering=terms.cover is not None)


def _check_affordable(source: Distances, memory: int, control: Control) -> None:
    n, m = source.n, source.n_candidates
    if not (source.is_stored or memory_plan.matrix_fits(n, memory, sites=m)):
        raise TooLargeError(
            f"This problem needs the costs of all {n:,} × {m:,} pairs, which take "
            f"{format_size(memory_plan.matrix_bytes(n, sites=m))}. Use fewer sites, or raise max_memory."
        )
    seconds = n * m * (source.effort * control.seconds_per_effort + PAIR_EFFORT * SECONDS_PER_EFFORT)
    memory_plan.check_in_time(seconds, control, f"The costs of all {n:,} × {m:,} pairs", "or use fewer sites")


def _with_a_site_for_the_unserved(instance: Instance, control: Control) -> Instance:
    """Under capacities, an unserved client takes no room. So it goes to a further site, always open and
    without a limit, and the real sites are forbidden to those whom they would not serve.
    """
    assert instance.limits
    source, limits, terms, m = instance.distances, instance.limits, instance.terms, instance.n_candidates
    _check_affordable(source, instance.memory, control)
    rows = np.empty((m + 1, instance.n))
    rows[:m] = source.between(np.arange(m))
    rows[:m] = np.where(terms.leaves_out(rows[:m]), np.inf, terms.payments(rows[:m]))
    rows[m] = terms.dearest
    sites = SiteMatrix(rows.T)
    sites.forbids, sites.nearest_candidate = bool(rows.max() == np.inf), source.nearest_candidate
    sites.nearest_object = np.append(source.nearest_object, source.least_distance.argmax())
    most, homes = np.append(limits.most, limits.demands.sum()), np.append(limits.homes, NO_HOME)
    return replace(
        instance,
        distances=sites,
        limits=replace(limits, most=most, homes=homes),
        fixed=np.append(instance.fixed, m),
        terms=Terms(
            None if terms.opening is None else np.append(terms.opening, 0), k_is_free=terms.k_is_free
        ),
        nowhere=m,
        is_covering=terms.cover is not None,
    )
