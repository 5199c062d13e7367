"""Distances from a sample of rows to some candidates, by products of their narrow forms.

They are right only to the rounding of the narrow rows, so they serve a search and never a bound.
"""

from collections.abc import Callable

import numpy as np

from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.blocks.kernels import to_distances
from vnskmed.core.blocks.vectors import Narrow
from vnskmed.core.control import Control
from vnskmed.core.sources.base import BLOCK, Distances, Result
from vnskmed.core.sources.products import FEWEST_IN_A_BLOCK, effort_of
from vnskmed.core.sources.reductions import keep_nearest


class Narrowed(Distances):
    has_sites = True

    def __init__(
        self, objects: Narrow, candidates: Narrow, rooted: bool, control: Control, memory: float
    ) -> None:
        """`rooted` gives Euclid's distance, and otherwise its square. `control` lends its threads, whose
        blocks take about `memory` bytes together.
        """
        self.objects, self.candidates, self.rooted = objects, candidates, rooted
        self.n, self.effort = len(objects.squares), effort_of(objects.values.shape[1])
        self._threads = control.untimed()
        self._rows_in_memory = int(memory / (8 * self.n))

    @property
    def n_candidates(self) -> int:
        return len(self.candidates.squares)

    def block_size(self) -> int:
        """Enough candidates for BLAS to pay for packing the objects, which takes longer for wide rows.

        BLAS's last bits depend on the size, so that must not depend on the threads. Two blocks always fit.
        """
        paying = min(FEWEST_IN_A_BLOCK, self.objects.values.shape[1])
        return max(2, min(max(paying, BLOCK // 4 // self.n), self._rows_in_memory // 2))

    def scan(
        self, candidates: Ints, work: Callable[[Floats, Ints], Result], control: Control
    ) -> list[Result]:
        size = self.block_size()
        at_once = int(np.clip(self._rows_in_memory // size, 1, control.threads))
        blocks = (candidates[start : start + size] for start in range(0, len(candidates), size))
        return list(control.each(lambda own: work(*self.block(own)), blocks, at_once))

    def _measured(self, candidates: Narrow, objects: Narrow) -> Floats:
        rows = candidates.values @ objects.values.T
        to_distances(rows, candidates.squares, objects.squares, self.rooted)
        return rows

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        return self._measured(self.candidates.take(candidates), self.objects), np.arange(len(candidates))

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        served = self.objects if objects is None else self.objects.take(objects)
        return self._measured(self.candidates.take(candidates), served).astype(np.float64)

    def few_nearest(self, medoids: Ints, count: int) -> tuple[Ints, Floats]:
        own, size = self.candidates.take(medoids), max(256, min(self.n // 4, BLOCK // 4 // len(medoids)))

        def of_slice(start: int) -> tuple[Ints, Floats]:
            rows = self._measured(own, self.objects.take(slice(start, start + size)))
            shape = count, rows.shape[1]
            positions, distances = np.zeros(shape, dtype=np.int64), np.full(shape, np.inf)
            keep_nearest(rows, np.arange(len(rows)), 0, positions, distances)
            return positions, distances

        positions, distances = zip(*self._threads.map(of_slice, range(0, self.n, size)), strict=True)
        return np.hstack(positions), np.hstack(distances)
