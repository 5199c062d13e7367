"""Importing a peer's package, which may not be installed."""

from importlib import import_module
from typing import Any

from vnskmed.runtime import UnsupportedError


def imported(module: str, package: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise UnsupportedError(f"This peer needs `pip install {package}`.") from None
