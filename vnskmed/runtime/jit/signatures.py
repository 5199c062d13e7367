"""The signatures with which Python calls the package's kernels.

signatures.txt has a line for each, such as `runtime.random.fill_uniform(uint64[::1], float64[::1])`, in
Numba's notation. Modules are named from inside the package. A test that calls a kernel in another way fails.
"""

import ast
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from numba import types


@cache
def listed() -> list[str]:
    return Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines()


def line_of(dispatcher: Any, signature: tuple[Any, ...]) -> str:
    return _call(dispatcher.py_func, signature)


def _call(function: Any, arguments: Any) -> str:
    module = function.__module__.removeprefix("vnskmed.")
    return f"{module}.{function.__name__}({', '.join(map(_written, arguments))})"


def _written(kind: Any) -> str:
    if isinstance(kind, types.BaseNamedTuple):
        return _call(kind.instance_class, kind)
    if isinstance(kind, types.BaseTuple):
        return f"({', '.join(map(_written, kind))})"
    if not isinstance(kind, types.Array):
        return str(kind)
    axes = [":"] * kind.ndim
    if kind.layout != "A":  # "::1" marks the axis along which a contiguous array is laid out.
        axes[-1 if kind.layout == "C" else 0] = "::1"
    return f"{kind.dtype}[{', '.join(axes)}]"


def parse(line: str) -> tuple[Any, tuple[Any, ...]]:
    """The kernel and its signature. The kernel's module is imported."""
    return _callee_and_types(ast.parse(line, mode="eval").body)


def _callee_and_types(call: Any) -> tuple[Any, tuple[Any, ...]]:
    module = import_module(f"vnskmed.{ast.unparse(call.func.value)}")
    return getattr(module, call.func.attr), tuple(map(_type_of, call.args))


def _type_of(node: Any) -> Any:
    if isinstance(node, ast.Call):
        named_tuple, fields = _callee_and_types(node)
        return types.BaseTuple.from_types(fields, named_tuple)
    if isinstance(node, ast.Tuple):
        return types.BaseTuple.from_types(list(map(_type_of, node.elts)))
    if isinstance(node, ast.Subscript):
        axes = getattr(node.slice, "elts", [node.slice])
        layout = "C" if axes[-1].step else "F" if axes[0].step else "A"
        return types.Array(_type_of(node.value), len(axes), layout)
    return types.boolean if node.id == "bool" else getattr(types, node.id)
