"""Past the matrix: all cores, each run in a process of its own, all costed on the full data."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from vnskmed import Problem, solve
from vnskmed.bench import published
from vnskmed.bench.report.table import Table, number
from vnskmed.catalogue import datasets, entries
from vnskmed.core.arrays import Floats, Ints
from vnskmed.core.control import Control
from vnskmed.core.memory import available_memory
from vnskmed.solvers.paper.clara import clara
from vnskmed.solvers.paper.fastclara import fastclara

K, FEATURES, PEER_SAMPLE = 10, 10, 10_000
KINDS = ("blobs", "uniform")
PEER = "FasterPAM on 10,000 rows"


def make_points(kind: str, n: int) -> Floats:
    rng = np.random.default_rng(0)
    if kind == "uniform":
        return rng.random((n, FEATURES))
    return rng.uniform(-10, 10, (K, FEATURES))[rng.integers(K, size=n)] + rng.normal(size=(n, FEATURES))


def _peer_medoids(name: str, points: Floats, problem: Problem) -> Ints:
    rng = np.random.default_rng(0)
    if name == PEER:
        import kmedoids
        from sklearn.metrics import pairwise_distances

        sample = rng.choice(len(points), min(len(points), PEER_SAMPLE), replace=False)
        matrix = pairwise_distances(points[sample].astype(np.float32))
        return sample[kmedoids.fasterpam(matrix.T, K, random_state=0).medoids]
    # These two need only their samples' matrices, so they are called past `solve`'s refusal.
    return {"clara": clara, "fastclara": fastclara}[name](problem, K, rng, control=Control()).medoids


def _measure(
    kind: str, n: int, name: str, options: dict[str, Any]
) -> tuple[float, float, float, float | None]:
    """Cost, seconds, peak bytes and gap."""
    solve(make_points(kind, 400), K, matrix=False, method="vns")
    _peer_medoids(PEER, make_points(kind, 400), None)  # So that the peer's imports are not timed either.
    points, gap = make_points(kind, n), None
    started = time.perf_counter()
    if name == "auto":
        solution = solve(points, K, **options)
        cost, gap = solution.cost, solution.gap
    else:
        problem = Problem.from_data(points, "euclidean")
        cost = problem.cost(_peer_medoids(name, points, problem))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return cost, time.perf_counter() - started, peak, gap


def measure(kind: str, n: int, name: str, **options: Any) -> tuple[float, float, float, float | None]:
    # A fork server's children start small; a spawned child would inherit this process's peak.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_measure, kind, n, name, options).result()


def heuristics() -> Table:
    sections = []
    for kind in KINDS:
        for n in (100_000, 1_000_000):
            fits = 3 * 8 * (n // 4) ** 2 < available_memory()
            names = ["auto", PEER, "clara", "fastclara"] if fits else ["auto", PEER, "clara"]
            results = {name: measure(kind, n, name) for name in names}
            own_cost, (_, peer_seconds, peer_peak, _) = results["auto"][0], results[PEER]
            sections.append(
                [
                    [
                        *(kind, f"{n:,}", name, number(cost / own_cost, 4)),
                        *(number(seconds, 1), number(seconds / peer_seconds, 2)),
                        *(number(peak / 1e9, 2), number(peak / peer_peak, 2)),
                    ]
                    for name, (cost, seconds, peak, _) in results.items()
                ]
            )
    header = ["Data", "n", "Solver", "Cost / ours", "Seconds", "Ratio", "Peak GB", "Ratio"]
    return Table("", "Large n, f = 10, k = 10", header, sections, f"Ratios are to {PEER}.", 3)


def bound() -> Table:
    rows = []
    for kind in KINDS:
        _, seconds, peak, gap = measure(kind, 100_000, "auto", time_limit=600)
        rows.append(
            [kind, number(None if gap is None else 100 * gap, 3), number(seconds, 0), number(peak / 1e9, 2)]
        )
    return Table(
        "",
        "n = 100,000, given 10 minutes",
        ["Data", "Proven gap (%)", "Seconds", "Peak GB"],
        [rows],
        "No peer gives a bound.",
    )


def forced() -> Table:
    results: dict[str, list[tuple[float, ...]]] = {"vns": [], "auto": []}
    for entry in entries.select("paper"):
        points = datasets.load(entry).values
        for k in published.PAPER_KS:
            optimum = solve(points, k, method="exact")
            for method, own in results.items():
                found = solve(points, k, method=method, matrix=False)
                above = (found.lower_bound or 0) > optimum.cost * (1 + 1e-12)
                own.append((100 * (found.cost / optimum.cost - 1), found.status == "optimal", above))
    rows = []
    for method, own in results.items():
        gaps, proven, above = np.array(own).T
        rows.append(
            [
                method,
                number(gaps.mean(), 4),
                number(gaps.max(), 3),
                number(proven.sum(), 0),
                number(above.sum(), 0),
            ]
        )
    header = ["Method", "Mean gap (%)", "Worst gap (%)", "Proven", "Bounds above the optimum"]
    return Table(
        "", "The paper's 300 cases with matrix=False", header, [rows], "A sample holds at most half the rows."
    )
