"""`solve`: the one place that validates input, times a solver and scores its answer."""

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from vnskmed import certificate as certificates
from vnskmed.core import clock
from vnskmed.core.arrays import Ints, read_only
from vnskmed.core.control import SECONDS_PER_EFFORT, Control, Progress
from vnskmed.core.distances import Features
from vnskmed.core.distances.memory_plan import seconds_per_effort
from vnskmed.core.distances.products import blas_on_one_thread
from vnskmed.core.errors import InputError, SolverError, UnsupportedError
from vnskmed.core.evidence import Evidence
from vnskmed.core.machine import usable_cores
from vnskmed.core.plan import Plan, plan
from vnskmed.core.problem import Problem
from vnskmed.core.solution import OPTIMALITY_TOLERANCE, Answer, Solution, Status
from vnskmed.core.underflow import check_no_underflow
from vnskmed.core.validation import check_indices, check_k, check_seed, check_time_limit, is_whole
from vnskmed.files.writing import write_bytes
from vnskmed.solvers import registry
from vnskmed.solvers.options import check_options, signature

# Below this many rows, handing work to threads costs more than it saves.
THREADS_PAY_FROM = 1500
# Past this, comparing all medoids for a warning would take too long.
MOST_MEDOIDS_COMPARED = 5000
# Labelling that takes no longer than this is not worth skipping a k for.
INSTANT_SECONDS = 0.002


def solve(
    data: Any,
    k: int,
    *,
    metric: str | Callable[..., float] = "euclidean",
    method: str = "auto",
    seed: int | np.random.Generator | None = 0,
    time_limit: float | None = None,
    weights: Any = None,
    fixed: Any = (),
    metric_params: Mapping[str, Any] | None = None,
    n_jobs: int | None = None,
    max_memory: int | str | None = None,
    matrix: bool | None = None,
    progress: Callable[[Progress], None] | None = None,
    certificate: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Solution:
    """Choose k rows as medoids so that the sum of distances to the nearest is least.

    Args:
        data: Features, one row an object; a square or condensed matrix if `metric="precomputed"`
            (row = object served, column = medoid); or a `Problem`. Nothing is scaled.
        k: The number of medoids.
        metric: A SciPy or scikit-learn name, "gower", "precomputed", or a function of (object, medoid).
        method: A name from `vnskmed solvers`, or "module:function".
        seed: The same seed gives the same answer at any `n_jobs`, unless a time limit ends the search.
        time_limit: Seconds after which the best solution so far is returned.
        weights: How many times each row's distance counts.
        fixed: Rows that must be medoids.
        metric_params: Keyword arguments of the metric.
        n_jobs: Threads. None or -1 for all cores.
        max_memory: Bytes to plan with, or text such as "2GB". By default, what is free.
        matrix: True or False forces or forbids building the distance matrix.
        progress: Called now and then with the seconds, best cost and lower bound so far.
        certificate: A .npz file to write the evidence for the bound to, which `verify` can check.
        **options: The method's own options.

    Raises:
        InputError: A ValueError that names the cause and the remedy.
    """
    started = clock.now()
    session = Session(
        data,
        k,
        method=method,
        n_jobs=n_jobs,
        max_memory=max_memory,
        matrix=matrix,
        metric=metric,
        metric_params=metric_params,
        weights=weights,
        fixed=fixed,
        certificate=certificate,
    )
    solution = session.solve(
        k, seed=seed, time_limit=time_limit, progress=progress, started=started, **options
    )
    session.write_certificate(solution)
    return solution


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
        self.solver = registry.find(method)
        self._certificate_path = None if certificate is None else certificates.check_path(certificate)
        self._certifies = certify or certificate is not None
        if self._certifies and not self.solver.certifies:
            raise UnsupportedError(f"{method} leaves no evidence for a certificate. Use auto or exact.")
        self.origin = (
            {} if isinstance(data, Problem) or not self._certifies else certificates.origin_of(description)
        )
        self.details: dict[str, int] = {}  # Of the last solve.
        self._evidence: dict[int, tuple[Plan, Evidence]] = {}
        self.problem = _as_problem(data, max_memory, description)
        if k is not None:
            check_k(k, self.problem.n_candidates)
        self.threads = _thread_count(n_jobs, self.problem.n)
        _check_abilities(self.solver, self.problem)
        self._planning = partial(
            plan, needs_matrix=not self.solver.matrix_free, matrix=matrix, max_memory=max_memory
        )
        self.plan = Plan(self.problem, np.arange(self.problem.n_candidates))
        self._planned_k = 0
        self._seconds_per_effort = 0.0

    @property
    def scored(self) -> Problem:
        """The problem over all the user's rows, with the matrix if one was built for them."""
        return self.plan.problem if self.plan.problem.n == self.problem.n else self.problem

    def solve(
        self,
        k: int,
        *,
        seed: Any = 0,
        time_limit: float | None = None,
        progress: Callable[[Progress], None] | None = None,
        largest_k: int = 0,
        started: float | None = None,
        **options: Any,
    ) -> Solution:
        """Solve at one k.

        `largest_k` announces later solves, so that one plan serves them all. `started` is when the user's
        call began, so that set-up counts towards its time and its limit. `start` may be a function of the
        planned problem and the control, which is then timed too and shares the matrix.
        """
        k = check_k(k, self.problem.n_candidates, len(self.problem.fixed))
        rng, time_limit = check_seed(seed), check_time_limit(time_limit)
        function = self.solver.load()
        check_options(self.solver.name, function, options)
        with Control(time_limit, self.threads, progress, started) as control, self.own_threads():
            self.prepare(max(k, largest_k), control)
            self.details = control.details
            if self._certifies:
                weights = self.problem.weights
                control.evidence = Evidence(may_round=np.array_equal(weights, np.rint(weights)))
                self._evidence[k] = self.plan, control.evidence
            solving = control.share(1.0, reserved=self._scoring_seconds(k))
            if callable(options.get("start")):
                options["start"] = self.plan.rows[options["start"](self.plan.problem, solving)]
            if options.get("start") is not None:
                options["start"] = _planned_start(options["start"], k, self.problem, self.plan)
            if signature(function).takes_control:
                options["control"] = solving
            planned = self.plan.problem
            answer = _forced_answer(planned, k, control) or function(planned, k, rng, **options)
            return self._score(answer if isinstance(answer, Answer) else Answer(answer), k, solving)

    def certificate(self, solution: Solution, source: Problem | None = None) -> bytes:
        """For the last solution at its k. `source` has the features, if the session got their matrix."""
        planned, evidence = self._evidence[len(solution.medoids)]
        return certificates.encode(source or self.problem, planned, solution, evidence, self.origin)

    def write_certificate(self, solution: Solution) -> None:
        """If a file was named for it."""
        if self._certificate_path:
            write_bytes(self._certificate_path, self.certificate(solution))

    def own_threads(self) -> AbstractContextManager[None]:
        """Within this, work on the problem uses our threads only."""
        distances = self.problem.distances
        if isinstance(distances, Features) and distances.is_wide:
            return blas_on_one_thread()
        return nullcontext()

    def prepare(self, largest_k: int, control: Control) -> None:
        """Make the plan, unless it serves this k already. Under a time limit, first time the distances."""
        distances = self.problem.distances
        if control.timed and isinstance(distances, Features):
            self._seconds_per_effort = self._seconds_per_effort or seconds_per_effort(distances.rough)
            control.seconds_per_effort = self._seconds_per_effort
        if largest_k > self._planned_k:
            self._planned_k = largest_k
            self.plan = self._planning(self.problem, largest_k, control)
        if self.plan.problem.rough.has_matrix:
            control.seconds_per_effort = SECONDS_PER_EFFORT

    def is_slow(self, k: int) -> bool:
        """Whether even a solve with no time would take long enough to notice."""
        return self._scoring_seconds(k) > INSTANT_SECONDS

    def _scoring_seconds(self, k: int) -> float:
        distances = self.scored.distances
        return (
            distances.nearest_effort(k) * self._seconds_per_effort if isinstance(distances, Features) else 0.0
        )

    def _score(self, answer: Answer, k: int, control: Control) -> Solution:
        out_of_time = control.expired
        medoids = np.sort(self.plan.rows[_check_answer(self.solver.name, answer, k, self.plan.problem)])
        labels, distances = self.scored.nearest(medoids)
        cost = float((self.problem.weights * distances).sum())
        check_no_underflow(self.problem, medoids[labels], distances, cost)
        bound, gap = answer.lower_bound, None
        if cost == 0:
            bound = 0.0
        _warn_if_too_few_points(self.scored, medoids)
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
        return Problem.from_data(data, max_memory=max_memory, **description)
    if description.get("weights") is not None or len(description.get("fixed", ())):
        raise InputError("A Problem holds its own weights and fixed medoids. Give them to Problem.from_data.")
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
    ):
        if wanted and not offered:
            raise UnsupportedError(f"{solver.name} does not support {feature}. Use auto, vns, exact or mip.")


