import os
import shutil
import subprocess
import sys

import pytest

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


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_a_miss(tmp_path, pattern):
    (tmp_path / "own.py").write_text(
        "from vnskmed.core.jit import kernel\n@kernel\ndef ask():\n    return 7\n"
    )
    command = [sys.executable, "-c", "from own import ask; print(ask(), sum(ask.stats.cache_hits.values()))"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout

    run()
    next(tmp_path.rglob(pattern)).write_bytes(b"")
    assert [run(), run()] == ["7 0\n", "7 1\n"]
