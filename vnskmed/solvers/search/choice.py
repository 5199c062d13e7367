"""The one place that chooses among the searches. Each of them can go on from given medoids."""

import math

import numpy as np

from vnskmed.core.arrays import Ints
from vnskmed.core.control import Control
from vnskmed.core.instance import Instance
from vnskmed.core.sources.blocks import IN_BLOCKS_FROM, Blocks, as_blocks
from vnskmed.solvers.search import tuning
from vnskmed.solvers.search.common import LocalOptimum, Moves
from vnskmed.solvers.search.listed import search_on_lists
from vnskmed.solvers.search.means import search_by_means
from vnskmed.solvers.search.population import evolve
from vnskmed.solvers.search.sampled import search_by_samples


def has_few_medoids(n: int, k: int) -> bool:
    """Whether whole rows are faster than swap tables."""
    if k <= tuning.ALWAYS_SMALL_K:
        return True
    return any(k <= most and n >= size * k for most, size in tuning.SMALL_K_CLUSTER_SIZES.items())


def suits_lists(instance: Instance, k: int, effort_left: float = math.inf) -> bool:
    """Whether k and the data are large enough for `search_on_lists`, and its lists fit time and memory."""
    if instance.needs_lists:
        return True
    if k < tuning.LISTS_FROM_K or instance.n * instance.n_candidates < tuning.LISTS_FROM_CANDIDATES**2:
        return False
    core = min(instance.n_candidates, 2 * (tuning.RIVALS_PER_MEDOID + tuning.STRANGERS_PER_MEDOID) * k)
    entries = core * tuning.LISTED_MEDOIDS * instance.n / k
    affordable = core * instance.distances.pass_effort(k) <= min(tuning.MOST_CORE_EFFORT, effort_left)
    return instance.has_matrix or (
        affordable and 16 * entries <= min(instance.memory, tuning.MOST_LIST_BYTES)
    )


def _suited_to_means(instance: Instance, k: int) -> Blocks | None:
    """The rows as blocks, if they are many vectors and neither a matrix nor boxes make swaps cheap."""
    source = instance.distances
    has_cheap_swaps = instance.rough.has_matrix or (source.prunes(k) and suits_lists(instance, k))
    return (
        as_blocks(source)
        if source.in_blocks or (instance.n >= IN_BLOCKS_FROM and not has_cheap_swaps)
        else None
    )


def search_with(
    instance: Instance,
    k: int,
    rng: np.random.Generator,
    control: Control,
    moves: Moves,
    patience: float,
    start: Ints | None,
) -> Ints:
    """Choose the search that suits the problem. A patience of 0 asks for the quickest good answer."""
    rough, by_whole_rows = instance.rough, has_few_medoids(instance.n, k)
    if instance.needs_lists:
        return search_on_lists(rough, k, rng, control, moves, patience, start).medoids
    if blocks := _suited_to_means(instance, k):
        stays_in_blocks = blocks is instance.distances
        # With all rows in memory, lists end better than means do, so they get any time that is to spare.
        goes_on = (
            patience > tuning.PATIENCE and not stays_in_blocks and suits_lists(rough, k, control.effort_left)
        )
        own_patience = tuning.PATIENCE if goes_on else patience
        start = search_by_means(instance, blocks, k, rng, control, moves, own_patience, start)
        if not goes_on or control.expired:
            return start

    def search_sample(sample: Instance, own: Control) -> LocalOptimum:
        if suits_lists(sample, k):
            return search_on_lists(sample, k, rng, own, moves, 1)
        return evolve(sample, k, rng, own, moves, 1, None, has_few_medoids(sample.n, k))

    # Samples cannot serve a very large k, so then lists are used however short the time.
    suits_samples = k < tuning.SAMPLE_SIZE // tuning.SAMPLE_PER_MEDOID
    if suits_lists(rough, k, control.effort_left * control.threads if suits_samples else math.inf):
        is_large = max(instance.n, instance.n_candidates) > tuning.TABLES_FINISH_UP_TO
        if patience < math.inf or not rough.has_matrix or is_large:
            return search_on_lists(rough, k, rng, control, moves, patience, start).medoids
        start = search_on_lists(rough, k, rng, control, moves, tuning.PATIENCE, start).medoids
    elif not rough.has_matrix:
        return search_by_samples(instance, k, rng, control, search_sample, patience, start).medoids
    return evolve(rough, k, rng, control, moves, patience, start, by_whole_rows).medoids
