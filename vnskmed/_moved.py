"""Module paths of earlier releases, which programs, configs and pickles may still name."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_BASELINES = "alternate brkga clara fastclara fastclarans fastpam hka pam park rank"
_CONTAINERS = "arff delimited orlib parquet phylip workbook"
_TABLE_PARTS = "cells forms grid header_levels layout numbers packed"
_READERS = {
    **{name: [f"containers.{name}"] for name in _CONTAINERS.split()},
    **{name: [f"table.{name}"] for name in _TABLE_PARTS.split()},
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

# Each old path, and the modules that hold its contents now. All are under `vnskmed`.
MOVED = {
    "core.coarse": ["solvers.paper.coarse"],
    "core.distance_kernels": ["core.distances.kernels"],
    "core.files": ["files.export.writing", "core.shipped"],
    "core.gower": ["core.distances.gower"],
    "core.metrics": [f"core.distances.{name}" for name in ("metrics", "haversine", "library", "named")],
    "core.planning": ["core.plan", "core.distances.memory_plan"],
    "data": ["files"],
    "data.catalogue": ["catalogue.entries"],
    "data.datasets": ["catalogue.datasets"],
    "data.download": ["catalogue.download"],
    "data.choices": ["files.choices"],
    "data.columns": ["files.table.roles", "files.kinds.features"],
    "data.export": ["files.export"],
    "data.grid": ["files.table.grid", "files.containers.delimited", "files.containers.workbook"],
    "data.instances": ["files.containers.tsplib", "files.containers.orlib", "core.distances.tsplib"],
    "data.layout": ["files.table.layout"],
    "data.loading": ["files.detect", "files.reading"],
    "data.matrix_file": ["files.kinds.matrix"],
    "data.numbers": ["files.table.numbers"],
    "data.table": ["files.table", "files.table.from_grid"],
    "data.text": ["files.containers.source"],
    **{f"files.{old}": [f"files.{path}" for path in paths] for old, paths in _READERS.items()},
    "files.tsplib": ["files.containers.tsplib", "core.distances.tsplib"],
    "solvers.api": ["api", "session"],
    "solvers.baselines": ["solvers.paper"],
    **{f"solvers.baselines.{name}": [f"solvers.paper.{name}"] for name in _BASELINES.split()},
    "solvers.baselines.fasterpam": ["solvers.peers.fasterpam"],
    "solvers.baselines.sklearn_extra": ["solvers.peers.sklearn_extra"],
    "solvers.choose_k": ["choose_k"],
    "solvers.exact.ascent": ["solvers.exact.volume"],
    "solvers.exact.simplex": ["solvers.exact.benders"],
    "solvers.exact.steering": ["solvers.exact.dual_ascent"],
    "solvers.recentring": ["solvers.paper.recentring"],
    "solvers.vns.few": ["solvers.vns.small_k"],
    "solvers.vns.many": ["solvers.vns.large_k"],
    "solvers.vns.streamed": ["solvers.vns.sampled"],
    "solvers.vns.walk": ["solvers.vns.search"],
    "solvers.vnskmed": ["solvers.paper.vnskmed"],
    "solvers.warming": ["bench.warming"],
}

# Names that changed as their module moved.
RENAMED = {
    "Core": "PackedCosts",
    "FewMedoids": "SmallKSearch",
    "Loaded": "Reading",
    "Local": "LocalOptimum",
    "ManyMedoids": "LargeKSearch",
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
