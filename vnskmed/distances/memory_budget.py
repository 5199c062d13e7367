"""Whether to store the distances or compute them on demand, decided before anything large is allocated."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vnskmed.distances import effort
from vnskmed.distances.base import Distances, Matrix
from vnskmed.distances.chunks.store import Store
from vnskmed.distances.effort import WRITING_EFFORT
from vnskmed.distances.features import Features
from vnskmed.distances.storing import MIRRORING_PAYS_FROM, store_in_float32
from vnskmed.runtime import SECONDS_PER_EFFORT, Control, OutOfTime, TooLargeError, UnsupportedError, clock
from vnskmed.runtime.memory import available_memory, format_size, parse_size

# A matrix may take MATRIX_SHARE of the budget; neighbour lists and swap tables need the rest.
MATRIX_SHARE = 0.5
# Up to SMALL_BYTES fits anywhere, so the system is not asked for its free memory.
SMALL_BYTES = 2**25
# Scoring rows in chunks holds BYTES_PER_ROW for each, and the search on them needs LEAST_FOR_A_SEARCH.
BYTES_PER_ROW, LEAST_FOR_A_SEARCH = 36, 20e6
# float32 repays the exact pricing that it needs if n ≥ FLOAT32_FROM_ROWS or n²·effort ≥ FLOAT32_FROM_EFFORT.
FLOAT32_FROM_ROWS, FLOAT32_FROM_EFFORT = 2500, 5e8
# float32 is used only if row 0's largest distance is in this range, far from underflow and overflow.
FLOAT32_RANGE = (1e-15, 1e25)
# An optional matrix may plan on this share of the time left.
BUILDING_SHARE = 0.5
# A required one is refused if it should take longer than the time left + OVERRUN_SECONDS.
OVERRUN_SECONDS = 1.0
# The effort of storing a pair's assignment cost, and of putting a penalty in its place if it is forbidden.
PAIR_EFFORT = 30
# A timed trial grows until it takes TRIAL_SECONDS or TRIAL_EFFORT, so that its overhead does not count.
TRIAL_SECONDS, TRIAL_EFFORT = 0.003, 3e6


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


def matrix_pays(features: Features, k: int, control: Control, solves: int = 1) -> bool:
    """For the work of so many default solves with about k medoids. A bound must be within reach on it."""
    in_float32 = float32_pays(features)
    pairs = features.n * features.n_candidates
    one_pass = features.n_candidates * features.float32_bound.pass_effort(k)
    if not effort.bound_is_in_reach(pairs, pairs if control.timed else math.inf, control):
        return False
    size = matrix_bytes(features.n, in_float32, features.n_candidates)
    building = _computing_effort(features, in_float32) + WRITING_EFFORT
    passes = solves * effort.passes_expected(one_pass, control)
    return effort.matrix_pays(size, one_pass / pairs, building, passes)


def stored_if_affordable(
    features: Features, in_float32: bool, budget: int, control: Control
) -> tuple[Matrix, bool] | None:
    """The matrix and whether it is exact, if it fits the memory and BUILDING_SHARE of the time."""
    if not matrix_fits(features.n, budget, in_float32, features.n_candidates):
        return None
    instant = effort.INSTANT * SECONDS_PER_EFFORT
    if building_seconds(features, in_float32, control) > max(BUILDING_SHARE * control.remaining, instant):
        return None
    # The trial may mislead, so the building is abandoned at half as much time again.
    building = control.untimed() if control.remaining <= 2 * instant else control.share(1.5 * BUILDING_SHARE)
    try:
        return store_in_float32(features, building) if in_float32 else (features.store(building), True)
    except OutOfTime:
        return None


def store_if_it_pays(distances: Distances, k: int, budget: int, control: Control, solves: int = 1) -> None:
    """Gives a matrix to features that presolve has left without one, so that a first answer came sooner."""
    if not (isinstance(distances, Features) and distances.may_store):
        return
    pays = matrix_pays(distances, k, control, solves)
    if stored := pays and stored_if_affordable(distances, float32_pays(distances), budget, control):
        distances.keep(stored[0])
        control.seconds_per_effort = SECONDS_PER_EFFORT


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
    """A slow call is timed again, since it may have loaded a kernel or met a pause of the machine.

    One such error would spoil every plan. So the shorter the call, the more often it is repeated.
    """
    seconds, calls = math.inf, 0
    while seconds >= TRIAL_SECONDS and (calls < 2 or calls * seconds < 16 * TRIAL_SECONDS):
        started = clock.now()
        work()
        seconds = min(seconds, clock.now() - started)
        calls += 1
    return seconds


def seconds_per_effort(distances: Distances) -> float:
    """How fast this machine computes these distances on one thread, from a short trial."""
    for side in (1, 4, 16, 64):
        rows = np.arange(min(side, distances.n, distances.n_candidates))
        seconds = _seconds(partial(distances.between, rows, distances.n - 1 - rows))
        if seconds >= TRIAL_SECONDS:
            return seconds / (len(rows) ** 2 * distances.effort)
    # Those trials timed mostly overhead, so the distances are quick enough to time a whole block.
    rows = np.arange(min(distances.n_candidates, 64))
    part = distances.restricted(
        np.arange(min(distances.n, 64 + int(TRIAL_EFFORT / (len(rows) * distances.effort)))), rows
    )
    # The first call also touches fresh memory.
    return min(_seconds(partial(part.block, rows)) for _ in range(3)) / (
        len(rows) * part.n * distances.effort
    )


def _computing_effort(features: Features, in_float32: bool) -> float:
    """For each entry of the matrix, where one distance may give two."""
    metric = features.metric
    mirrored = metric.is_expensive or (metric.trusted and features.effort >= MIRRORING_PAYS_FROM)
    own = features.float32_bound.effort if in_float32 else features.effort
    return own / 2 if mirrored and features.symmetric else own


def building_seconds(features: Features, in_float32: bool, control: Control) -> float:
    """An estimate, from the control's measure of this machine's speed on the float32 distances."""
    seconds = _computing_effort(features, in_float32) * control.seconds_per_effort
    seconds += WRITING_EFFORT * SECONDS_PER_EFFORT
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
            f"the {format_size(budget)} available. Use auto, vns or exact without matrix=True, "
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
