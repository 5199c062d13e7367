"""The one place that validates input, times a solver and scores its answer."""

import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vnskmed import certificate as certificates
from vnskmed.core.arrays import Floats, Ints, read_only
from vnskmed.core.control import SECONDS_PER_EFFORT, Control, Progress
from vnskmed.core.errors import InputError, SolverError, UnsupportedError, counted
from vnskmed.core.evidence import Evidence
from vnskmed.core.instance import Instance
from vnskmed.core.jit.internals import compiling
from vnskmed.core.machine import blas_on_one_thread, usable_cores
from vnskmed.core.plan import plan
from vnskmed.core.problem import DEFAULT_METRIC, Problem
from vnskmed.core.serving import served
from vnskmed.core.silhouette import Silhouette, silhouette_of_merged
from vnskmed.core.solution import OPTIMALITY_TOLERANCE, Answer, Solution, Status
from vnskmed.core.sources.blocks import IN_BLOCKS_FROM, Blocks
from vnskmed.core.sources.loading import load, loading_pays
from vnskmed.core.sources.memory_plan import seconds_per_effort
from vnskmed.core.terms import LEFT_OUT
from vnskmed.core.underflow import check_no_underflow
from vnskmed.core.validation import check_indices, check_k, check_seed, check_time_limit, is_whole
from vnskmed.files.export.writing import write_bytes
from vnskmed.solvers import registry
from vnskmed.solvers.options import check_options, signature
from vnskmed.solvers.search.covering import reaching_everyone

# The methods that can go on from fewer medoids.
WARM_STARTED = ("auto", "vns", "exact")
# Below this many rows, handing work to threads costs more than it saves.
THREADS_PAY_FROM = 1500
# Past this, comparing all medoids for a warning would take too long.
MOST_MEDOIDS_COMPARED = 5000
# Labelling that takes no longer than this is not worth skipping a k for.
INSTANT_SECONDS = 0.002
# Compiling earns a warning if it takes more than this share of a time limit, and more than these seconds.
NOTICEABLE_SHARE, NOTICEABLE_SECONDS = 0.1, 0.05


