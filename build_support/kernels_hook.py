"""Puts compiled kernels into the wheel. If they cannot be compiled, the wheel works without them."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LONGEST_SECONDS = 900


def _kill_with_workers(child: subprocess.Popen[str]) -> None:
    """A pool's workers would outlive their parent. They are listed first, since orphans cannot be found."""
    workers = []
    with suppress(Exception):  # Without psutil no pool starts, and a process may end at any time.
        import psutil

        workers = psutil.Process(child.pid).children(recursive=True)
    for process in (child, *workers):
        with suppress(Exception):
            process.kill()


class KernelsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable" or os.environ.get("VNSKMED_NO_KERNELS", "0") != "0":
            return
        kernels = Path(self.scratch.name, "kernels")
        kernels.mkdir()
        try:
            level = self._python("from vnskmed.runtime.jit.store import LEVEL; print(LEVEL)").strip()
            # Only this child process and its own see these settings.
            self._python(
                f"from vnskmed.runtime.jit.ahead import ship; ship({str(kernels)!r})",
                NUMBA_CPU_NAME=level,
                NUMBA_CPU_FEATURES="",
                NUMBA_CACHE_DIR=str(Path(self.scratch.name, "cache")),
            )
        except (OSError, subprocess.SubprocessError) as error:
            has_failed = isinstance(error, subprocess.CalledProcessError) and error.stderr.strip()
            cause = error.stderr.strip().splitlines()[-1] if has_failed else error
            self.app.display_warning(f"The wheel ships no kernels, and will compile on first use: {cause}")
        else:
            build_data["force_include"][str(kernels)] = "vnskmed/_shipped/kernels"
            # Machine code fits one Python and one platform, and the wheel's tag must say so.
            build_data["infer_tag"] = True
            build_data["pure_python"] = False

    def _python(self, code: str, **settings: str) -> str:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        command = [sys.executable, "-B", "-c", f"import sys; sys.path.insert(0, {self.root!r}); {code}"]
        pipe = subprocess.PIPE
        with subprocess.Popen(
            command, env=inherited | settings, stdout=pipe, stderr=pipe, text=True
        ) as child:
            try:
                output, errors = child.communicate(timeout=LONGEST_SECONDS)
            finally:
                if child.poll() is None:
                    _kill_with_workers(child)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command, output, errors)
        return output

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
