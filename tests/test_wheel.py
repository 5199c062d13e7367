"""The build hook, on a small project whose `ship` stands in for the compiler."""

import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.support import ROOT
from vnskmed.runtime import jit

PROJECT = """
[project]
name = "vnskmed"
version = "1"
[tool.hatch.build.targets.wheel.hooks.custom]
path = "kernels_hook.py"
"""


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Builds a wheel with this statement as the body of `ship`."""
    from hatchling.build import build_wheel

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VNSKMED_NO_KERNELS", raising=False)
    Path("pyproject.toml").write_text(PROJECT)
    shutil.copy(ROOT / "build_support/kernels_hook.py", tmp_path)
    folder = Path(*jit.__name__.split("."))
    folder.mkdir(parents=True)
    Path("vnskmed/__init__.py").touch()
    (folder / "store.py").write_text("LEVEL = 'generic'")

    def run(statement):
        (folder / "ahead.py").write_text(f"import pathlib, subprocess, sys\ndef ship(folder): {statement}")
        return Path("dist", build_wheel("dist"))

    return run


def test_a_wheel_with_kernels_is_tagged_for_its_python(build):
    wheel = build("pathlib.Path(folder, 'a.kernel').touch()")
    python, _, platform = wheel.stem.split("-")[2:]
    assert python == f"cp{sys.version_info.major}{sys.version_info.minor}"
    assert platform != "any"
    with zipfile.ZipFile(wheel) as archive:
        assert "vnskmed/_shipped/kernels/a.kernel" in archive.namelist()
        assert b"Root-Is-Purelib: false" in archive.read("vnskmed-1.dist-info/WHEEL")


def test_a_build_that_cannot_compile_says_why_and_gives_a_wheel_for_any_python(build, capsys):
    assert build("raise ImportError('No Numba.')").name.endswith("py3-none-any.whl")
    assert "No Numba." in capsys.readouterr().err


def test_a_build_that_times_out_leaves_no_worker_behind(build, monkeypatch):
    workers = []
    communicate = subprocess.Popen.communicate

    def time_out_once_a_worker_runs(child, *arguments, **options):
        while "ship(" in child.args[-1] and child.poll() is None:
            workers.extend(psutil.Process(child.pid).children())
            if workers:
                raise subprocess.TimeoutExpired(child.args, 0)
            time.sleep(0.01)
        return communicate(child, *arguments, **options)

    monkeypatch.setattr(subprocess.Popen, "communicate", time_out_once_a_worker_runs)
    wheel = build("subprocess.run([sys.executable, '-c', 'import time; time.sleep(120)'])")
    assert wheel.name.endswith("py3-none-any.whl")
    (worker,) = workers
    deadline = time.monotonic() + 60
    with suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:  # In a container, nothing may reap an orphan.
            assert time.monotonic() < deadline
            time.sleep(0.01)