class Session:
    """A problem and a method, for solving at one k or several. The matrix is built once.

    `data` is a Problem, or else it and `description` go to `Problem.from_data`. `certificate` is the
    file for `write_certificate`; with `certify`, the evidence is kept although no file is named.
    """

    def __init__(
        self,
        data: Any,
        k: int | None = None,
        *,
        method: str = "auto",
        n_jobs: int | None = None,
        max_memory: int | str | None = None,
        matrix: bool | None = None,
        certificate: Any = None,
        certify: bool = False,
        **description: Any,
    ) -> None:
        self.solver, self._compiled_before = registry.find(method), compiling.seconds
        self._certificate_path = None if certificate is None else certificates.check_path(certificate)
        self._certifies = certify or certificate is not None
        if self._certifies and not self.solver.certifies:
            raise UnsupportedError(f"{method} leaves no evidence for a certificate. Use auto or exact.")
        self.origin = (
            {} if isinstance(data, Problem) or not self._certifies else certificates.origin_of(description)
        )
        self.details: dict[str, int] = {}  # Of the last solve.
        self._evidence: dict[int, tuple[Instance, Evidence]] = {}
        self.problem = _as_problem(data, max_memory, description)
        self._given_terms = self.problem.terms
        if k is not None:
            self.check_k(k)
        self.threads = _thread_count(n_jobs, self.problem.n)
        if self._certifies and self.problem.limits:
            raise UnsupportedError("Certificates do not cover limits on size or capacity. Leave it out.")
        _check_abilities(self.solver, self.problem)
        self._max_memory = max_memory
        for feature, is_wanted in (
            (f"The method {self.solver.name}", not self.solver.on_blocks),
            ("A limit on size", self.problem.limits),
            ("A choice of candidates", self.problem.eligible is not None),
            ("outlier_distance or medoid_cost", self.problem.has_terms),
            ("A certificate", self._certifies),
            ("matrix=True", matrix),
        ):
            if is_wanted:
                self._load_for(feature)
        self._planning = partial(
            plan, needs_matrix=not self.solver.matrix_free, matrix=matrix, max_memory=max_memory
        )
        self.instance: Instance  # Made by `prepare`.
        self._planned_k = 0
        self._seconds_per_effort = 0.0

    def _load_for(self, feature: str) -> None:
        """Bring rows that lie in blocks into memory, or refuse the feature by name."""
        if isinstance(blocks := self.problem.distances, Blocks):
            self.problem = replace(self.problem, distances=load(blocks, self._max_memory, feature))
            self._planned_k = 0

    @property
    def scored(self) -> Problem:
        """The problem over all the user's rows, with the matrix if one was built for them."""
        planned, own = self.instance if self._planned_k else self.problem, self.problem
        unchanged = planned.n == own.n and own.eligible is None and planned.forbidden_from == math.inf
        return planned if unchanged and not own.terms.changes_distances else own

    @property
    def function(self) -> Callable[..., Any]:
        return self.solver.load()

    def check_k(self, k: Any) -> int:
        """If k is None and the terms can choose it, the nominal k that solvers get."""
        problem = self.problem
        if k is None and (problem.has_opening_costs or problem.terms.cover is not None):
            return max(1, len(problem.fixed))
        if k is None:
            terms = "opening_cost or cover" if problem.has_sites else "medoid_cost"
            raise InputError(
                f"k = None and n = {problem.n}, but it needs {terms} to choose k. Give a whole number."
            )
        count = problem.n_candidates if problem.eligible is None else len(problem.eligible)
        if is_whole(k) and k > count and (problem.has_sites or problem.eligible is not None):
            kind = "site" if problem.has_sites else "candidate"
            raise InputError(f"k = {k}, but there are only {counted(count, kind)}. Lower k.")
        return check_k(k, count, len(problem.fixed))

    def solve(
        self,
        k: int | None,
        *,
        seed: Any = 0,
        time_limit: float | None = None,
        progress: Callable[[Progress], None] | None = None,
        largest_k: int = 0,
        started: float | None = None,
        **options: Any,
    ) -> Solution:
        """Solve at one k, or with None at the number that the terms choose.

        `largest_k` announces later solves, so that one plan serves them all. `started` is when the user's
        call began, so that set-up counts towards its time and its limit. `start` may be a function of the
        planned problem and the control, which is then timed too and shares the matrix.
        """
        count, k = k, self.check_k(k)
        self._settle_terms(count)
        rng, time_limit = check_seed(seed), check_time_limit(time_limit)
        check_options(self.solver.name, self.function, options)
        if options.get("budget"):
            self._load_for("A budget for the bound")
        if self.problem.limits and np.isinf(self.problem.terms.dearest).all():
            self.problem.limits.check_totals(count, self.problem.fixed)
        with Control(time_limit, self.threads, progress, started) as control, self.own_threads():
            self.prepare(max(k, largest_k), control)
            solving = control.share(1.0, reserved=self._scoring_seconds(k))
            if callable(options.get("start")):
                options["start"] = self.instance.in_users_numbers(options["start"](self.instance, solving))
            if options.get("start") is not None:
                options["start"] = _planned_start(options["start"], count, self.problem, self.instance)
            answer = self._answer(k, rng, solving, options)
            self.details = answer.details or {}
            if self._certifies:  # Without evidence, a certificate shows the cost and the bound 0.
                self._evidence[len(answer.medoids)] = self.instance, answer.evidence or Evidence()
            solution = self._score(answer, k, solving)
        self._warn_of_compiling(time_limit)
        return solution

    def sweep(self, ks: list[int], seed: Any, control: Control) -> dict[int, Solution]:
        """Solutions for all these k from one search, or none if that does not suit. It needs `prepare`."""
        from vnskmed.solvers.schedule.sweep import Sweep, suits_a_sweep

        if self.solver.name != "auto" or control.timed or not suits_a_sweep(self.instance, ks):
            return {}
        unrecorded = replace(self.instance, certifies=False)
        answers = Sweep(unrecorded, ks, check_seed(seed), control).run()
        return {k: self._score(answers[k], k, control) for k in ks}

    def silhouette(self, solution: Solution, control: Control) -> Silhouette | None:
        return silhouette_of_merged(self.scored, self.instance, solution.labels, control)

    def _settle_terms(self, k: int | None) -> None:
        """What `cover` means depends on whether k is given, and so does the plan."""
        problem = self.problem
        if (k is None) != problem.k_is_free:
            terms = self._given_terms.for_k(k, problem.n_candidates)
            self.problem, self._planned_k = replace(problem, terms=terms), 0
        if problem.limits and problem.limits.least and np.isfinite(self.problem.terms.dearest).all():
            raise UnsupportedError(
                "min_load does not combine with clients who may go unserved or uncovered. Leave one out."
            )

    def _warn_of_compiling(self, time_limit: float | None) -> None:
        seconds = compiling.seconds - self._compiled_before
        if time_limit is not None and seconds > max(NOTICEABLE_SHARE * time_limit, NOTICEABLE_SECONDS):
            self._compiled_before = math.inf  # Once is enough for a range of k.
            warnings.warn(
                f"Compiling kernels took {seconds:.1f} s, which counted towards the time limit, so the "
                "answer may be worse. Repeat the call, or run `vnskmed warm-up` first.",
                stacklevel=4,
            )

    def _answer(self, k: int, rng: np.random.Generator, control: Control, options: dict[str, Any]) -> Answer:
        problem, function, allowed = self.instance, self.function, None
        if signature(function).takes_control:
            options["control"] = control
        if problem.limits:
            return function(problem, k + (problem.nowhere is not None), rng, **options)
        if problem.k_is_free:
            return function(problem, k, rng, **options)
        if problem.forbidden_from < math.inf:
            allowed = reaching_everyone(problem, k, rng, control)
            if "start" in signature(function).options and options.get("start") is None:
                options["start"] = allowed
        answer = _forced_answer(problem, k) or function(problem, k, rng, **options)
        answer = answer if isinstance(answer, Answer) else Answer(answer)
        if allowed is not None and problem.cost(answer.medoids) >= problem.forbidden_from:
            return answer._replace(medoids=allowed)
        return answer

    def certificate(self, solution: Solution, source: Problem | None = None) -> bytes:
        """For the last solution at its k. `source` has the features, if the session got their matrix."""
        if not len(solution.medoids):
            raise InputError(
                "No site is worth opening, so there is nothing to certify. Ask for no certificate."
            )
        planned, evidence = self._evidence[len(solution.medoids)]
        problem = replace(source or self.problem, terms=self.problem.terms)
        return certificates.encode(problem, planned, solution, evidence, self.origin)

    def write_certificate(self, solution: Solution) -> None:
        """If a file was named for it."""
        if self._certificate_path:
            write_bytes(self._certificate_path, self.certificate(solution))

    def own_threads(self) -> AbstractContextManager[None]:
        """Within this, work on the problem uses our threads only."""
        uses_blas = self.problem.distances.is_wide or self.problem.n >= IN_BLOCKS_FROM
        return blas_on_one_thread() if uses_blas else nullcontext()

    def prepare(self, largest_k: int, control: Control) -> None:
        """Make the plan, unless it serves this k already. Under a time limit, first time the distances."""
        distances, is_new = self.problem.distances, largest_k > self._planned_k
        if (
            is_new
            and isinstance(distances, Blocks)
            and loading_pays(distances, largest_k, self._max_memory, control)
        ):
            distances = distances.loaded(control)
            self.problem = replace(self.problem, distances=distances)
        if control.timed and not (distances.is_stored or distances.in_blocks):
            self._seconds_per_effort = self._seconds_per_effort or seconds_per_effort(distances.rough)
            control.seconds_per_effort = self._seconds_per_effort
        if is_new:
            self.instance = self._planning(self.problem, largest_k, control)
            self._planned_k = largest_k
            if self._certifies:
                self.instance = replace(
                    self.instance, certifies=True, may_round=self.problem.has_whole_amounts
                )
        if self.instance.rough.has_matrix:
            control.seconds_per_effort = SECONDS_PER_EFFORT

    def is_slow(self, k: int) -> bool:
        """Whether even a solve with no time would take long enough to notice."""
        return self.problem.distances.in_blocks or self._scoring_seconds(k) > INSTANT_SECONDS

    def _scoring_seconds(self, k: int) -> float:
        return self.scored.distances.nearest_effort(k) * self._seconds_per_effort

    def _score(self, answer: Answer, k: int, control: Control) -> Solution:
        out_of_time = control.expired
        medoids, labels, distances = served(self.solver.name, answer, k, self.scored, self.instance, control)
        cost = self.problem.cost_at(medoids, distances)
        bound, gap = answer.lower_bound, None
        check_no_underflow(self.problem, medoids, labels, distances, cost)
        if self.problem.has_sites and self.problem.k_is_free and not len(self.problem.fixed):
            # Solvers open at least one site, but to serve nobody may be cheaper.
            nobody = np.full(self.problem.n, np.inf)
            if (idle := self.problem.cost_at(medoids[:0], nobody)) < cost:
                medoids, labels, cost = medoids[:0], np.full_like(labels, LEFT_OUT), idle
                bound = bound and min(bound, cost)
        if cost == 0:
            bound = 0.0
        _warn_if_too_few_points(self.scored, medoids, distances, control)
        if bound is not None:
            if not bound <= cost * (1 + OPTIMALITY_TOLERANCE):
                raise SolverError(f"{self.solver.name} gave the bound {bound}, above its own cost {cost}.")
            bound = min(max(float(bound), 0.0), cost)
            gap = (cost - bound) / cost if cost else 0.0
        status: Status = "time-limit" if out_of_time else "feasible"
        if gap is not None and gap <= OPTIMALITY_TOLERANCE:
            status = "optimal"
        arrays = read_only(medoids), read_only(labels)
        return Solution(*arrays, cost, bound, gap, status, control.elapsed, answer.iterations)


