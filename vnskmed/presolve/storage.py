"""Out-of-core rows are loaded into memory, and a matrix is built, where that is needed or pays."""

import copy
from dataclasses import replace

from vnskmed.distances import effort, memory_budget
from vnskmed.distances.base import Distances
from vnskmed.distances.chunked import ChunkedRows
from vnskmed.distances.features import Features
from vnskmed.distances.loading import load, loading_pays
from vnskmed.model.problem import Problem
from vnskmed.presolve.reduction import Needs, Presolved
from vnskmed.runtime import SECONDS_PER_EFFORT, Control, InputError, TooLargeError, format_size, parse_size

# Under limits, no matrix is built if n·m > LIMITED_MATRIX_UP_TO and effort ≤ LIMITED_CHEAP_EFFORT.
LIMITED_MATRIX_UP_TO, LIMITED_CHEAP_EFFORT = 3 * 10**7, 10
# Finding each object's nearest site may take this share of the time left, and so may the reverse.
LOOKUP_SHARE = 0.15


def with_rows_loaded(problem: Problem, needs: Needs, needed_by: str | None, control: Control) -> Problem:
    """Only plain clustering works on out-of-core chunks. `needed_by` names whatever else needs all rows."""
    if needs.rows_as_given or not isinstance(chunks := problem.distances, ChunkedRows):
        return problem
    for feature, is_wanted in (
        (needed_by or "", needed_by),
        ("A limit on size", problem.limits),
        ("A choice of candidates", problem.eligible is not None),
        ("A term such as outlier_distance or medoid_cost", problem.has_terms),
        ("A certificate", needs.certificate),
        ("matrix=True", needs.matrix),
    ):
        if is_wanted:
            return replace(problem, distances=load(chunks, needs.max_memory, feature))
    if loading_pays(chunks, needs.largest_k or 1, needs.max_memory, control):
        return replace(problem, distances=chunks.loaded(control))
    return problem


def store_distances(presolved: Presolved, needs: Needs, control: Control) -> Presolved:
    """Builds the matrix now or allows one later, and sets the memory that solvers may use."""
    problem, form = presolved.problem, presolved.form
    if isinstance(form.distances, ChunkedRows):
        memory = memory_budget.memory_for_chunks(form.distances.store, needs.max_memory)
        return presolved.changed(memory=memory)
    if not isinstance(features := form.distances, Features):
        if needs.matrix is False:
            raise InputError("matrix=False needs features, but the distances are precomputed. Leave it out.")
        if needs.max_memory is None:
            return presolved
        return presolved.changed(memory=parse_size(needs.max_memory))
    size = memory_budget.matrix_bytes(form.n, sites=form.n_candidates)
    if needs.solver_reads_matrix and needs.matrix is False:
        raise TooLargeError(f"This method needs the matrix ({format_size(size)}). Use auto, vns or exact.")
    budget = memory_budget.memory_budget(needs.max_memory, size)
    # Assignment costs have no spatial index, so a matrix pays for them whenever it does at k = 1.
    k = 1 if problem.terms.changes_distances else needs.largest_k or max(1, len(form.fixed))
    features = copy.copy(features)  # The user's problem keeps neither a matrix nor this call's settings.
    distances: Distances = features
    pairs = form.n * form.n_candidates
    solves = (
        effort.THOROUGH if problem.has_terms else 1
    )  # Without a matrix, each pass applies the terms again.
    stored = None
    if needs.solver_reads_matrix or needs.matrix:
        memory_budget.check_matrix_fits(form.n, budget, form.n_candidates)
        remedy = "or use auto, vns or exact, which work without the matrix"
        seconds = memory_budget.building_seconds(features, False, control)
        memory_budget.check_in_time(seconds, control, "The distance matrix", remedy)
        stored = features.to_matrix(control), True
    elif needs.matrix is None and form.limits:
        if pairs <= LIMITED_MATRIX_UP_TO or features.effort > LIMITED_CHEAP_EFFORT:
            stored = memory_budget.stored_if_affordable(features, False, budget, control)
    elif needs.matrix is None and pairs > effort.QUICK_ROWS**2 and not problem.has_terms:
        features.may_store = True  # It would delay the first answer, so the strategy may build it later.
    elif needs.matrix is None and memory_budget.matrix_pays(features, k, control, solves):
        stored = memory_budget.stored_if_affordable(
            features, memory_budget.float32_pays(features), budget, control
        )
    if stored:
        matrix, is_exact = stored
        features.keep(matrix)
        distances = matrix if is_exact else features
    elif features.has_sites and control.timed:
        features.lookup_effort = (
            max(LOOKUP_SHARE * control.remaining, effort.INSTANT * SECONDS_PER_EFFORT)
            / control.seconds_per_effort
        )
    if presolved.rows is None and not problem.terms.changes_distances:  # Postsolve can read it too.
        presolved = replace(presolved, problem=replace(problem, distances=distances))
    return presolved.changed(distances=distances, memory=budget)
