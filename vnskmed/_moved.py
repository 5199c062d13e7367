"""Module paths of earlier releases, which programs, configs and pickles may still name."""

from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

# An old prefix, and those that took its place. The longest applies, and the result may have moved again.
MOVED = {
    "bench.report.table": "pages.table",
    "bench.verdict": "bench.report.verdict",
    "core": "runtime model solvers distances distances.inputs",
    "core.blocks": "distances.chunks",
    "core.coarse": "solvers.paper.coarse",
    "core.distance_kernels": "distances.metrics.kernels distances.reductions",
    "core.distances": "core.sources distances.metrics",
    "core.distances.kernels": "core.distance_kernels",
    "core.distances.metrics": "distances.metrics.base",
    "core.distances.sources": "distances.base",
    "core.files": "files.export.writing runtime.shipped",
    "core.forbidden": "presolve.forbidden_pairs",
    "core.gower": "distances.metrics.gower",
    "core.instance": "presolve.standard_form",
    "core.limits": "model.constraints",
    "core.machine": "runtime.threads",
    "core.plan": "presolve presolve.reduction presolve.storage presolve.duplicates",
    "core.planning": "core.plan distances.memory_budget",
    "core.pricing": "presolve.outliers_and_radii",
    "core.sense": "model.doubts",
    "core.serving": "presolve.postsolve",
    "core.sources": "distances",
    "core.sources.blocks": "distances.chunked",
    "core.sources.boxes": "distances.spatial_index",
    "core.sources.memory_plan": "distances.memory_budget",
    "core.sources.narrowed": "distances.products",
    "core.sources.payments": "presolve.outliers_and_radii",
    "core.sources.remembered": "distances.row_cache",
    "core.terms": "model.objective",
    "core.validation": "model.checks distances.inputs.numbers",
    "core.words": "distances.inputs.column_names",
    "data": "files catalogue",
    "data.catalogue": "catalogue.entries",
    "data.columns": "files.table.roles files.kinds.features",
    "data.grid": "files.table.grid files.containers.delimited files.containers.workbook",
    "data.instances": "files.tsplib files.containers.orlib",
    "data.matrix_file": "files.kinds.matrix",
    "data.table": "files.table files.table.from_grid",
    "files": "files.containers files.table files.kinds",
    "files.columns": "files.table.roles",
    "files.corner": "files.kinds.matrix.corner",
    "files.loaded": "files.reading files.table",
    "files.loading": "files.detect files.reading",
    **{f"files.matrix_{name}": f"files.kinds.matrix.{name}" for name in ("finding", "labels", "signs")},
    "files.pair_finding": "files.table.pair_columns files.table.words",
    "files.sequences": "files.kinds.series files.kinds.strings",
    "files.sites": "files.detect files.kinds",
    "files.sites.pairs": "files.kinds.site_pairs",
    "files.sites.sited": "files.reading",
    "files.text": "files.containers.source",
    "files.tsplib": "files.containers.tsplib distances.metrics.tsplib",
    "files.writing": "files.export.writing",
    "solvers": "solvers.paper",
    "solvers.api": "api session",
    "solvers.auto": "solvers.strategy solvers.strategy.plain",
    "solvers.baselines": "solvers.paper solvers.peers",
    "solvers.choose_k": "choose_k",
    "solvers.covering": "solvers.heuristics.reachability",
    "solvers.exact": "solvers.strategy solvers.bounds solvers.bounds.plain",
    "solvers.exact.ascent": "solvers.bounds.plain.volume",
    "solvers.exact.frontier": "solvers.bounds.tree",
    "solvers.exact.relaxation": "solvers.bounds.bound",
    "solvers.exact.simplex": "solvers.bounds.plain.benders",
    "solvers.exact.steering": "solvers.bounds.plain.dual_ascent",
    "solvers.limited": "solvers.strategy solvers.heuristics.capacitated solvers.bounds.knapsack",
    "solvers.limited.knapsack": "solvers.bounds.knapsack.sets",
    "solvers.limited.mip": "solvers.mip",
    "solvers.limited.search": "solvers.heuristics.capacitated.state",
    "solvers.limited.tree": "solvers.bounds.knapsack.relaxation",
    "solvers.proof": "solvers.bounds",
    "solvers.proof.knapsack.tolls": "solvers.bounds.knapsack.cuts",
    "solvers.schedule": "solvers.strategy",
    "solvers.schedule.limited": "solvers.strategy.capacitated",
    "solvers.schedule.sweep": "solvers.strategy.k_range",
    "solvers.search": "solvers.heuristics",
    "solvers.search.choice": "solvers.heuristics.dispatch",
    "solvers.search.covering": "solvers.heuristics.reachability",
    "solvers.search.limited": "solvers.heuristics.capacitated",
    "solvers.search.listed": "solvers.heuristics.list_search",
    "solvers.search.large_k": "_retired.large_k",
    "solvers.search.means": "solvers.heuristics.coarse_to_fine",
    "solvers.search.means.effort": "solvers.heuristics.coarse_to_fine.sizes",
    "solvers.search.sampled": "solvers.heuristics.coarse_to_fine",
    "solvers.search.swap_tables": "_retired.swap_tables",
    "solvers.vns": "solvers.strategy solvers.search",
    "solvers.vns.few": "solvers.heuristics.small_k",
    "solvers.vns.many": "_retired.large_k",
    "solvers.vns.population": "solvers.heuristics.population solvers.heuristics.dispatch",
    "solvers.vns.search": "solvers.heuristics.common",
    "solvers.vns.streamed": "solvers.heuristics.coarse_to_fine",
    "solvers.vns.walk": "solvers.heuristics.common _retired.large_k",
    "solvers.warming": "bench.warming",
}
# A package whose own names were those of these modules.
EXPORTED = {"distances": ["distances.base", "distances.features", "distances.precomputed"]}

