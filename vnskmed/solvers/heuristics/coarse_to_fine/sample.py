"""A weighted sample of the rows, held in memory, with k-means on it."""

import copy
import math
from typing import Any, Self

import numpy as np

from vnskmed.distances.base import Distances
from vnskmed.distances.chunks.reductions import Nearest, NearestRows, Picked, stacked
from vnskmed.distances.chunks.vectors import ScaledRows, Vectors
from vnskmed.distances.features import Features, prunes
from vnskmed.distances.metrics.kernels import ARC
from vnskmed.distances.products import Estimates
from vnskmed.runtime import Control, Floats, Generator, Ints
from vnskmed.runtime.random import drawn

# A thread's task has at least TASK_CELLS multiplications, and a step has at most MOST_TASKS tasks.
TASK_CELLS, MOST_TASKS = 2e7, 16
# A round of Lloyd's method moves a centre this many times as far as its mean lies, which halves the rounds.
OVERSHOOT = 1.7
# In a Weiszfeld step, a distance counts as at least this share of the mean one, so that no row dominates.
LEAST_DISTANCE_SHARE = 0.1
# Each batch of seeds makes their number this many times as large. Few seeds of a batch then share a group.
SEED_GROWTH = 1.5


class Sample:
    """The rows are kept in random order, so that the first so many are a sample too."""

    def __init__(
        self, picked: Picked, weights: Floats, vectors: Vectors, rng: Generator, control: Control
    ) -> None:
        self.picked, self.vectors, self.rng, self.size = picked, vectors, rng, len(weights)
        self.unit = vectors.unit ** (2 if vectors.squares_distances else 1) * getattr(
            vectors.metric, "radius", 1
        )
        self._threads = control.untimed()
        self._order = rng.permutation(self.size)  # Each row's position in `picked`.
        self.weights = weights[self._order]
        pieces = self._threads.map(
            lambda part: vectors.prepare(picked.rows[self._order[part]]).scaled, self._slices(centres=64)
        )
        self.scaled = ScaledRows(*map(stacked, zip(*pieces, strict=True)))

    def _slices(self, centres: int) -> list[slice]:
        """Their number is a power of two, which most numbers of threads share out evenly."""
        cells = self.size * centres * (len(self.vectors.origin) + 16)
        count = min(MOST_TASKS, 2 ** int(math.log2(max(1, cells / TASK_CELLS))))
        size = -(-self.size // count)
        return [slice(start, start + size) for start in range(0, self.size, size)]

    def first(self, size: float) -> Self:
        twin = copy.copy(self)
        kept = slice(max(1, int(size)))
        twin._order = self._order[kept]
        twin.weights = self.weights[kept]
        twin.scaled = self.scaled.take(kept)
        twin.size = len(twin.weights)
        return twin

    def numbers_of(self, positions: Ints) -> Ints:
        """The numbers that these rows of the sample have in the data."""
        return self.picked.numbers[self._order[positions]]

    def assigned(self, centres: ScaledRows) -> tuple[Ints, Floats]:
        """Each row's nearest centre, and their squared distance."""
        pieces = self._threads.map(
            lambda part: self.vectors.nearest_centres(centres, self.scaled.take(part)),
            self._slices(len(centres.squares)),
        )
        labels, squared = zip(*pieces, strict=True)
        return np.concatenate(labels), np.concatenate(squared, dtype=np.float64)

    def costs(self, squared: Floats) -> Floats:
        """What each row pays at these squared distances, in multiples of `unit`."""
        return self.weights * (squared if self.vectors.squares_distances else np.sqrt(squared))

    def seeds(self, count: int, given: ScaledRows | None, first_batch: int = 1) -> ScaledRows:
        """Extend the given centres to `count`, or to all distinct rows, as k-means++ does but in batches."""
        found = [] if given is None else [given]
        squared = np.full(self.size, np.inf)
        while (have := sum(len(each.squares) for each in found)) < count:
            if found:
                squared = np.minimum(squared, self.assigned(found[-1])[1])
            wanted = math.ceil((SEED_GROWTH - 1) * have) if found else first_batch
            # The first seed must exist, even if none of these rows has any weight.
            chances = self.costs(squared) if found else self.weights + (not self.weights.any())
            added = drawn(min(wanted, count - have), chances, self.rng)
            if not len(added):
                break
            squared[added] = 0
            found.append(self.vectors.as_centres(self.scaled.take(added)))
        return ScaledRows.joined(found)

    def step(self, centres: ScaledRows, pinned: int = 0, robust: bool = True) -> ScaledRows:
        """Move all but the first `pinned` centres to their rows' means.

        With `robust` and a metric that is not squared, it is Weiszfeld's step, which lowers the sum of
        Euclidean distances. Otherwise it lowers that of their squares.
        """
        labels, squared = self.assigned(centres)
        count, weights = len(centres.squares), self.weights
        if robust and not self.vectors.squares_distances:
            distances = np.sqrt(squared)
            typical = float(weights @ distances / (weights.sum() or 1)) or 1.0
            weights = weights * (typical / np.maximum(distances, LEAST_DISTANCE_SHARE * typical))
        masses: Any = np.bincount(labels, weights, count)
        masses[:pinned] = 0
        return self.vectors.means(self.vectors.sums(self.scaled, labels, weights, count), masses, centres)

    def lloyd(self, centres: ScaledRows, rounds: int, pinned: int, control: Control) -> ScaledRows:
        """Early rounds move far, so they use only a part of the rows. It stops at the deadline."""
        for left in range(rounds, 0, -1):
            if control.expired:
                break
            share = 1 if left <= 1 + rounds / 4 else 1 / 2 if left <= rounds / 2 else 1 / 4
            means = self.first(share * self.size).step(centres, pinned)
            beyond = centres.values + OVERSHOOT * (means.values - centres.values)
            centres = means if left == 1 else self.vectors.centres_at(beyond)
        return centres

    def nearest_rows(self, wanted: NearestRows) -> Nearest:
        """As a pass would find them, but among the sample's rows."""
        scores, positions = wanted.among(self.scaled, self.vectors)
        numbers = self.numbers_of(positions)
        return Nearest(scores, numbers, self.picked.only(numbers[scores < np.inf]))

    def served_from(self, candidates: Picked, k: int, memory: float) -> tuple[Distances, float]:
        """The distances, and their unit. Products give them, unless the metric or a spatial index says no."""
        vectors = self.vectors
        if (
            vectors.by_products
            and getattr(vectors.metric, "formula", None) != ARC
            and not prunes(vectors.metric, len(vectors.origin), self.size, k)
        ):
            sites = vectors.prepare(candidates.rows).scaled
            return Estimates(
                self.scaled, sites, not vectors.squares_distances, self._threads, memory
            ), self.unit
        objects = Features(vectors.points(self.picked.rows[self._order]), vectors.metric)
        return objects.served_from(vectors.points(candidates.rows)), 1.0
