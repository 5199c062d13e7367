"""How kernels are compiled."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def sources_digest() -> str:
    """A hash of every file that a kernel may take code or a constant from."""
    package, digest = Path(__file__).parent.parent, hashlib.sha256()
    for path in sorted([*package.glob("core/**/*.py"), *package.glob("solvers/**/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class _QuickCache(FunctionCache):
    """Numba's cache, with a stricter test of freshness and a quicker hit."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba looks only at a kernel's own file, and would miss a change to one that it calls.
        self._cache_file._source_stamp = (self._cache_file._source_stamp, sources_digest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load without importing the whole compiler, as Numba's method does. That is a third of start-up.

        If a file is damaged or outdated, return None, so that Numba compiles the kernel.
        """
        with suppress(Exception):  # These are Numba's internals; if they change, its own way still works.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        with suppress(Exception):
            return super().load_overload(signature, context)
        with suppress(OSError):
            self.flush()  # Saving reads the index first, so it must be started afresh.
        return None


def _compile(function: Function, fastmath: set[str] | bool, **more: bool) -> Function:
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options, **more)(function)
    with suppress(RuntimeError, AttributeError):  # No cache folder is writable, or Numba's internals differ.
        dispatcher._cache = _QuickCache(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile with strict arithmetic: sums run in the order written."""
    return _compile(function, False)


def vector_kernel(function: Function) -> Function:
    """Compile with reordered sums allowed, which SIMD needs. Infinities and NaN keep their meaning."""
    return _compile(function, {"reassoc", "contract", "nsz"})


def lean_kernel(function: Function) -> Function:
    """For a short kernel that makes no array, where counting references would take most of the time."""
    return _compile(function, False, _nrt=False)


class _CompileNotice(event.Listener):
    """Explains the pause, once. Numba raises this event only when its cache misses."""

    shown = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.shown and module.startswith("vnskmed."):
            self.shown = True
            print("vnskmed: compiling kernels; later runs reuse them.", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


@intrinsic
def count_ones(typing_context: Any, word: Any) -> Any:
    """The processor's population count, for kernels."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])
