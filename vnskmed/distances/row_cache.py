"""A cache of exact rows that are slow to compute, for the few candidates that a proof prices repeatedly."""

import threading

import numpy as np

from vnskmed.distances.base import Distances
from vnskmed.runtime import Floats, Ints, read_only


class CachedRows(Distances):
    """Keeps each row that it is asked for, until `memory` bytes are full."""

    def __init__(self, uncached: Distances, memory: int) -> None:
        self.uncached, self.n = uncached, uncached.n
        self._rows = np.empty((min(uncached.n_candidates, memory // (8 * self.n)), self.n))
        self._slots = np.full(uncached.n_candidates, -1)
        self._used = 0
        self._lock = threading.Lock()

    def effort_for(self, candidates: Ints) -> float:
        return self.n * (len(candidates) + self.uncached.effort * int((self._slots[candidates] < 0).sum()))

    def block_size(self) -> int:
        return max(16, self.uncached.block_size())

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        missing = candidates[self._slots[candidates] < 0]
        if len(missing):
            with self._lock:
                first = self._used
                fits = self._used + len(missing) <= len(self._rows)
                self._used += len(missing) if fits else 0
            if not fits:
                return self.uncached.block(candidates)
            self._rows[first : first + len(missing)] = self.uncached.between(missing)
            self._slots[missing] = np.arange(first, first + len(missing))
        return read_only(self._rows), self._slots[candidates]

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        rows, index = self.block(candidates)
        return rows[index] if objects is None else rows[index[:, None], objects]
