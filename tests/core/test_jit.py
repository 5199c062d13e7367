import os
import shutil
import subprocess
import sys

from tests.support import ROOT

CALLER = """
from vnskmed.core.jit import kernel
from vnskmed.core.callee import answer

@kernel
def ask():
    return answer()
"""


def test_a_change_to_a_called_kernel_is_not_hidden_by_the_cache(tmp_path):
    shutil.copytree(ROOT / "vnskmed", tmp_path / "vnskmed", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "vnskmed/core/caller.py").write_text(CALLER)
    command = [sys.executable, "-B", "-c", "from vnskmed.core.caller import ask; print(ask())"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for number in (1, 2):
        callee = f"from vnskmed.core.jit import kernel\n@kernel\ndef answer():\n    return {number}\n"
        (tmp_path / "vnskmed/core/callee.py").write_text(callee)
        result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert result.stdout == f"{number}\n"
