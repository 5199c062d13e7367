"""Solving one case, in whichever process runs it."""

import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from vnskmed.bench.cases import Case
from vnskmed.bench.warming import warm_up
from vnskmed.catalogue.datasets import Dataset
from vnskmed.distances.base import BLOCK
from vnskmed.model.problem import Problem
from vnskmed.model.solution import Solution
from vnskmed.presolve import presolve
from vnskmed.presolve.reduction import Needs
from vnskmed.runtime import Control, Ints, UnsupportedError
from vnskmed.session import Session


class Row(NamedTuple):
    """A line of runs.csv. The objective and bound are per object, as in the paper."""

    dataset: str
    k: int
    solver: str
    params: str
    seed: int
    objective: float | None = None
    lower_bound: float | None = None
    status: str = ""
    seconds: float | None = None
    medoids: str = ""


class Outcome(Row):
    """A row with what runs.csv has no column for."""

    details: dict[str, Any]
    certificate: bytes | None = None


def label_score(problem: Problem, labels: Ints) -> float:
    """The sum of each cluster's least total distance to one of its members. Nothing is reassigned."""
    total = 0.0
    for cluster in np.unique(labels):
        members = np.flatnonzero(labels == cluster)
        blocks = np.array_split(members, 1 + len(members) ** 2 // BLOCK)
        total += min(problem.distances.between(block, members).sum(axis=1).min() for block in blocks)
    return float(total)


def unsolved(case: Case, outcome: str, reason: object) -> Row:
    return Row(*case.key, status=f"{outcome}: {' '.join(str(reason).split())}")


_latest_problem: dict[str, Problem] = {}


def _problem(dataset: Dataset) -> Problem:
    """Cases arrive data set by data set, so one matrix is kept."""
    if dataset.digest not in _latest_problem:
        _latest_problem.clear()
        threadpool_limits(1)
        problem = dataset.problem()
        with suppress(UnsupportedError):  # Too large: solvers that need the matrix decline one by one.
            problem = presolve(problem, Needs(solver_reads_matrix=True), Control()).problem
        _latest_problem[dataset.digest] = problem
    return _latest_problem[dataset.digest]


def _unprepared(dataset: Dataset) -> Problem:
    threadpool_limits(1)
    _latest_problem.clear()
    return dataset.problem()


def run_case(case: Case, dataset: Dataset) -> Row:
    """Never raises for a solver's fault: the row says what happened."""
    try:
        problem = _problem(dataset) if case.given == "matrix" and not dataset.terms else _unprepared(dataset)
        if case.k > problem.n:
            return unsolved(case, "declined", f"k = {case.k} exceeds n = {problem.n}")
        dtype = problem.matrix.dtype if problem.has_matrix else np.dtype(np.float64)
        warm_up(
            case.method, dtype, case.k, not problem.has_matrix or bool(problem.limits) or problem.has_terms
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "There are fewer distinct points")
            k = case.k or None  # In a run, 0 stands for the k that opening costs choose.
            session = Session(problem, k, method=case.method, n_jobs=1, certify=case.certify)
            found = session.solve(k, seed=case.seed, time_limit=case.time_limit, **case.options)
        return _outcome(case, dataset, session, found)
    except UnsupportedError as error:
        return unsolved(case, "declined", error)
    except Exception as error:
        return unsolved(case, "failed", f"{type(error).__name__}: {error}")


def _outcome(case: Case, dataset: Dataset, session: Session, found: Solution) -> Outcome:
    n = session.problem.n
    bound = None if found.lower_bound is None else found.lower_bound / n
    medoids = " ".join(map(str, found.medoids))
    outcome = Outcome(*case.key, found.cost / n, bound, found.status, round(found.seconds, 6), medoids)
    outcome.details = dict(session.details)
    if case.score == "labels":
        outcome.details["label_score"] = label_score(session.presolved.problem, found.labels) / n
    if session.problem.limits:
        outcome.details["labels"] = " ".join(map(str, found.labels))
    if case.certify:
        outcome.certificate = session.certificate(found, dataset.problem())
    return outcome