def _forced_answer(problem: Problem, k: int, control: Control) -> Answer | None:
    """With no choice left, the only solution is the optimum."""
    if k not in (problem.n_candidates, len(problem.fixed)):
        return None
    if control.evidence:
        control.evidence.settle_by_enumeration()
    medoids = np.arange(k) if k == problem.n_candidates else problem.fixed
    return Answer(medoids, problem.cost(medoids))


def _planned_start(start: Any, k: int, problem: Problem, planned: Plan) -> Ints:
    """Up to k start medoids as objects of the plan, the fixed ones first. Collapsed duplicates drop out."""
    rows = check_indices(start, problem.n_candidates, "start")
    if len(rows) > k:
        raise InputError(f"start lists {len(rows)} medoids but k = {k}. Give at most k.")
    objects = np.searchsorted(planned.rows, rows[np.isin(rows, planned.rows)])
    return np.array(list(dict.fromkeys([*planned.problem.fixed, *objects]))[:k], dtype=np.int64)


def _check_answer(name: str, answer: Answer, k: int, problem: Problem) -> Ints:
    try:
        medoids = check_indices(answer.medoids, problem.n_candidates, "Medoid")
    except InputError as error:
        raise SolverError(f"{name} returned unusable medoids. {error}") from None
    if len(medoids) != k or not set(problem.fixed.tolist()) <= set(medoids.tolist()):
        raise SolverError(f"{name} must return {k} medoids, the fixed ones included, but gave {medoids}.")
    return medoids


def _warn_if_too_few_points(problem: Problem, medoids: Ints) -> None:
    """Only coinciding medoids make it worth counting the distinct points."""
    k = len(medoids)
    if problem.has_sites or k > MOST_MEDOIDS_COMPARED:
        return
    blocks = (medoids[start : start + 128] for start in range(0, k, 128))
    if sum(np.count_nonzero(problem.distances.rough.between(block, medoids)) for block in blocks) == k * (
        k - 1
    ):
        return
    uncovered, distinct = np.ones(problem.n, dtype=np.bool_), 0
    while uncovered.any() and distinct < k:
        uncovered &= problem.distances.between(np.array([uncovered.argmax()]))[0] > 0
        distinct += 1
    if distinct < k:
        message = (
            f"There are fewer distinct points ({distinct}) than k = {k}, so some medoids coincide. Lower k."
        )
        warnings.warn(message, stacklevel=5)
