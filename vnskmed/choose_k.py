"""Choosing k by mean silhouette, which the paper names as future work."""

import inspect
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vnskmed.api import solve
from vnskmed.core import clock
from vnskmed.core.control import Control
from vnskmed.core.errors import InputError
from vnskmed.core.problem import Problem
from vnskmed.core.silhouette import Silhouette
from vnskmed.core.solution import Solution
from vnskmed.core.validation import check_k, check_time_limit
from vnskmed.session import WARM_STARTED, Session

LARGEST_DEFAULT_K = 10
# Of a time limit, the share that the plan may count on; and of each k's turn, the share for solving.
PREPARING_SHARE, SOLVING_SHARE = 0.8, 0.8


@dataclass(frozen=True)
class Candidate:
    k: int
    solution: Solution
    silhouette: Silhouette | None

    @property
    def sizes(self) -> list[int]:
        return np.bincount(self.solution.labels + 1, minlength=self.k + 1)[1:].tolist()


@dataclass(frozen=True)
class Choice:
    """The best k and the whole curve. Read the curve too: one far outlier can win k = 2 by itself."""

    best: Candidate
    curve: tuple[Candidate, ...]


def check_range(k_range: Iterable[int] | None, n: int, fixed_count: int = 0) -> list[int]:
    """The k to try, rising. By default 2 to 10, or nine from the number of fixed medoids."""
    lowest = max(2, fixed_count)
    if k_range is not None and not isinstance(k_range, Iterable):
        raise InputError(f"k_range is {k_range!r}. List the k to try, such as range(2, 11).")
    default = range(lowest, min(n, lowest + LARGEST_DEFAULT_K - 1))
    ks = sorted({check_k(k, n, fixed_count) for k in (default if k_range is None else k_range)})
    if not ks or ks[0] < 2 or ks[-1] == n:
        raise InputError(f"Silhouettes need k from 2 to n - 1, and n = {n}. Change the range, or give k.")
    return ks


def feasible_range(k_range: Iterable[int] | None, problem: Problem) -> list[int]:
    """As `check_range`, without the k that the limits or the candidates rule out."""
    limits, n, lowest = problem.limits, problem.n, len(problem.fixed)
    highest = problem.n_candidates if problem.eligible is None else len(problem.eligible)
    if limits:
        lowest, highest = (
            max(lowest, math.ceil(n / limits.most[0])),
            min(highest, int(n // max(1, limits.least))),
        )
    ks = check_range(k_range, n, lowest if k_range is None else len(problem.fixed))
    return [k for k in ks if lowest <= k <= highest] or ks[:1]  # Solving that one says what is wrong.


def choose_k(data: Any, k_range: Iterable[int] | None = None, **arguments: Any) -> Choice:
    """Solve each k in `k_range` (default: 2 to 10), and choose the highest mean silhouette.

    Takes the other arguments of `solve`. The distances are computed once, each k starts from the medoids
    and multipliers of the last, and a `time_limit` covers them all.
    """
    started = clock.now()
    shared = inspect.signature(solve).parameters.keys() - inspect.signature(Session.solve).parameters.keys()
    setup = {name: arguments.pop(name) for name in shared & arguments.keys()}
    session = Session(data, **setup)
    ks = feasible_range(k_range, session.problem)
    choice = scan(session, ks, started=started, **arguments)
    session.write_certificate(choice.best.solution)
    return choice


def scan(
    session: Session,
    ks: list[int],
    time_limit: float | None = None,
    started: float | None = None,
    **options: Any,
) -> Choice:
    """Sweep through the range where that suits. Else solve each k in turn, sharing out the time left."""
    curve: list[Candidate] = []
    with (
        Control(check_time_limit(time_limit), session.threads, options.get("progress"), started) as control,
        session.own_threads(),
    ):
        session.prepare(ks[-1], control.share(PREPARING_SHARE))
        has_own_options = options.keys() - {"seed", "progress"}
        if not has_own_options and (swept := session.sweep(ks, options.get("seed", 0), control)):
            return _choose_among(session, swept, control, options)
        for done, k in enumerate(ks):
            if curve and curve[-1].solution.cost == 0:  # Further medoids would only split equal points.
                break
            if curve and control.expired and session.is_slow(k):
                warnings.warn(f"Time ran out before k = {k}, so only smaller k were compared.", stacklevel=3)
                break
            if curve and session.solver.name in WARM_STARTED:
                options["start"] = curve[-1].solution.medoids
            turn = control.share(1 / (len(ks) - done))
            solving = SOLVING_SHARE * turn.remaining if control.timed else None
            solution = session.solve(k, time_limit=solving, largest_k=ks[-1], **options)
            curve.append(Candidate(k, solution, session.silhouette(solution, turn)))
    return _choice_of(curve)


def _choice_of(curve: Iterable[Candidate]) -> Choice:
    points = tuple(curve)
    return Choice(max(points, key=lambda each: each.silhouette.mean if each.silhouette else -np.inf), points)


def _choose_among(session: Session, swept: dict[int, Solution], control: Control, options: Any) -> Choice:
    """The chosen k gets the full effort. If its silhouette then falls behind another's, so does that."""
    curve: dict[int, Candidate] = {}
    for k, solution in swept.items():
        curve[k] = Candidate(k, solution, session.silhouette(solution, control))
        if solution.cost == 0:
            break
    finished = set()
    while (best := _choice_of(curve.values()).best).k not in finished:
        solution = session.solve(best.k, start=best.solution.medoids, **options)
        curve[best.k] = Candidate(best.k, solution, session.silhouette(solution, control))
        finished.add(best.k)
    return _choice_of(curve.values())
