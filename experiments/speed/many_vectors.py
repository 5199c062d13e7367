"""Many vectors in memory, on two threads, against faiss's k-means with nearest rows.

Its time is called F. Every answer is costed on all rows, in float64.
"""

import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from experiments.speed import peers
from experiments.speed.vectors import vectors
from vnskmed import Problem, solve
from vnskmed.bench.report.table import Table, number
from vnskmed.runtime.arrays import Ints

THREADS, SEEDS = 2, (0, 1, 2)
METRICS = ("cosine", "euclidean")
KS_OF_DATA = {
    "words": (20, 100, 1000),
    "embeddings-100000": (20, 100, 1000),
    "patches-100000": (20, 100, 1000),
    "records-100000": (20, 100, 1000),
    "embeddings-1000000": (100,),
    "records-1000000": (100,),
}
# Below this many rows the default also computes a bound, so its time says nothing of the search.
DEFAULT_FROM = 100_000
# A peer that takes longer is run once, and so are we.
LONG_SECONDS = 2
FRONTIER_K, FRONTIER_LIMITS = 100, (0.5, 1, 2, 4, 8, 16)
FRONTIER_PLOT = Path("docs/frontier.png")
KMEANS, OURS, DEFAULT = "faiss k-means", "vnskmed with a time limit", "vnskmed by default"


class Run(NamedTuple):
    cost: float
    seconds: float

    def against(self, peer: "Run") -> list[str]:
        return [f"{100 * (self.cost / peer.cost - 1):+.2f}", number(self.seconds / peer.seconds, 1)]


def _timed(find: Callable[..., Ints], points: np.ndarray, metric: str, k: int) -> Run:
    time.sleep(0.2)  # OpenMP's threads spin for a while after their work, and would slow the next run.
    with threadpool_limits(THREADS):
        started = time.perf_counter()
        medoids = find(points, metric, k, THREADS)
        seconds = time.perf_counter() - started
    return Run(Problem.from_data(points, metric, in_place=True).cost(medoids), seconds)


def _ours(points: np.ndarray, metric: str, k: int, threads: int, **options: float | None) -> Ints:
    return solve(points, k, metric=metric, n_jobs=threads, **options).medoids


def _kmeans(points: np.ndarray, metric: str, k: int) -> Run:
    """Its fastest of three runs, if it is quick."""
    first = _timed(peers.kmeans_with_nearest_rows, points, metric, k)
    others = [
        _timed(peers.kmeans_with_nearest_rows, points, metric, k)
        for _ in range(2 * (first.seconds < LONG_SECONDS))
    ]
    return min([first, *others], key=lambda run: run.seconds)


def _compile(points: np.ndarray, metric: str) -> None:
    solve(points[:45_000], 20, metric=metric)
    solve(points[:45_000], 20, metric=metric, time_limit=0.3)


def against_kmeans() -> Table:
    sections, excesses = [], []
    for name, ks in KS_OF_DATA.items():
        points, rows = vectors(name), []
        for metric in METRICS:
            _compile(points, metric)
            for k in ks:
                peer = _kmeans(points, metric, k)
                row = [name, metric, f"{k:,}", number(peer.seconds, 2)]
                for limit in (peer.seconds / 2, 2 * peer.seconds, None):
                    if limit is None and len(points) < DEFAULT_FROM:
                        row += ["", ""]
                        continue
                    seeds = SEEDS if peer.seconds < LONG_SECONDS else SEEDS[:1]
                    runs = [
                        _timed(partial(_ours, seed=seed, time_limit=limit), points, metric, k)
                        for seed in seeds
                    ]
                    worst = Run(max(run.cost for run in runs), statistics.median(run.seconds for run in runs))
                    row += worst.against(peer)
                excesses.append(float(row[6]))
                rows.append(row)
        sections.append(rows)
    header = ["Data", "Metric", "k", "F (s)"]
    for call in ("Given F/2", "Given 2 F", "By default"):
        header += [f"{call}: cost (%)", "Time / F"]
    note = f"Our seeds' worst cost and median time. Median cost at 2 F: {statistics.median(excesses)}%."
    return Table("", "Against k-means", header, sections, note, 2)


def frontier() -> Table:
    """Cost against time for k-means, OneBatchPAM, FasterPAM and us. It also redraws FRONTIER_PLOT."""
    curves: dict[str, dict[str, list[Run]]] = {}
    for name in ("words", "embeddings-100000", "embeddings-1000000"):
        points = vectors(name)
        _compile(points, "cosine")
        run = partial(_timed, points=points, metric="cosine", k=FRONTIER_K)
        peer = _kmeans(points, "cosine", FRONTIER_K)
        runs = curves[name] = {KMEANS: [peer]}
        runs[OURS] = [run(partial(_ours, time_limit=limit * peer.seconds)) for limit in FRONTIER_LIMITS]
        runs[DEFAULT] = [run(_ours)]
        if len(points) < DEFAULT_FROM:
            runs["FasterPAM"] = [run(peers.fasterpam)]
        else:
            runs["FasterPAM on 20,000 rows"] = [run(peers.fasterpam_on_a_sample)]
        if len(points) <= DEFAULT_FROM:  # Its batch for a million rows does not fit into 24 GB.
            runs["OneBatchPAM"] = [run(peers.onebatch)]
    _draw(curves)
    sections = [
        [
            [name, solver, number(own[0].seconds, 1), *own[0].against(runs[KMEANS][0])]
            for solver, own in runs.items()
            if solver != OURS
        ]
        for name, runs in curves.items()
    ]
    header = ["Data", "Solver", "Seconds", "Cost against k-means (%)", "Time / F"]
    return Table("", f"Cosine, k = {FRONTIER_K}", header, sections, f"{FRONTIER_PLOT} has the curves.", 2)


def _draw(curves: dict[str, dict[str, list[Run]]]) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    styles = {KMEANS: "sC1", OURS: ".-C0", DEFAULT: "*C0", "FasterPAM": "^C2", "OneBatchPAM": "DC3"}
    figure, handles = Figure(figsize=(10, 3.8), layout="constrained"), {}
    for axes, (name, runs) in zip(figure.subplots(1, len(curves)), curves.items(), strict=True):
        for solver, own in runs.items():
            costs, seconds = np.array(own).T
            excess = 100 * (costs / runs[KMEANS][0].cost - 1)
            (handles[solver],) = axes.plot(seconds, excess, styles.get(solver, "vC2"), markersize=9)
        axes.axhline(0, color="0.8", zorder=0)
        axes.set(title=name, xlabel="Seconds", xscale="log")
        axes.xaxis.set(
            major_locator=LogLocator(subs=(1, 3)),
            major_formatter=FormatStrFormatter("%g"),
            minor_formatter=NullFormatter(),
        )
    figure.supylabel("Cost above k-means (%)", fontsize="medium")
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(FRONTIER_PLOT, dpi=100, metadata={"Software": None})
