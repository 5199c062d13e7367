"""The one place that chooses among the heuristics. Each of them can go on from given medoids."""

import math

from vnskmed.distances.chunked import IN_CHUNKS_FROM, ChunkedRows, as_chunks
from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Ints
from vnskmed.solvers.heuristics import tuning
from vnskmed.solvers.heuristics.common import LocalOptimum, Run
from vnskmed.solvers.heuristics.kmeans import search_by_kmeans
from vnskmed.solvers.heuristics.list_search import search_on_lists
from vnskmed.solvers.heuristics.population import evolve
from vnskmed.solvers.heuristics.sampled import search_by_samples


def has_few_medoids(n: int, k: int) -> bool:
    """Whether whole rows are faster than swap tables."""
    if k <= tuning.ALWAYS_SMALL_K:
        return True
    return any(k <= most and n >= size * k for most, size in tuning.SMALL_K_CLUSTER_SIZES.items())


def suits_lists(form: StandardForm, k: int, effort_left: float = math.inf) -> bool:
    """Whether k and the data are large enough for `search_on_lists`, and its lists fit time and memory."""
    if form.needs_lists:
        return True
    if k < tuning.LISTS_FROM_K or form.n * form.n_candidates < tuning.LISTS_FROM_CANDIDATES**2:
        return False
    subset = min(form.n_candidates, 2 * (tuning.RIVALS_PER_MEDOID + tuning.STRANGERS_PER_MEDOID) * k)
    entries = subset * tuning.LISTED_MEDOIDS * form.n / k
    affordable = subset * form.distances.pass_effort(k) <= min(tuning.MOST_SUBSET_EFFORT, effort_left)
    return form.has_matrix or (affordable and 16 * entries <= min(form.memory, tuning.MOST_LIST_BYTES))


def _suited_to_kmeans(form: StandardForm, k: int) -> ChunkedRows | None:
    """The rows, if they are many vectors and neither a matrix nor a spatial index makes swaps cheap."""
    distances = form.distances
    has_cheap_swaps = form.float32_bound.has_matrix or (distances.prunes(k) and suits_lists(form, k))
    is_due = distances.in_chunks or (form.n >= IN_CHUNKS_FROM and not has_cheap_swaps)
    return as_chunks(distances) if is_due else None


def search_with(form: StandardForm, run: Run) -> Ints:
    """Run the heuristic that suits the problem."""
    k = form.k_min  # Only the search on lists meets a free k.
    control = run.control
    fast = form.float32_bound
    if form.needs_lists:
        return search_on_lists(fast, run).medoids
    if chunks := _suited_to_kmeans(form, k):
        # With all rows in memory, lists end better than k-means does, so they get any time that is to spare.
        has_spare_time = run.patience > tuning.PATIENCE and not form.distances.in_chunks
        if not (has_spare_time and suits_lists(fast, k, control.effort_left)):
            return search_by_kmeans(form, chunks, run)
        medoids = search_by_kmeans(form, chunks, run._replace(patience=tuning.PATIENCE))
        if control.expired:
            return medoids
        run = run._replace(start=medoids)
    # Samples cannot serve a very large k, so then lists are used however short the time.
    suits_samples = k < tuning.SAMPLE_SIZE // tuning.SAMPLE_PER_MEDOID
    if suits_lists(fast, k, control.effort_left * control.threads if suits_samples else math.inf):
        is_large = max(form.n, form.n_candidates) > tuning.TABLES_FINISH_UP_TO
        if run.patience < math.inf or not fast.has_matrix or is_large:
            return search_on_lists(fast, run).medoids
        run = run._replace(start=search_on_lists(fast, run._replace(patience=tuning.PATIENCE)).medoids)
    elif not fast.has_matrix:
        return search_by_samples(form, run, _search_sample).medoids
    return evolve(fast, run, has_few_medoids(form.n, k)).medoids


def _search_sample(sample: StandardForm, run: Run) -> LocalOptimum:
    if suits_lists(sample, sample.k_min):
        return search_on_lists(sample, run)
    return evolve(sample, run, has_few_medoids(sample.n, sample.k_min))
