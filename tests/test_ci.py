import os
import shutil
import subprocess

import yaml

from tests.support import ROOT


def test_packaging_refuses_a_shallow_checkout_before_it_installs_anything(tmp_path):
    (tmp_path / ".ci").mkdir()
    shutil.copy(ROOT / ".ci/packaging", tmp_path / ".ci")
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    (tmp_path / ".git/shallow").touch()
    # With no Python to call, the script could not reach pip even if it went on.
    environment = {**os.environ, "PYTHON": "false"}
    result = subprocess.run(
        ["bash", tmp_path / ".ci/packaging"], env=environment, capture_output=True, text=True
    )
    assert (result.returncode, "git fetch --unshallow" in result.stderr) == (1, True)


def test_the_workflow_has_the_whole_history_and_demands_the_data():
    job = yaml.safe_load((ROOT / ".github/workflows/ci.yml").read_text())["jobs"]["ci"]
    assert job["steps"][0]["with"]["fetch-depth"] == 0
    assert job["env"]["VNSKMED_REQUIRE_DATA"]
    assert not any(step.get("continue-on-error") for step in job["steps"])
