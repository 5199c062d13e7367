"""The best solution under limits, and how any medoids are made into one."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vnskmed.core.arrays import Floats, Ints, members_of, smallest
from vnskmed.core.control import Control
from vnskmed.core.instance import Instance
from vnskmed.core.limits import Limits
from vnskmed.core.swap_kernels import MIN_GAIN
from vnskmed.solvers.search.limited import tuning
from vnskmed.solvers.search.limited.annealing import anneal, region_of
from vnskmed.solvers.search.limited.transport import FREE, Transported, transport

NONE: Ints = np.empty(0, dtype=np.int64)


class Part(NamedTuple):
    """Some of the best solution's clusters."""

    positions: Ints
    objects: Ints  # Sorted.
    candidates: Ints  # Those that lie among the objects and are no medoids.


class LimitedSearch:
    """Holds the best solution that obeys the limits. Until one is found, its cost is infinite."""

    def __init__(self, instance: Instance, k: int, rng: np.random.Generator, control: Control) -> None:
        assert instance.limits
        self.instance, self.limits, self.opening = instance, instance.limits, instance.opening
        self.k, self.rng, self.control = k, rng, control
        self.places = self.limits.homes if self.limits.are_sizes else instance.distances.nearest_object
        self.medoids, self.labels = NONE, NONE
        self.payments, self.prices = np.full(instance.n, np.inf), np.zeros(k)
        self.cost, self.work = math.inf, 0.0
        self.is_fixed = np.isin(np.arange(instance.n_candidates), instance.fixed)
        self.whole = Part(np.arange(k), np.arange(instance.n), np.arange(instance.n_candidates))

    def _costs(self, candidates: Ints, objects: Ints) -> Floats:
        distances, everyone = self.instance.distances, len(objects) == self.instance.n
        self.work += 3 * tuning.PYTHON_STEP + len(candidates) * len(objects) * (distances.effort + 8)
        return distances.between(candidates, None if everyone else objects) * self.instance.weights[objects]

    def limits_of(self, candidates: Ints, objects: Ints) -> Limits:
        """The limits, renumbered. Under size limits, `objects` must hold each candidate's own object."""
        own = self.limits.among(candidates)
        homes = np.searchsorted(objects, own.homes) if own.are_sizes else own.homes
        return replace(own, demands=own.demands[objects], homes=homes)

    def transported(self, medoids: Ints, objects: Ints, prices: Floats | None) -> Transported:
        limits, pins = self.limits_of(medoids, objects), np.full(len(objects), FREE)
        if limits.are_sizes:
            pins[limits.homes] = np.arange(len(medoids))
        if limits.most.min() < limits.least:
            return Transported(math.inf, np.zeros(len(objects), dtype=np.int64), np.zeros(len(medoids)), 0.0)
        costs = np.ascontiguousarray(self._costs(medoids, objects).T)
        found = transport(costs, limits.demands, limits.least, limits.most, pins, prices)
        self.work += 5 * tuning.PYTHON_STEP + found.work
        return found._replace(cost=found.cost + self.opening[medoids].sum())

    def _cost_of(self, part: Part) -> float:
        if self.cost == math.inf:
            return math.inf
        return float(self.payments[part.objects].sum() + self.opening[self.medoids[part.positions]].sum())

    def _recentred(self, medoids: Ints, labels: Ints, part: Part) -> Ints:
        """Move each medoid to the cheapest candidate that lies in its cluster and has room for the load."""
        objects, moved = part.objects, medoids.copy()
        candidates = np.setdiff1d(part.candidates, medoids, assume_unique=True)
        clusters = labels[np.searchsorted(objects, self.places[candidates])]
        groups = zip(
            _grouped(objects, labels, len(medoids)), _grouped(candidates, clusters, len(medoids)), strict=True
        )
        for position, (members, rivals) in enumerate(groups):
            medoid = medoids[position : position + 1]
            needed = min(self.limits.demands[members].sum(), self.limits.most[medoid[0]])
            rivals = rivals[self.limits.most[rivals] >= needed]
            if self.is_fixed[medoid[0]] or not len(rivals):
                continue
            if len(rivals) > (count := max(tuning.FEWEST_TRIED, tuning.TRIED_CELLS // len(members))):
                rivals = rivals[
                    smallest(self.instance.distances.between(medoid, self.places[rivals])[0], count)
                ]
            tried = np.concatenate([medoid, rivals])
            moved[position] = tried[(self._costs(tried, members).sum(axis=1) + self.opening[tried]).argmin()]
        return moved

    def _settled(self, medoids: Ints, part: Part, prices: Floats | None) -> tuple[Ints, Transported]:
        """Transport and recentre in turn, for as long as that gains."""
        best = self.transported(medoids, part.objects, prices)
        while best.cost < math.inf and not self.control.expired:
            moved = self._recentred(medoids, best.labels, part)
            if np.array_equal(moved, medoids):
                break
            found = self.transported(moved, part.objects, best.prices)
            if not found.cost < best.cost * (1 - tuning.NEGLIGIBLE_GAIN):
                break
            medoids, best = moved, found
        return medoids, best

    def scale_of(self, payments: Floats) -> float:
        """The mean payment, without forbidden pairs, and with each capped at 20 times the positive median."""
        allowed = payments[payments < self.instance.forbidden_from]
        if not allowed.any():
            return 1.0
        return float(np.minimum(allowed, 20 * np.median(allowed[allowed > 0])).mean())

    def try_medoids(self, medoids: Ints, part: Part, prices: Floats | None) -> None:
        """Transport and recentre from these medoids. If that gains, mend any broken limits and `take` it."""
        medoids, split = self._settled(medoids, part, prices)
        if not split.cost < self._cost_of(part) * (1 - MIN_GAIN):
            return
        labels, limits = split.labels, self.limits_of(medoids, part.objects)
        if not limits.obeyed_by(own := np.arange(len(medoids)), labels):
            costs = self._costs(medoids, part.objects)
            region = region_of(
                costs, limits, np.zeros((len(labels), 1), dtype=np.int64), NONE, self.opening[medoids]
            )
            scale = self.scale_of(costs[labels, np.arange(len(labels))])
            self.work += 1.5 * tuning.PACKING_SWEEPS * len(labels) * tuning.MOVE_EFFORT
            packed = anneal(
                region,
                own,
                labels,
                scale,
                tuning.PACKING_HOTTEST,
                tuning.PACKING_SWEEPS,
                self.rng,
                self.control,
            )
            if packed is None:
                return
            labels = packed[1]
        self.take(medoids, labels, part, split.prices)

    def offer(self, medoids: Ints) -> None:
        """Make a solution from any medoids that hold the fixed ones, and take it if it is better."""
        self.try_medoids(medoids, self.whole, None)

    def take(
        self, medoids: Ints, labels: Ints, part: Part | None = None, prices: Floats | None = None
    ) -> bool:
        """Put these clusters in the place of the part's, if they obey the limits and cost less.

        Where k is free, they may be more or fewer than the part's.
        """
        part = part or self.whole
        if not self.limits_of(medoids, part.objects).obeyed_by(np.arange(len(medoids)), labels):
            return False
        payments = self._costs(medoids, part.objects)[labels, np.arange(len(labels))]
        if not payments.sum() + self.opening[medoids].sum() < self._cost_of(part) * (1 - MIN_GAIN):
            return False
        if self.cost == math.inf:
            self.medoids, self.labels = np.zeros(self.k, dtype=np.int64), np.zeros_like(labels)
        positions = (
            part.positions if len(medoids) == len(part.positions) else self._resized(part, len(medoids))
        )
        self.medoids[positions], self.labels[part.objects] = medoids, positions[labels]
        self.payments[part.objects] = payments
        if prices is not None:
            self.prices[positions] = prices
        self.cost = float(self.payments.sum() + self.opening[self.medoids].sum())
        return True

    def _resized(self, part: Part, count: int) -> Ints:
        """Remove the part's positions, and return `count` new ones at the end."""
        kept = np.delete(np.arange(self.k), part.positions)
        self.k, self.labels = len(kept) + count, np.searchsorted(kept, self.labels)
        self.medoids = np.pad(self.medoids[kept], (0, count))
        self.prices = np.append(self.prices[kept], np.zeros(count))
        self.whole = self.whole._replace(positions=np.arange(self.k))
        return np.arange(len(kept), self.k)

    def around(self, position: int, count: int) -> Ints:
        """The positions of a cluster and of its nearest neighbours."""
        place = self.places[self.medoids[position : position + 1]]
        distances = self.instance.distances.between(self.medoids, place)[:, 0]
        distances[position] = -1
        return smallest(distances, count)

    def part(self, positions: Ints) -> Part:
        chosen = np.zeros(self.k, dtype=np.bool_)
        chosen[positions] = True
        inside = chosen[self.labels]
        available = inside[self.places]
        available[self.medoids] = False
        self.work += 5 * tuning.PYTHON_STEP + 6 * (len(inside) + len(available))
        return Part(positions, np.flatnonzero(inside), np.flatnonzero(available))


def _grouped(items: Ints, labels: Ints, k: int) -> list[Ints]:
    return [items[members] for members in members_of(labels, k)]
