"""Whether to store the distances or compute them on demand, decided before anything large is allocated."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vnskmed.distances.base import Distances
from vnskmed.distances.chunks.store import Store
from vnskmed.distances.features import Features
from vnskmed.distances.storing import MIRRORING_PAYS_FROM
from vnskmed.runtime import SECONDS_PER_EFFORT, Control, TooLargeError, UnsupportedError, clock
from vnskmed.runtime.memory import available_memory, format_size, parse_size

# A matrix may take MATRIX_SHARE of the budget; neighbour lists and swap tables need the rest.
MATRIX_SHARE = 0.5
# Up to SMALL_BYTES fits anywhere, so the system is not asked for its free memory.
SMALL_BYTES = 2**25
# Scoring rows in chunks holds BYTES_PER_ROW for each, and the search on them needs LEAST_FOR_A_SEARCH.
BYTES_PER_ROW, LEAST_FOR_A_SEARCH = 36, 20e6
# A bound reads the matrix many times, so it pays while n·m ≤ MATRIX_PAYS_UP_TO². If effort < CHEAP_EFFORT,
# computing costs little more than reading, and the limit is CHEAP_MATRIX_PAYS_UP_TO².
MATRIX_PAYS_UP_TO, CHEAP_MATRIX_PAYS_UP_TO, CHEAP_EFFORT = 40_000, 15_000, 5
# Where the spatial index prunes, it beats a matrix if k ≥ PRUNING_PAYS_FROM.
PRUNING_PAYS_FROM = 20
# float32 repays the exact pricing that it needs if n ≥ FLOAT32_FROM_ROWS or n²·effort ≥ FLOAT32_FROM_EFFORT.
FLOAT32_FROM_ROWS, FLOAT32_FROM_EFFORT = 2500, 5e8
# float32 is used only if row 0's largest distance is in this range, far from underflow and overflow.
FLOAT32_RANGE = (1e-15, 1e25)
# An optional matrix may plan on this share of the time left.
BUILDING_SHARE = 0.5
# A required one is refused if it should take longer than the time left + OVERRUN_SECONDS.
OVERRUN_SECONDS = 1.0
# The effort of writing an entry to fresh memory.
WRITING_EFFORT = 5
# The effort of storing a pair's assignment cost, and of putting a penalty in its place if it is forbidden.
PAIR_EFFORT = 30
# A timed trial grows until it takes TRIAL_SECONDS or TRIAL_EFFORT, so that its overhead does not count.
TRIAL_SECONDS, TRIAL_EFFORT = 0.003, 5e7


def memory_budget(max_memory: Any, wanted: int) -> int:
    if max_memory is not None:
        return parse_size(max_memory)
    return available_memory() if wanted > SMALL_BYTES else 4 * SMALL_BYTES


def memory_for_chunks(store: Store, max_memory: Any) -> int:
    """What the search on chunks may use, once the weights and one reading thread have had theirs."""
    budget = memory_budget(max_memory, 2**62)
    needed = BYTES_PER_ROW * store.n + store.thread_bytes + LEAST_FOR_A_SEARCH
    if max_memory is not None and 1.1 * budget < needed:
        warnings.warn(
            f"max_memory is {format_size(budget)}, but reading and labelling these {store.n:,} rows takes "
            f"about {format_size(needed)}. The solve will use that much.",
            stacklevel=6,
        )
    return int(max(LEAST_FOR_A_SEARCH, budget - 8 * store.n - store.thread_bytes))


def matrix_bytes(n: int, in_float32: bool = False, sites: int | None = None) -> int:
    return (4 if in_float32 else 8) * n * (sites or n)


def matrix_fits(n: int, budget: int, in_float32: bool = False, sites: int | None = None) -> bool:
    return matrix_bytes(n, in_float32, sites) <= MATRIX_SHARE * budget


def matrix_pays(features: Features, k: int) -> bool:
    if features.prunes(k) and k >= PRUNING_PAYS_FROM and not features.has_sites:
        return False
    side = CHEAP_MATRIX_PAYS_UP_TO if features.effort < CHEAP_EFFORT else MATRIX_PAYS_UP_TO
    return features.n * features.n_candidates <= side**2


def float32_pays(features: Features) -> bool:
    """Whether to store float32. The exact distances must then be cheap enough to compute again."""
    n = features.n
    if features.has_sites or features.metric.is_expensive:
        return False
    is_small = n < FLOAT32_FROM_ROWS and n * n * features.effort < FLOAT32_FROM_EFFORT
    if is_small or not features.metric.trusted:
        return False
    return FLOAT32_RANGE[0] < features.between(np.arange(1)).max() < FLOAT32_RANGE[1]


def _seconds(work: Callable[[], Any]) -> float:
    """A first call may have loaded a kernel, so a slow one is timed again."""
    seconds = math.inf
    for _ in range(2):
        started = clock.now()
        work()
        seconds = min(seconds, clock.now() - started)
        if seconds < TRIAL_SECONDS:
            break
    return seconds


def seconds_per_effort(distances: Distances) -> float:
    """How fast this machine computes these distances on one thread, from a short trial."""
    for side in (1, 4, 16, 64):
        rows = np.arange(min(side, distances.n, distances.n_candidates))
        seconds = _seconds(partial(distances.between, rows, distances.n - 1 - rows))
        if seconds >= TRIAL_SECONDS:
            return seconds / (len(rows) ** 2 * distances.effort)
    # Those trials timed mostly overhead, so the distances are quick enough to time whole rows.
    affordable = 1 + int(TRIAL_EFFORT / (distances.n * distances.effort))
    rows = np.arange(min(distances.n_candidates, distances.block_size(), affordable))
    return _seconds(partial(distances.block, rows)) / (len(rows) * distances.n * distances.effort)


def building_seconds(features: Features, in_float32: bool, control: Control) -> float:
    """An estimate, from the control's measure of this machine's speed on the float32 distances."""
    effort = features.float32_bound.effort if in_float32 else features.effort
    metric = features.metric
    mirrored = metric.is_expensive or (metric.trusted and features.effort >= MIRRORING_PAYS_FROM)
    if mirrored and features.symmetric:
        effort /= 2
    seconds = effort * control.seconds_per_effort + WRITING_EFFORT * SECONDS_PER_EFFORT
    return features.n * features.n_candidates * seconds / (control.threads if features.metric.trusted else 1)


def check_in_time(seconds: float, control: Control, subject: str, remedy: str) -> None:
    """For work that must be done whole before there can be any answer."""
    if seconds > control.remaining + OVERRUN_SECONDS:
        raise UnsupportedError(
            f"{subject} would take about {seconds:.1f} s, which is more than the time limit. "
            f"Raise the limit, {remedy}."
        )


def check_matrix_fits(n: int, budget: int, sites: int | None = None) -> None:
    if not matrix_fits(n, budget, sites=sites):
        size = format_size(matrix_bytes(n, sites=sites))
        raise TooLargeError(
            f"The {n:,} × {sites or n:,} distance matrix takes {size}, more than half of "
            f"the {format_size(budget)} available. Use auto, vns or exact, which work without it, "
            "or raise max_memory."
        )


def check_all_pairs_fit(distances: Distances, memory: int, control: Control) -> None:
    """For a problem that needs the cost of every pair in a matrix."""
    n, m = distances.n, distances.n_candidates
    subject = f"costs of all {n:,} × {m:,} pairs"
    if not (distances.is_stored or matrix_fits(n, memory, sites=m)):
        raise TooLargeError(
            f"This problem needs the {subject}, which take {format_size(matrix_bytes(n, sites=m))}. "
            "Use fewer sites, or raise max_memory."
        )
    seconds = n * m * (distances.effort * control.seconds_per_effort + PAIR_EFFORT * SECONDS_PER_EFFORT)
    check_in_time(seconds, control, f"The {subject}", "or use fewer sites")


def check_square_copy_fits(data: Any, max_memory: Any) -> None:
    """Condensed and non-float input become a new square array."""
    if not isinstance(data, np.ndarray) or (data.ndim != 1 and data.dtype in (np.float32, np.float64)):
        return
    size = data.size * (2 if data.ndim == 1 else 1) * (4 if data.dtype == np.float32 else 8)
    if size > (budget := memory_budget(max_memory, size)):
        raise TooLargeError(
            f"The square matrix would take {format_size(size)}, but {format_size(budget)} is available. "
            "Pass the features with a metric, which needs no matrix."
        )
