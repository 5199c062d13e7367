"""k-medoids clustering with proofs of optimality."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vnskmed.core.errors import InputError, TooLargeError, UnsupportedError
    from vnskmed.core.problem import Problem
    from vnskmed.core.solution import Answer, Solution
    from vnskmed.estimator import KMedoids
    from vnskmed.solvers.api import solve
    from vnskmed.solvers.choose_k import choose_k

__version__ = "0.1.0"
__all__ = [
    "Answer",
    "InputError",
    "KMedoids",
    "Problem",
    "Solution",
    "TooLargeError",
    "UnsupportedError",
    "choose_k",
    "solve",
]

# Numba and scikit-learn are slow to import, so each name loads on first use.
_HOMES = {
    "Answer": "core.solution",
    "InputError": "core.errors",
    "KMedoids": "estimator",
    "Problem": "core.problem",
    "Solution": "core.solution",
    "TooLargeError": "core.errors",
    "UnsupportedError": "core.errors",
    "choose_k": "solvers.choose_k",
    "solve": "solvers.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vnskmed' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"vnskmed.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
