"""`solve` and `locate`."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vnskmed.model.options import DEFAULT_METRIC, documented, picked
from vnskmed.model.problem import Problem
from vnskmed.model.solution import Solution
from vnskmed.runtime import Progress, clock
from vnskmed.session import Session


@documented("solve")
def solve(
    data: Any,
    k: int | None,
    *,
    metric: str | Callable[..., float] = DEFAULT_METRIC,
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
    candidates: Any = None,
    min_size: int | None = None,
    max_size: int | None = None,
    symmetric: bool = False,
    outlier_distance: float | None = None,
    medoid_cost: Any = None,
    max_gap: float | None = None,
    **options: Any,
) -> Solution:
    """Choose k rows as medoids so that the sum of distances to the nearest is least.

    Args:
        data: Features, one row an object; a square or condensed matrix if `metric="precomputed"`
            (row = object served, column = medoid); or a `Problem`. Nothing is scaled. With a function,
            "levenshtein" or "dtw", it may be a list of any objects. A memory map is read in chunks, and a
            Dask array or frame stays on the active client's workers.
        k: The number of medoids, or None for a free k, which `medoid_cost` chooses.
        {options}
        **options: The method's own options.

    `medoid_cost` is one number, or one for each row. `candidates` may be a mask.

    Raises:
        InputError: A ValueError that names the cause and the remedy.
    """
    arguments = locals()
    return _solved(clock.now(), data, arguments, **picked(arguments, "solve", "distances", "model"))


@documented("locate")
def locate(
    costs: Any,
    k: int | None,
    *,
    sites: Any = None,
    metric: str | Callable[..., float] | None = None,
    weights: Any = None,
    fixed: Any = (),
    demand: Any = None,
    capacity: Any = None,
    min_load: Any = None,
    opening_cost: Any = None,
    max_distance: float | None = None,
    unserved_cost: Any = None,
    cover: float | None = None,
    metric_params: Mapping[str, Any] | None = None,
    method: str = "auto",
    seed: int | np.random.Generator | None = 0,
    time_limit: float | None = None,
    n_jobs: int | None = None,
    max_memory: int | str | None = None,
    matrix: bool | None = None,
    progress: Callable[[Progress], None] | None = None,
    certificate: str | os.PathLike[str] | None = None,
    max_gap: float | None = None,
    **options: Any,
) -> Solution:
    """Open k sites so that the sum of the clients' costs is least. Each client goes wholly to one site.

    The solution's medoids are site numbers from 0, and its labels are positions among them.

    Args:
        costs: A matrix in which row = client and column = site, with `inf` for a forbidden pair. With `sites`
            or a `metric`, the clients' coordinates or other features.
        k: The number of sites to open, those that are open already included. With None it is free:
            the opening costs choose it, or under `cover` it is the fewest that cover everyone.
        sites: The sites' features. With a `metric` alone, every client is a site too.
        metric: As in `solve`. With `sites`, the default is "euclidean".
        {options}
        **options: The method's own options.

    `demand`, `capacity`, `opening_cost` and `unserved_cost` are one number, or one for each client or site.
    Demand does not weight the cost. A client who is unserved or uncovered has the label -1.

    Raises:
        NoSolutionError: An InputError that says why, and whether none exists or none was found in time.
    """
    arguments = locals()
    started = clock.now()
    problem = Problem.from_sites(costs, sites, **picked(arguments, "locate", "distances", "model"))
    return _solved(started, problem, arguments)


def _solved(started: float, data: Any, arguments: Mapping[str, Any], **description: Any) -> Solution:
    """`arguments` are all those of the public call."""
    k = arguments["k"]
    session = Session(data, k, **picked(arguments, "solve", "session"), **description)
    solution = session.solve(k, started=started, **picked(arguments, "solve", "run"), **arguments["options"])
    session.write_certificate(solution)
    return solution
