"""Neighbour lists: for each candidate i, only the objects j with d_ij < radii[j], and their costs w_j d_ij.

At large k those are a small share of all pairs, and neither a swap nor the bound depends on the others.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vnskmed.runtime import Floats, Ints
from vnskmed.runtime.jit import count_ones, kernel

# Entries that a thread lists before it copies them out.
BUFFERED = 2**19

_scratch = threading.local()


class CostLists(NamedTuple):
    """Candidate t serves objects[starts[t]:starts[t + 1]] at those entries of `costs`."""

    starts: Ints
    objects: Ints
    costs: Floats


def joined(parts: Sequence[CostLists]) -> CostLists:
    if len(parts) == 1:
        return parts[0]
    starts = np.concatenate([[0], *(np.diff(part.starts) for part in parts)]).cumsum()
    objects = np.concatenate([part.objects for part in parts])
    return CostLists(starts, objects, np.concatenate([part.costs for part in parts]))


def collect(candidates: Any, n: int, dtype: Any, fill: Callable[[Any, CostLists], int]) -> CostLists:
    """`fill(candidates, buffer)` lists them while there is room for n more entries, and says how many."""
    size = BUFFERED + n + 1
    if len(getattr(_scratch, "objects", ())) < size:
        _scratch.objects, _scratch.costs = np.empty(size, dtype=np.uint32), np.empty(size)
    parts = []
    while len(candidates):
        starts = np.zeros(len(candidates) + 1, dtype=np.int64)
        objects, costs = _scratch.objects[:size], _scratch.costs.view(dtype)[:size]
        done = fill(candidates, CostLists(starts, objects, costs))
        end = starts[done]
        parts.append(CostLists(starts[: done + 1], objects[:end].copy(), costs[:end].copy()))
        candidates = candidates[done:]
    return joined(parts)


@kernel
def list_rows(rows: Floats, index: Ints, weights: Floats, radii: Floats, out: CostLists) -> int:
    """A `fill` for `collect`. Comparing 64 entries into one word vectorises; only set bits are visited."""
    starts, objects, costs = out
    n, at, one = len(weights), np.uint64(0), np.uint64(1)
    whole_words = n - n % 64
    for t in range(len(index)):
        if at + np.uint64(n) > np.uint64(len(objects)):
            return t
        row = rows[index[t]]
        for first in range(0, whole_words, 64):
            start, word = np.uint64(first), np.uint64(0)
            for bit in range(np.uint64(64)):
                word |= np.uint64(row[start + bit] < radii[start + bit]) << bit
            while word:
                j = start + count_ones(~word & (word - one))
                objects[at], costs[at] = j, weights[j] * row[j]
                at += one
                word &= word - one
        for last in range(whole_words, n):
            if row[last] < radii[last]:
                objects[at], costs[at] = last, weights[last] * row[last]
                at += one
        starts[t + 1] = at
    return len(index)
