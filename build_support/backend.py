"""Hatchling's build backend, except that a wheel's build also asks for what compiles the kernels.

Editable installs and source archives do not, so they stay quick.
"""

from typing import Any

from hatchling import build
from hatchling.build import *  # noqa: F403

# What the modules with kernels import.
FOR_COMPILING = ["numba>=0.61", "numpy>=2.0", "psutil>=5.9", "scipy>=1.13", "threadpoolctl>=3.5"]
# As in pyproject.toml: the kernels are used only by the version of Numba that compiled them.
FOR_COMPILING += ["numba<0.63; sys_platform == 'darwin' and platform_machine == 'x86_64'"]


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    return [*build.get_requires_for_build_wheel(config_settings), *FOR_COMPILING]
