"""Real and large-k data from the features, against the peers at their best in the same run.

Each measurement has a process of its own, so that its peak memory is its own too.
"""

import statistics
import time
from typing import Any, NamedTuple

import kmedoids
import numpy as np
from threadpoolctl import threadpool_limits

from experiments.speed import peers
from experiments.speed.process import in_own_process, peak_bytes
from vnskmed import Problem, choose_k, solve
from vnskmed.bench import published
from vnskmed.bench.report.table import Table, number
from vnskmed.bench.warming import warm_up
from vnskmed.catalogue import datasets, entries

SMALLER_SETS = ("digits", "abalone", "mnist", "words-8k", "beans", "letter")
KS = (10, 30, 100)
PEER = "FasterPAM"


class Result(NamedTuple):
    cost: float
    seconds: float
    peak: float
    gap: float | None = None
    proven: bool = False


def load(name: str) -> tuple[np.ndarray, Any]:
    dataset = datasets.load(entries.catalogue()[name])
    return dataset.values, dataset.metric


def _measure(
    name: str, runs: list[tuple[str, int, dict[str, Any]]], threads: int, metric: Any
) -> list[Result]:
    points, own_metric = load(name)
    metric = metric or own_metric
    results = []
    with threadpool_limits(threads):
        for solver, k, options in runs:
            if solver in ("auto", "exact"):
                warm_up(solver, k=k, features=True)
                solve(points[:600], 2, metric=metric)
            started, found = time.perf_counter(), None
            if solver == PEER:
                medoids = peers.fasterpam(points, metric, k, threads)
            else:
                found = solve(points, k, metric=metric, method=solver, n_jobs=threads, **options)
            seconds = time.perf_counter() - started
            peak = peak_bytes()
            if found:
                results.append(Result(found.cost, seconds, peak, found.gap, found.status == "optimal"))
            else:
                results.append(Result(Problem.from_data(points, metric).cost(medoids), seconds, peak))
    return results


def measure(
    name: str, runs: list[tuple[str, int, dict[str, Any]]], threads: int, metric: Any = None
) -> list[Result]:
    return in_own_process(_measure, name, runs, threads, metric)


def _gap(result: Result) -> str:
    if result.proven:
        return "proven"
    return "none" if result.gap is None or result.gap == 1 else number(100 * result.gap, 3)


def _above(result: Result, cost: float) -> str:
    return f"{round(100 * (result.cost / cost - 1), 3) + 0.0:+.3f}"


def field() -> Table:
    rows, ratios, totals = [], [], np.zeros(2)
    for name in SMALLER_SETS:
        # The peer runs once unmeasured, because the first use of this much memory is slow for anyone.
        _, *results = measure(
            name, [(PEER, KS[0], {}), *((solver, k, {}) for k in KS for solver in (PEER, "auto"))], 1
        )
        for k, theirs, ours in zip(KS, results[::2], results[1::2], strict=True):
            ratios.append(ours.seconds / theirs.seconds)
            totals += ours.seconds, theirs.seconds
            times = (number(value, 2) for value in (ours.seconds, theirs.seconds, ratios[-1]))
            rows.append([name, str(k), _above(ours, theirs.cost), _gap(ours), *times])
    header = ["Data set", "k", "Cost against FasterPAM (%)", "Gap (%)", "Seconds", "FasterPAM's", "Ratio"]
    note = f"Ratio of the totals: {totals[0] / totals[1]:.2f}. Median ratio: {statistics.median(ratios):.2f}."
    return Table("", "The default call, one thread", header, [rows], note)


