"""Choosing sites against spopt, and clusters of equal size against k-means-constrained.

Each measurement has a process of its own, so that its peak memory is its own too.
"""

import importlib.util
import time
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from experiments.speed.field import Result
from experiments.speed.process import in_own_process, peak_bytes
from vnskmed import Problem, locate, solve
from vnskmed.bench.report.table import Table, number
from vnskmed.bench.warming import warm_up
from vnskmed.catalogue import datasets, entries
from vnskmed.runtime.errors import InputError

TOWNS = 40
SPOPT_SECONDS = 900
BALANCED_ROWS, BALANCED_K = 10_000, 20


def _require(module: str) -> None:
    if not importlib.util.find_spec(module):
        raise InputError(f"{module} is not installed. Run `make peers`.")


def _region(kind: str, clients: int, sites: int) -> tuple[Any, Any, Any]:
    """Made-up clients, sites and weights: evenly spread, or in towns of very different sizes."""
    rng = np.random.default_rng(0)
    points = rng.random((clients + sites, 2))
    if kind == "towns":
        shares = 1 / np.arange(1, TOWNS + 1)
        towns = rng.choice(TOWNS, len(points), p=shares / shares.sum())
        points = rng.random((TOWNS, 2))[towns] + 0.04 * rng.normal(size=points.shape)
    return points[:clients], points[clients:], rng.integers(1, 100, clients).astype(np.float64)


def _ours(kind: str, n: int, m: int, p: int, given: str, time_limit: float | None) -> Result:
    clients, sites, weights = _region(kind, n, m)
    warm_up("auto", k=p, features=True)
    locate(clients[:300], 26, sites=sites[:100])
    data = {"costs": cdist(clients, sites)} if given == "matrix" else {"costs": clients, "sites": sites}
    found = locate(k=p, weights=weights, time_limit=time_limit, n_jobs=None if time_limit else 1, **data)
    return Result(found.cost, found.seconds, peak_bytes(), found.gap, found.status == "optimal")


def _spopt(kind: str, n: int, m: int, p: int) -> Result:
    """With CBC, as in its tutorials. HiGHS takes longer on these models."""
    import pulp
    from spopt.locate import PMedian

    clients, sites, weights = _region(kind, n, m)
    costs, started = cdist(clients, sites), time.perf_counter()
    engine = pulp.PULP_CBC_CMD(msg=False, timeLimit=SPOPT_SECONDS, gapRel=0)
    model = PMedian.from_cost_matrix(costs, weights, p).solve(engine, results=False)
    seconds = time.perf_counter() - started
    opened = [site for site, variable in enumerate(model.fac_vars) if variable.value() > 0.5]
    proven = model.problem.sol_status == pulp.LpSolutionOptimal
    return Result(float(weights @ costs[:, opened].min(axis=1)), seconds, peak_bytes(), None, proven)


def _proof(result: Result) -> str:
    return "proven" if result.proven else "none" if result.gap is None else number(100 * result.gap, 3)


def spopt() -> Table:
    _require("spopt")
    rows = []
    for kind in ("even", "towns"):
        ours = in_own_process(_ours, kind, 2000, 200, 20, "matrix", None)
        for name, result in {"locate": ours, "spopt": in_own_process(_spopt, kind, 2000, 200, 20)}.items():
            figures = number(result.seconds, 2), number(result.seconds / ours.seconds, 0)
            rows.append([kind, name, number(result.cost, 4), _proof(result), *figures])
    header = ["Data", "Solver", "Cost", "Gap (%)", "Seconds", "Ratio"]
    note = "One thread, from the matrix. spopt's time includes building its model."
    return Table("spopt", "2,000 clients, 200 sites, p = 20", header, [rows], note, 2)


def sites() -> Table:
    rows = []
    for kind, given, limit in (
        ("even", "matrix", 55),
        ("towns", "matrix", 55),
        ("even", "coordinates", 55),
        ("even", "coordinates", None),
    ):
        result = in_own_process(_ours, kind, 100_000, 1000, 50, given, limit)
        figures = _proof(result), number(result.seconds, 1), number(result.peak / 1e9, 1)
        rows.append([kind, given, str(limit or "none"), *figures])
    header = ["Data", "Given", "Time limit", "Gap (%)", "Seconds", "Peak GB"]
    note = "All cores under a limit, and one without. A matrix that is given counts in the peak."
    return Table("sites", "100,000 clients, 1,000 sites, p = 50", header, [rows], note, 3)


def _points(kind: str) -> Any:
    """Made-up rows. Blobs overlap in 2 dimensions, and lie far apart in 10."""
    shape, _, columns = kind.partition(", ")
    rng, size = np.random.default_rng(0), (BALANCED_ROWS, int(columns))
    if shape == "uniform":
        return rng.random(size)
    count = {"normal": 1, "12 blobs": 12, "20 blobs": 20}[shape]
    return rng.normal(size=size) + 3 * rng.normal(size=(count, size[1]))[np.arange(BALANCED_ROWS) % count]