def _as_problem(data: Any, max_memory: Any, description: dict[str, Any]) -> Problem:
    if not isinstance(data, Problem):
        return Problem.from_data(data, max_memory=max_memory, in_place=True, **description)
    given = [description.get(name) for name in ("weights", "candidates", "min_size", "max_size")]
    given += [description.get("outlier_distance"), description.get("medoid_cost")]
    if any(each is not None for each in given) or len(description.get("fixed", ())):
        raise InputError(
            "A Problem holds its own weights, fixed medoids, limits and terms. "
            "Give them to Problem.from_data."
        )
    data.check_metric(description.get("metric", DEFAULT_METRIC), description.get("metric_params"))
    return data


def _thread_count(n_jobs: Any, n: int) -> int:
    if n_jobs is not None and (not is_whole(n_jobs) or n_jobs == 0):
        raise InputError(f"n_jobs is {n_jobs!r}. Give a number of threads, or -1 for all cores.")
    if n_jobs is None:
        return usable_cores() if n >= THREADS_PAY_FROM else 1
    return int(n_jobs) if n_jobs > 0 else max(1, usable_cores() + 1 + int(n_jobs))


def _check_abilities(solver: registry.Solver, problem: Problem) -> None:
    for feature, wanted, offered in (
        ("weights", problem.weighted, solver.weights),
        ("fixed medoids", len(problem.fixed), solver.fixed),
        ("separate sites", problem.has_sites, solver.sites),
        ("a choice of candidates", problem.eligible is not None, solver.sites),
        ("limits on size or capacity", problem.limits, solver.limited),
        ("opening costs, outliers or covering", problem.has_terms, solver.terms),
    ):
        if wanted and not offered:
            raise UnsupportedError(f"{solver.name} does not support {feature}. Use auto, vns, exact or mip.")