def metrics() -> Table:
    """The worst of each data set over three metrics and k from 10 to 300, where P is FasterPAM's time."""
    rows, ks = [], (10, 40, 300)
    for name in SMALLER_SETS:
        pairs: list[tuple[Result, Result]] = []
        for metric in ("euclidean", "manhattan", "cosine"):
            _, *results = measure(
                name, [(PEER, 2, {}), *((each, k, {}) for k in ks for each in (PEER, "auto"))], 1, metric
            )
            pairs += zip(results[::2], results[1::2], strict=True)
        ratios = [ours.seconds / theirs.seconds for theirs, ours in pairs]
        shares = [ours.seconds / (4 * theirs.seconds + 0.5) for theirs, ours in pairs]
        theirs, ours = max(pairs, key=lambda pair: pair[1].cost / pair[0].cost)
        within = sum(ours.seconds <= 2 * theirs.seconds + 0.1 for theirs, ours in pairs)
        times = number(statistics.median(ratios), 1), number(max(shares), 2), f"{within} of {len(pairs)}"
        rows.append([name, _above(ours, theirs.cost), *times])
    header = [
        "Data set",
        "Worst cost (%)",
        "Median time / P",
        "Worst time / (4 P + 0.5 s)",
        "Within 2 P + 0.1 s",
    ]
    return Table("", "Three metrics, one thread", header, [rows], "")


def _range_of_k(name: str) -> list[str]:
    (points, metric), ks = load(name), range(2, 51)
    warm_up("auto", features=True)
    with threadpool_limits(1):
        started = time.perf_counter()
        matrix = peers.float32_matrix(points, metric, 1).T
        theirs = [kmedoids.fasterpam(matrix, k, n_cpu=1, random_state=k).medoids for k in ks]
        del matrix
        between = time.perf_counter()
        ours = [each.solution for each in choose_k(points, ks, metric=metric, n_jobs=1).curve]
        seconds, peer_seconds = time.perf_counter() - between, between - started
    problem = Problem.from_data(points, metric)
    excess = np.array(
        [100 * (own.cost / problem.cost(other) - 1) for own, other in zip(ours, theirs, strict=True)]
    )
    figures = excess.mean(), excess.max(), 100 * statistics.median(each.gap or 0 for each in ours)
    return [
        name,
        *(number(each, 3) for each in figures),
        number(seconds, 1),
        number(seconds / peer_seconds, 2),
    ]


def range_of_k() -> Table:
    rows = [in_own_process(_range_of_k, name) for name in ("mnist", "beans")]
    header = ["Data set", "Mean cost (%)", "Worst cost (%)", "Median gap (%)", "Seconds", "Ratio"]
    return Table("", "choose_k for k = 2 to 50, one thread", header, [rows], "Against FasterPAM for each k.")


def _against_published(title: str, cases: list[tuple[str, int]], solver: str, time_limit: float) -> Table:
    rows, total = [], 0.0
    for name, k in cases:
        (ours,), theirs = (
            measure(name, [(solver, k, {"time_limit": time_limit})], 2),
            published.optima().loc[name, k],
        )
        total += ours.seconds
        figures = number(ours.seconds, 1), number(theirs.published_seconds, 0), number(ours.peak / 1e9, 2)
        rows.append([name, str(k), _above(ours, theirs.value), _gap(ours), *figures])
    header = ["Data set", "k", "Cost against the published (%)", "Gap (%)", "Seconds", "Published", "Peak GB"]
    return Table(
        "", title, header, [rows], f"{total:.0f} s in all. The published times are from another machine."
    )


def _planar_cases() -> tuple[list[tuple[str, int]], list[tuple[str, int]]]:
    cases = [(entry.name, k) for entry in entries.select("birch") for k in entry.p]
    return [case for case in cases if case[0] != "sw24978"], [case for case in cases if case[1] >= 1000]


def birch() -> Table:
    return _against_published("BIRCH, exact, two threads", _planar_cases()[0], "exact", 300)


def sweden() -> Table:
    return _against_published("sw24978, 60 seconds, two threads", _planar_cases()[1], "auto", 60)


def deadline() -> Table:
    cases = dict.fromkeys(SMALLER_SETS, (KS, 1)) | {"words": ((100,), 2)}
    birch_cases, sweden_cases = _planar_cases()
    cases |= {name: ((k,), 2) for name, k in birch_cases} | {
        "sw24978": (tuple(k for _, k in sweden_cases), 2)
    }
    rows = []
    for name, (ks, threads) in cases.items():
        results = measure(name, [("auto", k, {"time_limit": 2}) for k in ks], threads)
        slowest = max(result.seconds for result in results)
        rows.append([name, ", ".join(map(str, ks)), number(slowest, 2), ", ".join(map(_gap, results))])
    return Table("", "time_limit=2", ["Data", "k", "Most seconds", "Gaps (%)"], [rows], "", 2)
