"""One thread, matrix given, kernels compiled. Our times include checking the matrix."""

import importlib.util
import time
from collections.abc import Iterator
from typing import Any

import kmedoids
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from vnskmed import Problem, UnsupportedError, solve
from vnskmed.bench import published
from vnskmed.bench.report.table import Table, number
from vnskmed.bench.results import reaches
from vnskmed.bench.warming import warm_up
from vnskmed.catalogue import datasets, entries
from vnskmed.distances.features import Features
from vnskmed.runtime.arrays import Floats
from vnskmed.runtime.control import Control
from vnskmed.solvers import registry

PEER = "FasterPAM"
WHOLE_MODEL_UP_TO = 150
EXTRA_PAM_UP_TO = 1000
PBP_UP_TO = 300


def matrices(*names: str) -> Iterator[tuple[entries.Entry, Floats]]:
    threadpool_limits(1)
    for entry in (entry for name in names for entry in entries.select(name)):
        source = datasets.load(entry).problem().distances
        yield (
            entry,
            Problem.of(source.to_matrix(Control()) if isinstance(source, Features) else source).matrix,
        )


def ours(matrix: Floats, k: int, method: str, **options: Any) -> tuple[float, float, bool]:
    warm_up(method, k=k)
    solution = solve(matrix, k, metric="precomputed", method=method, n_jobs=1, **options)
    return solution.cost, solution.seconds, solution.status == "optimal"


def fasterpam(matrix: Floats, k: int, runs: int = 1) -> tuple[float, float, bool]:
    """Called directly, so that none of our overhead counts towards the peer's time.

    The package reads columns, so it gets the transpose: a free view, on which it is several times faster.
    """
    state = np.random.RandomState(k)  # With a state, it also shuffles the order of swaps, which finds more.
    started = time.perf_counter()
    results = [kmedoids.fasterpam(matrix.T, k, random_state=state, n_cpu=1) for _ in range(runs)]
    seconds = time.perf_counter() - started
    return min(matrix[:, result.medoids].min(axis=1).sum() for result in results), seconds, False


def pbp_pmedian(matrix: Floats, k: int) -> tuple[float, float, bool]:
    """An exact peer, with its own choice of engine. Its rows are the candidates."""
    from pbp_pmedian import solve as their_solve

    started = time.perf_counter()
    _, medoids, _, status, _ = their_solve(np.array(matrix.T), p=k)
    seconds = time.perf_counter() - started
    return matrix[:, list(medoids)].min(axis=1).sum(), seconds, status == 0


def compare(title: str, rows: list[tuple[Any, ...]], note: str = "", optima: Any = None) -> Table:
    frame = pd.DataFrame(rows, columns=["dataset", "k", "solver", "cost", "seconds", "proven"]).set_index(
        ["dataset", "k"]
    )
    targets = frame[frame.proven].cost.groupby(["dataset", "k"]).min() if optima is None else optima
    frame["target"] = targets.reindex(frame.index).to_numpy()
    peer_seconds = frame[frame.solver == PEER].seconds
    lines = [
        [
            solver,
            *map(str, (len(own), reaches(own.cost, own.target).sum(), own.proven.sum())),
            number(100 * (own.cost / own.target - 1).mean(), 4),
            number(own.seconds.sum(), 2),
            number(own.seconds.sum() / peer_seconds[own.index].sum(), 2),
            number((own.seconds / peer_seconds[own.index]).median(), 2),
        ]
        for solver, own in frame.groupby("solver", sort=False)
    ]
    header = ["Solver", "Cases", "Optimal", "Proven", "Mean gap (%)", "Seconds in all"]
    header += ["Ratio of totals", "Median ratio"]
    return Table(
        "", title, header, [lines], f"Ratios are to FasterPAM, over the cases that the solver ran. {note}"
    )


def paper() -> Table:
    try:
        has_extra = bool(registry.find("extra-pam").load())
    except UnsupportedError:
        has_extra = False
    rows = []
    for entry, matrix in matrices("paper"):
        for k in published.PAPER_KS:
            results = {PEER: fasterpam(matrix, k), f"{PEER}, best of 10": fasterpam(matrix, k, 10)}
            results |= {method: ours(matrix, k, method) for method in ("vns", "exact", "auto")}
            if has_extra:
                results["scikit-learn-extra, alternate"] = ours(matrix, k, "extra-alternate")
            if has_extra and entry.n <= EXTRA_PAM_UP_TO:
                results["scikit-learn-extra, PAM"] = ours(matrix, k, "extra-pam")
            if entry.n <= WHOLE_MODEL_UP_TO:
                results["mip, whole model"] = ours(matrix, k, "mip", reduce=False)
            rows += [(entry.name, k, solver, *result) for solver, result in results.items()]
    return compare("The paper's cases", rows, "" if has_extra else "`make extra` adds scikit-learn-extra.")


def orlib() -> Table:
    rows = []
    for entry, matrix in matrices("orlib"):
        (k,) = entry.p
        results = {PEER: fasterpam(matrix, k), f"{PEER}, best of 10": fasterpam(matrix, k, 10)}
        results |= {method: ours(matrix, k, method) for method in ("vns", "exact")}
        if entry.n <= PBP_UP_TO and importlib.util.find_spec("pbp_pmedian"):
            results["pbp-pmedian"] = pbp_pmedian(matrix, k)
        rows += [(entry.name, k, solver, *result) for solver, result in results.items()]
    return compare("OR-Library", rows, optima=published.optima().value)


def tsplib() -> Table:
    """Proofs at small p. `vnskmed run tsplib` covers p up to 500."""
    rows, known = [], published.optima()
    for entry, matrix in matrices("rl1304", "fl1400", "pcb3038", "fl3795", "rl5934"):
        for k in (k for k in entry.p if k <= (20 if entry.n < 5000 else 10)):
            cost, seconds, proven = ours(matrix, k, "exact", time_limit=600)
            theirs = known.loc[entry.name, k]
            agrees = "yes" if proven and cost == theirs.value else "NO"
            times = seconds, theirs.published_seconds, seconds / fasterpam(matrix, k)[1]
            rows.append([entry.name, str(k), agrees, *(number(value, 2) for value in times)])
    header = [
        "Data set",
        "p",
        "Published optimum proven",
        "Seconds",
        "Published seconds",
        "Ratio to FasterPAM",
    ]
    return Table("", "TSPLIB, exact", header, [rows], "The published times are from another machine.")
