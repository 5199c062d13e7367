"""Trying every choice, which beats bounding once few are left."""

import math

import numpy as np

from vnskmed.presolve.standard_form import StandardForm
from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import vector_kernel
from vnskmed.solvers.bounds import tuning


def is_affordable(n: int, candidates: int, places: int | None) -> bool:
    """Whether `places` of the candidates, or with None any number of them, can be tried in every way."""
    if places is None:
        return candidates <= tuning.ENUMERATED_IF_K_IS_FREE
    if places in (0, candidates):
        return True
    if min(places, candidates - places) > 20:  # Far too many, and slow even to count.
        return False
    # Each of the C(candidates + 1, places) prefixes of a choice costs one pass over the objects.
    return math.comb(candidates + 1, places) * (n + 32) <= tuning.ENUMERATION_CELLS


def best_completion(form: StandardForm, opened: Ints, candidates: Ints, places: int | None) -> Ints:
    """The opened medoids and the best `places` of the candidates. With None, any number of them."""
    if places is None:
        counts = range(0 if len(opened) else 1, len(candidates) + 1)
        return min((best_completion(form, opened, candidates, each) for each in counts), key=form.cost)
    if places in (0, len(candidates)):
        return np.concatenate([opened, candidates[:places]])
    served = np.empty((places + 1, form.n))
    served[0] = form.distances.nearest(opened)[1]
    chosen = _search(form.distances.between(candidates), form.weights, form.opening[candidates], served)
    return np.concatenate([opened, candidates[chosen]])


@vector_kernel
def _search(rows: Floats, weights: Floats, opening: Floats, served: Floats) -> Ints:
    """Depth first. served[d] holds each object's distance given the first d picks."""
    places = len(served) - 1
    picks, best = np.zeros(places, dtype=np.int64), np.arange(places)
    depth, least = 0, np.inf
    while depth >= 0:
        pick, cost = picks[depth], 0.0
        if pick > len(rows) - places + depth:
            depth -= 1
            picks[depth] += 1
            continue
        for j in range(len(weights)):
            distance, before = rows[pick, j], served[depth, j]
            distance = distance if distance < before else before
            served[depth + 1, j] = distance
            cost += weights[j] * distance
        if depth + 1 < places:
            depth += 1
            picks[depth] = pick + 1
            continue
        for place in range(places):
            cost += opening[picks[place]]
        if cost < least:
            least = cost
            for place in range(places):
                best[place] = picks[place]
        picks[depth] += 1
    return best
