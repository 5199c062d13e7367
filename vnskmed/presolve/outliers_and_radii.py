"""Outliers, unserved costs and radii enter here: each distance d becomes its assignment cost g(d)."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vnskmed.distances import memory_budget
from vnskmed.distances.base import Distances, Matrix
from vnskmed.distances.storing import rounded_down, store_exactly, store_in_float32
from vnskmed.model.objective import ObjectiveTerms
from vnskmed.presolve.reduction import Needs, Presolved
from vnskmed.runtime import Control, Floats, Ints, OutOfTime


def apply_assignment_costs(presolved: Presolved, needs: Needs, control: Control) -> Presolved:
    form, terms = presolved.form, presolved.problem.terms
    if not terms.changes_distances or form.dummy_site is not None:  # `add_dummy_site` has applied them.
        return presolved
    if terms.cover == terms.max_distance and terms.unserved_cost is None:
        # All must be covered, so weights do not matter, and without them the costs are seen to be whole.
        presolved = presolved.changed(weights=np.ones(form.n))
    costs = AssignmentCosts(form.distances, terms)
    if costs.forbids or needs.solver_reads_matrix or needs.matrix:
        memory_budget.check_all_pairs_fit(form.distances, form.memory, control)
        return presolved.changed(distances=costs.to_matrix(control.untimed()))
    with suppress(OutOfTime):
        building = control.share(memory_budget.BUILDING_SHARE)
        if form.has_matrix and memory_budget.matrix_fits(form.n, form.memory, sites=form.n_candidates):
            return presolved.changed(distances=costs.to_matrix(building))
        if not form.has_matrix and form.float32_bound.has_matrix:
            costs.store_in_float32(building)
    return presolved.changed(distances=costs)


class AssignmentCosts(Distances):
    """A view of `raw` distances."""

    def __init__(self, raw: Distances, terms: ObjectiveTerms) -> None:
        self.raw, self.terms = raw, terms
        self.n, self.has_sites = raw.n, raw.has_sites
        self.effort = raw.effort + 3
        self.is_wide = raw.is_wide
        # In clustering all rows have the same g, with g(0) = 0. That keeps the symmetry and the diagonal.
        self.symmetric = raw.symmetric and not raw.has_sites
        self.unserved_cost = terms.cost_if_left_out
        must_serve = bool(np.isinf(self.unserved_cost).all())
        self.forbids = must_serve and (raw.forbids or terms.max_distance < np.inf)
        self._in_float32: Matrix | None = None

    @property
    def n_candidates(self) -> int:
        return self.raw.n_candidates

    @property
    def float32_bound(self) -> Distances:
        return self._in_float32 or self

    @cached_property
    def integral(self) -> bool:
        return self.terms.has_whole_costs(self.terms.cover is None and self.raw.integral)

    # Costs tie where distances do not, so the distances say what lies near what.
    @cached_property
    def nearest_candidate(self) -> Ints:
        return self.raw.nearest_candidate

    @cached_property
    def nearest_object(self) -> Ints:
        return self.raw.nearest_object

    @cached_property
    def least_distance(self) -> Floats:
        return self.terms.assignment_costs(self.raw.least_distance)

    def few_nearest(self, medoids: Ints, count: int, control: Control | None = None) -> tuple[Ints, Floats]:
        positions, distances = self.raw.few_nearest(medoids, count, control)
        return positions, self.terms.assignment_costs(distances)

    def restricted(self, objects: Ints, candidates: Ints | None = None) -> Distances:
        unserved: Any = self.terms.unserved_cost
        terms = replace(self.terms, unserved_cost=unserved[objects]) if np.ndim(unserved) else self.terms
        return AssignmentCosts(self.raw.restricted(objects, candidates), terms)

    def nearest_effort(self, k: int) -> float:
        return self.raw.nearest_effort(k)

    def block(self, candidates: Ints) -> tuple[Floats, Ints]:
        rows, index = self.raw.block(candidates)
        return self.terms.assignment_costs(rows[index]), np.arange(len(index))

    def between(self, candidates: Ints, objects: Ints | None = None) -> Floats:
        return self.terms.assignment_costs(self.raw.between(candidates, objects), objects)

    def to_matrix(self, control: Control) -> Matrix:
        """All costs in float64. Raises OutOfTime at the deadline."""
        matrix = store_exactly(self, self.symmetric, control)
        matrix.nearest_candidate, matrix.nearest_object = self.nearest_candidate, self.nearest_object
        matrix.unserved_cost = self.unserved_cost
        matrix.forbids = self.forbids and bool(matrix.by_medoid.max() == np.inf)
        return matrix

    def store_in_float32(self, control: Control) -> None:
        """From the raw float32 matrix. Since g never falls, these are lower bounds too. Raises OutOfTime."""
        self._in_float32 = store_in_float32(AssignmentCosts(self.raw.float32_bound, self.terms), control)[0]
        self._in_float32.unserved_cost = rounded_down(self.unserved_cost)
