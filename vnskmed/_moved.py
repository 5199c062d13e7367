"""Module paths of earlier releases, which programs, configs and pickles may still name."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_BASELINES = "alternate brkga clara fastclara fastclarans fastpam hka pam park rank"
_READERS = {
    **{f"matrix_{name}": [f"kinds.matrix.{name}"] for name in ("finding", "labels", "signs")},
    **{name: [f"kinds.{name}"] for name in ("features", "matrix", "pairs")},
    "columns": ["table.roles"],
    "corner": ["kinds.matrix.corner"],
    "loaded": ["reading", "table"],
    "loading": ["detect", "reading"],
    "pair_finding": ["table.pair_columns", "table.words"],
    "sequences": ["kinds.series", "kinds.strings"],
    "sites": ["detect"],
    "sites.coordinates": ["kinds.coordinates"],
    "sites.costs": ["kinds.costs"],
    "sites.pairs": ["kinds.site_pairs"],
    "sites.sited": ["reading"],
    "text": ["containers.source"],
    "writing": ["export.writing"],
}


def _moved_together(old: str, new: str, names: str) -> dict[str, list[str]]:
    return {f"{old}.{name}": [f"{new}.{name}"] for name in names.split()}


# Each old path, and the modules that hold its contents now. All are under `vnskmed`.
MOVED = {
    "core.coarse": ["solvers.paper.coarse"],
    "core.distance_kernels": ["core.metrics.kernels", "core.sources.reductions"],
    "core.files": ["files.export.writing", "core.shipped"],
    "core.gower": ["core.metrics.gower"],
    "core.planning": ["core.plan", "core.sources.memory_plan"],
    "data": ["files"],
    "data.catalogue": ["catalogue.entries"],
    "data.datasets": ["catalogue.datasets"],
    "data.download": ["catalogue.download"],
    "data.choices": ["files.choices"],
    "data.columns": ["files.table.roles", "files.kinds.features"],
    "data.export": ["files.export"],
    "data.grid": ["files.table.grid", "files.containers.delimited", "files.containers.workbook"],
    "data.instances": ["files.containers.tsplib", "files.containers.orlib", "core.metrics.tsplib"],
    "data.layout": ["files.table.layout"],
    "data.loading": ["files.detect", "files.reading"],
    "data.matrix_file": ["files.kinds.matrix"],
    "data.numbers": ["files.table.numbers"],
    "data.table": ["files.table", "files.table.from_grid"],
    "data.text": ["files.containers.source"],
    **{f"files.{old}": [f"files.{path}" for path in paths] for old, paths in _READERS.items()},
    **_moved_together("files", "files.containers", "arff delimited orlib parquet phylip workbook"),
    **_moved_together("files", "files.table", "cells forms grid header_levels layout numbers packed"),
    "files.tsplib": ["files.containers.tsplib", "core.metrics.tsplib"],
    "solvers.api": ["api", "session"],
    "solvers.baselines": ["solvers.paper"],
    **_moved_together("solvers.baselines", "solvers.paper", _BASELINES),
    "solvers.baselines.fasterpam": ["solvers.peers.fasterpam"],
    "solvers.baselines.sklearn_extra": ["solvers.peers.sklearn_extra"],
    "solvers.choose_k": ["choose_k"],
    "solvers.exact.ascent": ["solvers.proof.plain.volume"],
    "solvers.exact.simplex": ["solvers.proof.plain.benders"],
    "solvers.exact.steering": ["solvers.proof.plain.dual_ascent"],
    "solvers.recentring": ["solvers.paper.recentring"],
    "solvers.vns.few": ["solvers.search.small_k"],
    "solvers.vns.many": ["solvers.search.large_k"],
    "solvers.vns.streamed": ["solvers.search.sampled"],
    "solvers.vns.walk": ["solvers.search.common"],
    "solvers.vnskmed": ["solvers.paper.vnskmed"],
    **_moved_together("core.distances", "core.metrics", "bits gower haversine library named objects sparse"),
    **_moved_together("core.distances", "core.sources", "boxes features lists memory_plan noise precomputed"),
    **_moved_together("core.distances", "core.sources", "products remembered storing"),
    **_moved_together("solvers.exact", "solvers.proof", "branching budget node tuning"),
    **_moved_together("solvers.exact", "solvers.proof.plain", "benders dual_ascent enumeration incumbent"),
    **_moved_together("solvers.exact", "solvers.proof.plain", "outlook probing volume"),
    **_moved_together("solvers.limited", "solvers.proof.knapsack", "ascent root"),
    **_moved_together("solvers.limited", "solvers.search.limited", "annealing feasibility regions transport"),
    **_moved_together("solvers.vns", "solvers.search", "annealing crossover large_k listed sampled seeding"),
    **_moved_together("solvers.vns", "solvers.search", "small_k swap_tables tuning"),
    "core.distances": ["core.sources", "core.sources.precomputed"],
    "core.distances.kernels": ["core.metrics.kernels", "core.sources.reductions"],
    "core.distances.metrics": ["core.metrics.base"],
    "core.distances.sources": ["core.sources.base"],
    "solvers.auto": ["solvers.schedule", "solvers.schedule.plain"],
    "solvers.covering": ["solvers.search.covering"],
    "solvers.exact": ["solvers.schedule"],
    "solvers.exact.frontier": ["solvers.proof.tree"],
    "solvers.exact.relaxation": ["solvers.proof.bound"],
    "solvers.exact.tree": ["solvers.proof.tree"],
    "solvers.limited": ["solvers.schedule", "solvers.schedule.limited"],
    "solvers.limited.knapsack": ["solvers.proof.knapsack.sets"],
    "solvers.limited.mip": ["solvers.mip"],
    "solvers.limited.search": ["solvers.search.limited.state"],
    "solvers.limited.tree": ["solvers.proof.knapsack.relaxation"],
    "solvers.limited.tuning": ["solvers.search.limited.tuning", "solvers.proof.knapsack.tuning"],
    "solvers.vns": ["solvers.schedule", "solvers.search.choice"],
    "solvers.vns.population": ["solvers.search.population", "solvers.search.choice"],
    "solvers.vns.search": ["solvers.search.common"],
    "solvers.warming": ["bench.warming"],
}

# Names that changed as their module moved.
RENAMED = {
    "Core": "PackedCosts",
    "FewMedoids": "SmallKSearch",
    "Loaded": "Reading",
    "Local": "LocalOptimum",
    "ManyMedoids": "LargeKSearch",
    "Plan": "Instance",
    "Simplex": "BendersLP",
    "Steering": "DualAscent",
    "core_worth": "packed_reduced_costs",
    "search_streamed": "search_by_samples",
}


def _read_distances(data: Any, k: Any, metric: Any, metric_params: Any, max_memory: Any) -> Any:
    from vnskmed.core.problem import Problem
    from vnskmed.core.validation import check_k

    problem = Problem.from_data(data, metric, metric_params=metric_params, max_memory=max_memory)
    check_k(1 if k is None else k, problem.n)
    return problem.distances


def _find_matrix(cells: Any, **hints: bool) -> Any:
    from vnskmed.files.kinds.matrix.corner import Hints
    from vnskmed.files.kinds.matrix.finding import find_matrix

    return find_matrix(cells, Hints(**hints))


def _read_matrix(grid: Any, choices: Any) -> Any:
    from vnskmed.files.kinds import Content
    from vnskmed.files.kinds.matrix import matrix_table, read_matrix

    shape = _find_matrix(grid, forced=True)
    table = matrix_table(Content(grid, choices), shape)
    return read_matrix(table, shape, choices).values, shape.names, table


def _matrix_by_labels(table: Any) -> Any:
    from vnskmed.files.choices import Choices
    from vnskmed.files.kinds.matrix import read_matrix
    from vnskmed.files.kinds.matrix.corner import TableCells

    shape = _find_matrix(TableCells(table), header=True)
    return (read_matrix(table, shape, Choices()).values, shape.names) if shape else None


# Functions whose work is now done in another way.
REPLACED = {
    "read_distances": _read_distances,
    "looks_like_matrix": lambda grid: _find_matrix(grid) is not None,
    "read_matrix": _read_matrix,
    "matrix_by_labels": _matrix_by_labels,
}


class _Forwarder(ModuleType):
    """Reads and sets attributes in the modules that took its place."""

    def _home(self, name: str) -> ModuleType:
        for path in MOVED[self.__name__.removeprefix("vnskmed.")]:
            module = import_module(f"vnskmed.{path}")
            if hasattr(module, name):
                return module
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if name in REPLACED:
            return REPLACED[name]
        # Without this, `from vnskmed.data import catalogue` could find some other `catalogue`.
        if name.startswith("__") or f"{self.__name__}.{name}".removeprefix("vnskmed.") in MOVED:
            raise AttributeError(name)
        name = RENAMED.get(name, name)
        return getattr(self._home(name), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, _Forwarder):
            super().__setattr__(name, value)
        else:
            setattr(self._home(name), name, value)

    def __dir__(self) -> list[str]:
        paths = MOVED[self.__name__.removeprefix("vnskmed.")]
        return sorted({name for path in paths for name in dir(import_module(f"vnskmed.{path}"))})


class MovedModules:
    """The import system's last resort, for the paths in `MOVED`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("vnskmed.") or name.removeprefix("vnskmed.") not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarder(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        for path in MOVED[module.__name__.removeprefix("vnskmed.")]:
            import_module(f"vnskmed.{path}")