def _balanced(kind: str, peer: bool) -> Result:
    points, size = _points(kind), BALANCED_ROWS // BALANCED_K
    if not peer:
        warm_up("auto", k=BALANCED_K, features=True)
        found = solve(points, BALANCED_K, min_size=size, max_size=size)
        return Result(found.cost, found.seconds, peak_bytes(), found.gap, found.status == "optimal")
    from joblib.externals.loky import get_reusable_executor
    from k_means_constrained import KMeansConstrained

    started = time.perf_counter()
    labels = KMeansConstrained(BALANCED_K, size, size, random_state=0, n_jobs=-1).fit(points).labels_
    seconds = time.perf_counter() - started
    get_reusable_executor().shutdown()  # Or this process would wait for its idle workers.
    cost = sum(solve(Problem.from_data(points[labels == each]), 1).cost for each in range(BALANCED_K))
    return Result(cost, seconds, peak_bytes())


def balanced() -> Table:
    _require("k_means_constrained")
    rows = []
    for kind in ("uniform, 2", "normal, 10", "20 blobs, 10", "12 blobs, 2", "12 blobs, 10"):
        ours, peer = (in_own_process(_balanced, kind, is_peer) for is_peer in (False, True))
        times = number(ours.seconds, 1), number(peer.seconds, 1), number(ours.seconds / peer.seconds, 2)
        rows.append([kind, _proof(ours), number(100 * (peer.cost / ours.cost - 1), 2), *times])
    header = ["Data, columns", "Gap (%)", "Peer worse by (%)", "Seconds", "Peer's seconds", "Ratio"]
    note = "All cores. The peer minimises squares; its clusters are costed here at their best medoids."
    return Table("balanced", "10,000 rows in 20 clusters of equal size", header, [rows], note)


def _usual_covering_model(points: np.ndarray, weights: np.ndarray, radius: float, p: int) -> float:
    """The weight left uncovered, by SciPy on Church and ReVelle's model."""
    from scipy import optimize, sparse
    from scipy.spatial.distance import cdist

    n = len(points)
    rows = sparse.hstack(
        [sparse.csr_array(cdist(points, points) <= radius, dtype=float), -sparse.eye_array(n)]
    )
    count = np.append(np.ones(n), np.zeros(n))
    found = optimize.milp(
        np.append(np.zeros(n), -weights),
        constraints=[optimize.LinearConstraint(rows, 0, np.inf), optimize.LinearConstraint(count, p, p)],
        integrality=np.ones(2 * n),
        bounds=optimize.Bounds(0, 1),
    )
    return float(weights.sum() + found.fun)


def planning() -> Table:
    """Covering against SciPy's MILP, and exemplars against affinity propagation, on one thread."""
    from scipy.spatial.distance import cdist
    from sklearn.cluster import AffinityPropagation
    from sklearn.datasets import load_digits

    warm_up("auto", features=True)
    rows, seconds, excess, proven = [], np.zeros(2), 0.0, 0
    with threadpool_limits(1):
        cases = [
            (datasets.load(each), p) for each in entries.select("mclp") if "SJC" in each.name for p in each.p
        ]
        for data, p in cases:
            ours = locate(data.values, p, metric="euclidean", n_jobs=1, **data.terms)
            started = time.perf_counter()
            theirs = _usual_covering_model(data.values, data.terms["weights"], data.terms["cover"], p)
            seconds += ours.seconds, time.perf_counter() - started
            excess, proven = max(excess, ours.cost / theirs - 1), proven + (ours.status == "optimal")
        rows.append((f"SJC, {proven} of {len(cases)} proven", "scipy.optimize.milp", excess, *seconds))
        digits = load_digits().data
        squares = cdist(digits, digits, "sqeuclidean")
        price, started = float(np.median(squares)), time.perf_counter()
        exemplars = (
            AffinityPropagation(preference=-price, random_state=0).fit(digits).cluster_centers_indices_
        )
        peer_seconds = time.perf_counter() - started
        ours = solve(digits, None, metric="sqeuclidean", medoid_cost=price, n_jobs=1)
        excess = ours.cost / (squares[:, exemplars].min(axis=1).sum() + price * len(exemplars)) - 1
        rows.append(
            (f"digits, gap {ours.gap:.2%}", "AffinityPropagation", excess, ours.seconds, peer_seconds)
        )
    cells = [
        [name, peer, number(100 * excess, 2), number(own, 2), number(own / other, 2)]
        for name, peer, excess, own, other in rows
    ]
    header = ["Data", "Peer", "Our worst cost against it (%)", "Seconds", "Ratio"]
    return Table("", "Covering and exemplars", header, [cells], "", 2)