# Names that changed as their module moved.
RENAMED = {
    "Block": "Chunk",
    "Blocks": "ChunkedRows",
    "Core": "PackedCosts",
    "FewMedoids": "SmallKSearch",
    "Instance": "StandardForm",
    "Loaded": "Reading",
    "Local": "LocalOptimum",
    "ManyMedoids": "LargeKSearch",
    "Plan": "Presolved",
    "Simplex": "BendersLP",
    "Steering": "DualAscent",
    "Terms": "ObjectiveTerms",
    "blocks_of": "chunks_of",
    "core_worth": "packed_reduced_costs",
    "search_streamed": "coarse_to_fine",
}


def _read_distances(data: Any, k: Any, metric: Any, metric_params: Any, max_memory: Any) -> Any:
    from vnskmed.model.checks import check_k
    from vnskmed.model.problem import Problem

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


def _plan(problem: Any, k: int, control: Any, *, needs_matrix: bool, **options: Any) -> Any:
    from vnskmed.presolve import Needs, presolve

    return presolve(problem, Needs(k, needs_matrix, **options), control).form_for(k)


def _checker(option: str, convert: Any = lambda value: value) -> Any:
    return lambda value: convert(import_module("vnskmed.model.options").checked(option, value))


# Functions whose work is now done in another way.
REPLACED = {
    "has_few_medoids": lambda n, k: k <= import_module("vnskmed.solvers.heuristics.tuning").FEW_MEDOIDS,
    "plan": _plan,
    "check_time_limit": _checker("time_limit"),
    "check_seed": _checker("seed", lambda seed: import_module("numpy.random").default_rng(seed)),
    "read_distances": _read_distances,
    "looks_like_matrix": lambda grid: _find_matrix(grid) is not None,
    "read_matrix": _read_matrix,
    "matrix_by_labels": _matrix_by_labels,
}


def _exists(path: str) -> bool:
    place = Path(__file__).parent.joinpath(*path.split("."))
    return place.with_suffix(".py").exists() or (place / "__init__.py").exists()


@cache
def _homes(path: str, moves_left: int = 3) -> list[str]:
    """The modules that hold the contents of a path now."""
    if _exists(path):
        return [path, *EXPORTED.get(path, ())]
    prefix = max((old for old in MOVED if f"{path}.".startswith(f"{old}.")), key=len, default=None)
    if prefix is None or not moves_left:
        return []
    return [
        home for new in MOVED[prefix].split() for home in _homes(new + path[len(prefix) :], moves_left - 1)
    ]


class _Forwarder(ModuleType):
    """Reads and sets attributes in the modules that took its place."""

    def _modules(self) -> list[ModuleType]:
        return [import_module(f"vnskmed.{home}") for home in _homes(self.__name__.removeprefix("vnskmed."))]

    def _home(self, name: str) -> ModuleType:
        for module in self._modules():
            if hasattr(module, name):
                return module
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        # `from vnskmed.data import catalogue` means the old submodule, and no other `catalogue`.
        if name.startswith("__") or f"{self.__name__}.{name}".removeprefix("vnskmed.") in MOVED:
            raise AttributeError(name)
        name = RENAMED.get(name, name)
        return REPLACED.get(name) or getattr(self._home(name), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, _Forwarder):
            super().__setattr__(name, value)
        else:
            name = RENAMED.get(name, name)
            setattr(self._home(name), name, value)

    def __dir__(self) -> list[str]:
        return sorted({name for module in self._modules() for name in dir(module)})


class MovedModules:
    """Finds the old paths. It comes first, or an old folder's stale __pycache__ would pass for a package."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package != "vnskmed" or not inner or _exists(inner) or not _homes(inner):
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarder(spec.name)

    def exec_module(self, module: _Forwarder) -> None:
        module.__file__ = module._modules()[0].__file__
