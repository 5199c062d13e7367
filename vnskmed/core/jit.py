"""How kernels are compiled."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


class _QuickCache(FunctionCache):
    """Numba's cache, but a hit does not first import the whole compiler, which is a third of start-up."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # These are Numba's internals; if they change, its own way still works.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # No cache folder is writable.
        dispatcher._cache = _QuickCache(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile with strict arithmetic: sums run in the order written."""
    return _compile(function, False)


def vector_kernel(function: Function) -> Function:
    """Compile with reordered sums allowed, which SIMD needs. Infinities and NaN keep their meaning."""
    return _compile(function, {"reassoc", "contract", "nsz"})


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
