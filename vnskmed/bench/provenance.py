"""What a row was made with: the machine, and the solver's code and versions."""

import hashlib
import inspect
import json
import platform
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import vnskmed
from vnskmed.bench.commands import find_program
from vnskmed.runtime import usable_cores
from vnskmed.solvers import registry

PACKAGES = ("vnskmed", "numpy", "numba", "scipy", "pyomo", "highspy", "kmedoids", "scikit-learn")
# The folders whose code decides what a built-in solver answers.
_ENGINE = ("distances", "model", "presolve", "runtime", "solvers")


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


@cache
def describe_machine() -> dict[str, Any]:
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": usable_cores(),
        "python": platform.python_version(),
    }


def _hash_of(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:12]


@cache
def _hash_of_engine() -> str:
    package = Path(vnskmed.__file__).parent
    files = [path for name in _ENGINE for path in sorted((package / name).rglob("*.py"))]
    return _hash_of([package / "session.py", *files])


def _versions(packages: Iterable[str]) -> dict[str, str]:
    versions = {}
    for package in packages:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def describe_code(method: str, command: tuple[str, ...], folder: Path) -> dict[str, Any]:
    """A hash of the solver's files, and the versions of the packages that it uses.

    A command's files are its program and any argument that names a file. A Python solver's are its package,
    or else its module with the modules beside it that it imports.
    """
    if command:
        named = [folder / word.rpartition("=")[2] for word in command[1:] if len(word) < 256]
        return {
            "code": _hash_of([find_program(command, folder), *filter(Path.is_file, named)]),
            "versions": {},
        }
    solver = registry.find(method)
    if solver.is_shipped:
        return {"code": _hash_of_engine(), "versions": _versions([*PACKAGES, solver.package or "vnskmed"])}
    module = sys.modules[solver.target.partition(":")[0]]
    top = sys.modules[module.__name__.partition(".")[0]]
    used = {each.__name__.partition(".")[0] for each in map(inspect.getmodule, vars(module).values()) if each}
    distributions = metadata.packages_distributions()  # sklearn is installed as scikit-learn.
    packages = {package for name in used for package in distributions.get(name, [name])}
    own = {
        Path(path)
        for name in {*used, top.__name__}
        if (path := getattr(sys.modules.get(name), "__file__", None))
    }
    home = Path(top.__file__ or module.__file__ or ".")
    files = sorted(
        home.parent.rglob("*.py") if hasattr(top, "__path__") else (p for p in own if p.parent == home.parent)
    )
    return {"code": _hash_of(files), "versions": _versions(sorted(packages))}


def key_of(description: dict[str, Any]) -> str:
    """The short name by which rows refer to a description in meta.json."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:8]
