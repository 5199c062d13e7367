"""Files that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def shipped(relative: str) -> Path:
    """A path under configs/, datasets/ or experiments/published/, in a wheel or a checkout."""
    in_wheel = _PACKAGE / "_shipped"
    return (in_wheel if in_wheel.is_dir() else _PACKAGE.parent) / relative
