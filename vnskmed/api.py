"""`solve` and `locate`."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vnskmed.certificate import origin_of
from vnskmed.core import clock
from vnskmed.core.control import Progress
from vnskmed.core.problem import DEFAULT_METRIC, Problem
from vnskmed.core.solution import Solution
from vnskmed.session import Session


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
    **options: Any,
) -> Solution:
    """Choose k rows as medoids so that the sum of distances to the nearest is least.

    Args:
        data: Features, one row an object; a square or condensed matrix if `metric="precomputed"`
            (row = object served, column = medoid); or a `Problem`. Nothing is scaled. With a function,
            "levenshtein" or "dtw", it may be a list of any objects. A memory map is read in blocks, and a
            Dask array or frame stays on the active client's workers.
        k: The number of medoids, or None to let `medoid_cost` choose it.
        metric: A SciPy or scikit-learn name, "gower", "levenshtein", "dtw", "precomputed", or a function
            of (object, medoid).
        method: A name from `vnskmed solvers`, or "module:function".
        seed: The same seed gives the same answer at any `n_jobs`, unless a time limit is set.
        time_limit: Seconds after which the best solution so far is returned.
        weights: How many times each row's distance counts.
        fixed: Rows that must be medoids.
        metric_params: Keyword arguments of the metric.
        n_jobs: Threads. None or -1 for all cores.
        max_memory: Bytes to work within, or text such as "2GB". By default, what is free.
        matrix: True or False forces or forbids building the distance matrix.
        progress: Called now and then with the seconds, best cost and lower bound so far.
        certificate: A .npz file to write the evidence for the bound to, which `verify` can check.
        candidates: The only rows that may be medoids, besides the fixed ones: row numbers or a mask.
        min_size, max_size: The fewest and the most rows in a cluster.
        symmetric: Declares that a function's two arguments may swap. It is then called once for each pair.
        outlier_distance: No row counts as farther than this. Those that are get the label -1.
        medoid_cost: What each medoid adds to the cost: one number, or one for each row.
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
        candidates=candidates,
        min_size=min_size,
        max_size=max_size,
        symmetric=symmetric,
        outlier_distance=outlier_distance,
        medoid_cost=medoid_cost,
    )
    solution = session.solve(
        k, seed=seed, time_limit=time_limit, progress=progress, started=started, **options
    )
    session.write_certificate(solution)
    return solution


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
    min_load: float | None = None,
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
    **options: Any,
) -> Solution:
    """Open k sites so that the sum of the clients' costs is least. Each client goes wholly to one site.

    The solution's medoids are site numbers from 0, and its labels are positions among them.

    Args:
        costs: A matrix in which row = client and column = site, with `inf` for a forbidden pair. With `sites`
            or a `metric`, the clients' coordinates or other features.
        k: The number of sites to open, those that are open already included. With None, the opening
            costs choose it, or under `cover` it is the fewest that cover everyone.
        sites: The sites' features. With a `metric` alone, every client is a site too.
        metric: As in `solve`. With `sites`, the default is "euclidean".
        weights: What each client's cost is multiplied by.
        fixed: Sites that are open already.
        demand: What each client takes of its site's capacity; 1 by default. It does not weight the cost.
        capacity: One number, or one for each site.
        min_load: The least demand that an open site must serve.
        opening_cost: What opening a site adds to the cost: one number, or one for each site.
        max_distance: The longest trip. Pairs that cost more are forbidden.
        unserved_cost: A client may go unserved at this cost times its weight, and then has the label -1. It
            is one number, or one for each client.
        cover: A radius. With k, the cost is the weight of the clients who have no site within it, and their
            label is -1. With no k, it is the number of sites.
        **options: The method's own options. The other arguments are those of `solve`.

    Raises:
        NoSolutionError: An InputError that says why, and whether none exists or none was found in time.
    """
    started = clock.now()
    problem = Problem.from_sites(
        costs,
        sites,
        metric,
        metric_params=metric_params,
        weights=weights,
        fixed=fixed,
        demand=demand,
        capacity=capacity,
        min_load=min_load,
        opening_cost=opening_cost,
        max_distance=max_distance,
        unserved_cost=unserved_cost,
        cover=cover,
    )
    session = Session(
        problem,
        k,
        method=method,
        n_jobs=n_jobs,
        max_memory=max_memory,
        matrix=matrix,
        certificate=certificate,
    )
    if certificate is not None:
        named = metric or ("precomputed" if sites is None else "euclidean")
        session.origin = origin_of({"metric": named, "metric_params": metric_params})
    solution = session.solve(
        k, seed=seed, time_limit=time_limit, progress=progress, started=started, **options
    )
    session.write_certificate(solution)
    return solution
