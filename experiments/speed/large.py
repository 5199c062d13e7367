"""Past the matrix: all cores, each run in a process of its own, all costed on the full data."""

import time
from typing import Any

import numpy as np

from experiments.speed import peers
from experiments.speed.process import in_own_process, peak_bytes
from vnskmed import Problem, solve
from vnskmed.bench import published
from vnskmed.bench.report.table import Table, number
from vnskmed.catalogue import datasets, entries
from vnskmed.runtime.arrays import Floats, Ints
from vnskmed.runtime.control import Control, usable_cores
from vnskmed.solvers.paper.clara import clara

K, FEATURES, PEER_SAMPLE = 10, 10, 10_000
KINDS = ("blobs", "uniform")
PEER = "FasterPAM on 10,000 rows"


def make_points(kind: str, n: int) -> Floats:
    rng = np.random.default_rng(0)
    if kind == "uniform":
        return rng.random((n, FEATURES))
    return rng.uniform(-10, 10, (K, FEATURES))[rng.integers(K, size=n)] + rng.normal(size=(n, FEATURES))


def _peer_medoids(name: str, points: Floats, problem: Problem) -> Ints:
    if name == PEER:
        return peers.fasterpam_on_a_sample(points, "euclidean", K, usable_cores(), PEER_SAMPLE)
    # It needs only its samples' matrices, so it is called past `solve`'s refusal.
    return clara(problem, K, np.random.default_rng(0), control=Control()).medoids


def _measure(
    kind: str, n: int, name: str, options: dict[str, Any]
) -> tuple[float, float, float, float | None]:
    """Cost, seconds, peak bytes and gap."""
    solve(make_points(kind, 4000), K, matrix=False, budget=10**9)
    _peer_medoids(PEER, make_points(kind, 400), None)  # So that the peer's imports are not timed either.
    points, gap = make_points(kind, n), None
    started = time.perf_counter()
    if name == "auto":
        solution = solve(points, K, **options)
        cost, gap = solution.cost, solution.gap
    else:
        problem = Problem.from_data(points, "euclidean")
        cost = problem.cost(_peer_medoids(name, points, problem))
    peak = peak_bytes()
    return cost, time.perf_counter() - started, peak, gap


def measure(kind: str, n: int, name: str, **options: Any) -> tuple[float, float, float, float | None]:
    return in_own_process(_measure, kind, n, name, options)


def heuristics() -> Table:
    sections = []
    for kind in KINDS:
        for n in (100_000, 1_000_000):
            names = ["auto", PEER, "clara"]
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
        _, seconds, peak, gap = measure(kind, 100_000, "auto", time_limit=120)
        rows.append(
            [kind, number(None if gap is None else 100 * gap, 3), number(seconds, 0), number(peak / 1e9, 2)]
        )
    return Table(
        "",
        "n = 100,000, given 2 minutes",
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
