"""Limits on what one medoid may serve: the size of a cluster, or the capacity of a site."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from vnskmed.core.arrays import Floats, Ints, common_step
from vnskmed.core.errors import InputError, NoSolutionError, counted
from vnskmed.core.validation import check_amounts, is_whole

NO_HOME = -1
# A load fits if least * (1 - SLACK) ≤ load ≤ capacity * (1 + SLACK), so that 0.1 + 0.2 fits into 0.3.
SLACK = 1e-12


@dataclass(frozen=True, eq=False)
class Limits:
    """Each object goes wholly to one medoid, whose load is the sum of its objects' demands."""

    demands: Floats  # For each object.
    least: float  # The smallest load.
    most: Floats  # Each candidate's largest load.
    homes: Ints  # The object that each candidate must serve if it is a medoid, or NO_HOME.

    @classmethod
    def of_sizes(cls, n: int, min_size: Any, max_size: Any) -> "Limits | None":
        """For clustering, where a medoid is a member of its own cluster."""
        for name, size, lowest in (("min_size", min_size, 0), ("max_size", max_size, 1)):
            if size is not None and (not is_whole(size) or size < lowest):
                raise InputError(f"{name} is {size!r}. Give a whole number of rows from {lowest}, or None.")
        if min_size is not None and max_size is not None and min_size > max_size:
            raise InputError(f"min_size = {min_size} is above max_size = {max_size}. Lower it.")
        least, most = min_size or 0, n if max_size is None else min(n, max_size)
        if least <= 1 and most == n:
            return None
        return cls(np.ones(n), float(least), np.full(n, float(most)), np.arange(n))

    @classmethod
    def of_capacities(
        cls, n: int, m: int, demand: Any, capacity: Any, min_load: Any = None
    ) -> "Limits | None":
        demands = check_amounts(1 if demand is None else demand, n, "demand", "clients")
        if np.ndim(min_load):
            raise InputError("min_load holds for every site alike. Give one number.")
        least = 0.0 if min_load is None else float(check_amounts(min_load, 1, "min_load", "sites")[0])
        most = check_amounts(np.inf if capacity is None else capacity, m, "capacity", "sites", demands.sum())
        binds = least > 0 or (most < demands.sum()).any()
        return cls(demands, least, most, np.full(m, NO_HOME)) if binds else None

    @property
    def are_sizes(self) -> bool:
        return bool(self.homes[0] != NO_HOME)

    @cached_property
    def is_unit(self) -> bool:
        """Whether every demand is 1. The best labels for given medoids are then easy to find."""
        return bool((self.demands == 1).all())

    @cached_property
    def _step(self) -> float | None:
        return common_step(self.demands)

    @cached_property
    def unit(self) -> float:
        """What counts as 1 in `in_steps`. Without a step it is a power of two, so that dividing is exact."""
        return self._step or 2.0 ** math.frexp(self.demands.mean())[1]

    @cached_property
    def in_steps(self) -> "Limits":
        """The same limits divided by `unit`, with SLACK added, and whole if the demands have a step."""
        demands, most = self.demands / self.unit, self.most * (1 + SLACK) / self.unit
        least = self.least * (1 - SLACK) / self.unit
        if self._step is None:
            return replace(self, demands=demands, least=least, most=most)
        return replace(self, demands=np.rint(demands), least=float(math.ceil(least)), most=np.floor(most))

    def among(self, candidates: Ints) -> "Limits":
        return replace(self, most=self.most[candidates], homes=self.homes[candidates])

    def obeyed_by(self, medoids: Ints, labels: Ints) -> bool:
        """An object with the label -1 is in no load."""
        loads, homes = np.bincount(labels + 1, self.demands, len(medoids) + 1)[1:], self.homes[medoids]
        at_home = not self.are_sizes or np.array_equal(labels[homes], np.arange(len(medoids)))
        return at_home and bool((self.least <= loads).all() and (loads <= self.most[medoids]).all())

    def roomiest(self, k: int, fixed: Ints) -> Ints:
        """The fixed candidates, then those of the largest capacity, k in all."""
        order = np.argsort(-self.most, kind="stable")
        return np.concatenate([fixed, order[~np.isin(order, fixed)]])[:k]

    def remedy(self, k: int) -> str:
        if self.least:
            return "Lower min_load, raise the capacities, or change k."
        return "Raise k or the capacities." if k < len(self.most) else "Raise the capacities, or add a site."

    def check_totals(self, count: int | None, fixed: Ints) -> None:
        """Raises NoSolutionError if simple sums rule out `count` medoids, or with None any number."""
        fewest, k = (max(1, len(fixed)), len(self.most)) if count is None else (count, count)
        n, steps, roomiest = len(self.demands), self.in_steps, self.roomiest(k, fixed)
        if not self.are_sizes and fewest * steps.least > steps.demands.sum():
            raise NoSolutionError.none_exists(
                f"the demand is {self.demands.sum():.10g}, which is too little for {counted(fewest, 'site')} "
                f"of at least {self.least:.10g}. Lower min_load{', or k' * (fewest > 1)}."
            )
        if (steps.most[roomiest[:fewest]] < steps.least).any():
            raise NoSolutionError.none_exists(
                f"a site that must open holds less than min_load = {self.least:.10g}. Lower that."
            )
        if self.are_sizes and fewest * self.least > n:
            k = fewest
            raise NoSolutionError.none_exists(
                f"{counted(k, 'cluster')} of at least {self.least:,.0f} need {k * self.least:,.0f} rows, but "
                f"there are {n:,}. Lower min_size to {n // k:,}, or lower k."
            )
        if self.are_sizes and k * self.most[0] < n:
            raise NoSolutionError.none_exists(
                f"{counted(k, 'cluster')} of at most {self.most[0]:,.0f} hold {k * self.most[0]:,.0f} rows, "
                f"but there are {n:,}. Raise max_size to {-(-n // k):,}, or raise k."
            )
        if steps.demands.max() > steps.most[roomiest].max():
            client = int(self.demands.argmax())
            raise NoSolutionError.none_exists(
                f"client {client} has a demand of {self.demands[client]:.10g}, but no site that can open "
                f"holds more than {self.most[roomiest].max():.10g}. Raise a capacity, or split it.",
                client,
            )
        if (lacking := steps.demands.sum() - steps.most[roomiest].sum()) > 0:
            demand, shortfall = self.demands.sum(), lacking * self.unit
            raise NoSolutionError.none_exists(
                f"the demand is {demand:.10g}, but {counted(k, 'site')} can take at most "
                f"{demand - shortfall:.10g}, which is {shortfall:.10g} short. {self.remedy(k)}"
            )
