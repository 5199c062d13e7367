"""Which solvers exist, and what each can take. A solver's module is imported when it is first used."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from vnskmed.runtime import InputError, UnsupportedError, unknown

ENTRY_POINT_GROUP = "vnskmed.solvers"
EXTRA_REMEDY = (
    "Its wheel fails under NumPy 2, so build it from source: `make extra` in a checkout, or "
    "`pip install cython setuptools wheel packaging`, then "
    "`pip install --no-build-isolation --no-binary scikit-learn-extra scikit-learn-extra`."
)


@dataclass(frozen=True)
class Solver:
    name: str
    target: str  # module:function
    summary: str
    weights: bool = False
    fixed: bool = False
    matrix_free: bool = False
    sites: bool = False  # Whether its candidates may differ from the objects.
    certifies: bool = False  # Whether it leaves evidence for its bound.
    limited: bool = False  # Whether it obeys limits on size or capacity.
    terms: bool = False  # Whether it takes opening costs, unserved costs, and covering.
    takes_features: bool = False  # Whether it gets the user's rows and metric in place of distances.
    package: str | None = None  # The one that it adapts, if it is a peer.
    on_chunks: bool = False  # Whether it works without having all rows in memory.

    @property
    def is_shipped(self) -> bool:
        return self.target.startswith("vnskmed.solvers.")

    def load(self) -> Callable[..., Any]:
        return _load(self.target)


def _own(name: str, target: str, summary: str, **abilities: Any) -> Solver:
    return Solver(name, f"vnskmed.solvers.{target}", summary, **abilities)


def _peer(name: str, target: str, summary: str, package: str, **abilities: bool) -> Solver:
    return _own(name, f"peers.{target}", summary, package=package, **abilities)


def _on_features(name: str, summary: str, package: str, **abilities: bool) -> Solver:
    target = f"on_features:{name.replace('-', '_')}"
    return _peer(name, target, summary, package, matrix_free=True, takes_features=True, **abilities)


def _for_location(name: str, summary: str, package: str, **abilities: bool) -> Solver:
    return _peer(name, f"location:{name.replace('-', '_')}", summary, package, **abilities)


_EXTRA = "scikit-learn-extra"
_GENERAL = {"weights": True, "fixed": True, "sites": True, "limited": True, "terms": True}
_FULL = _GENERAL | {"matrix_free": True}
_ON_CHUNKS = _FULL | {"on_chunks": True}
BUILT_IN = {
    solver.name: solver
    for solver in (
        _own("auto", "strategy:auto", "vns, then exact on a counted budget", certifies=True, **_ON_CHUNKS),
        _own("vns", "strategy:vns", "Variable neighbourhood search with path relinking", **_ON_CHUNKS),
        _own("exact", "strategy:exact", "Lagrangian branch and bound", certifies=True, **_FULL),
        _own("mip", "mip:mip", "The paper's model, by Pyomo and HiGHS", **_GENERAL),
        _own("vnskmed", "paper.vnskmed:as_run", "VNSKMED as its authors ran it"),
        _own("vnskmed-text", "paper.vnskmed:as_printed", "VNSKMED as the paper prints it"),
        _own("pam", "paper.pam:pam", "PAM, as in R's cluster"),
        _own("clara", "paper.clara:clara", "CLARA, as in R's cluster"),
        _own("fastpam", "paper.fastpam:fastpam", "FastPAM, as in R's fastkmedoids"),
        _own("fastclara", "paper.fastclara:fastclara", "FastCLARA, as in R's fastkmedoids"),
        _own("fastclarans", "paper.fastclarans:fastclarans", "FastCLARANS, after R's fastkmedoids"),
        _own("park", "paper.park:park", "Park and Jun's method, as in R's kmed"),
        _own("rank", "paper.rank:rank", "Rank k-medoids, as in R's kmed"),
        _own("hka", "paper.hka:hka", "Sheng and Liu's hybrid genetic algorithm"),
        _own("brkga-2015", "paper.brkga_2015:brkga_2015", "The authors' genetic algorithm of 2015"),
        _own("brkga", "paper.brkga:brkga", "The authors' later genetic algorithm, of 2022"),
        _peer("fasterpam", "fasterpam:fasterpam", "FasterPAM, by the kmedoids package", "kmedoids"),
        _own("alternate", "paper.alternate:alternate", "Assign and recentre until nothing moves"),
        _peer("extra-pam", "sklearn_extra:pam", "PAM, by scikit-learn-extra", _EXTRA),
        _peer("extra-alternate", "sklearn_extra:alternate", "Alternating, by scikit-learn-extra", _EXTRA),
        _peer("extra-clara", "sklearn_extra:clara", "CLARA, by scikit-learn-extra", _EXTRA),
    )
}
# Peers that build their own distances, as their users would.
ON_FEATURES = {
    solver.name: solver
    for solver in (
        _on_features("fasterpam-once", "FasterPAM on a float32 matrix", "kmedoids"),
        _on_features("fasterpam-restarts", "The same, restarted until the limit", "kmedoids"),
        _on_features("fasterpam-sample", "FasterPAM on a random sample", "kmedoids"),
        _on_features("onebatchpam", "OneBatchPAM, by the onebatch package", "onebatch"),
        _on_features("banditpam", "BanditPAM, by its authors' package", "banditpam"),
        _on_features("kmeans-nearest", "faiss's k-means, then the nearest rows", "faiss-cpu"),
    )
}
# Peers that each take one kind of problem with sites, objective terms or limits.
FOR_LOCATION = {
    solver.name: solver
    for solver in (
        _for_location("spopt", "spopt's p-median model, by CBC", "spopt", weights=True, sites=True),
        _for_location("pbp-pmedian", "An exact p-median solver", "pbp-pmedian"),
        _for_location("scipy-covering", "SciPy's MILP", "scipy", weights=True, sites=True, terms=True),
        _for_location("affinity-propagation", "Exemplars, by scikit-learn", "scikit-learn", terms=True),
        _on_features("kmeans-constrained", "k-means with sizes", "k-means-constrained", limited=True),
    )
}
_KNOWN = BUILT_IN | ON_FEATURES | FOR_LOCATION
_NO_SILHOUETTE_SEARCH = "Our methods lower the cost, not the medoid silhouette: use 'auto'."
# Methods of the kmedoids package that have another name here, or no equivalent.
_ELSEWHERE = {
    "fastpam1": "It makes the same swaps as 'pam': use that, or 'auto'.",
    "dynmsc": "To choose k by silhouette, use choose_k, KMedoids(n_clusters='auto') or `-k auto`.",
    **dict.fromkeys(("fastermsc", "fastmsc", "pammedsil", "pamsil"), _NO_SILHOUETTE_SEARCH),
}


def all_solvers() -> dict[str, Solver]:
    """Ours, then those that installed packages offer by entry point."""
    from importlib.metadata import entry_points

    offered = [point for point in entry_points(group=ENTRY_POINT_GROUP) if point.name not in BUILT_IN]
    theirs = {point.name: Solver(point.name, point.value, f"From {point.value}") for point in offered}
    return _KNOWN | theirs


def find(method: str) -> Solver:
    """A solver by name, or the user's own as `module:function`."""
    if not isinstance(method, str):
        raise InputError(f"method is {method!r}. Give a solver's name, or 'module:function'.")
    if known := _KNOWN.get(method):
        return known
    solvers = all_solvers()
    if method not in solvers and method in _ELSEWHERE:
        raise InputError(f"{method!r} is a method of the kmedoids package. {_ELSEWHERE[method]}")
    if method not in solvers and ":" not in method:
        raise unknown("method", method, solvers)
    target = solvers[method].target if method in solvers else method
    function = _load(target)
    weights, fixed = (bool(getattr(function, f"supports_{name}", False)) for name in ("weights", "fixed"))
    on_features = bool(getattr(function, "matrix_free", False))
    return Solver(method, target, f"From {target}", weights, fixed, on_features, takes_features=on_features)


@cache
def _load(target: str) -> Callable[..., Any]:
    module_name, _, attribute = target.partition(":")
    # A console script, unlike `python`, does not look in the current folder.
    if not module_name.startswith("vnskmed.") and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        function = getattr(importlib.import_module(module_name), attribute)
    except UnsupportedError:
        raise
    except Exception as error:
        raise InputError(
            f"Cannot load the solver {target!r}: {type(error).__name__}: {error}. "
            "Install its module, or put it in the current folder."
        ) from error
    try:
        inspect.signature(function).bind_partial("problem", "k", "rng")
    except (TypeError, ValueError):
        raise InputError(f"The solver {target!r} must be a function of (problem, k, rng).") from None
    return function