def _forced_answer(problem: Problem, k: int) -> Answer | None:
    """With no choice left, the only solution is the optimum."""
    if k not in (problem.n_candidates, len(problem.fixed)):
        return None
    medoids = np.arange(k) if k == problem.n_candidates else problem.fixed
    return Answer(medoids, problem.cost(medoids), evidence=Evidence.of_enumeration())


def _planned_start(start: Any, k: int | None, problem: Problem, instance: Instance) -> Ints:
    """Up to k start medoids as the instance numbers them, the fixed ones first. Merged rows drop out."""
    rows = check_indices(start, problem.n_candidates, "start")
    if k is not None and len(rows) > k:
        raise InputError(f"start lists {len(rows)} medoids but k = {k}. Give at most k.")
    k = k and k + (instance.nowhere is not None)
    kept = instance.in_users_numbers(np.arange(instance.n_candidates))
    objects = np.searchsorted(kept, rows[np.isin(rows, kept)])
    return np.array(list(dict.fromkeys([*instance.fixed, *objects]))[:k], dtype=np.int64)


def _warn_if_too_few_points(problem: Problem, medoids: Ints, distances: Floats, control: Control) -> None:
    """Only coinciding medoids make it worth counting the distinct points: theirs, and then any others."""
    k = len(medoids)
    if problem.has_sites or k > MOST_MEDOIDS_COMPARED:
        return
    distinct = 0
    for start in range(0, k, 128):
        coincide = problem.distances.rough.between(medoids[start : start + 128], medoids[: start + 128]) == 0
        distinct += int(np.count_nonzero(~np.tril(coincide, start - 1).any(axis=1)))
    others = distances > 0
    while distinct < k and others.any() and not control.expired:  # Each takes a pass.
        others &= problem.distances.between(np.array([others.argmax()]))[0] > 0
        distinct += 1
    if distinct < k and not others.any():
        message = (
            f"There are fewer distinct points ({distinct}) than k = {k}, so some medoids coincide. Lower k."
        )
        warnings.warn(message, stacklevel=5)
